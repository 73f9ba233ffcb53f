// Polymers in one fluid: Oldroyd-B, or FENE-P with the extensibility L². Manual, "Polymers".
//   DA/Dt = ∇u A + A ∇uᵀ − (fA − I)/λ,   τ = (μ_p/λ) (fA − I),   f = (L² − 3)/(L² − tr A)
// The fields are Cholesky's factor B of A = BBᵀ (Vaithianathan and Collins 2003), so A stays positive however it is
// carried.
#pragma once

#include <meniscus/physics/carried.hpp>
#include <meniscus/physics/fluid_gradient.hpp>
#include <meniscus/stepping/field_update.hpp>

namespace meniscus {

struct PolymerProperties {
  double viscosity, relaxation_time;
  double extensibility = detail::infinity;  // L², the largest tr A
};

namespace detail {

// A lower triangle, row by row. In two dimensions the last row has only its diagonal, which belongs to the hoops.
template <int D>
struct Triangle3 {
  static constexpr int count = D == 2 ? 4 : 6;

  MENISCUS_FORMULA static constexpr int row(int n) { return n == 0 ? 0 : n < 3 ? 1 : 2; }
  MENISCUS_FORMULA static constexpr int column(int n) { return n == count - 1 ? 2 : n - row(n) * (row(n) + 1) / 2; }
  MENISCUS_FORMULA static constexpr int number(int c, int k) {
    return c + k == 4 ? count - 1 : c < k ? k * (k + 1) / 2 + c : c * (c + 1) / 2 + k;
  }

  template <class R, class Q, class I>
  MENISCUS_FORMULA static Array<Array<R, 3>, 3> read(const Array<Q, count>& fields, I i) {
    Array<Array<R, 3>, 3> matrix = filled<3>(filled<3>(R{0}));
    MENISCUS_UNROLL
    for (int n = 0; n < count; ++n) matrix[row(n)][column(n)] = fields[n].exact(i);
    return matrix;
  }
};

// What enters a cell mixes with what stays:  q += Δt (div(F_m q_f) − q div F_m)/m_next
template <int D>
struct MixInflow {
  static constexpr Simd simd = Simd::always_cut;

  CarriedFlux<D> carried;
  ExactOutput next;

  template <class I>
  MENISCUS_FORMULA void operator()(I i) const {
    using R = Exact<I>;
    const Metric<D>& metric = carried.metric;
    const auto carrying = [&](int d, auto face) {
      return carried.capacity.flux(carried.face_velocity[d].exact(face), carried.volume_flux[d].exact(face));
    };
    const R gained = carried.dt * divergence(metric, i, carrying);
    const R entered =
        carried.dt * converted<R>(Number<I>{metric.inverse_volume(i)}) * sum_over_axes<D>([&](auto d) {
          return net_flux(metric, d, i, min(carrying(d, i), 0.0), max(carrying(d, i + stride_of(d)), 0.0));
        });
    const R held = max(max(carried.capacity(carried.phi.exact(i)) + gained, entered), +Capacity::least_fraction);
    const R own = carried.potential.exact(i);
    next.set(i, own + (carried.dt * divergence(metric, i, stored_exactly(carried.flux)) - own * gained) / held);
  }
};

// The flow stretches, and then the polymers relax, implicitly:
//   B ← (I + Δt ∇u + ½ (Δt ∇u)²) B,   A = (BBᵀ + kI)/(1 + kf),   k = Δt/λ
// It writes the stress too, and reports f tr A within the fluid.
template <int D>
struct StretchPolymers {
  static constexpr Simd simd = Simd::always_cut;
  using Shape = Triangle3<D>;

  FluidGradient<D> gradient;
  PolymerProperties polymer;
  double dt;
  Array<ExactOutput, Shape::count> factor, stress;

