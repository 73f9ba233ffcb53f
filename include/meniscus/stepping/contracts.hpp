// What a stepper asks of its parts. Manual, "Parts of your own".
#pragma once

#include <meniscus/stepping/substep_passes.hpp>

namespace meniscus::detail {

template <class Void, template <class...> class Call, class... Types>
inline constexpr bool is_valid_call = false;

template <template <class...> class Call, class... Types>
inline constexpr bool is_valid_call<std::void_t<Call<Types...>>, Call, Types...> = true;

template <class Part, class... Arguments>
using ComputeFlux = decltype(std::declval<const Part&>().compute_flux(std::declval<const Arguments&>()...));
template <class Part, class... Arguments>
using Transport = decltype(std::declval<const Part&>().transport(std::declval<const Arguments&>()...));
template <class Part, class... Arguments>
using AddsForce = decltype(std::declval<const Part&>().add_force(std::declval<const Arguments&>()...));
template <class Part, class Update>
using Updates = decltype(std::declval<const Part&>().update(std::declval<const Update&>()));
template <class Part>
using AllowsHaste = decltype(bool{std::declval<const Part&>().allows_haste()});
template <class Part, class Flow>
using StepLimit = decltype(double{std::declval<const Part&>().step_limit(std::declval<const Flow&>())});
template <class Part, class Substep>
using Relax = decltype(std::declval<Part&>().relax(std::declval<Substep&>()));
template <class Part, class Flow>
using Project = decltype(std::declval<Part&>().remove_divergence(std::declval<Flow&>(), 1.0),
                         double{std::declval<Part&>().project_to(std::declval<Flow&>(), 1.0, 1.0)});

// An optional call with wrong arguments must not pass for an absent one. In a class that derives from both the part and
// these, a name is ambiguous if the part has it too.
struct OptionalNames {
  int transport, update, add_force, step_limit;
};
template <class Part>
struct Probe : std::conditional_t<std::is_final_v<Part>, std::false_type, Part>, OptionalNames {};
template <class Part>
using LacksTransport = decltype(&Probe<Part>::transport);
template <class Part>
using LacksUpdate = decltype(&Probe<Part>::update);
template <class Part>
using LacksForce = decltype(&Probe<Part>::add_force);
template <class Part>
using LacksLimit = decltype(&Probe<Part>::step_limit);

template <int D, class Space, class Part>
struct Contract {
  using Tile = SubstepTile<D, Space>;
  using Faces = KickSum<D, Space>;
  using Now = BeforeTransport<D>;

  static constexpr bool transports =
      is_valid_call<void, Transport, Part, Tile, Now, ExactTileOutputs<D>, NextFields<D>>;
  static constexpr bool updates = is_valid_call<void, Updates, Part, FieldUpdate<D, Space>>;
  static constexpr bool may_allow_haste = is_valid_call<void, AllowsHaste, Part>;
  static constexpr bool adds_force = is_valid_call<void, AddsForce, Part, Faces, AfterTransport<D>>;
  static constexpr bool limits_step = is_valid_call<void, StepLimit, Part, Flow<D, Space>>;

  static constexpr bool may_limit_step() {
    static_assert(limits_step || is_valid_call<void, LacksLimit, Part>,
                  "a part's step_limit must be: double step_limit(const Flow&) const");
    return true;
  }

  static constexpr bool as_phase_field() {
    static_assert(is_valid_call<void, ComputeFlux, Part, Tile, Now, ExactTileOutputs<D>>,
                  "a stepper's first part is the phase field. It needs: compute_flux(tile, now, volume_flux) const");
    return may_limit_step();
  }

  static constexpr bool as_momentum() {
    static_assert(is_valid_call<void, ComputeFlux, Part, Tile, Now, ExactTileOutputs<D>, Array<TileOutputs<D>, D>>,
                  "a stepper's second part is the momentum flux. It needs: "
                  "compute_flux(tile, now, volume_flux, momentum_flux) const");
    return may_limit_step();
  }

  static constexpr bool as_pressure() {
    static_assert(is_valid_call<void, Relax, Part, Substep<D, Space>>,
                  "the part for a substep's pressure needs: relax(Substep&)");
    return true;
  }

  static constexpr bool as_projection() {
    static_assert(is_valid_call<void, Project, Part, Flow<D, Space>>,
                  "the part for the projection needs: double project_to(Flow&, double dt, double tolerance), and "
                  "remove_divergence(Flow&, double tolerance)");
    return true;
  }

  static constexpr bool as_further() {
    constexpr bool lacks_transport = is_valid_call<void, LacksTransport, Part>;
    constexpr bool lacks_force = is_valid_call<void, LacksForce, Part>;
    static_assert(transports || lacks_transport,
                  "a part's transport must be: transport(tile, now, volume_flux, next) const");
    static_assert(adds_force || lacks_force, "a part's add_force must be: add_force(faces, now) const");
    constexpr bool lacks_update = is_valid_call<void, LacksUpdate, Part>;
    static_assert(transports || updates || adds_force || limits_step || !lacks_transport || !lacks_force ||
                      !lacks_update || !is_valid_call<void, LacksLimit, Part>,
                  "a further part needs at least one of transport, update, add_force and step_limit");
    static_assert(updates || lacks_update || transports || adds_force || limits_step,
                  "a part's update must be: update(fields) const");
    return may_limit_step();
  }
};

// A stepper's dimension and execution space are those of the first of the library's own parts in it.
template <int D, class Space>
Part<D, Space> library_part_in(const Part<D, Space>* part);
void library_part_in(...);

template <class... Parts>
struct FirstLibraryPart {
  static_assert(sizeof...(Parts) > 0, "with no part of the library's, spell out the stepper's template arguments");
};

template <class First, class... Rest>
struct FirstLibraryPart<First, Rest...> {
  using Found = decltype(library_part_in(std::declval<First*>()));
  struct Here {
    using type = Found;
  };
  using type = typename std::conditional_t<std::is_void_v<Found>, FirstLibraryPart<Rest...>, Here>::type;
};

// Keeps a deduction guide away from a stepper's copy, which nvcc makes of each one that a template declares.
template <class... Parts>
using UnlessACopy = std::enable_if_t<(sizeof...(Parts) > 1), int>;

template <class... Parts>
inline constexpr int dimension_of = FirstLibraryPart<Parts...>::type::dimension;

template <class... Parts>
using SpaceOf = typename FirstLibraryPart<Parts...>::type::execution_space;

}  // namespace meniscus::detail
