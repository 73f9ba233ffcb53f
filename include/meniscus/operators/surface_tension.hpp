// Surface tension: its curvature, its force, the pressure jump that balances it, and its step limit.
#pragma once

#include <meniscus/operators/contact_lines.hpp>
#include <meniscus/operators/curvature.hpp>
#include <meniscus/operators/face_kick.hpp>
#include <meniscus/operators/outlet_interface.hpp>
#include <meniscus/operators/rough_wetting.hpp>

namespace meniscus::detail {

// Paper, equation (7):  Δtσ = √((ρ₁ + ρ₂) h³ / 4πσ)
inline double capillary_limit(const FluidPair& fluids, double sigma, double h) {
  return std::sqrt((fluids[0].density + fluids[1].density) * h * h * h / (4 * pi * sigma));
}

// Paper, appendix step 8:  6⟨φ⟩(1 − ⟨φ⟩) Δφ
MENISCUS_FORMULA double published_step(double mean, double jump) { return 6 * mean * (1 - mean) * jump; }

// Manual, "Settings":  ΔH = 6⟨φ⟩(1 − ⟨φ⟩) Δφ − (Δφ)³/2,  which is a difference, as that of the pressure is
MENISCUS_FORMULA double balanced_step(double mean, double jump) {
  return (6 * mean * (1 - mean) - 0.5 * square(jump)) * jump;
}

// Paper, step (f):  f = σ⟨κ⟩ step/Δx
struct CapillaryForce {
  Input phi, curvature;
  Index stride;
  FaceDistance distance;
  double sigma;
  MixedCells mixed;
  Switch is_balanced;

  MENISCUS_FORMULA double operator()(Index i) const {
    const double mean = face_mean(phi, i, stride);
    const double jump = face_difference(phi, i, stride);
    const double step = select(is_balanced, balanced_step(mean, jump), published_step(mean, jump));
    return select(mixed.has_face(i, stride), sigma * distance.inverse(i) * face_mean(curvature, i, stride) * step, 0.0);
  }
};

// Manual, "A slow interface": Laplace's pressure rises across the interface with H, so it can hold up only a weight
// that does too. With the weight of φ, the tail of a hanging drop would run down it and drip off. The term in κ keeps
// the weight of a curved body:
//   f = (ρ₂ − ρ₁) g ⟨H + 6εκ (φ(1 − φ))² − φ⟩
struct InterfaceWeight {
  Input phi, curvature;
  Index stride;
  double weight, epsilon;
  MixedCells mixed;

  MENISCUS_FORMULA double operator()(Index i) const { return 0.5 * weight * (excess(i - stride) + excess(i)); }

  MENISCUS_FORMULA double excess(Index i) const {
    constexpr double most_shift = 0.5;  // a body thinner than 2ε has no curvature to speak of
    const double shift = clamp(epsilon * curvature[i], -most_shift, most_shift);
    return select(mixed.has(i), smooth_step(phi[i]) + 6 * shift * mixed.weight[i] - clip(phi[i]), 0.0);
  }
};

template <int D, class Space>
class SurfaceTension {
 public:
  MENISCUS_SET_UP SurfaceTension(Domain<D, Space>& domain, Scratch<Space>& scratch, const FluidPair& fluids,
                                 const Scheme& scheme)
      : domain_(domain),
        scratch_(scratch),
        fluids_(fluids),
        has_balanced_force_(scheme.balanced_force),
        shifts_curvature_(scheme.interface_curvature),
        has_exact_profile_(scheme.exact_profile),
        curvature_("meniscus::curvature", domain.layout.size, Use::sparse),
        wall_potential_("meniscus::wall_potential", domain.layout.size, Use::sparse),
        outlets_(domain) {}

  void set_sigma(double sigma) {
    sigma_ = sigma;
    outlets_.forget();
  }

  double sigma() const { return sigma_; }
  bool is_balanced() const { return has_balanced_force_ && sigma_ > 0; }
  bool follows_potential() const { return domain_.has_rough_walls && has_exact_profile_ && sigma_ > 0; }
  double step_limit(double h) const { return capillary_limit(fluids_, sigma_, h); }

  double wave_limit(const Mixture& inertia, double h) const {
    return step_limit(h) * std::sqrt(inertia.density_sum() / fluids_.mixture({}).density_sum());
  }