  template <class I>
  MENISCUS_FORMULA Exact<I> operator()(I i) const {
    using R = Exact<I>;
    constexpr double tail = 0.1;  // beyond it lies the other fluid's shear
    const R fraction = converted<R>(gradient.fraction(i)), span = dt * clip(fraction * (1 / tail));
    const auto slopes = gradient(i);
    const auto before = Shape::template read<R>(factor, i);
    const auto step = [&](const Array<Array<R, 3>, 3>& from, const R& time) {
      Array<Array<R, 3>, 3> to = before;
      MENISCUS_UNROLL
      for (int n = 0; n < 9; ++n) {
        if (D == 3 || (n / 3 == 2) == (n % 3 == 2))
          to[n / 3] = to[n / 3] + time * converted<R>(slopes[n / 3][n % 3]) * from[n % 3];
      }
      return to;
    };
    const auto b = step(step(before, 0.5 * span), span);
    const double k = dt / polymer.relaxation_time;
    const R trace = dot(b[0], b[0]) + dot(b[1], b[1]) + dot(b[2], b[2]) + 3 * k, f = stiffening(trace, k);
    const R shrinking = 1 / (1 + k * f), weight = polymer.viscosity / polymer.relaxation_time * smooth_step(fraction);
    Array<Array<R, 3>, 3> next = filled<3>(filled<3>(R{0}));
    MENISCUS_UNROLL
    for (int n = 0; n < Shape::count; ++n) {
      const int c = Shape::row(n), e = Shape::column(n);
      const R a = (dot(b[c], b[e]) + (c == e ? k : 0)) * shrinking, rest = a - dot(next[c], next[e]);
      next[c][e] = c == e ? root(max(rest, tiny)) : rest / next[e][e];
      factor[n].set(i, next[c][e]);
      stress[n].set(i, weight * (f * a - (c == e ? 1 : 0)));
    }
    return smooth_step(fraction) * f * trace * shrinking;
  }

  // f after the relaxation, from  t = tr A (1 + kf).  So tr A stays below L².
  template <class R>
  MENISCUS_FORMULA R stiffening(const R& t, double k) const {
    const double limit = 1 / polymer.extensibility;
    const R b = 1 - limit * t - k * (1 - 3 * limit);
    constexpr double stiffest = 1e6;
    return limit == 0 ? R{1} : 2 * (1 - 3 * limit) / max(b + root(b * b + 4 * k * (1 - 3 * limit)), 2 / stiffest);
  }
};

// f = div τ.  The normal stress has the stencil of the pressure, which can therefore balance it.
template <int D>
struct PolymerForce {
  static constexpr Simd simd = Simd::always_cut;
  using Shape = Triangle3<D>;

  Metric<D> metric;
  Array<ExactInput, Shape::count> stress;

  template <class A, class I>
  MENISCUS_FORMULA Number<I> operator()(A d, I i) const {
    Number<I> force =
        sum_over_axes<D>([&](auto k) { return face_gradient(metric, stress[Shape::number(d, k)], d, i)[k]; });
    if constexpr (D == 2) {
      const auto of_hoops = [&](auto cell) {
        const Number<I> radial = stress[Shape::number(d, 0)][cell];
        return metric.inverse_radius(cell) * (d == 0 ? radial - stress[Shape::count - 1][cell] : radial);
      };
      force += 0.5 * (of_hoops(i - stride_of(d)) + of_hoops(i));
    }
    return force;
  }
};

}  // namespace detail

// The fluid's own viscosity is that of the solvent. The polymers start relaxed.
template <int D, class ExecutionSpace = Kokkos::DefaultExecutionSpace>
class Polymer {
  using Shape = detail::Triangle3<D>;

