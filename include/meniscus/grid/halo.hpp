// Fills ghost cells: from neighbouring ranks, across periodic sides, and from boundary conditions.
#pragma once

#include <meniscus/core/launch.hpp>
#include <meniscus/grid/block.hpp>

namespace meniscus::detail {

// Beyond a side, ghost = sign * (the cell's mirror image) + offset. A sign of zero leaves the ghosts alone.
struct Reflection {
  double sign = 0, offset = 0;
};

template <int D>
using Reflections = Array<Reflection, 2 * D>;

template <int D>
Reflections<D> zero_gradient() {
  return filled<2 * D>(Reflection{1, 0});
}

// Of a vector that is mirrored in every side.
template <int D>
Reflections<D> mirrored_component(int component) {
  Reflections<D> rules = zero_gradient<D>();
  rules[2 * component].sign = rules[2 * component + 1].sign = -1;
  return rules;
}

template <int D>
Reflections<D> velocity_reflections(const Boundaries<D>& sides, int component) {
  Reflections<D> rules = mirrored_component<D>(component);
  for (int side = 0; side < 2 * D; ++side) {
    if (sides[side].fixes_pressure()) {
      rules[side] = {1, 0};
    } else if (sides[side].kind != Boundary::Kind::slip) {
      rules[side] = {-1, 2 * sides[side].velocity[component]};
    }
  }
  return rules;
}

template <int D>
Reflections<D> pressure_reflections(const Boundaries<D>& sides) {
  Reflections<D> rules = zero_gradient<D>();
  for (int side = 0; side < 2 * D; ++side) {
    if (sides[side].fixes_pressure()) rules[side] = {-1, 2 * sides[side].pressure};
  }
  return rules;
}

// Fields that travel in one message.
template <int D, class T = double>
struct HaloFields {
  static constexpr int capacity = 2 * D + 2;
  Array<Span<T>, capacity> values{};
  Array<Reflections<D>, capacity> rules{};
  int count = 0;

  template <class Space>
  HaloFields& add(const Field<Space, T>& field, const Reflections<D>& reflections = {}) {
    values[count] = field.span();
    rules[count++] = reflections;
    return *this;
  }
};

template <int D, class Space>
class Halo {
 public:
  explicit Halo(const Block<D>& block) : block_(block) {}

  // Fills up to `depth` layers. Axis follows axis and takes the earlier ghosts along, which fills the corners.
  template <class T>
  void fill(const HaloFields<D, T>& fields, int depth = Block<D>::deep_halo) {
    Cells<D> cells = block_.layout.interior();
    for (int d = 0; d < D; ++d) cells.upper[d] += block_.touches(2 * d + 1);  // the faces on the upper sides
    for (int d = 0; d < D; ++d) {
      const int layers = min(depth, block_.layout.ghosts[d]);
      if (block_.ranks.parts[d] > 1) {
        exchange(fields, d, cells.with(d, 0, layers));
      } else if (block_.is_periodic(d)) {
        wrap(fields, d, cells.with(d, 0, layers));
      }
      for (int side = 2 * d; side < 2 * d + 2; ++side) reflect(fields, side, cells, min(layers, 2));
      cells = cells.with(d, -layers, block_.layout.cells[d] + layers);
    }
  }

  // Fills `layers` layers beyond one side of the domain, next to `cells`.
  template <class T>
  void reflect(const HaloFields<D, T>& fields, int side, const Cells<D>& cells, int layers) {
    if (!block_.touches(side)) return;
    const int axis = side / 2;
    const int length = block_.layout.cells[axis];
    const Index inward = side % 2 == 0 ? block_.layout.stride[axis] : -block_.layout.stride[axis];
    const int edge = side % 2 == 0 ? 0 : length - 1;
    for (int f = 0; f < fields.count; ++f) {
      const Span<T> values = fields.values[f];
      const Reflection rule = fields.rules[f][side];
      if (rule.sign == 0) continue;
      for_each(cells.with(axis, edge, edge + 1), KOKKOS_LAMBDA(Index i) {
        for (int k = 0; k < layers; ++k) {
          const T image = values[i + min(k, length - 1) * inward];
          values[i - (k + 1) * inward] = static_cast<T>(rule.sign * image + rule.offset);
        }
      });
    }
  }

