// The caller's access to a field, by copies.
#pragma once

#include <meniscus/fields/array_view.hpp>
#include <meniscus/loops/resample.hpp>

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

struct FillArray {
  double* array;
  double value;

  MENISCUS_FORMULA void operator()(Index /*i*/, Index n) const { array[n] = value; }
};

// Some cells of a field, on a uniform grid. With `complement` it shows 1 − field.
template <int D, class Space>
struct FieldWindow {
  BrickField<Space> field;
  Cells<D> cells;
  bool complement = false;
  // Only if the field lies on levels.
  const Storage<D, Space>* levels = nullptr;
  Sampling<D> sampling{};

  void copy(const ArrayView<D>& array, bool into_field) const {
    const Cell<D> size = cells.upper - cells.lower;
    for (int d = 0; d < D && array.kokkos_view; ++d) {
      // The last face may lie in a ghost.
      require(array.size[d] + min(array.ghosts, 1) >= size[d], "the field has ", size,
              " values on this rank, but the View has room for ", array.size, " within its ghosts");
    }
    array.on_device || runs_in_vectors<Space> ? copy_in_kernels(array.first, array.strides, into_field)
                                              : copy_through_device(array, into_field);
    Kokkos::fence();
  }

  // x fastest.
  std::vector<double> to_vector() const {
    std::vector<double> values(cells.count());
    if (!values.empty()) copy(wrap<D>(values.data(), cells.upper - cells.lower), /*into_field=*/false);
    return values;
  }

 private:
  // Between the rows of the host's array and packed ones.
  void trade_rows(const ArrayView<D>& array, double* packed, bool into_packed) const {
    const int length = cells.extent(0);
    const auto trade = [&](Index first, Index end) {
      for (Index row = first; row < end; ++row) {
        double* const own = packed + row * length;
        double* given = array.first + place_of(cells.rows().cell(row), cells, array.strides);
        for (int x = 0; x < length; ++x, given += array.strides[0]) {
          into_packed ? own[x] = *given : given[0] = own[x];
        }
      }
    };
    launch_shares<Kokkos::DefaultHostExecutionSpace>("meniscus::copy", cells.rows().count(), length, trade);
  }

  // A host's array reaches a device only packed.
  void copy_through_device(const ArrayView<D>& array, bool into_field) const {
    using Memory = typename Space::memory_space;
    const Field<Space> packed("meniscus::packed", cells.count());
    const std::size_t bytes = cells.count() * sizeof(double);
    const bool is_packed = std::equal(array.strides.begin(), array.strides.end(), packed_strides(cells).begin());
    const std::unique_ptr<double[]> spare(is_packed ? nullptr : new double[cells.count()]);
    double* const host = is_packed ? array.first : spare.get();
    if (into_field) {
      if (!is_packed) trade_rows(array, host, /*into_packed=*/true);
      copy_bytes<Memory, Kokkos::HostSpace>(packed.span().data, host, bytes);
    }
    copy_in_kernels(packed.span().data, packed_strides(cells), into_field);
    if (into_field) return;
    copy_bytes<Kokkos::HostSpace, Memory>(host, packed.span().data, bytes);
    if (!is_packed) trade_rows(array, host, /*into_packed=*/false);
  }

  void copy_in_kernels(double* array, const Array<Index, D>& strides, bool into_field) const {
    if (levels != nullptr) {
      require(!into_field,
              "the fields of an adaptive grid cannot be written. Describe the flow by place() and "
              "set_velocity(), or use a uniform grid.");
      for_each_placed<Space>("meniscus::copy", cells, strides, FillArray{array, complement ? 1.0 : 0.0});
      return resample(*levels, field, sampling, cells, array, strides);
    }
    if constexpr (runs_in_vectors<Space>) {
      if (!into_field && !complement) return ValueOf(field.span()).copy_rows<Space>(cells, array, strides);
    }
    for_each_placed<Space>("meniscus::copy", cells, strides, CopyValue{field.span(), array, into_field, complement});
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
    if (home_) window_.copy(*home_, /*into_field=*/true);
    return window_.to_vector();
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
