// The phase field's operator. Reads φ, the interface and the face velocity, and writes the volume flux.
#pragma once

#include <meniscus/interface/phase_field_flux.hpp>
#include <meniscus/interface/surface_tension.hpp>

namespace meniscus::detail {

struct WallKinds {
  bool exist = false, are_rough = false, have_slip = false;
};

template <int D>
class VolumeFlux {
 public:
  VolumeFlux(const Scheme& scheme, FluidPair fluids, const Vector<D>& spacing, WallKinds walls)
      : fluids_(std::move(fluids)),
        h_(smallest(spacing)),
        epsilon_(scheme.interface_width * largest(spacing)),
        advective_multiple_(scheme.advective_multiple),
        has_high_order_(scheme.high_order_advection),
        has_exact_profile_(scheme.exact_profile),
        walls_(walls) {}

  // Paper, step (b)
  template <class Space>
  void compute_flux(const SubstepTile<D, Space>& tile, const BeforeTransport<D>& now,
                    const ExactTileOutputs<D>& flux) const {
    const InterfaceVolumeFlux<D> at_interface{tile.metric,
                                              now,
                                              sharpening_speed(now, tile.dt),
                                              has_high_order_,
                                              has_exact_profile_,
                                              follows_potential(now.surface_tension),
                                              flux};
    tile.run_together(FaceLoop{tile.faces(), tile.active, UpwindVolumeFlux<D>{now.phi, now.face_velocity, flux}},
                      FaceLoop{tile.faces(), *now.interface.band, at_interface});
  }

  // Paper, step (a):  ½ ΓΔt_φ = h²/4Dε
  double longest_move() const { return h_ * h_ / (4 * D * epsilon_); }

  // Paper, step (a):  ½ Δt_φ = h²/4DεΓ,  for Γ = `speed` and for the interface at rest. Forward Euler takes u²Δt/2 from
  // the viscosity along each axis, so the step goes beyond the first only as long as Δt ≤ ν/u². `resolved_speed` is the
  // largest away from rough walls.
  double step_limit_at(double speed, double resolved_speed, double sigma) const {
    const double distance = longest_move();
    const double counted = counted_speed(speed, resolved_speed);
    const double damped =
        min(fluids_.light().viscosity / fluids_.light().density, fluids_.heavy().viscosity / fluids_.heavy().density) /
        counted;
    return std::min({min(max(distance, damped), advective_multiple_ * distance) / counted,
                     stable_multiple * distance / speed,
                     distance / max(sharpening_at_rest(sigma), sharpening_for_lines(sigma, speed)),
                     // The flux down the potential is of fourth order. Half of its limit leaves a margin for slivers.
                     follows_potential(sigma) ? 2 * distance / (D * sharpening_at_rest(sigma)) : infinity});
  }

  // Manual, "A slow interface": Γ₀, the least speed at which the interface regains its profile. If that vanished with
  // the flow, the profile would stay as distorted at any speed, and the error of the curvature would act as dry
  // friction. So it is a small part of the speed at which the shortest capillary waves travel, h/Δtσ, or creep,
  // σ/2(μ₁ + μ₂).
  double sharpening_at_rest(double sigma) const {
    if (sigma == 0) return 0;
    if (!has_exact_profile_) return walls_.exist ? sharpening_at_walls(sigma) : 0;
    constexpr double part = 0.03;  // less lets slow drops lag, and more raises the currents of a drop at rest
    const double viscosities = fluids_[0].viscosity + fluids_[1].viscosity;
    return part / (capillary_limit(fluids_, sigma, h_) / h_ + 2 * viscosities / sigma);
  }

  // Manual, "Menisci at rest": 1 in a flow as slow as the currents that sharpening drives at a contact line, and 0 from
  // twice that speed.
  double calm_at(double speed, double sigma) const {
    constexpr double currents = 0.08;  // over Γ₀; they are this fast in a gas
    return has_exact_profile_ && sigma > 0 ? clip(2 - speed / (currents * sharpening_at_rest(sigma))) : 0;
  }

 private:
  static constexpr double stable_multiple = 2;  // of the paper's limit: up to Δt_φ itself, φ stays bounded

  // Manual, "Rough walls": the grid resolves no flow beside them, so there a substep need only be stable.
  double counted_speed(double speed, double resolved_speed) const {
    return has_exact_profile_ && advective_multiple_ > 1 ? max(resolved_speed, speed / stable_multiple) : speed;
  }

  // Manual, "Contact lines": the fluid at a wall hardly moves, so it is sharpening that carries a line along. If that
  // is slow beside the line, a film stays behind, and the grid's own slip is no longer what a slip length counts on.
  double sharpening_for_lines(double sigma, double speed) const {
    constexpr double over_flow = 4, over_rest = 8;  // twice these change a line's drag by under 2%
    return walls_.have_slip ? min(over_flow * speed, over_rest * sharpening_at_rest(sigma)) : 0;
  }

  // The paper's scheme has no Γ₀ of its own.
  double sharpening_at_walls(double sigma) const {
    constexpr double part = 3e-3;  // just enough for a contact angle to settle
    return part * h_ / capillary_limit(fluids_, sigma, h_);
  }

  // In the paper Γ is the largest speed. With the exact profile it follows the local flow, so that a jet in one pore
  // does not stir the interfaces in all the others.
  SharpeningSpeed sharpening_speed(const BeforeTransport<D>& now, double dt) const {
    const double sigma = now.surface_tension, fastest = now.max_face_speed;
    const double counted = counted_speed(fastest, now.resolved_share * fastest);
    const double at_rest = sharpening_at_rest(sigma), least = max(at_rest, sharpening_for_lines(sigma, counted));
    const double largest = max(least, counted);
    if (!has_exact_profile_) return {largest, largest, 0, at_rest};
    // On all faces at once, Γ must keep to the paper's limit, or a checkerboard grows at a jet's tip. A cell on the
    // axis has the limit of three dimensions.
    const double in_tails = min(fastest, longest_move() * D / 3 / dt);
    return {least, largest, in_tails, at_rest, fluids_.heavy().density / fluids_.light().density};
  }

  bool follows_potential(double sigma) const { return walls_.are_rough && has_exact_profile_ && sigma > 0; }

  FluidPair fluids_;
  double h_, epsilon_, advective_multiple_;
  bool has_high_order_, has_exact_profile_;
  WallKinds walls_;
};

}  // namespace meniscus::detail
