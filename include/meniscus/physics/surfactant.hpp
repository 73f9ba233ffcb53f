// A surfactant with the coverage θ. Its field is the covered area in each volume, c = θδ, where δ = |∇φ|. Manual,
// "Surfactants".
//   ∂c/∂t = div(−uθδ + δ D ∇θ + δ D_n n n·∇θ) + δ (k_a q (1 − θ) − k_d θ),   σ = σ₀ (1 + E ln(1 − θ))
// D_n keeps θ the same across the interface, and moves nothing along it.
#pragma once

#include <meniscus/physics/scalar.hpp>

namespace meniscus {

template <int D>
struct SurfactantProperties {
  std::function<double(const Vector<D>&)> coverage;  // at the start
  double elasticity;
  double diffusivity = 0;  // along the interface
};

// Langmuir's exchange with a scalar.
struct Sorption {
  double capacity;  // the amount on a covered unit of area
  double adsorption, desorption;
};

namespace detail {

// δ = φ(1 − φ) |∇ψ|/ε,  which holds the area even where the flow has strained the profile
template <int D>
struct AreaDensity {
  static constexpr double least_mixing = 1e-7;

  Metric<D> metric;
  ExactInput phi;
  double epsilon;

  template <class I>
  MENISCUS_FORMULA Number<I> operator()(I i) const {
    using R = Number<I>;
    const R mixing = clip(phi[i]) * clip(complement(phi, i));
    if (true_lanes(mixing > +least_mixing) == 0) return least_mixing / epsilon;
    const auto distance = [&](auto cell) { return Distance{phi, epsilon, least_mixing, {}}.at(cell); };
    const R own = distance(i);
    const Array<R, D> slope = by_axis<D>([&](auto d) {
      const auto s = stride_of(d);
      return faces_to_cell(metric, d, i, R{metric.inverse_distance(d, i) * (own - distance(i - s))},
                           R{metric.inverse_distance(d, i + s) * (distance(i + s) - own)});
    });
    return max(mixing * clamp(norm(slope), 0.5, 2.0), +least_mixing) * (1 / epsilon);
  }
};

template <int D>
struct SurfactantFlux {
  static constexpr Simd simd = Simd::always_cut;

  Metric<D> metric;
  ExactInput phi, area, coverage;
  InterfaceShape<D> interface;
  Inputs<D> face_velocity;
  double dt, diffusivity, across;
  ExactTileOutputs<D> flux;

  template <class A, class I>
  MENISCUS_FORMULA void operator()(A d, I i) const {
    using R = Number<I>;
    const auto s = stride_of(d);
    const auto is_mixed = interface.mixed.has_face(i, s);
    if (true_lanes(is_mixed) == 0) return flux[d].set(i, Exact<I>{0});
    // That of the profile at the mean ψ, as far as the emptier cell can supply it.
    const R overlap =
        root(clip(phi[i - s]) * clip(phi[i])) + root(clip(complement(phi, i - s)) * clip(complement(phi, i)));
    const R on_face = min(root(area[i - s] * area[i]) / (square(overlap) + tiny_in<R>), 3 * min(area[i - s], area[i]));
    const Array<R, D> n = face_normal(metric, interface.psi, d, i).direction,
                      slope = face_gradient(metric, coverage, d, i);
    const R u = face_velocity[d][i], share = clip(1 - magnitude(u) * dt * metric.inverse_spacing[d]);
    const R carried = converted<R>(upwind_value(coverage, i, s, converted<Exact<I>>(-u), converted<Exact<I>>(share)));
    flux[d].set(
        i, select(is_mixed, on_face * (diffusivity * slope[d] + across * n[d] * dot(n, slope) - u * carried), 0.0));
  }
};

// The exchange is implicit in θ and in the scalar's potential q, so it empties neither.
template <int D>
struct FindCoverage {
  static constexpr Simd simd = Simd::always_cut;
  static constexpr double least_tension = 0.05;  // over σ₀; Langmuir's law would go on to below zero

  AreaDensity<D> density;
  Filling<D> filling;
  ExactOutput amount, area, coverage, sigma;
  double clean_sigma, elasticity;
  ExactOutput dissolved{};  // empty if it is insoluble
  Capacity capacity{};
  Sorption in_substep{};  // its rates times Δt

  // Reports Gibbs's modulus Eθ/(1 − θ).
  template <class I>
  MENISCUS_FORMULA Exact<I> operator()(I i) const {
    using R = Exact<I>;
    const R delta = converted<R>(density(i)), phi = density.phi.exact(i);
    R theta = amount.exact(i) / delta;
    if (dissolved.data != nullptr) {
      const auto [per_area, adsorption, desorption] = in_substep;
      const R held = capacity.positive(phi) * filling(density.metric, i), q = dissolved.exact(i) / held;
      const R change = (adsorption * q * (1 - theta) - desorption * theta) /
                       (1 + adsorption * (max(q, 0.0) + clip(1 - theta) * per_area * delta / held) + desorption);
      const R gained =
          select(min(phi * (1 - phi) - +Capacity::least_fraction, cell_volume(density.metric, i)) > 0, change, 0.0);
      amount.add(i, delta * gained);
      dissolved.add(i, -per_area * delta * gained);
      theta += gained;
    }
    const R free = clamp(1 - theta, tiny, 1.0), tension = 1 + elasticity * logarithm(free);
    area.set(i, delta);
    coverage.set(i, theta);
    sigma.set(i, clean_sigma * max(tension, +least_tension));
    constexpr double tail = 0.01, fullest = 0.99;
    return select(min(phi * (1 - phi) - tail, tension - least_tension) > 0,
                  elasticity * (1 - free) / max(free, 1 - fullest), 0.0);
  }
};

// c = θδ
template <int D>
struct CoverInterface {
  static constexpr Simd simd = Simd::without_metric;

