// The two fluids, and their properties where they mix.
#pragma once

#include <meniscus/core/errors.hpp>
#include <meniscus/core/layout.hpp>
#include <meniscus/fluids/fluid.hpp>
#include <meniscus/fluids/lids.hpp>
#include <tuple>

namespace meniscus::detail {

// H = 3φ² − 2φ³
template <class R>
MENISCUS_FORMULA auto smooth_step(const R& phi) {
  return square(clip(phi)) * (3 - 2 * clip(phi));
}

struct Mixture {
  double light_density, density_jump, light_viscosity, viscosity_jump;
  bool mixes_viscosity_by_step;
  double least_density = light_density;
  // Where a fluid's viscosity varies, the one above is its greatest. This is its least over that.
  Vector<2> thinning{1, 1};

  // Paper, section 2.1:  ρ = ρ₁ + (ρ₂ − ρ₁) φ. At a large ratio, even a slight undershoot of φ would make it negative.
  template <class R>
  MENISCUS_FORMULA auto density(const R& phi) const {
    return max(light_density + density_jump * phi, least_density);
  }

  // Paper, section 2.1:  μ = μ₁ + (μ₂ − μ₁) φ.   Manual, "The viscous stress":  the same with H for φ.
  template <class R>
  MENISCUS_FORMULA auto viscosity(const R& phi) const {
    return light_viscosity + viscosity_jump * share_of_viscosity(phi);
  }

  template <class R>
  MENISCUS_FORMULA auto share_of_viscosity(const R& phi) const {
    return select(mixes_viscosity_by_step, smooth_step(phi), clip(phi));
  }

  // ⟨ρ⟩ at the face below cell i
  template <class Phi, class I, class S>
  MENISCUS_FORMULA auto face_density(const Phi& phi, I i, S s) const {
    return 0.5 * (density(phi[i - s]) + density(phi[i]));
  }

  // Paper, appendix step 2:  F_ρ = −ρ₁ u + (ρ₂ − ρ₁) F_φ
  template <class U, class F>
  MENISCUS_FORMULA auto mass_flux(const U& velocity, const F& volume_flux) const {
    return density_jump * volume_flux - light_density * velocity;
  }

  MENISCUS_FORMULA double heavy_density() const { return light_density + density_jump; }
  double density_sum() const { return light_density + heavy_density(); }
  bool is_denser_than(const Mixture& other) const { return density_sum() > other.density_sum(); }
  double least_viscosity(int phi) const { return thinning[phi] * viscosity(phi); }
  double least_diffusivity() const { return min(least_viscosity(0) / density(0), least_viscosity(1) / density(1)); }
  double least_viscosity_sum() const { return least_viscosity(0) + least_viscosity(1); }
  double viscosity_sum() const { return 2 * light_viscosity + viscosity_jump; }

  // Manual, "Added inertia":  each fluid's ρ becomes max(ρ, Tμ)
  Mixture with_inertia(double per_viscosity) const {
    const double light = max(light_density, per_viscosity * viscosity(0));
    const double heavy = max(heavy_density(), per_viscosity * viscosity(1));
    if (light == light_density && heavy == heavy_density()) return *this;
    return {light,   heavy - light, light_viscosity, viscosity_jump, mixes_viscosity_by_step, min(light, heavy),
            thinning};
  }
};

// With summed fluxes, slight compression changes φ where it is 1. So inside the library φ is always the fraction of the
// heavier fluid, and the order in which the user lists the two changes nothing.
class FluidPair {
 public:
  FluidPair(const Fluid& first, const Fluid& second) : fluids_{first, second} {
    for (const Fluid& fluid : fluids_) {
      require(fluid.density > 0 && std::isfinite(fluid.density), "the density of ", fluid.name,
              " must be positive, but is ", fluid.density);
      require(fluid.viscosity >= 0 && std::isfinite(fluid.viscosity), "the viscosity of ", fluid.name,
              " must be zero or positive, but is ", fluid.viscosity);
    }
    require(first.name != second.name, "both fluids are named '", first.name, "'; give them different names");
    const auto rank = [](const Fluid& fluid) { return std::tie(fluid.density, fluid.viscosity, fluid.name); };
    heavy_ = rank(second) > rank(first) ? 1 : 0;
  }

  const Fluid& operator[](int k) const { return fluids_[k]; }
  const Fluid& heavy() const { return fluids_[heavy_]; }
  const Fluid& light() const { return fluids_[1 - heavy_]; }
  bool second_is_heavy() const { return heavy_ == 1; }

  bool is_heavy(const Fluid& fluid) const {
    require(fluid.name == heavy().name || fluid.name == light().name, "there is no fluid '", fluid.name,
            "' in this flow; its fluids are '", fluids_[0].name, "' and '", fluids_[1].name, "'");
    return fluid.name == heavy().name;
  }

  // φ in that fluid
  double phi_of(const Fluid& fluid) const { return is_heavy(fluid) ? 1 : 0; }

  // Exactly zero at 90°.
  static double cosine(double degrees) {
    require(degrees >= 0 && degrees <= 180, "a contact angle must lie between 0 and 180 degrees, but is ", degrees);
    return std::sin((90 - degrees) * pi / 180);
  }

  WettingAt wetting(const ContactAngle& angle, double slip_length) const {
    if (!angle.by_position) cosine(angle.degrees);
    return [angle, slip_length, through_heavy = is_heavy(angle.fluid), lids = lids](const Vector<3>& x) {
      const Wettability given = wettability_through(angle.fluid, angle, x);
      try {
        const double advancing = lids.cosine_in_plane(cosine(given.advancing));
        const double receding = lids.cosine_in_plane(cosine(given.receding));
        require(given.advancing >= given.receding, "the advancing angle of ", given.advancing,
                " is below the receding one of ", given.receding);
        const double slip = checked_slip_length(given.slip_length) > 0 ? given.slip_length : slip_length;
        return through_heavy ? Wetting{advancing, receding, slip} : Wetting{-receding, -advancing, slip};
      } catch (const InputError& error) {
        throw InputError(text("on the wall at ", x, ", ", error.what()));
      }
    };
  }

  static double checked_slip_length(double length) {
    require(length >= 0 && std::isfinite(length), "a slip length must be zero or positive, but is ", length);
    return length;
  }

  Mixture mixture(bool mixes_viscosity_by_step) const {
    return {light().density, heavy().density - light().density, light().viscosity,
            heavy().viscosity - light().viscosity, mixes_viscosity_by_step};
  }

  Lids lids;

 private:
  Array<Fluid, 2> fluids_;
  int heavy_ = 1;
};

}  // namespace meniscus::detail
