// Measures how much of each fluid flows through a periodic sample, and judges when that is steady.
// Manual, "Relative permeability".
#pragma once

#include <array>
#include <meniscus/diagnostics/totals.hpp>

namespace meniscus::detail {

// Flow rates per whole area: of the light and the heavy fluid, and then the same without their signs. Each fluid counts
// up to the middle of the interface, since the tail of a slow film would otherwise carry the speed of the fluid beside
// it.
template <int D, class Space, class Metric>
Vector<4> sum_flows(const State<D, Space>& state, const Metric& metric, int axis) {
  const Input phi = state.phi.span(), velocity = state.face_velocity[axis].span();
  const double width = state.interface.shape().epsilon / largest(state.block.spacing);
  const auto sums = state.template sum<5>(
      "meniscus::flows", state.layout.interior(), KOKKOS_LAMBDA(Index i, const Cell<D>& /*cell*/) {
        constexpr double pure = 1e-6;
        const double fraction = clamp(phi[i], pure, 1 - pure);
        const double heavy = clip(0.5 + width * std::log(fraction / (1 - fraction)));
        const double flow = flow_through(metric, velocity, axis, i);
        return Vector<5>{(1 - heavy) * flow, heavy * flow, (1 - heavy) * std::fabs(flow), heavy * std::fabs(flow),
                         cell_volume(metric, i)};
      });
  return state.porosity / sums[4] * Vector<4>{sums[0], sums[1], sums[2], sums[3]};
}

// The mean of |φ − earlier φ| over the pores
template <int D, class Space, class Metric>
double mean_change(const State<D, Space>& state, const Metric& metric, Input earlier) {
  const Input phi = state.phi.span();
  const auto sums = state.template sum<2>(
      "meniscus::change", state.layout.interior(), KOKKOS_LAMBDA(Index i, const Cell<D>& /*cell*/) {
        return cell_volume(metric, i) * Vector<2>{std::fabs(phi[i] - earlier[i]), 1};
      });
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
