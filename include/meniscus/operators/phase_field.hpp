// The phase field's operator. Reads φ, the interface and the face velocity, and writes the volume flux.
#pragma once

#include <meniscus/operators/phase_field_flux.hpp>
#include <meniscus/operators/surface_tension.hpp>

namespace meniscus::detail {

struct UpwindVolumeFlux {
  Input phi, velocity;
  Index stride;
  Output flux;

  MENISCUS_FORMULA void operator()(Index i) const { flux[i] = upwind_volume_flux(phi, velocity[i], i, stride); }
};

template <int D, class Space>
Loop<D, UpwindVolumeFlux> upwind_flux_loop(const Tile<D, Space>& tile, const BeforeTransport<D>& now, int axis,
                                           Output flux) {
  return {tile.cells.faces(axis), tile.active, {now.phi, now.face_velocity[axis], tile.layout.stride[axis], flux}};
}

template <int D>
class VolumeFlux {
 public:
  VolumeFlux(const Scheme& scheme, FluidPair fluids, const Vector<D>& spacing, bool has_walls, bool has_slip = false)
      : fluids_(std::move(fluids)),
        spacing_(spacing),
        h_(smallest(spacing)),
        epsilon_(scheme.interface_width * largest(spacing)),
        advective_multiple_(scheme.advective_multiple),
        has_high_order_(scheme.high_order_advection),
        has_exact_profile_(scheme.exact_profile),
        has_walls_(has_walls),
        has_slip_(has_slip) {}

  // Paper, step (b)
  template <class Space, class Metric>
  void compute_flux(const SubstepTile<D, Space, Metric>& tile, const BeforeTransport<D>& now,
                    const Outputs<D>& volume_flux) const {
    const InterfaceShape<D>& interface = now.interface;
    const SharpeningSpeed gamma = sharpening_speed(
        now.surface_tension, counted_speed(now.max_face_speed, now.resolved_share * now.max_face_speed));
    const MixedCells mixed = interface.mixed;
    for (int d = 0; d < D; ++d) {
      const Output flux = volume_flux[d];
      const InterfaceVolumeFlux<Metric> formula{
          tile.metric,           now.phi, interface.psi, interface.normal[d],    now.face_velocity[d],
          tile.layout.stride[d], gamma,   epsilon_,      epsilon_ / spacing_[d], has_high_order_,
          has_exact_profile_};
      const auto replace_if_mixed = KOKKOS_LAMBDA(Index i) {
        flux[i] = select(mixed.has_face(i, formula.stride), formula(i), flux[i]);
      };
      tile.run_together(upwind_flux_loop(tile, now, d, flux),
                        Loop{tile.cells.faces(d), *interface.band, replace_if_mixed});
    }
  }

  // Paper, step (a):  ½ Δt_φ = h²/4DεΓ,  for Γ = `speed` and for the interface at rest. Forward Euler takes u²Δt/2 from
  // the viscosity along each axis, so the step goes beyond the first only as long as Δt ≤ ν/u². `resolved_speed` is the
  // largest outside crevices.
  double step_limit_at(double speed, double resolved_speed, double sigma) const {
    const double distance = 0.5 * h_ * h_ / (2 * D * epsilon_);
    const double counted = counted_speed(speed, resolved_speed);
    const double damped =
        min(fluids_.light().viscosity / fluids_.light().density, fluids_.heavy().viscosity / fluids_.heavy().density) /
        counted;
    return std::min({min(max(distance, damped), advective_multiple_ * distance) / counted,
                     stable_multiple * distance / speed,
                     distance / max(sharpening_at_rest(sigma), sharpening_for_lines(sigma, speed))});
  }

  // Manual, "A slow interface": Γ₀, the least speed at which the interface regains its profile. If that vanished with
  // the flow, the profile would stay as distorted at any speed, and the error of the curvature would act as dry
  // friction. So it is a small part of the speed at which the shortest capillary waves travel, h/Δtσ, or creep,
  // σ/2(μ₁ + μ₂).
  double sharpening_at_rest(double sigma) const {
    if (sigma == 0) return 0;
    if (!has_exact_profile_) return has_walls_ ? sharpening_at_walls(sigma) : 0;
    constexpr double part = 0.03;  // less lets slow drops lag, and more raises the currents of a drop at rest
    const double viscosities = fluids_[0].viscosity + fluids_[1].viscosity;
    return part / (capillary_limit(fluids_, sigma, h_) / h_ + 2 * viscosities / sigma);
  }

 private:
  static constexpr double stable_multiple = 2;  // of the paper's limit: up to Δt_φ itself, φ stays bounded

  // Manual, "Solids, wetting and the axis": the grid resolves no flow in a crevice, so there a substep need only be
  // stable.
  double counted_speed(double speed, double resolved_speed) const {
    return has_exact_profile_ && advective_multiple_ > 1 ? max(resolved_speed, speed / stable_multiple) : speed;
  }

  // Manual, "Contact lines": the fluid at a wall hardly moves, so it is sharpening that carries a line along. If that
  // is slow beside the line, a film stays behind, and the grid's own slip is no longer what a slip length counts on.
  double sharpening_for_lines(double sigma, double speed) const {
    constexpr double over_flow = 4, over_rest = 8;  // twice these change a line's drag by under 2%
    return has_slip_ ? min(over_flow * speed, over_rest * sharpening_at_rest(sigma)) : 0;
  }

  // At a curved wall, sharpening drives currents in proportion to its speed.
  double sharpening_at_walls(double sigma) const {
    constexpr double part = 3e-3;  // just enough for a contact angle to settle
    return part * h_ / capillary_limit(fluids_, sigma, h_);
  }

  // In the paper Γ is the largest speed. With the exact profile it may vary from face to face, and follows the local
  // speed, so that a jet in one pore does not stir the interfaces in all the others.
  SharpeningSpeed sharpening_speed(double sigma, double max_face_speed) const {
    const double for_lines = sharpening_for_lines(sigma, max_face_speed);
    const double at_rest = max(sharpening_at_rest(sigma), for_lines);
    const double most = max(max_face_speed, at_rest);
    if (!has_exact_profile_) return {most, most, most, 0};
    // φ stays bounded for Γ ≥ |u| h/2ε, which is at most |u|. Twice that holds the tails against a flow that draws them
    // off.
    constexpr double rate = 2;
    return {at_rest, min(at_rest, max(sharpening_at_walls(sigma), for_lines)), most, rate};
  }

  FluidPair fluids_;
  Vector<D> spacing_;
  double h_, epsilon_, advective_multiple_;
  bool has_high_order_, has_exact_profile_, has_walls_, has_slip_;
};

}  // namespace meniscus::detail
