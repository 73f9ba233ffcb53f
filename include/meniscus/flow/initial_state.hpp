// Turns shapes and formulas into the first φ and velocity.
#pragma once

#include <map>
#include <meniscus/flow/state.hpp>

namespace meniscus::detail {

// Paper, section 2.1:  Φ(ψ) = 1 / (1 + exp(−ψ/ε))
inline double equilibrium_profile(double psi, double epsilon) { return 1 / (1 + std::exp(-psi / epsilon)); }

// A smooth profile around a curved surface holds too much, by a term in ε². This shift of ψ takes that back.
template <int D, class Space>
double volume_preserving_shift(const State<D, Space>& state, const HostValues<double>& distances) {
  const double epsilon = state.interface.shape().epsilon;
  const double width = 0.5 * largest(state.block.spacing);
  double shift = 0;
  constexpr int newton_steps = 3;  // the volume is almost linear in the shift
  for (int iteration = 0; iteration < newton_steps; ++iteration) {
    Array<double, 2> excess_and_area{};
    state.visit_open_cells([&](const Cell<D>& cell, double volume) {
      const Index i = index_of(cell);
      if (std::isinf(distances[i])) return;
      // Richardson's extrapolation to a width of zero gives the shape's own volume.
      const double sharp =
          (4 * equilibrium_profile(distances[i], width) - equilibrium_profile(distances[i], 2 * width)) / 3;
      const double phi = equilibrium_profile(distances[i] + shift, epsilon);
      excess_and_area = excess_and_area + volume * Array<double, 2>{phi - sharp, phi * (1 - phi) / epsilon};
    });
    const auto [excess, area] = state.block.world.sum(excess_and_area).entries;
    if (area > 0) shift = clamp(shift - excess / area, -epsilon, epsilon);
  }
  return shift;
}

// Ranges that hold all the finest cells. On levels they are small, so that the time follows the cells in use.
template <int D, class Space>
std::vector<Cells<D>> finest_ranges(const State<D, Space>& state) {
  if (!state.tree) return {state.layout.interior()};
  constexpr int shift = 4;  // large enough to repay the margin that each needs
  std::map<Index, Cells<D>> groups;
  state.tree->visit_boxes(0, [&](const Cell<D>& box) {
    Cells<D>& cells = groups[index_of(coarser(one_cell(box), shift).lower)];
    const Cells<D> own = state.block.local(state.tree->cells_of(0, box)).within(state.layout.interior());
    if (own.count() > 0) cells = joined(cells, own);
  });
  std::vector<Cells<D>> ranges;
  ranges.reserve(groups.size());
  for (const auto& group : groups) {
    if (group.second.count() > 0) ranges.push_back(group.second);
  }
  return ranges;
}

template <int D, class Space>
MENISCUS_SET_UP void set_initial_phi(State<D, Space>& state, const Level<D>& heavy_fluid) {
  HostValues<double> values(state.bricks.shape);
  const double epsilon = state.interface.shape().epsilon;
  constexpr double reach = 24;  // in ε: farther from the interface, φ is within 10⁻¹⁰ of pure
  state.set_up_leaves([&](const Block<D>& own, const Cell<D>& cell) {
    if (&own != &state.block) values.set(cell, heavy_fluid(own.center(cell)) >= 0 ? infinity : -infinity);
  });
  for (const Cells<D>& cells : finest_ranges(state)) {
    const SignedDistance<D> distance(state.block, heavy_fluid, cells, reach * epsilon, SignedDistance<D>::Of::fluid);
    for_slabs(state.block, cells, [&](const Cells<D>& slab) {
      state.tiles.active.levels[0].visit_cells_in(slab, [&](const Cell<D>& cell) {
        if (state.host_metric.inverse_volume(index_of(cell)) > 0) values.set(cell, distance.exact(cell));
      });
    });
  }
  const double shift = volume_preserving_shift(state, values);
  state.visit_open_cells([&](const Cell<D>& cell, double /*volume*/) {
    values.set(cell, equilibrium_profile(values[cell] + shift, epsilon));
  });
  state.phi.assign(values);
}

// One component of a velocity at a position.
template <int D>
using VelocityFormula = std::function<double(int, const Vector<D>&)>;

template <int D, class Space>
MENISCUS_SET_UP void set_initial_velocity(State<D, Space>& state, const VelocityFormula<D>& formula) {
  const auto sample = [&](const BrickField<Space>& field, std::optional<int> face_axis, const auto& value) {
    HostValues<double> values(state.bricks.shape);
    state.set_up_leaves([&](const Block<D>& block, const Cell<D>& cell) { values.set(cell, value(block, cell)); },
                        face_axis);
    field.assign(values);
  };
  const auto evaluate = [&](int axis, const Vector<D>& x) {
    if (!formula) return 0.0;
    const double value = formula(axis, x);
    require(std::isfinite(value), "the initial velocity is not finite at ", x);
    require(state.is_double() || std::abs(value) <= std::numeric_limits<float>::max(), "the initial velocity is ",
            value, " at ", x, ", which single precision cannot hold. Check its units.");
    return value;
  };
  const Boundaries<D>& sides = state.block.sides;
  const auto is_driven = [&](int side) { return sides[side].parts || sides[side].velocity[side / 2] != 0; };
  state.block.world.template together<InputError>([&] {
    for (int d = 0; d < D; ++d) {
      if (!formula && !is_driven(2 * d) && !is_driven(2 * d + 1)) continue;  // the fields start at zero
      sample(state.velocity[d], {}, [&](const Block<D>& block, const Cell<D>& cell) {
        double value = evaluate(d, block.center(cell));
        // An inflow that starts at once kicks its faces, and a cell takes half of that.
        for (int end = 0; end < 2; ++end) {
          const Cell<D> face = moved(cell, d, end);
          if (!block.side_faces(2 * d + end).contains(face)) continue;
          const FaceCondition& side = state.varying_sides.at(2 * d + end, face);
          if (side.kind == Boundary::Kind::inflow) value += 0.5 * (side.velocity[d] - evaluate(d, block.face(d, face)));
        }
        return value;
      });
      sample(state.face_velocity[d], d, [&](const Block<D>& block, const Cell<D>& face) {
        for (int side = 2 * d; side < 2 * d + 2; ++side) {
          if (block.side_faces(side).contains(face) && !state.varying_sides.at(side, face).fixes_pressure())
            return state.varying_sides.at(side, face).velocity[d];
        }
        return evaluate(d, block.face(d, face));
      });
    }
  });
}

// A user's field, from the position and φ.
template <int D>
using FieldFormula = std::function<double(const Vector<D>&, double)>;

template <int D, class Space>
MENISCUS_SET_UP HostValues<double> sample_field(const State<D, Space>& state, const std::string& name,
                                                const FieldFormula<D>& formula) {
  HostValues<double> values = state.phi.to_host();
  state.block.world.template together<InputError>([&] {
    state.visit_leaves([&](const Block<D>& block, const Cell<D>& cell) {
      const Vector<D> x = block.center(cell);
      values.set(cell, formula ? formula(x, values[cell]) : 0);
      require(std::isfinite(values[cell]), "the initial value of ", name, " is not finite at ", x);
    });
  });
  return values;
}

template <int D>
double mean_outlet_pressure(const Block<D>& block) {
  double sum = 0;
  int outlets = 0;
  for (const Boundary& side : block.sides) {
    sum += side.pressure;
    outlets += int{side.states_pressure};
  }
  return sum / max(outlets, 1);
}

// Starting from the outlets' pressure makes the result independent of its level.
template <int D, class Space>
void set_initial_pressure(State<D, Space>& state) {
  const double level = mean_outlet_pressure(state.block);
  if (level == 0) return;
  HostValues<double> values(state.bricks.shape);
  std::fill(values.values.begin() + brick_lanes, values.values.end(), level);
  state.pressure.assign(values);
}

}  // namespace meniscus::detail
