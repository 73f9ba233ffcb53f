// Shares the set-up of a flow among the host's threads.
#pragma once

#include <atomic>
#include <exception>
#include <meniscus/loops/launch.hpp>
#include <meniscus/mesh/block.hpp>

namespace meniscus::detail {

// For what needs a copy of its own on each of them.
inline constexpr int most_set_up_threads = 64;
inline thread_local int set_up_thread = 0;

// work(n) for each n below `count`. If some throw, the lowest of them does so here.
MENISCUS_SET_UP inline void share_set_up(bool is_allowed, int count, FunctionRef<void(int)> work) {
  using Host = Kokkos::DefaultHostExecutionSpace;
  const int workers = is_allowed ? std::min({Host().concurrency(), +most_set_up_threads, count}) : 1;
  std::atomic<int> next = 0;
  std::vector<std::exception_ptr> failures(count);
  launch_workers<Host>("meniscus::set_up", workers, [&](int worker) {
    set_up_thread = worker;
    for (int n = next++; n < count; n = next++) {
      try {
        work(n);
      } catch (...) {
        failures[n] = std::current_exception();
        next = count;
      }
    }
    set_up_thread = 0;
  });
  for (const std::exception_ptr& failure : failures) {
    if (failure) std::rethrow_exception(failure);
  }
}

// work(slab) for slabs of `cells` across an axis. They are the same for any number of threads.
template <int D>
void for_slabs(const Block<D>& block, const Cells<D>& cells,
               std::common_type_t<FunctionRef<void(const Cells<D>&)>> work, int axis = D - 1) {
  constexpr int layers = D == 3 ? 4 : 16;
  share_set_up(block.is_set_up_in_threads, (cells.extent(axis) + layers - 1) / layers, [&](int n) {
    work(cells.clipped(axis, cells.lower[axis] + n * layers, cells.lower[axis] + (n + 1) * layers));
  });
}

}  // namespace meniscus::detail
