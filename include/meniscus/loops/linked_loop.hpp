// A CPU's loop over the leaves of all levels at once. Their rows are short, so a light kernel would spend most of its
// time on finding them.
#pragma once

#include <meniscus/loops/storage.hpp>

namespace meniscus::detail {

template <class Real, int D, class Kernel>
[[gnu::flatten, gnu::noinline]] void run_linked(const Frame& frame, const LinkedBrick<D>* first,
                                                const LinkedBrick<D>* end, const Kernel& shared_kernel) {
  const Kernel kernel = shared_kernel;  // no store can alias a local copy
  using Place = Brick<D, Real, Walls::unseen, /*is_linked=*/true>;
  for (const LinkedBrick<D>* next = first; next != end; ++next) {
    const Place place{frame, {}, 0, 0, next->lanes, next};
    kernel(PlacedIndex<Place>{place});
  }
}

// The kernel reads no metric, and only the nearest neighbours.
template <int D, class Space, class Kernel>
void for_each_linked(const char* label, const Storage<D, Space>& storage, const Kernel& kernel) {
  const std::vector<LinkedBrick<D>>& list = storage.linked_leaves;
  launch_shares<Space>(label, static_cast<Index>(list.size()), /*cells_in_each=*/1, [&](Index first, Index end) {
    with_precision<true>(storage.tiles.frame, [&](auto real) {
      run_linked<decltype(real)>(storage.tiles.frame, list.data() + first, list.data() + end, kernel);
    });
  });
}

}  // namespace meniscus::detail
