// Copies between a flow's fields and the caller's arrays.
#pragma once

#include <meniscus/physics/state.hpp>

namespace meniscus {

enum class Order : std::uint8_t { x_fastest, x_slowest };

// A caller's array of this rank's cells or faces.
template <int D>
struct ArrayView {
  double* first;  // the first value that is no ghost
  detail::Array<std::int64_t, D> strides;
  bool on_device = false;
};

// `data` holds `size` values along each axis, plus `ghosts` at each end.
template <int D>
ArrayView<D> wrap(double* data, const Cell<D>& size, int ghosts = 0, Order order = Order::x_fastest) {
  ArrayView<D> view{data, {}};
  std::int64_t stride = 1;
  for (int k = 0; k < D; ++k) {
    const int d = order == Order::x_fastest ? k : D - 1 - k;
    view.strides[d] = stride;
    view.first += ghosts * stride;
    stride *= size[d] + 2 * ghosts;
  }
  return view;
}

namespace detail {

struct CopyValue {
  Span<double> field;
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
  FieldView(detail::State<D, ExecutionSpace>& state, detail::Field<ExecutionSpace> field,
            std::optional<int> face_axis = {}, bool complement = false)
      : state_(&state),
        field_(std::move(field)),
        cells_(face_axis ? state.layout.interior().faces(*face_axis) : state.layout.interior()),
        complement_(complement) {}

  // Faces have one more value along their own axis.
  Cell<D> size() const { return cells_.upper; }

  void copy_to(const ArrayView<D>& array) const { copy(array, false); }

  void copy_from(const ArrayView<D>& array) const {
    copy(array, true);
    state_->is_stale = true;
  }

  // x fastest.
  std::vector<double> to_vector() const {
    std::vector<double> values(cells_.count());
    copy_to(wrap<D>(values.data(), size()));
    return values;
  }

 private:
  void copy(const ArrayView<D>& array, bool into_field) const {
    using namespace detail;
    if (array.on_device || loops_over_rows<ExecutionSpace>) {
      for_each_placed<ExecutionSpace>("meniscus::copy", state_->layout, cells_, array.strides,
                                      CopyValue{field_.span(), array.first, into_field, complement_});
      return Kokkos::fence();
    }
    std::vector<double> host = field_.to_host();
    const CopyValue copy_value{{host.data(), field_.size(), /*on_host=*/true}, array.first, into_field, complement_};
    visit_cells(cells_, [&](const Cell<D>& cell) {
      copy_value(state_->layout.index(cell), place_of(cell, cells_, array.strides));
    });
    if (into_field) field_.assign(host);
  }

  detail::State<D, ExecutionSpace>* state_;
  detail::Field<ExecutionSpace> field_;
  detail::Cells<D> cells_;
  bool complement_;
};

}  // namespace meniscus
