// The caller's access to a field.
#pragma once

#include <meniscus/core/launch.hpp>
#include <meniscus/fields/array_view.hpp>

namespace meniscus {
namespace detail {

template <class Values>
struct CopyValue {
  Values field;
  double* array;
  bool into_field, complement;

  MENISCUS_FORMULA void operator()(Index i, Index n) const {
    const double value = into_field ? array[n] : field[i];
    (into_field ? field[i] : array[n]) = complement ? 1 - value : value;
  }
};

}  // namespace detail

// One quantity on this rank's block. Valid until the flow next changes.
template <int D, class ExecutionSpace>
class FieldView {
 public:
  // With `complement` it shows 1 − field. It sets `was_written`, if there is one, when the caller writes.
  FieldView(const detail::Layout<D>& layout, detail::Field<ExecutionSpace> field, const detail::Cells<D>& cells,
            bool complement = false, bool* was_written = nullptr)
      : layout_(layout), field_(std::move(field)), cells_(cells), complement_(complement), was_written_(was_written) {}

  // Faces have one more value along their own axis.
  Cell<D> size() const { return cells_.upper - cells_.lower; }

  void copy_to(const ArrayView<D>& array) const { copy(array, false); }

  void copy_from(const ArrayView<D>& array) const {
    copy(array, true);
    if (was_written_ != nullptr) *was_written_ = true;
  }

  // x fastest.
  std::vector<double> to_vector() const {
    std::vector<double> values(cells_.count());
    copy_to(wrap<D>(values.data(), size()));
    return values;
  }

  // The values where they lie, for the caller's kernels to read. It is indexed (x, y) or (x, y, z).
  auto view() const {
    detail::require(!complement_,
                    "φ is stored as the fraction of the denser fluid. To read it in place, list that "
                    "fluid second.");
    Kokkos::LayoutStride strides;
    for (int d = 0; d < D; ++d) {
      strides.dimension[d] = size()[d];
      strides.stride[d] = layout_.stride[d];
    }
    using Data = std::conditional_t<D == 2, const double**, const double***>;
    using View = Kokkos::View<Data, Kokkos::LayoutStride, typename ExecutionSpace::memory_space,
                              Kokkos::MemoryTraits<Kokkos::Unmanaged>>;
    return View(field_.span().data + layout_.index(cells_.lower), strides);
  }

 private:
  void copy(const ArrayView<D>& array, bool into_field) const {
    using namespace detail;
    for (int d = 0; d < D && array.kokkos_view; ++d) {
      // The last face may lie in a ghost.
      require(array.size[d] + min(array.ghosts, 1) >= size()[d], "the field has ", size(),
              " values on this rank, but the View has room for ", array.size, " within its ghosts");
    }
    if (array.on_device || loops_over_rows<ExecutionSpace>) {
      for_each_placed<ExecutionSpace>("meniscus::copy", layout_, cells_, array.strides,
                                      CopyValue<Output>{field_.span(), array.first, into_field, complement_});
      return Kokkos::fence();
    }
    // Only the part of the field that holds these cells passes through the host.
    if (cells_.count() == 0) return;
    using Memory = typename ExecutionSpace::memory_space;
    const Index first = layout_.index(cells_.lower);
    std::vector<double> host(layout_.index(cells_.upper - filled<D>(1)) + 1 - first);
    const std::size_t bytes = host.size() * sizeof(double);
    copy_bytes<Kokkos::HostSpace, Memory>(host.data(), field_.span().data + first, bytes);
    const CopyValue<double*> copy_value{host.data(), array.first, into_field, complement_};
    visit_cells(cells_, [&](const Cell<D>& cell) {
      copy_value(layout_.index(cell) - first, place_of(cell, cells_, array.strides));
    });
    if (into_field) copy_bytes<Memory, Kokkos::HostSpace>(field_.span().data + first, host.data(), bytes);
  }

  detail::Layout<D> layout_;
  detail::Field<ExecutionSpace> field_;
  detail::Cells<D> cells_;
  bool complement_;
  bool* was_written_;
};

}  // namespace meniscus
