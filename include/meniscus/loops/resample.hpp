// A field on levels, as it would be on a uniform grid.
#pragma once

#include <meniscus/loops/storage.hpp>

namespace meniscus::detail {

// Makes every covered cell its children's mean.
template <int D, class Space>
[[gnu::noinline]] void restrict_everywhere(const Storage<D, Space>& storage, const BrickField<Space>& field) {
  for (int level = 1; level < storage.levels.count(); ++level) {
    const FamilyTree<D> tree(storage.levels, level, storage.bricks.shape.on_host);
    std::vector<Family<D>> families;
    storage.existing.levels[level].visit_cells_in(storage.levels[level].layout.interior(), [&](const Cell<D>& cell) {
      if (storage.role(cell) == Role::covered) families.push_back(tree.family(cell));
    });
    restrict_families(Field<Space, Family<D>>("meniscus::families", families), field.span());
  }
}

// Writes the samples that lie in a cell. They are the cells of a level that is 2^shift times as fine.
template <int D>
struct SampleCell {
  Input values;
  Prolongation prolongation;
  int face_axis;  // −1 for cells
  bool complement;
  Cell<D> offset, count;  // from the cell to its number in its level's whole grid, and the samples in that grid
  int shift;
  Cells<D> wanted;
  double* array;
  Array<Index, D> strides;

  MENISCUS_FORMULA int start(int axis, int number) const { return min(number << shift, count[axis]); }
  MENISCUS_FORMULA double middle(int axis, int number) const {
    return 0.5 * (start(axis, number) + start(axis, number + 1));
  }

  MENISCUS_FORMULA void operator()(Index i) const {
    const Cell<D> cell = cell_at<D>(i) + offset;
    double first = values[i];
    if (shift == 0) {
      array[place_of(cell, wanted, strides)] = complement ? 1 - first : first;
      return;
    }
    Cells<D> own{};
    for (int d = 0; d < D; ++d) {
      own.lower[d] = start(d, cell[d]);
      own.upper[d] = start(d, cell[d] + 1);
    }
    Vector<D> slopes{};
    for (int d = 0; d < D; ++d) {
      const Index s = stride_of(d);
      const int below = int{own.lower[d] > 0}, above = int{own.upper[d] < count[d]};
      slopes[d] = d == face_axis ? (values[i + s] - values[i]) / own.extent(d)
                                 : rise_across(prolongation, values[i - below * s], values[i], values[i + above * s]) /
                                       (middle(d, cell[d] + above) - middle(d, cell[d] - below));
      const int from = max(own.lower[d], wanted.lower[d]);
      first += slopes[d] * (d == face_axis ? from - own.lower[d] : from + 0.5 - middle(d, cell[d]));
      own.lower[d] = from;
      own.upper[d] = min(own.upper[d] + int{d == face_axis && own.upper[d] + 1 == wanted.upper[d]}, wanted.upper[d]);
    }
    write(own, complement ? 1 - first : first, (complement ? -1 : 1) * slopes);
  }

  MENISCUS_FORMULA void write(const Cells<D>& cells, double first, const Vector<D>& slopes) const {
    double* const corner = array + place_of(cells.lower, wanted, strides);
    for (int z = 0; z < (D == 3 ? cells.extent(D - 1) : 1); ++z) {
      for (int y = 0; y < cells.extent(1); ++y) {
        double* const row = corner + y * strides[1] + z * strides[D - 1];
        const double at_start = first + y * slopes[1] + z * slopes[D - 1];
        for (int x = 0; x < cells.extent(0); ++x) row[x * strides[0]] = at_start + x * slopes[0];
      }
    }
  }
};

template <int D>
struct Sampling {
  Prolongation prolongation;
  std::optional<int> face_axis;
  bool complement = false;
  int level = 0;  // of the samples. A coarser one than the finest needs restrict_everywhere() first.
};

// Writes the samples `own`, of their level's block, into an array that kernels can reach. It leaves
// those out that lie in solid bricks. The field needs its ghosts.
template <int D, class Space>
[[gnu::noinline]] void resample(const Storage<D, Space>& storage, const BrickField<Space>& field,
                                const Sampling<D>& sampling, const Cells<D>& own, double* array,
                                const Array<Index, D>& strides) {
  const Tiles<D, Space>& tiles = storage.tiles;
  const Cells<D> cells = own.shifted(storage.levels[sampling.level].offset);
  for (int level = storage.levels.count() - 1; level >= sampling.level; --level) {
    const Block<D>& block = storage.levels[level];
    const int shift = level - sampling.level;
    const SampleCell<D> kernel{field.span(),
                               sampling.prolongation,
                               sampling.face_axis.value_or(-1),
                               sampling.complement,
                               block.offset,
                               storage.levels[sampling.level].global_cells,
                               shift,
                               cells,
                               array,
                               strides};
    Cells<D> range = block.local(coarser(cells, shift));
    const BrickSet<D>* set = shift > 0 ? &tiles.active : &storage.existing;
    if (sampling.face_axis && shift == 0) set = &tiles.active.across(*sampling.face_axis);
    if (sampling.face_axis && shift > 0) {
      range.lower[*sampling.face_axis] -= 1;  // the last face belongs to the cell below it
      range = range.within(block.layout.interior());
    }
    tiles.for_each("meniscus::resample", range, *set, kernel, level);
  }
}

}  // namespace meniscus::detail
