// Whether the interface keeps to the fine box of a graded grid. Every rank must call this.
#pragma once

#include <meniscus/flow/state.hpp>

namespace meniscus::detail {

// Above 1 if the cell holds the core of an interface. Its tails come to no harm in the first wider cells.
template <int D>
struct HoldsCore {
  static constexpr Simd simd = Simd::always_cut;

  Metric<D> metric;
  ExactInput phi;

  template <class I>
  MENISCUS_FORMULA Number<I> operator()(I i) const {
    constexpr double core = 0.1 * 0.9;  // of φ(1 − φ)
    constexpr double jump = 0.5;        // very wide cells may have a whole interface between their centres
    Number<I> measure = clip(phi[i]) * (1 - clip(phi[i])) * (1 / core);
    for_axes<D>([&](auto d) {
      measure = max(measure, if_open(metric, d, i, magnitude(face_difference(phi, i, stride_of(d))) * (1 / jump)));
    });
    return select(metric.inverse_volume(i) > 0, measure, 0.0);
  }
};

// The first side of the fine box that has an interface beyond it.
template <int D, class Space>
std::optional<int> side_where_interface_is_coarse(const State<D, Space>& state) {
  if (!state.block.is_graded) return std::nullopt;
  const Cells<D> all = state.layout.interior();
  const Cells<D> fine = state.block.fine_box();
  Array<double, 2 * D> measures{};
  for (int side = 0; side < 2 * D; ++side) {
    const int axis = side / 2;
    const Cells<D> beyond =
        side % 2 == 0 ? all.clipped(axis, 0, fine.lower[axis]) : all.clipped(axis, fine.upper[axis], all.upper[axis]);
    measures[side] = state.tiles.for_each("meniscus::fine_box", beyond, HoldsCore<D>{state.metric, state.phi.exact()});
  }
  state.block.world.reduce(measures.begin(), 2 * D, MPI_MAX);
  const auto* const found = std::find_if(measures.begin(), measures.end(), [](double measure) { return measure > 1; });
  return found == measures.end() ? std::nullopt : std::optional<int>(found - measures.begin());
}

}  // namespace meniscus::detail
