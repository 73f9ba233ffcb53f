// The fields that say which fluid is where.
#pragma once

#include <meniscus/passes/arguments.hpp>

namespace meniscus::detail {

inline constexpr const char* excess_volume_name = "excess_volume";

template <int D, class Space>
struct Fractions {
  MENISCUS_SET_UP Fractions(const Domain<D, Space>& domain, FieldRegister<D, Space>& fields, const FluidPair& fluids) {
    const bool shows_complement = !fluids.second_is_heavy();
    fields.add({"heavy_fraction",
                &phi,
                Evolution::transported,
                zero_gradient<D>(),
                Prolongation::constant,
                "phi",
                {},
                shows_complement},
               domain.bricks.shape, /*is_double=*/true);
    fields.add({excess_volume_name, &excess_volume, Evolution::local}, domain.bricks.shape, /*is_double=*/true);
  }

  BrickField<Space> phi;            // the denser fluid's
  BrickField<Space> excess_volume;  // C, the fluid that a cell holds beyond its own volume
};

}  // namespace meniscus::detail
