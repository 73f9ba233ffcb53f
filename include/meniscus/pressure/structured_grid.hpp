// A block as hypre's structured interface sees it, and the way values get in and out.
#pragma once

#include <HYPRE_struct_ls.h>

#include <meniscus/grid/block.hpp>
#include <meniscus/pressure/hypre.hpp>

namespace meniscus::detail {

template <class Value>
struct Pack {
  Span<double> packed;
  Value value;
  MENISCUS_FORMULA void operator()(Index i, Index n) const { packed[n] = value(i); }
};

template <int D, class Space>
class StructuredGrid {
 public:
  using Matrix = HypreOwner<HYPRE_StructMatrix>;
  using Column = HypreOwner<HYPRE_StructVector>;

  MENISCUS_SET_UP explicit StructuredGrid(const Block<D>& block)
      : block_(block), values_(block.layout.interior().count()) {
    start_hypre();
    Array<HYPRE_Int, D> periods{};
    for (int d = 0; d < D; ++d) {
      lower_[d] = block.offset[d];
      upper_[d] = block.offset[d] + block.layout.cells[d] - 1;
      periods[d] = block.is_periodic(d) ? block.global_cells[d] : 0;
    }
    grid_ = own(HYPRE_StructGridDestroy, [&](auto* grid) { HYPRE_StructGridCreate(world(), D, grid); });
    HYPRE_StructGridSetExtents(grid_.get(), lower_.begin(), upper_.begin());
    HYPRE_StructGridSetPeriodic(grid_.get(), periods.begin());
    HYPRE_StructGridAssemble(grid_.get());
  }

  MPI_Comm world() const { return block_.world.handle(); }

  // Symmetric. Entry 0 is the diagonal, and entry 1 + d the neighbour below along axis d.
  MENISCUS_SET_UP Matrix make_matrix(int entries) const {
    const auto stencil =
        own(HYPRE_StructStencilDestroy, [&](auto* handle) { HYPRE_StructStencilCreate(D, entries, handle); });
    for (int entry = 0; entry < entries; ++entry) {
      Array<HYPRE_Int, D> offset{};
      if (entry > 0) offset[entry - 1] = -1;
      HYPRE_StructStencilSetElement(stencil.get(), entry, offset.begin());
    }
    Matrix matrix = own(HYPRE_StructMatrixDestroy,
                        [&](auto* handle) { HYPRE_StructMatrixCreate(world(), grid_.get(), stencil.get(), handle); });
    HYPRE_StructMatrixSetSymmetric(matrix.get(), 1);
    HYPRE_StructMatrixInitialize(matrix.get());
    return matrix;
  }

  MENISCUS_SET_UP Column make_vector() const {
    Column vector =
        own(HYPRE_StructVectorDestroy, [&](auto* handle) { HYPRE_StructVectorCreate(world(), grid_.get(), handle); });
    HYPRE_StructVectorInitialize(vector.get());
    HYPRE_StructVectorAssemble(vector.get());
    return vector;
  }

  // To value(i) in each cell.
  template <class Value>
  void set_entry(const Matrix& matrix, HYPRE_Int entry, const Value& value) {
    pack(value);
    if (entry > 0 && block_.touches(2 * (entry - 1))) clear_lowest_layer(entry - 1);
    HYPRE_StructMatrixSetBoxValues(matrix.get(), lower_.begin(), upper_.begin(), 1, &entry, values_.hand_out());
  }

  template <class Value>
  void set(const Column& vector, const Value& value) {
    pack(value);
    HYPRE_StructVectorSetBoxValues(vector.get(), lower_.begin(), upper_.begin(), values_.hand_out());
  }

  void get(const Column& vector, double factor, Span<double> field) {
    values_.take_in(
        [&](double* values) { HYPRE_StructVectorGetBoxValues(vector.get(), lower_.begin(), upper_.begin(), values); });
    const auto values = values_.field().span();
    for_each_numbered<Space>(
        "meniscus::unpack", block_.layout, block_.layout.interior(),
        KOKKOS_LAMBDA(Index i, Index n) { field[i] = factor * values[n]; });
  }

  // An outlet counts in the diagonal, but has no neighbour.
  void clear_lowest_layer(int axis) const {
    const auto values = values_.field().span();
    const Cells<D> all = block_.layout.interior();
    const Cells<D> layer = all.with(axis, 0, 1);
    launch<Space>("meniscus::pack", layer.count(), KOKKOS_LAMBDA(Index n) { values[all.number(layer.cell(n))] = 0; });
  }

 private:
  template <class Value>
  void pack(const Value& value) const {
    for_each_numbered<Space>("meniscus::pack", block_.layout, block_.layout.interior(),
                             Pack<Value>{values_.field().span(), value});
  }

  const Block<D>& block_;
  HypreArray<Space> values_;
  Array<HYPRE_Int, D> lower_{}, upper_{};
  HypreOwner<HYPRE_StructGrid> grid_{nullptr, nullptr};
};

}  // namespace meniscus::detail
