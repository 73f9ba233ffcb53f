// A substance that is dissolved in one of the two fluids, and stays in it.
#pragma once

#include <meniscus/meniscus.hpp>

// Its field is the amount per volume, c = f C, where f is the solvent's fraction and C the concentration within it:
//   ∂c/∂t = div(F_f C + k f ∇C)
// F_f is the solvent's own volume flux, so the tracer goes only where the solvent goes.
template <int D>
class Tracer {
 public:
  template <class Concentration>
  Tracer(meniscus::Flow<D>& flow, const std::string& name, const meniscus::Fluid& solvent, double diffusivity,
         const Concentration& initial)
      : is_in_denser_(flow.is_denser(solvent)),
        diffusivity_(diffusivity),
        field_(flow.add_field(name, [&](const meniscus::Vector<D>& x, double phi) {
          return (is_in_denser_ ? phi : 1 - phi) * initial(x);
        })) {}

  const meniscus::CellField& field() const { return field_; }

  template <class Tile, class Now, class VolumeFlux, class Next>
  void transport(const Tile& tile, const Now& now, const VolumeFlux& volume_flux, const Next& next) const {
    const auto flux = tile.borrow_vector("tracer flux");
    const auto amount = now[field_];
    const auto metric = tile.metric;
    const bool is_in_denser = is_in_denser_;
    const double diffusivity = diffusivity_, dt = tile.dt;
    for (int axis = 0; axis < D; ++axis) {
      tile.for_each_face(
          axis, KOKKOS_LAMBDA(std::int64_t i) {
            const std::int64_t j = i - metric.step(axis);
            const double below = fraction(now.phi[j], is_in_denser), above = fraction(now.phi[i], is_in_denser);
            const double from = amount[j] / below, to = amount[i] / above;
            const double solvent_flux =
                is_in_denser ? volume_flux[axis][i] : -now.face_velocity[axis][i] - volume_flux[axis][i];
            // The harmonic mean keeps a cell with little solvent from being overfilled.
            const double conductance = diffusivity * 2 * below * above / (below + above);
            // Slight compression moves a little solvent even where there is none. No face may empty such a cell.
            const double inverse_distance = metric.inverse_distance(axis, i);
            const double most = (solvent_flux < 0 ? below : above) * 0.8 / (D * dt * inverse_distance);
            const double carrying = solvent_flux < -most ? -most : solvent_flux > most ? most : solvent_flux;
            flux[axis][i] = carrying * (carrying < 0 ? from : to) + conductance * (to - from) * inverse_distance;
          });
    }
    tile.apply_flux(next[field_], flux, next[field_]);
  }

  // h²/2Dk, halved for the harmonic mean, and again for what the flow carries.
  double step_limit(const meniscus::Flow<D>& flow) const {
    const meniscus::Vector<D>& spacing = flow.grid().spacing();
    const double h = *std::min_element(spacing.begin(), spacing.end());
    return h * h / (8 * D * diffusivity_);
  }

 private:
  // The floor keeps the concentration finite where there is no solvent, as in solids.
  KOKKOS_INLINE_FUNCTION static double fraction(double phi, bool is_in_denser) {
    const double share = is_in_denser ? phi : 1 - phi;
    return share > 1e-6 ? share : 1e-6;
  }

  bool is_in_denser_;
  double diffusivity_;
  meniscus::CellField field_;
};
