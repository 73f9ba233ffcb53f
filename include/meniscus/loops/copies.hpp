// Loops between fields and plain arrays. They visit every cell of a range, also those that are not stored.
#pragma once

#include <meniscus/fields/brick_field.hpp>
#include <meniscus/loops/launch.hpp>

namespace meniscus::detail {

// Where a cell lies in an array that starts with the first of `cells`.
template <int D>
MENISCUS_FORMULA Index place_of(const Cell<D>& cell, const Cells<D>& cells, const Array<Index, D>& strides) {
  Index place = 0;
  for (int d = 0; d < D; ++d) place += (cell[d] - cells.lower[d]) * strides[d];
  return place;
}

template <int D, class Kernel>
struct OnPlacedCells {
  Cells<D> cells;
  Array<Index, D> strides;
  Kernel kernel;
  MENISCUS_FORMULA void operator()(Index n) const {
    const Cell<D> cell = cells.cell(n);
    kernel(index_of(cell), place_of(cell, cells, strides));
  }
};

// kernel(i, n) for each of `cells`, n being its place in an array with these strides.
template <class Space, int D, class Kernel>
void for_each_placed(const char* label, const Cells<D>& cells, const Array<Index, D>& strides, const Kernel& kernel) {
  if constexpr (runs_in_vectors<Space>) {
    const Cells<D> rows = cells.rows();
    launch_shares<Space>(label, rows.count(), cells.extent(0), [&](Index first, Index end) {
      const Kernel local_kernel = kernel;  // no store can alias a local copy
      for (Index n = first; n < end; ++n) {
        const Cell<D> row = rows.cell(n);
        const Index start = index_of(row), place = place_of(row, cells, strides), step = strides[0];
        for (int x = 0, length = cells.extent(0); x < length; ++x) local_kernel(start + x, place + x * step);
      }
    });
  } else {
    launch<Space>(label, cells.count(), OnPlacedCells<D, Kernel>{cells, strides, kernel});
  }
}

template <int D>
Array<Index, D> packed_strides(const Cells<D>& cells) {
  Array<Index, D> strides{1};
  for (int d = 1; d < D; ++d) strides[d] = strides[d - 1] * cells.extent(d - 1);
  return strides;
}

// The same for a packed array.
template <class Space, int D, class Kernel>
void for_each_numbered(const char* label, const Cells<D>& cells, const Kernel& kernel) {
  for_each_placed<Space>(label, cells, packed_strides(cells), kernel);
}

template <class Value>
struct Pack {
  Span<double> packed;
  Value value;
  MENISCUS_FORMULA void operator()(Index i, Index n) const { packed[n] = value(i); }
};

// A CPU's copy of `cells` from a field of numbers T, which finds each brick once in a row.
template <class Space, class T, int D>
[[gnu::noinline]] void copy_rows(const Input& field, const Cells<D>& cells, double* array,
                                 const Array<Index, D>& strides) {
  const Cells<D> rows = cells.rows();
  launch_shares<Space>("meniscus::copy", rows.count(), cells.extent(0), [&](Index first, Index end) {
    constexpr int extent = brick_extent<D>(0);
    for (Index n = first; n < end; ++n) {
      const Cell<D> row = rows.cell(n);
      const Slot* slot = field.addresses.directory + field.addresses.key(brick_of(row));
      const T* const values = static_cast<const T*>(field.data) + lane_of(row) / extent * extent;
      double* next = array + place_of(row, cells, strides);
      const Index step = strides[0];
      for (int x = row[0], last = cells.upper[0]; x < last; ++slot) {
        const T* const in_brick = values + *slot - (x & -extent);
        for (const int stop = min((x & -extent) + extent, last); x < stop; ++x, next += step) *next = in_brick[x];
      }
    }
  });
}

// Of a field in either precision.
struct ValueOf {
  Input values;

  template <class T>
  explicit ValueOf(const Values<T>& field) : values{field.data, field.addresses, field.is_double} {}
  MENISCUS_FORMULA double operator()(Index i) const { return values[i]; }

  template <class Space, int D>
  void copy_rows(const Cells<D>& cells, double* array, const Array<Index, D>& strides) const {
    (values.is_double ? detail::copy_rows<Space, double, D> : detail::copy_rows<Space, float, D>)(values, cells, array,
                                                                                                  strides);
  }
};

// value(i) for each of `cells`, on the host, x fastest.
template <class Space, int D, class Value>
std::vector<double> gather(const Cells<D>& cells, const Value& value) {
  if constexpr (runs_in_vectors<Space>) {
    std::vector<double> values(cells.count());
    if constexpr (std::is_same_v<Value, ValueOf>) {
      value.template copy_rows<Space>(cells, values.data(), packed_strides(cells));
    } else {
      for_each_numbered<Space>("meniscus::gather", cells, Pack<Value>{{values.data(), cells.count()}, value});
    }
    return values;
  } else {
    const Field<Space> values("meniscus::gathered", cells.count());
    for_each_numbered<Space>("meniscus::gather", cells, Pack<Value>{values.span(), value});
    return values.to_host();
  }
}

// Touches only those cells, so the rest of a sparse field stays out of memory.
template <class Space>
void set_to_one(const BrickField<Space>& field, const std::vector<Index>& places) {
  const Field<Space, Index> list("meniscus::places", places);
  const Span<Index> listed = list.span();
  const Output values = field.span();
  launch<Space>("meniscus::set_to_one", list.size(), KOKKOS_LAMBDA(Index n) { values.set(listed[n], 1); });
}

}  // namespace meniscus::detail
