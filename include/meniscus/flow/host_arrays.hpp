// Lets a flow's fields live in a caller's arrays. Manual, "Embedding".
#pragma once

#include <meniscus/fields/array_view.hpp>
#include <meniscus/flow/state.hpp>

namespace meniscus::detail {

template <int D, class Space>
MENISCUS_SET_UP void move_into(const HostArrays<D>& arrays, State<D, Space>& state) {
  const auto move = [&](const BrickField<Space>& field, const ArrayView<D>& array, const std::string& name) {
    const Cell<D>& cells = state.layout.cells;
    require(std::equal(cells.begin(), cells.end(), array.size.begin()), "the array for ", name,
            " must hold this rank's ", cells, " cells within its ghosts, but holds ", array.size);
    require(array.ghosts > 0 || !state.fields.entry_of(field).face_axis, "the array for ", name,
            " needs a layer of ghosts, in which its last faces lie");
    state.fields.keep_in(array, field);
  };
  state.block.world.template together<InputError>([&] {
    move(state.phi, arrays.phi, "phi");
    move(state.pressure, arrays.pressure, "the pressure");
    for (int d = 0; d < D; ++d) {
      move(state.velocity[d], arrays.velocity[d], text("the velocity along ", axis_names[d]));
      move(state.face_velocity[d], arrays.face_velocity[d], text("the face velocity along ", axis_names[d]));
    }
  });
  state.copy_host_arrays(/*into_fields=*/true);
}

}  // namespace meniscus::detail
