// Turns shapes and formulas into the first φ and velocity.
#pragma once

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

template <int D, class Space>
MENISCUS_SET_UP void set_initial_phi(State<D, Space>& state, const Level<D>& heavy_fluid) {
  const Layout<D>& layout = state.layout;
  HostValues<double> values(state.bricks.shape);
  const double epsilon = state.interface.shape().epsilon;
  constexpr double reach = 24;  // in ε: farther from the interface, φ is within 10⁻¹⁰ of pure
  const SignedDistance<D> distance(state.block, heavy_fluid, layout.interior(), reach * epsilon,
                                   SignedDistance<D>::Of::fluid);
  state.visit_open_cells([&](const Cell<D>& cell, double /*volume*/) { values.set(cell, distance.exact(cell)); });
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
  const Block<D>& block = state.block;
  const auto sample = [&](const BrickField<Space>& field, const Cells<D>& cells, const auto& value) {
    HostValues<double> values(state.bricks.shape);
    state.bricks.visit_stored(cells, [&](const Cell<D>& cell) { values.set(cell, value(cell)); });
    field.assign(values);
  };
  const auto evaluate = [&](int axis, const Cell<D>& cell, bool at_face) {
    if (!formula) return 0.0;
    const Vector<D> x = at_face ? block.face(axis, cell) : block.center(cell);
    const double value = formula(axis, x);
    require(std::isfinite(value), "the initial velocity is not finite at ", x);
    require(state.is_double() || std::abs(value) <= std::numeric_limits<float>::max(), "the initial velocity is ",
            value, " at ", x, ", which single precision cannot hold. Check its units.");
    return value;
  };
  const auto is_driven = [&](int side) { return block.sides[side].parts || block.sides[side].velocity[side / 2] != 0; };
  block.world.template together<InputError>([&] {
    for (int d = 0; d < D; ++d) {
      if (!formula && !is_driven(2 * d) && !is_driven(2 * d + 1)) continue;  // the fields start at zero
      sample(state.velocity[d], block.layout.interior(), [&](const Cell<D>& cell) {
        double value = evaluate(d, cell, /*at_face=*/false);
        // An inflow that starts at once kicks its faces, and a cell takes half of that.
        for (int end = 0; end < 2; ++end) {
          const Cell<D> face = moved(cell, d, end);
          if (!block.side_faces(2 * d + end).contains(face)) continue;
          const FaceCondition& side = state.varying_sides.at(2 * d + end, face);
          if (side.kind == Boundary::Kind::inflow)
            value += 0.5 * (side.velocity[d] - evaluate(d, face, /*at_face=*/true));
        }
        return value;
      });
      sample(state.face_velocity[d], block.layout.interior().faces(d), [&](const Cell<D>& face) {
        for (int side = 2 * d; side < 2 * d + 2; ++side) {
          if (block.side_faces(side).contains(face) && !state.varying_sides.at(side, face).fixes_pressure())
            return state.varying_sides.at(side, face).velocity[d];
        }
        return evaluate(d, face, /*at_face=*/true);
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
    state.bricks.visit_stored(state.layout.interior(), [&](const Cell<D>& cell) {
      const Vector<D> x = state.block.center(cell);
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
