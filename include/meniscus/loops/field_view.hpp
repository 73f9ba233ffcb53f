// The caller's access to a field, by copies.
#pragma once

#include <meniscus/fields/array_view.hpp>
#include <meniscus/loops/copies.hpp>

namespace meniscus {
namespace detail {

struct CopyValue {
  Output field;
  double* array;
  bool into_field, complement;

  MENISCUS_FORMULA void operator()(Index i, Index n) const {
    const double value = into_field ? array[n] : field[i], shown = complement ? 1 - value : value;
    if (into_field) {
      field.set(i, shown);
    } else {
      array[n] = shown;
    }
  }
};

// Some cells of a field. With `complement` it shows 1 − field.
template <int D, class Space>
struct FieldWindow {
  BrickField<Space> field;
  Cells<D> cells;
  bool complement = false;

  void copy(const ArrayView<D>& array, bool into_field) const {
    const Cell<D> size = cells.upper - cells.lower;
    for (int d = 0; d < D && array.kokkos_view; ++d) {
      // The last face may lie in a ghost.
      require(array.size[d] + min(array.ghosts, 1) >= size[d], "the field has ", size,
              " values on this rank, but the View has room for ", array.size, " within its ghosts");
    }
    if constexpr (runs_in_vectors<Space>) {
      if (!into_field && !complement) return ValueOf(field.span()).copy_rows<Space>(cells, array.first, array.strides);
    }
    if (array.on_device || runs_in_vectors<Space>) {
      for_each_placed<Space>("meniscus::copy", cells, array.strides,
                             CopyValue{field.span(), array.first, into_field, complement});
      return Kokkos::fence();
    }
    const Field<Space> packed("meniscus::packed", cells.count());
    std::vector<double> host(cells.count());
    const auto in_array = [&](const Cell<D>& cell) { return &array.first[place_of(cell, cells, array.strides)]; };
    if (into_field) {
      visit_cells(cells, [&](const Cell<D>& cell) { host[cells.number(cell)] = *in_array(cell); });
      packed.assign(host);
    }
    for_each_numbered<Space>("meniscus::copy", cells,
                             CopyValue{field.span(), packed.span().data, into_field, complement});
    host = packed.to_host();
    if (!into_field) visit_cells(cells, [&](const Cell<D>& cell) { *in_array(cell) = host[cells.number(cell)]; });
  }
};

}  // namespace detail

// One quantity on this rank's block. Valid until the flow next changes.
template <int D, class ExecutionSpace>
class FieldView {
 public:
  // Only for reading. `home` is the caller's array that holds the values, if there is one.
  explicit FieldView(detail::FieldWindow<D, ExecutionSpace> window, std::optional<ArrayView<D>> home = {})
      : window_(std::move(window)), home_(std::move(home)) {}

  // The same for writing too, which sets `was_written`.
  FieldView(const FieldView& view, bool* was_written) : FieldView(view) { was_written_ = was_written; }

  // Faces have one more value along their own axis.
  Cell<D> size() const { return window_.cells.upper - window_.cells.lower; }

  void copy_to(const ArrayView<D>& array) const {
    if (home_) window_.copy(*home_, /*into_field=*/true);
    window_.copy(array, /*into_field=*/false);
  }

  void copy_from(const ArrayView<D>& array) const {
    detail::require(was_written_ != nullptr, "copy_from needs a field of a flow that is not const");
    window_.copy(array, /*into_field=*/true);
    if (home_) window_.copy(*home_, /*into_field=*/false);
    *was_written_ = true;
  }

  // x fastest.
  std::vector<double> to_vector() const {
    std::vector<double> values(window_.cells.count());
    copy_to(wrap<D>(values.data(), size()));
    return values;
  }

  // A copy for the caller's kernels to read. It is indexed (x, y) or (x, y, z).
  auto view() const {
    using Memory = typename ExecutionSpace::memory_space;
    Kokkos::LayoutLeft extents;
    for (int d = 0; d < D; ++d) extents.dimension[d] = size()[d];
    const Kokkos::View<std::conditional_t<D == 2, double**, double***>, Kokkos::LayoutLeft, Memory> values(
        "meniscus::view", extents);
    copy_to(wrap(values));
    using Data = std::conditional_t<D == 2, const double**, const double***>;
    return Kokkos::View<Data, Kokkos::LayoutStride, Memory>(values);
  }

 private:
  detail::FieldWindow<D, ExecutionSpace> window_;
  bool* was_written_ = nullptr;
  std::optional<ArrayView<D>> home_;
};

}  // namespace meniscus
