// Describes a caller's arrays.
#pragma once

#include <memory>
#include <meniscus/core/errors.hpp>
#include <meniscus/core/vector.hpp>

namespace meniscus {

enum class Order : std::uint8_t { x_fastest, x_slowest };

// The order of a Kokkos View's indices, whatever its layout.
enum class Indexing : std::uint8_t { xyz, zyx };

// A caller's array of this rank's cells or faces.
template <int D>
struct ArrayView {
  double* first;  // the first value that is no ghost
  detail::Array<std::int64_t, D> strides;
  bool on_device = false;

  // wrap() fills in the rest.
  Cell<D> size{};
  int ghosts = 0;
  std::shared_ptr<void> kokkos_view{};  // keeps the memory alive
};

// `data` holds `size` values along each axis, plus `ghosts` at each end.
template <int D>
ArrayView<D> wrap(double* data, const Cell<D>& size, int ghosts = 0, Order order = Order::x_fastest) {
  ArrayView<D> array{data, {}, false, size, ghosts};
  std::int64_t stride = 1;
  for (int k = 0; k < D; ++k) {
    const int d = order == Order::x_fastest ? k : D - 1 - k;
    array.strides[d] = stride;
    array.first += ghosts * stride;
    stride *= size[d] + 2 * ghosts;
  }
  return array;
}

// A View of any layout and memory space, whose extents include `ghosts` at each end.
template <class Data, class... Properties, int D = Kokkos::View<Data, Properties...>::traits::rank>
ArrayView<D> wrap(const Kokkos::View<Data, Properties...>& view, int ghosts = 0, Indexing indexing = Indexing::xyz) {
  using View = Kokkos::View<Data, Properties...>;
  static_assert(std::is_same_v<typename View::value_type, double>, "wrap() takes a View of double, without const");
  static_assert(D == 2 || D == 3, "wrap() takes a View with one index for each axis; use a subview for a component");
  constexpr bool on_device = !std::is_same_v<typename View::memory_space, Kokkos::HostSpace>;
  ArrayView<D> array{view.data(), {}, on_device, {}, ghosts, std::make_shared<View>(view)};
  for (int k = 0; k < D; ++k) {
    const int d = indexing == Indexing::xyz ? k : D - 1 - k;
    array.strides[d] = static_cast<std::int64_t>(view.stride(k));
    array.size[d] = view.extent_int(k) - 2 * ghosts;
    array.first += ghosts * array.strides[d];
  }
  return array;
}

// The arrays that a flow can live in. See Flow::use_arrays.
template <int D>
struct HostArrays {
  ArrayView<D> phi, pressure;
  detail::Array<ArrayView<D>, D> velocity, face_velocity;
};

}  // namespace meniscus
