// Measures how much of each fluid flows through a periodic sample, and judges when that is steady.
// Manual, "Relative permeability".
#pragma once

#include <array>
#include <meniscus/diagnostics/totals.hpp>

namespace meniscus::detail {

// Flow rates per whole area: of the light and the heavy fluid, and then the same without their signs. Each fluid counts
// up to the middle of the interface, since the tail of a slow film would otherwise carry the speed of the fluid beside
// it.
template <int D>
struct FlowInCell {
  static constexpr Simd simd = Simd::always_cut;

  Metric<D> metric;
  ExactInput phi;
  Input velocity;
  int axis;
  double width;

  template <class I>
  MENISCUS_FORMULA Array<Number<I>, 5> operator()(I i) const {
    using R = Number<I>;
    constexpr double pure = 1e-6;
    const R heavy = clip(0.5 + width * logarithm(max(phi[i], +pure) / max(complement(phi, i), +pure)));
    R flow{};
    for_axes<D>([&](auto d) {
      if (d == axis) flow = flow_through(metric, velocity, d, i);
    });
    return {(1 - heavy) * flow, heavy * flow, (1 - heavy) * magnitude(flow), heavy * magnitude(flow),
            converted<R>(cell_volume(metric, i))};
  }
};

template <int D, class Space>
Vector<4> sum_flows(const State<D, Space>& state, int axis) {
  const double width = state.interface.shape().epsilon / largest(state.block.spacing);
  const auto sums = state.template sum<5>(
      "meniscus::flows", FlowInCell<D>{state.metric, state.phi.exact(), state.face_velocity[axis].span(), axis, width});
  return state.porosity / sums[4] * Vector<4>{sums[0], sums[1], sums[2], sums[3]};
}

// The mean of |φ − earlier φ| over the pores
template <int D, class Space>
double mean_change(const State<D, Space>& state, ExactInput earlier) {
  const Metric<D> metric = state.metric;
  const ExactInput phi = state.phi.exact();
  const auto sums = state.template sum<2>(
      "meniscus::change",
      KOKKOS_LAMBDA(Index i) { return cell_volume(metric, i) * Vector<2>{std::fabs(phi[i] - earlier[i]), 1}; });
  return sums[0] / sums[1];
}

// The integrals of the flows, at times that grow by a quarter from one mark to the next.
struct FlowRecord {
  static constexpr double growth = 1.25;
  static constexpr int marks_per_window = 2, fewest_marks = 2 * marks_per_window + 1;

  double first_time = 0;
  std::array<double, 4> passed{};
  std::vector<std::array<double, 4>> marks{};

  int count() const { return static_cast<int>(marks.size()); }
  double time_of(int mark) const { return first_time * std::pow(growth, mark); }

  // Over the last window, or over one before it.
  Vector<4> mean(int windows_ago = 0) const {
    const int to = count() - 1 - windows_ago * marks_per_window, from = to - marks_per_window;
    Vector<4> result{};
    for (int k = 0; k < 4; ++k) result[k] = (marks[to][k] - marks[from][k]) / (time_of(to) - time_of(from));
    return result;
  }

  double unsteadiness(int fluid) const {
    return std::abs(mean()[fluid] - mean(1)[fluid]) / (std::abs(mean()[fluid]) + tiny);
  }
};

}  // namespace meniscus::detail