  // The same, or 2(μ₁ + μ₂) h/σ where viscosity makes the shortest waves creep.
  double damped_step_limit(const Mixture& inertia, double h) const {
    // From 1 to 3, drops and menisci stay stable and move alike. The spring of a held contact line is stable up to 1.
    const double creeping = domain_.line_walls ? 0.75 : 2;
    return max(wave_limit(inertia, h),
               creeping * inertia.viscosity_sum() * h / (sigma_ + std::numeric_limits<double>::min()));
  }

  // These two are current only within the interface's band.
  const Field<Space>& curvature() const { return curvature_; }
  const Field<Space>& wall_potential() const { return wall_potential_; }
  const Outlets<D, Space>& outlets() const { return outlets_; }

  // Writes those three. `calm` is 1 in a flow that is no faster than spurious currents, and 0 in a faster one.
  void update(Input phi, const InterfaceShape<D>& interface, const ContactLines<D, Space>& contact_lines, double calm) {
    if (sigma_ == 0) return;
    const Output kappa = curvature_.span();
    domain_.with_walls([&](const auto& metric, auto has_walls) {
      compute_curvature<D, has_walls>(domain_, metric, interface, shifts_curvature_, kappa);
      if constexpr (has_walls) meet_walls(metric, phi, interface, contact_lines, calm);
    });
    if (has_balanced_force_) outlets_.let_interface_pass(sigma_, phi, interface, kappa);
  }

  CapillaryForce force(const FlowNow<D>& now, int axis) const {
    return {now.phi, curvature_.span(),   domain_.layout.stride[axis], domain_.distance_across(axis),
            sigma_,  now.interface.mixed, has_balanced_force_};
  }

  void add_force(const KickSum<D, Space>& faces, const FlowNow<D>& now) const {
    if (sigma_ > 0) faces.add(*now.interface.band, force(now, faces.axis));
  }

  // Manual, "A slow interface":  p += σκ (H(φᵐ⁺¹) − H(φᵐ)) moves Laplace's jump with the interface. The sweeps could
  // move it only by compressing the fluid, which distorts the profile and pushes a slow drop off its course.
  void carry_jump(const Tile<D, Space>& tile, const FlowNow<D>& now, Input next_phi, Output pressure) const {
    if (!is_balanced()) return;
    const Input phi = now.phi;
    const Input kappa = curvature_.span();
    const double sigma = sigma_;
    const MixedCells mixed = now.interface.mixed;
    tile.for_each(
        tile.cells, *now.interface.band, KOKKOS_LAMBDA(Index i) {
          const double moved = sigma * kappa[i] * (smooth_step(next_phi[i]) - smooth_step(phi[i]));
          pressure[i] += select(mixed.has(i), moved, 0.0);
        });
  }

  // What a force in proportion to the density must add within the interface. It is zero unless the force is balanced.
  InterfaceWeight weight_under(double acceleration, const FlowNow<D>& now, Index stride) const {
    const double weight = is_balanced() ? now.mixture.density_jump * acceleration : 0;
    return {now.phi, curvature_.span(), stride, weight, now.interface.epsilon, now.interface.mixed};
  }

 private:
  void meet_walls(const CutMetric<D>& metric, Input phi, const InterfaceShape<D>& interface,
                  const ContactLines<D, Space>& contact_lines, double calm) {
    if (!follows_potential()) {
      if (contact_lines.exist()) contact_lines.add_curvature(metric, interface, curvature_.span());
      // The share rises as the shortest capillary waves go from swinging to creeping.
      const double h = domain_.h(), creeping = 2 * fluids_.mixture({}).viscosity_sum() * h / sigma_;
      return even_out_curvature(domain_, scratch_, metric, interface, {calm, calm * clip(creeping / step_limit(h) - 1)},
                                curvature_);
    }
    write_band(domain_, interface, wall_potential_, WallPotential<D, CutMetric<D>>::of(metric, phi, interface.epsilon));
    if (contact_lines.exist()) {
      contact_lines.add_curvature(metric, interface, wall_potential_.span());
      domain_.halo.fill(HaloFields<D>().add(wall_potential_, zero_gradient<D>()), 1);
    }
    blend_in_potential(domain_, metric, interface, wall_potential_.span(), curvature_);
  }

  Domain<D, Space>& domain_;
  Scratch<Space>& scratch_;
  FluidPair fluids_;
  bool has_balanced_force_, shifts_curvature_, has_exact_profile_;
  double sigma_ = 0;
  Field<Space> curvature_, wall_potential_;
  Outlets<D, Space> outlets_;
};

}  // namespace meniscus::detail
