// Surface tension: its curvature, its force, the pressure jump that balances it, and its step limit.
#pragma once

#include <meniscus/boundaries/outlet_interface.hpp>
#include <meniscus/interface/contact_lines.hpp>
#include <meniscus/interface/curvature.hpp>
#include <meniscus/interface/marangoni.hpp>
#include <meniscus/interface/rough_wetting.hpp>
#include <meniscus/passes/kick_sum.hpp>

namespace meniscus::detail {

// Paper, equation (7):  Δtσ = √((ρ₁ + ρ₂) h³ / 4πσ)
inline double capillary_limit(const FluidPair& fluids, double sigma, double h) {
  return std::sqrt((fluids[0].density + fluids[1].density) * h * h * h / (4 * pi * sigma));
}

// Paper, appendix step 8:  6⟨φ⟩(1 − ⟨φ⟩) Δφ
template <class R>
MENISCUS_FORMULA R published_step(const R& mixing, const R& jump) {
  return 6 * mixing * jump;
}

// Manual, "Settings":  ΔH = 6⟨φ⟩(1 − ⟨φ⟩) Δφ − (Δφ)³/2,  which is a difference, as that of the pressure is
template <class R>
MENISCUS_FORMULA R balanced_step(const R& mixing, const R& jump) {
  return (6 * mixing - 0.5 * square(jump)) * jump;
}

// Paper, step (f):  f = σ⟨κ⟩ step/Δx
template <int D>
struct CapillaryForce {
  static constexpr Simd simd = Simd::with_metric;

  Metric<D> metric;
  ExactInput phi;
  Input curvature;
  double sigma;
  MixedCells mixed;
  bool is_balanced;

  template <class A, class I>
  MENISCUS_FORMULA Number<I> operator()(A d, I i) const {
    using R = Number<I>;
    const auto s = stride_of(d);
    const R mixing = face_mean(phi, i, s) * (0.5 * (complement(phi, i - s) + complement(phi, i)));
    const R jump = face_difference(phi, i, s);
    const R step = is_balanced ? balanced_step(mixing, jump) : published_step(mixing, jump);
    return select(mixed.has_face(i, s), sigma * metric.inverse_distance(d, i) * face_mean(curvature, i, s) * step, 0.0);
  }
};

// Manual, "A slow interface": Laplace's pressure rises across the interface with H, so it can hold up only a weight
// that does too. With the weight of φ, the tail of a hanging drop would run down it and drip off. The term in κ keeps
// the weight of a curved body:
//   f = (ρ₂ − ρ₁) g ⟨H + 6εκ (φ(1 − φ))² − φ⟩
struct InterfaceWeight {
  static constexpr Simd simd = Simd::without_metric;

  ExactInput phi;
  Input curvature;
  double weight, epsilon, curvature_of_lids;
  MixedCells mixed;

  template <class A, class I>
  MENISCUS_FORMULA Number<I> operator()(A d, I i) const {
    return 0.5 * weight * (excess(i - stride_of(d)) + excess(i));
  }

  template <class I>
  MENISCUS_FORMULA Number<I> excess(I i) const {
    constexpr double most_shift = 0.5;  // a body thinner than 2ε has no curvature to speak of
    const Number<I> shift = clamp(epsilon * (curvature[i] - curvature_of_lids), -most_shift, +most_shift);
    return select(mixed.has(i), smooth_step(phi[i]) + 6 * shift * mixed.weight[i] - clip(phi[i]), 0.0);
  }
};

// Manual, "A slow interface":  p += σκ (H(φᵐ⁺¹) − H(φᵐ)) moves Laplace's jump with the interface. The sweeps could move
// it only by compressing the fluid, which distorts the profile and pushes a slow drop off its course.
struct CarryJump {
  static constexpr Simd simd = Simd::without_metric;

  ExactInput phi, next_phi;
  Input curvature;
  double sigma;
  MixedCells mixed;
  ExactOutput pressure;

  template <class I>
  MENISCUS_FORMULA void operator()(I i) const {
    const auto step = converted<Number<I>>(smooth_step(next_phi.exact(i)) - smooth_step(phi.exact(i)));
    pressure.add(i, select(mixed.has(i), sigma * curvature[i] * step, 0.0));
  }
};

template <int D, class Space>
class SurfaceTension {
 public:
  MENISCUS_SET_UP SurfaceTension(const Domain<D, Space>& domain, const FluidPair& fluids, const Scheme& scheme)
      : domain_(domain),
        fluids_(fluids),
        has_balanced_force_(scheme.balanced_force),
        shifts_curvature_(scheme.interface_curvature),
        has_exact_profile_(scheme.exact_profile),
        curvature_(domain.make_field("curvature", Use::sparse)),
        wall_potential_(domain.make_field("wall_potential", Use::sparse)),
        outlets_(domain) {}

  void set_sigma(double sigma) {
    sigma_ = sigma;
    outlets_.forget();
  }

  // Between lids, these are the tension in the plane. Where it follows a field, this is its largest.
  double sigma() const { return sigma_; }
  const BrickField<Space>* field = nullptr;  // of the true one