 public:
  Polymer(Flow<D, ExecutionSpace>& flow, const Fluid& fluid, const PolymerProperties& properties)
      : fluid_(fluid), is_heavy_(flow.is_denser(fluid)), properties_(properties) {
    detail::require(properties.viscosity > 0 && properties.relaxation_time > 0 && properties.extensibility > 3,
                    "a polymer needs a viscosity and a relaxation time above zero, and an extensibility above 3");
    detail::require(std::isinf(flow.grid().depth()),
                    "polymers need the shear across a gap, which a flow with a depth "
                    "does not have. Run it in three dimensions.");
    for (int n = 0; n < Shape::count; ++n) {
      const int c = Shape::row(n), k = Shape::column(n);
      const std::string entry{detail::axis_names[k], detail::axis_names[c]};
      const unsigned odd_axes = 1U << c ^ 1U << k;
      factor_.push_back(flow.add_field(detail::field_name_for(fluid, "stretch_" + entry),
                                       [&](const Vector<D>& /*x*/, double /*phi*/) { return c == k ? 1.0 : 0.0; },
                                       {/*is_carried=*/true, /*is_resolved=*/false, /*is_shown=*/false, odd_axes}));
      stress_.push_back(flow.add_field(detail::field_name_for(fluid, "stress_" + entry), {},
                                       {/*is_carried=*/false, /*is_resolved=*/false, /*is_shown=*/true, odd_axes,
                                        /*is_in_report=*/c == 1 && k == 1}));
    }
  }

  const CellField& stress(int row, int column) const { return stress_.at(Shape::number(row, column)); }

  template <class Tile, class Now, class VolumeFlux, class Next>
  void transport(const Tile& tile, const Now& now, const VolumeFlux& volume_flux, const Next& next) const {
    const auto flux = tile.borrow_vector("polymer flux");
    for (const CellField& field : factor_) {
      const detail::CarriedFlux<D> carried{tile.metric, tile.dt,    detail::Capacity::of_one(is_heavy_),
                                           now.phi,     now[field], now.face_velocity,
                                           volume_flux, flux};
      tile.for_each(tile.faces(), tile.active, carried);
      tile.for_each_cell(detail::MixInflow<D>{carried, next[field]});
    }
  }

  void update(const FieldUpdate<D, ExecutionSpace>& fields) const {
    detail::StretchPolymers<D> stretch{
        {{fields.metric, fields.now.velocity}, fields.now.phi, is_heavy_}, properties_, fields.dt, {}, {}};
    for (int n = 0; n < Shape::count; ++n) {
      stretch.factor[n] = fields[factor_[n]];
      stretch.stress[n] = fields[stress_[n]];
    }
    *stretching_ = fields.largest_on_any_rank(fields.for_each_cell(stretch));
    fields.fill_ghosts(factor_);
    fields.fill_ghosts(stress_);
  }

  template <class Faces, class Now>
  void add_force(const Faces& faces, const Now& now) const {
    detail::PolymerForce<D> force{faces.metric, {}};
    for (int n = 0; n < Shape::count; ++n) force.stress[n] = now[stress_[n]];
    faces.add_force(force);
  }

  // In one substep the stretched modulus G acts as a viscosity, which inertia and the solvent must bear:
  //   G min(Δt, λ) ≤ μ_s + ρh²/2Δt
  double step_limit(const Flow<D, ExecutionSpace>& flow) const {
    const auto& state = detail::Access::state(flow);
    const double modulus = properties_.viscosity / properties_.relaxation_time * *stretching_;
    const double solvent = state.mixture.least_viscosity(int{is_heavy_});
    const double inertia = 0.5 * fluid_.density * detail::square(state.h());
    return detail::max((solvent + std::sqrt(solvent * solvent + 4 * modulus * inertia)) / (2 * modulus),
                       inertia / detail::max(modulus * properties_.relaxation_time - solvent, 0.0));
  }

 private:
  Fluid fluid_;
  bool is_heavy_;
  PolymerProperties properties_;
  std::vector<CellField> factor_, stress_;
  std::shared_ptr<double> stretching_ = std::make_shared<double>(3);  // the largest f tr A
};

}  // namespace meniscus
