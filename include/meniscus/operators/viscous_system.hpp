// The linear system that the viscous filter sweeps, one component of the velocity at a time:
//   (1 + g) Σ c (q − q_neighbour) / v (ρ + Δt μ drag) = w,   c = Δt μ a/(Δx d)
// The cell's gain g and its drag are those of the viscous term itself. With others, some waves would grow.
#pragma once

#include <meniscus/linear/jacobi_sweeps.hpp>
#include <meniscus/operators/face_kick.hpp>

namespace meniscus::detail {

struct PhiBetween {
  Input phi;
  double lowest, highest;
  MENISCUS_FORMULA bool operator()(Index i) const { return min(phi[i] - lowest, highest - phi[i]) >= 0; }
};

// Compares a substep with the explicit limit of each cell. A cell is stiff beyond half of that.
struct Stiffness {
  Mixture inertia;
  Input phi;
  double largest_diffusivity;  // h²/4DΔt
  Switch creeps;

  MENISCUS_FORMULA double explicit_viscosity(Index i) const { return largest_diffusivity * inertia.density(phi[i]); }
  MENISCUS_FORMULA double excess_viscosity(Index i) const { return inertia.viscosity(phi[i]) - explicit_viscosity(i); }
  MENISCUS_FORMULA double excess_over_half(Index i) const { return inertia.viscosity(phi[i]) + excess_viscosity(i); }
  MENISCUS_FORMULA double face_viscosity(Index i, Index stride) const {
    return inertia.viscosity(face_mean(phi, i, stride));
  }

  // χ = min(1, the face's explicit limit over Δt) if the flow creeps, and otherwise 1
  MENISCUS_FORMULA double explicit_share(Index i, Index stride) const {
    const double most = 0.5 * (explicit_viscosity(i - stride) + explicit_viscosity(i));
    return select(creeps, most / max(face_viscosity(i, stride), most), 1.0);
  }

  // An interval of φ that holds all stiff cells, and is far quicker to test.
  PhiBetween bounds() const {
    constexpr int parts = 64;
    PhiBetween between{phi, infinity, -infinity};
    for (int part = 0; part < parts; ++part) {
      const double from = part * (1.0 / parts), to = from + 1.0 / parts;
      if (2 * max(inertia.viscosity(from), inertia.viscosity(to)) <=
          largest_diffusivity * min(inertia.density(from), inertia.density(to)))
        continue;
      between.lowest = min(between.lowest, part == 0 ? -infinity : from);
      between.highest = part == parts - 1 ? infinity : to;
    }
    return between;
  }
};

// Replaces the velocity u at the substep's start by w = u* + θ (k)_{f→c} − u.
template <int D, class Metric>
struct WholeChange {
  Metric metric;
  Array<KickedFace, D> faces;
  Outputs<D> change;

  MENISCUS_FORMULA void operator()(Index i) const {
    Vector<D> whole{};
    MENISCUS_UNROLL
    for (int d = 0; d < D; ++d) whole[d] = faces[d].predicted[i] + faces[d].cell_change(metric, d, i) - change[d][i];
    MENISCUS_UNROLL
    for (int d = 0; d < D; ++d) change[d][i] = whole[d];
  }
};

// θ ((1 − χ) k)_{f→c}, which is zero unless the flow creeps.
template <int D, class Metric>
struct TakenKicks {
  Metric metric;
  Stiffness stiffness;
  Array<KickedFace, D> faces;
  Outputs<D> taken;

  MENISCUS_FORMULA void operator()(Index i) const {
    Vector<D> part{};
    MENISCUS_UNROLL
    for (int d = 0; d < D; ++d) {
      const KickedFace& face = faces[d];
      const Index s = metric.step(d);
      part[d] =
          face.mobility(metric, i) * faces_to_cell(metric, d, i, (1 - stiffness.explicit_share(i, s)) * face.kick[i],
                                                   (1 - stiffness.explicit_share(i + s, s)) * face.kick[i + s]);
    }
    MENISCUS_UNROLL
    for (int d = 0; d < D; ++d) taken[d][i] = part[d];
  }
};

// Zero unless one of the face's cells is stiff.
template <class Metric, class T>
struct ViscousCoupling {
  Metric metric;
  Stiffness stiffness;
  double dt_over_density;