  bool is_balanced() const { return has_balanced_force_ && sigma_ > 0; }
  bool follows_potential() const { return domain_.has_rough_walls && has_exact_profile_ && sigma_ > 0; }
  double step_limit(double h) const { return capillary_limit(fluids_, sigma_, h); }

  double wave_limit(const Mixture& inertia, double h) const {
    return step_limit(h) * std::sqrt(inertia.density_sum() / fluids_.mixture({}).density_sum());
  }

  // 2(μ₁ + μ₂) h/σ. Where that is longer than their limit, the shortest waves creep and do not swing.
  double creeping_time(const Mixture& mixture, double h) const {
    return 2 * mixture.least_viscosity_sum() * h / (sigma_ + std::numeric_limits<double>::min());
  }

  double damped_step_limit(const Mixture& inertia, double h) const {
    // From ½ to 1½ creeping times, drops and menisci stay stable and move alike. The spring of a held contact line is
    // stable up to ½.
    return max(wave_limit(inertia, h), (domain_.holds_lines ? 0.375 : 1) * creeping_time(inertia, h));
  }

  // These two are current only within the interface's band.
  const BrickField<Space>& curvature() const { return curvature_; }
  const BrickField<Space>& wall_potential() const { return wall_potential_; }
  const Outlets<D, Space>& outlets() const { return outlets_; }

  void forget() const {
    curvature_.clear();
    wall_potential_.clear();
  }

  // Writes those three. `calm` is 1 in a flow that is no faster than spurious currents, and 0 in a faster one.
  void update(ExactInput phi, const InterfaceShape<D>& interface, const ContactLines<D, Space>& contact_lines,
              double calm) {
    if (sigma_ == 0) return;
    compute_curvature(domain_, interface, shifts_curvature_, curvature_.span());
    if (domain_.has_walls) meet_walls(phi, interface, contact_lines, calm);
    if (field != nullptr || fluids_.lids.exist()) {
      domain_.tiles.for_each("meniscus::curvature", Margin{1, int{domain_.has_walls}}, *interface.band, weighing());
    }
    if (has_balanced_force_) outlets_.let_interface_pass(sigma_, phi, interface, curvature_.span());
  }

  CapillaryForce<D> force(const FlowNow<D>& now) const {
    return {domain_.metric, now.phi, curvature_.span(), sigma_, now.interface.mixed, has_balanced_force_};
  }

  MarangoniForce<D> marangoni_force(const FlowNow<D>& now) const {
    return {domain_.metric, values(), now.interface, now.mixture, now.phi, fluids_.lids.weight(), weighing()};
  }

  WeighCurvature weighing() const {
    return {values(), fluids_.lids.weight() / sigma_, fluids_.lids.curvature(), curvature_.span()};
  }

  void add_force(const KickSum<D, Space>& faces, const FlowNow<D>& now) const {
    if (sigma_ > 0) faces.add(*now.interface.band, force(now));
    if (field != nullptr) faces.add(*now.interface.band, marangoni_force(now));
  }

  void carry_jump(const Tile<D, Space>& tile, const FlowNow<D>& now, ExactInput next_phi, ExactOutput pressure) const {
    if (!is_balanced()) return;
    tile.for_each(tile.cells, *now.interface.band,
                  CarryJump{now.phi, next_phi, curvature_.span(), sigma_, now.interface.mixed, pressure});
  }

  // What a force in proportion to the density must add within the interface. It is zero unless the force is balanced.
  InterfaceWeight weight_under(double acceleration, const FlowNow<D>& now) const {
    const double weight = is_balanced() ? now.mixture.density_jump * acceleration : 0;
    return {now.phi, curvature_.span(), weight, now.interface.epsilon, fluids_.lids.curvature(), now.interface.mixed};
  }

 private:
  ExactInput values() const { return field != nullptr ? field->exact() : ExactOutput{}; }

  void meet_walls(ExactInput phi, const InterfaceShape<D>& interface, const ContactLines<D, Space>& contact_lines,
                  double calm) {
    if (!follows_potential()) {
      if (contact_lines.exist()) contact_lines.add_curvature(interface, curvature_.span());
      // The share rises as the shortest capillary waves go from swinging to creeping.
      const double h = domain_.h(), creeping = creeping_time(fluids_.mixture({}), h);
      // Smooth walls have no potential, so its field is spare.
      return even_out_curvature(domain_, interface, {calm, calm * clip(creeping / step_limit(h) - 1)},
                                {curvature_, wall_potential_});
    }
    const Output potential = wall_potential_.span();
    write_band(domain_, *interface.band, wall_potential_,
               WallPotential<D>::of(domain_.metric, phi, interface.epsilon, potential));
    if (contact_lines.exist()) {
      contact_lines.add_curvature(interface, potential);
      domain_.halo.fill(HaloFields<D>().add(wall_potential_, zero_gradient<D>()), 1);
    }
    write_band(domain_, *interface.band, curvature_,
               BlendInPotential<D>{domain_.metric, interface.mixed, potential, curvature_.span()});
  }

  const Domain<D, Space>& domain_;
  FluidPair fluids_;
  bool has_balanced_force_, shifts_curvature_, has_exact_profile_;
  double sigma_ = 0;
  BrickField<Space> curvature_, wall_potential_;
  Outlets<D, Space> outlets_;
};

}  // namespace meniscus::detail
