// A momentum flux in place of the library's: QUICK (Leonard 1979) in place of WENO, with the library's viscous stress.
#pragma once

#include <meniscus/meniscus.hpp>

template <int D>
class QuickMomentumFlux {
 public:
  explicit QuickMomentumFlux(const meniscus::Flow<D>& flow) : stress_(flow) {}

  // F = F_ρ u_f + τ,  where u_f = (6 u_upwind + 3 u_downwind − u_behind)/8
  template <class Tile, class Now, class VolumeFlux, class MomentumFlux>
  void compute_flux(const Tile& tile, const Now& now, const VolumeFlux& volume_flux, const MomentumFlux& flux) const {
    for (int axis = 0; axis < D; ++axis) {
      const std::int64_t s = tile.metric.step(axis);
      for (int component = 0; component < D; ++component) {
        const auto u = now.velocity[component];
        tile.for_each_face(
            axis, KOKKOS_LAMBDA(std::int64_t i) {
              const double mass_flux = now.mixture.mass_flux(now.face_velocity[axis][i], volume_flux[axis][i]);
              const double from_below = 6 * u[i - s] + 3 * u[i] - u[i - 2 * s];
              const double from_above = 6 * u[i] + 3 * u[i - s] - u[i + s];
              flux[component][axis][i] = mass_flux * (mass_flux < 0 ? from_below : from_above) / 8;
            });
      }
    }
    stress_.add_flux(tile, now, flux);
  }

 private:
  meniscus::ViscousStress<D, Kokkos::DefaultExecutionSpace> stress_;
};
