// Values at a point and on a side. Every rank must call these, and all get the same answer.
#pragma once

#include <meniscus/flow/flow.hpp>

namespace meniscus {

template <int D>
struct Sample {
  double phi, pressure;
  Vector<D> velocity;
};

struct SideTotals {
  double pressure;  // the mean over its open faces
  double flow;      // volume per time, inward
};

namespace detail {

// Linear between the centres of the fluid cells around the point; zero inside a solid. Another field may stand for
// the pressure.
template <int D, class Space>
Sample<D> interpolate(const State<D, Space>& state, const Vector<D>& point, const ExactInput pressure) {
  const Block<D>& finest = state.block;
  const Metric<D> metric = state.metric;
  const auto phi = state.phi.exact();
  const Inputs<D> velocity = state.velocity;
  Vector<D> place{};
  Cell<D> holder{};
  for (int d = 0; d < D; ++d) {
    require(point[d] >= finest.lower[d] && point[d] <= finest.upper[d], "the point ", point,
            " lies outside the domain");
    const Axis& axis = finest.axes[d];
    place[d] =
        clamp((point[d] - finest.lower[d]) / finest.spacing[d], axis.place_of(0.5), axis.place_of(axis.cells() - 0.5));
    holder[d] = static_cast<int>(axis.number_at(place[d]));
  }
  // Beside a side, a coarse level goes on straight to where the finest centres would be.
  const int level = state.tree ? state.tree->level_at(holder) : 0;
  const Block<D>& block = state.levels[level];
  Cells<D> around = block.layout.interior();
  Vector<D> share{};
  Cell<D> below{};
  for (int d = 0; d < D; ++d) {
    const Axis& axis = block.axes[d];
    const int first = clamp(static_cast<int>(std::floor(axis.number_at(place[d]) - 0.5)), 0, max(axis.cells() - 2, 0));
    share[d] = (place[d] - axis.place_of(first + 0.5)) / (axis.place_of(first + 1.5) - axis.place_of(first + 0.5));
    below[d] = first - block.offset[d];
    around = around.clipped(d, below[d], below[d] + 2);
  }
  const auto sums = finest.world.sum(sum_over<D + 3>(
      "meniscus::probe", state.tiles, around, state.tiles.stored,
      KOKKOS_LAMBDA(Index i) {
        const Cell<D> cell = cell_at<D>(i);
        double weight = metric.inverse_volume(i) > 0 ? 1 : 0;
        Array<double, D + 3> terms{1, phi[i], pressure[i]};
        for (int d = 0; d < D; ++d) {
          weight *= cell[d] == below[d] ? 1 - share[d] : share[d];
          terms[3 + d] = velocity[d][i];
        }
        return weight * terms;
      },
      level));
  if (sums[0] <= 0) return {};
  const auto means = (1 / sums[0]) * sums;
  Sample<D> sample{state.fluids.second_is_heavy() ? means[1] : 1 - means[1], means[2], {}};
  std::copy_n(means.begin() + 3, D, sample.velocity.begin());
  return sample;
}

template <int D, class Space>
SideTotals sum_side(const State<D, Space>& state, int side) {
  const int axis = side / 2;
  const Index s = stride_of(axis);
  const auto pressure = state.pressure.exact();
  const Metric<D> metric = state.metric;
  const Input velocity = state.face_velocity[axis].span();
  const SideConditions<D> sides = state.block.side_conditions();
  const bool is_open = state.block.sides[side].is_open();
  const auto sums = state.template sum<3>(
      "meniscus::side_totals",
      KOKKOS_LAMBDA(Index i) {
        const FaceCondition& face = sides.at(side, i);
        const double area = face.is_open() == is_open ? metric.area(axis, i) : 0;
        // An inflow's own velocity has all its digits.
        return area * Array<double, 3>{1, face_mean(pressure, i, s),
                                       face.fixes_pressure() ? velocity[i] : face.velocity[axis]};
      },
      [&](const Block<D>& block) { return block.side_faces(side); });
  const double unit_area = state.block.unit_volume() / state.block.spacing[axis];
  return {sums[0] > 0 ? sums[1] / sums[0] : 0, (side % 2 == 0 ? 1 : -1) * unit_area * sums[2]};
}

}  // namespace detail

template <int D, class Space>
Sample<D> probe(const Flow<D, Space>& flow, const Vector<D>& point) {
  const auto& state = detail::Access::state(flow);
  return interpolate(state, point, state.pressure.exact());
}

template <int D, class Space>
double probe(const Flow<D, Space>& flow, const CellField& field, const Vector<D>& point) {
  const auto& state = detail::Access::state(flow);
  return interpolate(state, point, state.fields[field].exact()).pressure;
}

template <int D, class Space>
SideTotals side_totals(const Flow<D, Space>& flow, Side side) {
  detail::require(static_cast<int>(side) < 2 * D, "a grid of two dimensions has no side ",
                  detail::side_name(static_cast<int>(side)));
  return sum_side(detail::Access::state(flow), static_cast<int>(side));
}

// The volume of a fluid that has come in through a side so far.
template <int D, class Space>
double entered_volume(const Flow<D, Space>& flow, Side side, const Fluid& fluid) {
  const auto& state = detail::Access::state(flow);
  return state.history.volumes.intake[static_cast<int>(side)][state.fluids.is_heavy(fluid) ? 1 : 0];
}

}  // namespace meniscus
