// A block as hypre's structured interface sees it, and the way values get in and out.
#pragma once

#include <HYPRE_struct_ls.h>

#include <meniscus/linear/hypre.hpp>
#include <meniscus/loops/copies.hpp>
#include <meniscus/loops/tiles.hpp>
#include <meniscus/mesh/block.hpp>

namespace meniscus::detail {

template <int D, class Space>
class StructuredGrid {
 public:
  using Matrix = HypreOwner<HYPRE_StructMatrix>;
  using Column = HypreOwner<HYPRE_StructVector>;

  MENISCUS_SET_UP explicit StructuredGrid(const Block<D>& block) : block_(block), values_(slab(0).count()) {
    const HypreScope scope;
    Array<HYPRE_Int, D> periods{};
    for (int d = 0; d < D; ++d) periods[d] = block.is_periodic(d) ? block.global_cells[d] : 0;
    Box box = box_of(block.layout.interior());
    grid_ = own(HYPRE_StructGridDestroy, [&](auto* grid) { HYPRE_StructGridCreate(world(), D, grid); });
    HYPRE_StructGridSetExtents(grid_.get(), box.lower.begin(), box.upper.begin());
    HYPRE_StructGridSetPeriodic(grid_.get(), periods.begin());
    HYPRE_StructGridAssemble(grid_.get());
    HypreScope::check(block.world, "make a grid");
  }

  MPI_Comm world() const { return block_.world.handle(); }

  // Symmetric. Entry 0 is the diagonal, and entry 1 + d the neighbour below along axis d.
  MENISCUS_SET_UP Matrix make_matrix(int entries) const {
    const HypreScope scope;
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
    HypreScope::check(block_.world, "make a matrix");
    return matrix;
  }

  MENISCUS_SET_UP Column make_vector() const {
    const HypreScope scope;
    Column vector =
        own(HYPRE_StructVectorDestroy, [&](auto* handle) { HYPRE_StructVectorCreate(world(), grid_.get(), handle); });
    HYPRE_StructVectorInitialize(vector.get());
    HYPRE_StructVectorAssemble(vector.get());
    HypreScope::check(block_.world, "make a vector");
    return vector;
  }

  // To value(i) in each cell.
  template <class Value>
  void set_entry(const Matrix& matrix, HYPRE_Int entry, const Value& value) {
    for_each_slab([&](const Cells<D>& cells, Box box) {
      pack(cells, value);
      if (entry > 0 && block_.touches(2 * (entry - 1))) clear_lowest_layer(cells, entry - 1);
      HYPRE_StructMatrixSetBoxValues(matrix.get(), box.lower.begin(), box.upper.begin(), 1, &entry, values_.hand_out());
      wait_for_other_libraries();
    });
  }

  template <class Value>
  void set(const Column& vector, const Value& value) {
    for_each_slab([&](const Cells<D>& cells, Box box) {
      pack(cells, value);
      HYPRE_StructVectorSetBoxValues(vector.get(), box.lower.begin(), box.upper.begin(), values_.hand_out());
      wait_for_other_libraries();
    });
  }

  void get(const Column& vector, double factor, ExactOutput field) {
    for_each_slab([&](const Cells<D>& cells, Box box) {
      values_.take_in([&](double* values) {
        HYPRE_StructVectorGetBoxValues(vector.get(), box.lower.begin(), box.upper.begin(), values);
      });
      unpack(cells, factor, field);
    });
  }

  void unpack(const Cells<D>& cells, double factor, ExactOutput field) const {
    const auto values = values_.field().span();
    for_each_numbered<Space>(
        "meniscus::unpack", cells, KOKKOS_LAMBDA(Index i, Index n) { field.set(i, factor * values[n]); });
  }

  // An outlet counts in the diagonal, but has no neighbour.
  void clear_lowest_layer(const Cells<D> cells, int axis) const {
    const auto values = values_.field().span();
    const Cells<D> layer = cells.clipped(axis, 0, 1);
    launch<Space>("meniscus::pack", layer.count(), KOKKOS_LAMBDA(Index n) { values[cells.number(layer.cell(n))] = 0; });
  }

 private:
  // In the whole grid's numbers, with both ends.
  struct Box {
    Array<HYPRE_Int, D> lower, upper;
  };

  Box box_of(const Cells<D>& cells) const {
    Box box{};
    for (int d = 0; d < D; ++d) {
      box.lower[d] = block_.offset[d] + cells.lower[d];
      box.upper[d] = block_.offset[d] + cells.upper[d] - 1;
    }
    return box;
  }

  // On a CPU, values pass through a buffer that stays in the cache.
  Cells<D> slab(int first_layer) const {
    const Cells<D> all = block_.layout.interior();
    if (!runs_in_vectors<Space>) return all;
    const Index layer_bytes = all.with(D - 1, 0, 1).count() * Index{sizeof(double)};
    return all.clipped(D - 1, first_layer, first_layer + 1 + static_cast<int>(cache_bytes / 2 / layer_bytes));
  }

  void for_each_slab(FunctionRef<void(const Cells<D>&, Box)> work) const {
    for (int layer = 0; layer < block_.layout.cells[D - 1]; layer = slab(layer).upper[D - 1])
      work(slab(layer), box_of(slab(layer)));
  }

  template <class Value>
  void pack(const Cells<D>& cells, const Value& value) const {
    for_each_numbered<Space>("meniscus::pack", cells, Pack<Value>{values_.field().span(), value});
  }

  const Block<D>& block_;
  HypreArray<Space> values_;
  HypreOwner<HYPRE_StructGrid> grid_{nullptr, nullptr};
};

}  // namespace meniscus::detail