  ExactInput area;
  ExactOutput amount;

  template <class I>
  MENISCUS_FORMULA void operator()(I i) const {
    amount.set(i, amount.exact(i) * area.exact(i));
  }
};

}  // namespace detail

// σ₀ is the flow's surface tension when this is made.
template <int D, class ExecutionSpace = Kokkos::DefaultExecutionSpace>
class Surfactant {
  using Update = FieldUpdate<D, ExecutionSpace>;

 public:
  Surfactant(Flow<D, ExecutionSpace>& flow, const SurfactantProperties<D>& properties)
      : clean_sigma_(flow.surface_tension()),
        elasticity_(properties.elasticity),
        diffusivity_(properties.diffusivity),
        amount_(flow.add_field("surfactant", [&](const Vector<D>& x, double /*phi*/) { return checked(properties, x); },
                               {/*is_carried=*/true, /*is_resolved=*/false})),
        area_(flow.add_field("surfactant_area", {}, helper_field)),
        coverage_(flow.add_field("coverage", {}, only_in_snapshots)),
        sigma_(flow.add_field("surface_tension", {}, only_in_snapshots)) {
    detail::require(clean_sigma_ > 0, "a surfactant needs a surface tension above zero");
    detail::require(elasticity_ >= 0 && diffusivity_ >= 0,
                    "a surfactant's elasticity and diffusivity cannot be negative");
    const Update fields(flow);
    update(fields);
    fields.for_each_cell(detail::CoverInterface<D>{fields[area_], fields[amount_]});
    update(fields);
    flow.set_surface_tension(sigma_);
  }

  // A soluble one. The scalar must come before it among a stepper's parts.
  Surfactant(Flow<D, ExecutionSpace>& flow, const SurfactantProperties<D>& properties,
             const Scalar<D, ExecutionSpace>& scalar, const Sorption& sorption)
      : Surfactant(flow, properties) {
    detail::require(sorption.capacity > 0 && sorption.adsorption >= 0 && sorption.desorption >= 0,
                    "a soluble surfactant needs a capacity above zero, and rates of zero or more");
    scalar_ = scalar;
    sorption_ = sorption;
  }

  // The covered area in each volume, and θ.
  const CellField& field() const { return amount_; }
  const CellField& coverage() const { return coverage_; }

  template <class Tile, class Now, class VolumeFlux, class Next>
  void transport(const Tile& tile, const Now& now, const VolumeFlux& /*volume_flux*/, const Next& next) const {
    const auto flux = tile.borrow_vector("surfactant flux");
    const double across = 1 / (4 * D * detail::square(tile.metric.inverse_h) * tile.dt);  // as fast as is stable
    tile.for_each(
        tile.faces(), tile.active,
        detail::SurfactantFlux<D>{tile.metric, now.phi, now[area_], now[coverage_], now.interface, now.face_velocity,
                                  tile.dt, diffusivity_, detail::max(across - diffusivity_, 0.0), flux});
    tile.apply_flux(next[amount_], flux, next[amount_]);
  }

  void update(const Update& fields) const {
    detail::FindCoverage<D> find{{fields.metric, fields.now.phi, fields.now.interface.epsilon},
                                 fields.filling,
                                 fields[amount_],
                                 fields[area_],
                                 fields[coverage_],
                                 fields[sigma_],
                                 clean_sigma_,
                                 elasticity_};
    if (scalar_ && fields.dt > 0) {
      find.dissolved = fields[scalar_->field()];
      find.capacity = scalar_->capacity();
      find.in_substep = {sorption_.capacity, fields.dt * sorption_.adsorption, fields.dt * sorption_.desorption};
    }
    *modulus_ = clean_sigma_ * fields.largest_on_any_rank(fields.for_each_cell(find));
    fields.fill_ghosts({area_, coverage_, sigma_});
    if (scalar_ && fields.dt > 0) scalar_->find_potential(fields);
  }

  // Waves of coverage are limited as capillary waves are, with Gibbs's modulus for σ.
  double step_limit(const Flow<D, ExecutionSpace>& flow) const {
    const auto& state = detail::Access::state(flow);
    const double h = state.h(), ratio = state.surface_tension.sigma() / *modulus_;
    const double waves = detail::max(std::sqrt(ratio) * state.surface_tension.step_limit(h),
                                     ratio * state.surface_tension.creeping_time(state.mixture, h));
    return detail::min(2 * waves, h * h / (4 * D * diffusivity_));
  }

 private:
  static constexpr FieldOptions only_in_snapshots{false, false, true, 0,
                                                  /*is_in_report=*/false};  // they mean nothing off the interface

  static double checked(const SurfactantProperties<D>& properties, const Vector<D>& x) {
    const double coverage = properties.coverage(x);
    detail::require(coverage >= 0 && coverage < 1, "the coverage must be at least 0 and below 1, but is ", coverage,
                    " at ", x);
    return coverage;
  }

  double clean_sigma_, elasticity_, diffusivity_;
  CellField amount_, area_, coverage_, sigma_;
  std::optional<Scalar<D, ExecutionSpace>> scalar_;
  Sorption sorption_{};
  std::shared_ptr<double> modulus_ = std::make_shared<double>();
};

}  // namespace meniscus