  MENISCUS_FORMULA T operator()(int axis, Index i, Index stride) const {
    const double coupling = dt_over_density * square(metric.inverse_spacing[axis]) * metric.area(axis, i) *
                            metric.shear_scale(axis, i) * stiffness.face_viscosity(i, stride);
    const double excess = max(stiffness.excess_over_half(i - stride), stiffness.excess_over_half(i));
    return static_cast<T>(select(excess < 0, 0.0, coupling));
  }
};

template <int D, class T>
MENISCUS_FORMULA T sum_of_couplings(const SweptSystem<D, T>& system, Index i) {
  T sum = 0;
  MENISCUS_UNROLL
  for (int d = 0; d < D; ++d) sum += system.couplings[d][i] + system.couplings[d][i + system.stencil.step(d)];
  return sum;
}

// Masses are in units of the denser fluid's, which keeps them within single precision.
template <int D, class Space, class Metric, class T>
struct ViscousSystem {
  Domain<D, Space>& domain;
  const Metric& metric;
  Stiffness stiffness;
  double dt;
  const SweepFields<D, Space, T>& fields;
  const RowMask<D>& cells;

  ViscousCoupling<Metric, T> coupling() const { return {metric, stiffness, dt / stiffness.inertia.heavy_density()}; }

  void set_couplings(const Tile<D, Space>& tile) const {
    const auto formula = coupling();
    for (int d = 0; d < D; ++d) {
      const Span<T> couplings = fields.couplings[d].span();
      const Index s = tile.layout.stride[d];
      tile.for_each(tile.own_faces(d), KOKKOS_LAMBDA(Index i) { couplings[i] = formula(d, i, s); });
    }
  }

  // A CPU's masks widen across rows alone. The face after each run would keep its coupling from an earlier substep.
  void close_runs() const {
    if constexpr (loops_over_rows<Space>) {
      const auto formula = coupling();
      const Span<T> couplings = fields.couplings[0].span();
      for (const Run run : cells.runs(domain.layout.interior())) couplings[run.end] = formula(0, run.end, 1);
    }
  }

  // A side that fixes the component lies half a cell from the centre, and one that mirrors it passes no stress.
  void set_side_couplings(int component) const {
    const auto formula = coupling();
    const auto couplings = spans(fields.couplings);
    const SideConditions<D> sides = domain.block.side_conditions();
    domain.tiles.for_each_in_layers(
        "meniscus::viscous_system", domain.block.on_sides(domain.layout.interior().within(cells.bounds())),
        KOKKOS_LAMBDA(int side, Index i) {
          const int axis = side / 2;
          const double sign = sides.at(side, i).velocity_reflection(axis, component).sign;
          write_if_changed(couplings[axis][i], static_cast<T>(1 - sign) * formula(axis, i, formula.metric.step(axis)));
        });
  }

  // A cell whose couplings would take an eigenvalue beyond `highest` is made heavier, so the sweeps are always stable.
  // The first sweep starts from zero, so it needs no neighbours and shares this pass.
  void load(int component, Input change, double highest, T first_weight) const {
    const Metric cell_metric = metric;
    const Mixture inertia = stiffness.inertia;
    const Input phi = stiffness.phi;
    const double step = dt;
    const Switch has_hoop = component == 0;
    const SweptSystem<D, T> system = fields.system(domain);
    const Span<T> inverse_masses = fields.inertia.span(), q = fields.q[1].span();
    const auto half_highest = static_cast<T>(0.5 * highest);
    domain.tiles.for_each(
        "meniscus::viscous_system", domain.layout.interior(), cells, KOKKOS_LAMBDA(Index i) {
          const double density = inertia.density(phi[i]);
          const double friction = step * inertia.viscosity(phi[i]);
          const double mass = select(has_hoop, cell_metric.with_drag(density, friction, 0, i),
                                     cell_metric.with_drag(density, friction, 1, i));
          const auto inverse = static_cast<T>(inertia.heavy_density() * (1 + cell_metric.viscous_gain(i)) *
                                              cell_metric.inverse_volume(i)) /
                               static_cast<T>(mass);
          constexpr auto least = static_cast<T>(1e-20);  // in a solid, the inverse is zero
          const T inverse_mass = inverse * half_highest / max(half_highest, inverse * sum_of_couplings(system, i));
          const T inflow = static_cast<T>(change[i]) / max(inverse, least) * select<T>(inverse > 0, 1, 0);
          inverse_masses[i] = inverse_mass;
          system.inflow[i] = inflow;
          q[i] = first_weight * inverse_mass * inflow;
        });
  }

  // u* += (ωq − w) + θ ((1 − χ) k)_{f→c}.  The last sweep shares this pass. The factor of 0 or 1 spares the loop a
  // branch.
  void unload(double omega, const JacobiSweep<D, T> last, Input change, Input taken, Output predicted) const {
    domain.tiles.for_each(
        "meniscus::viscous_change", domain.layout.interior(), cells, KOKKOS_LAMBDA(Index i) {
          const double coupled = sum_of_couplings(last.system, i);
          predicted[i] += taken[i] + select(coupled > 0, 1.0, 0.0) * (omega * last.swept(i) - change[i]);
        });
  }
};

}  // namespace meniscus::detail
