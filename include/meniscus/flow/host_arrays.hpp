// Lets a flow's fields live in a caller's arrays. Manual, "Embedding".
#pragma once

#include <meniscus/fields/array_view.hpp>
#include <meniscus/flow/state.hpp>

namespace meniscus::detail {

// All fields share one layout, so that one index serves them all.
template <int D, class Space>
MENISCUS_SET_UP Field<Space> field_in(const ArrayView<D>& array, const Layout<D>& layout, int ghosts,
                                      const std::string& name) {
  const auto equal = [](const auto& a, const auto& b) { return std::equal(a.begin(), a.end(), b.begin()); };
  require(equal(array.size, layout.cells) && array.ghosts == ghosts, "the array for ", name, " must hold this rank's ",
          layout.cells, " cells and ", ghosts, " layers of ghosts, but holds ", array.size, " and ", array.ghosts);
  require(equal(array.strides, layout.stride), "the array for ", name,
          " must have x fastest and no padding, which makes the strides ", layout.stride, ", but they are ",
          array.strides, ". Check the order of its indices, or copy it with copy_from and copy_to.");
  constexpr bool runs_on_device = !std::is_same_v<typename Space::memory_space, Kokkos::HostSpace>;
  require(array.on_device == runs_on_device, "the array for ", name, " must lie in the memory of ", Space::name());
  return {{array.kokkos_view, array.first - layout.origin}, layout.size};
}

template <int D, class Space>
MENISCUS_SET_UP void move_into(const HostArrays<D>& arrays, State<D, Space>& state) {
  const auto move = [&](Field<Space>& field, const ArrayView<D>& array, const std::string& name) {
    state.fields.move_into_host_memory(field, field_in<D, Space>(array, state.layout, arrays.phi.ghosts, name));
  };
  state.block.world.template together<InputError>([&] {
    require(state.fluids.second_is_heavy(), "φ is stored as the fraction of the denser fluid, so a flow that lives in ",
            "your arrays must list ", state.fluids.heavy().name, " second");
    move(state.phi, arrays.phi, "phi");
    move(state.pressure, arrays.pressure, "the pressure");
    for (int d = 0; d < D; ++d) {
      move(state.velocity[d], arrays.velocity[d], text("the velocity along ", axis_names[d]));
      move(state.face_velocity[d], arrays.face_velocity[d], text("the face velocity along ", axis_names[d]));
    }
  });
}

}  // namespace meniscus::detail