  // `slab` is the block's lowest layers along the axis.
  template <class T>
  void wrap(const HaloFields<D, T>& fields, int axis, const Cells<D>& slab) {
    const int layers = slab.extent(axis);
    const Index stride = block_.layout.stride[axis];
    const Index period = block_.layout.cells[axis] * stride;
    for (int f = 0; f < fields.count; ++f) {
      const Span<T> values = fields.values[f];
      // Layer by layer outwards, so that a period shorter than the halo repeats.
      for_each(slab.with(axis, 0, 1), KOKKOS_LAMBDA(Index i) {
        for (int k = 0; k < layers; ++k) {
          values[i + period + k * stride] = values[i + k * stride];
          values[i - (k + 1) * stride] = values[i + period - (k + 1) * stride];
        }
      });
    }
  }

  template <class T>
  void exchange(const HaloFields<D, T>& fields, int axis, const Cells<D>& slab) {
    const Index half = slab.count() * fields.count * Index{sizeof(T)};
    reserve(2 * half);
    const int layers = slab.extent(axis);
    const int length = block_.layout.cells[axis];
    const auto transfer = [&](const Field<Space, char>& buffer, const Array<int, 2>& first_layer, bool packing) {
      for (int end = 0; end < 2; ++end) {
        if (block_.touches(2 * axis + end)) continue;
        for (int f = 0; f < fields.count; ++f) {
          T* const start = reinterpret_cast<T*>(buffer.span().data + end * half) + f * slab.count();
          copy(fields.values[f], slab.with(axis, first_layer[end], first_layer[end] + layers), start, packing);
        }
      }
    };
    transfer(outgoing_, {0, length - layers}, true);
    // MPI need not understand device memory. On a CPU these copies do nothing.
    const auto used = Kokkos::make_pair(Index{0}, 2 * half);
    Kokkos::deep_copy(Kokkos::subview(host_outgoing_, used), Kokkos::subview(outgoing_.storage(), used));
    block_.world.swap_with_neighbours(block_.neighbours[axis], host_outgoing_.data(), host_incoming_.data(),
                                      static_cast<int>(half));
    Kokkos::deep_copy(Kokkos::subview(incoming_.storage(), used), Kokkos::subview(host_incoming_, used));
    transfer(incoming_, {-layers, length}, false);
  }

  template <class T>
  void copy(Span<T> values, const Cells<D>& cells, T* buffer, bool packing) {
    for_each_numbered<Space>("meniscus::halo", block_.layout, cells, KOKKOS_LAMBDA(Index i, Index n) {
      if (packing) {
        buffer[n] = values[i];
      } else {
        values[i] = buffer[n];
      }
    });
  }

 private:
  template <class Kernel>
  void for_each(const Cells<D>& layer, const Kernel& kernel) {
    for_each_numbered<Space>("meniscus::halo", block_.layout, layer, IgnoreNumber<Kernel>{kernel});
  }

  void reserve(Index bytes) {
    if (bytes <= outgoing_.size()) return;
    outgoing_ = Field<Space, char>("meniscus::outgoing", bytes);
    incoming_ = Field<Space, char>("meniscus::incoming", bytes);
    host_outgoing_ = Kokkos::create_mirror_view(Kokkos::HostSpace(), outgoing_.storage());
    host_incoming_ = Kokkos::create_mirror_view(Kokkos::HostSpace(), incoming_.storage());
  }

  const Block<D>& block_;
  Field<Space, char> outgoing_, incoming_;
  Kokkos::View<char*, Kokkos::HostSpace> host_outgoing_, host_incoming_;
};

}  // namespace meniscus::detail
