// The two fluids in cells and on faces, where either's viscosity may follow a field.
#pragma once

#include <meniscus/fields/values.hpp>
#include <meniscus/fluids/mixture.hpp>

namespace meniscus::detail {

struct LocalMixture : Mixture {
  Array<ExactInput, 2> viscosities{};  // of the light and the heavy fluid; empty for a constant one

  MENISCUS_FORMULA bool varies() const { return viscosities[0].data != nullptr || viscosities[1].data != nullptr; }

  // Of one pure fluid. It keeps below the mixture's own, on which the step's limits count.
  template <class I>
  MENISCUS_FORMULA Number<I> viscosity_of(int fluid, I i) const {
    const Number<I> greatest = light_viscosity + fluid * viscosity_jump;
    return viscosities[fluid].data == nullptr ? greatest : min(Number<I>{viscosities[fluid][i]}, greatest);
  }

  template <class I, class S>
  MENISCUS_FORMULA Number<I> face_viscosity_of(int fluid, I i, S s) const {
    return 0.5 * (viscosity_of(fluid, i - s) + viscosity_of(fluid, i));
  }

  template <class I>
  MENISCUS_FORMULA Number<I> cell_viscosity(const ExactInput& phi, I i) const {
    return varies() ? mixed(viscosity_of(0, i), viscosity_of(1, i), phi[i]) : viscosity(phi[i]);
  }

  // ⟨μ⟩ at the face below cell i
  template <class I, class S>
  MENISCUS_FORMULA Number<I> face_viscosity(const ExactInput& phi, I i, S s) const {
    const Number<I> mean = face_mean(phi, i, s);
    return varies() ? mixed(face_viscosity_of(0, i, s), face_viscosity_of(1, i, s), mean) : viscosity(mean);
  }

  template <class R>
  MENISCUS_FORMULA R mixed(const R& light, const R& heavy, const R& phi) const {
    return light + (heavy - light) * share_of_viscosity(phi);
  }
};

}  // namespace meniscus::detail
