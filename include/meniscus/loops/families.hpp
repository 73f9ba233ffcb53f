// Values on their way between a cell and its children. Manual, "Levels".
#pragma once

#include <meniscus/fields/halo_fields.hpp>
#include <meniscus/loops/launch.hpp>
#include <meniscus/mesh/levels.hpp>

namespace meniscus::detail {

// The difference between a cell's two neighbours that its children follow. A limited one keeps them within their range.
template <class T>
MENISCUS_FORMULA T rise_across(Prolongation prolongation, T below, T own, T above) {
  if (prolongation == Prolongation::linear) return above - below;
  if (prolongation != Prolongation::limited) return 0;
  return 2 * (max(min(above - own, own - below), T{0}) + min(max(above - own, own - below), T{0}));
}

// The children lie in one brick. Child k is the upper one along the axes whose bits it has.
template <int D>
struct Family {
  static constexpr int children = 1 << D;

  Slot parent, first_child;
  Array<float, D> upper_shares;  // of the parent's width; zero if it has one child along that axis

  MENISCUS_FORMULA Slot child(int k) const {
    return first_child + (k & 1) * lane_stride(0) + (k >> 1 & 1) * lane_stride(1) + (k >> 2) * lane_stride(2);
  }

  // Of value(k) over the children. It is exact for a constant. With `flat_axis`, only the lower ones along that count.
  template <class T, class Value>
  MENISCUS_FORMULA T mean(const Value& value, int flat_axis = -1) const {
    Array<T, children> values{};
    MENISCUS_UNROLL
    for (int k = 0; k < children; ++k) values[k] = value(k);
    MENISCUS_UNROLL
    for (int d = D - 1; d >= 0; --d) {
      const T share = d == flat_axis ? 0 : upper_shares[d];
      MENISCUS_UNROLL
      for (int k = 0; k < 1 << d; ++k) values[k] += share * (values[k + (1 << d)] - values[k]);
    }
    return values[0];
  }
};

template <int D>
struct SlopedFamily : Family<D> {
  Array<Slot, 2 * D> neighbours;  // the parent itself stands for one beyond the block
  Array<float, D> spreads;        // the distance between the children, over that between the neighbours

  // child = parent ± (the difference of the parent's neighbours)/8 along each axis, for cells of equal widths
  template <class T, class Value>
  MENISCUS_FORMULA Array<T, 1 << D> prolonged(Prolongation prolongation, const Value& value) const {
    const T own = value(this->parent);
    Array<T, 1 << D> values{own};
    MENISCUS_UNROLL
    for (int d = 0; d < D; ++d) {
      const T step =
          spreads[d] * rise_across<T>(prolongation, value(neighbours[2 * d]), own, value(neighbours[2 * d + 1]));
      MENISCUS_UNROLL
      for (int k = 0; k < 1 << d; ++k) {
        values[k] -= this->upper_shares[d] * step;
        values[k + (1 << d)] = values[k] + step;
      }
    }
    return values;
  }
};

// Describes the families of one level's cells.
template <int D>
class FamilyTree {
 public:
  FamilyTree(const GridLevels<D>& levels, int level, const Addresses& on_host)
      : levels_(levels), level_(level), addresses_(on_host), interior_(levels[level].layout.interior()) {
    const Block<D>&block = levels[level], &finer_block = levels[level - 1];
    for (int d = 0; d < D; ++d) {
      for (int n = interior_.lower[d]; n < interior_.upper[d]; ++n) {
        const int child = levels.first_child(level, moved(Cell<D>{}, d, n))[d];
        const double apart = block.place(d, neighbour(d, n, 1) + 0.5) - block.place(d, neighbour(d, n, -1) + 0.5);
        shares_[d].push_back(static_cast<float>(1 - finer_block.width(d, child) / block.width(d, n)));
        spreads_[d].push_back(static_cast<float>(0.5 * block.width(d, n) / apart));
      }
    }
  }

  Family<D> family(const Cell<D>& cell) const {
    return {slot(cell), slot(levels_.first_child(level_, cell)),
            by_axis<D>([&](int d) { return shares_[d][cell[d] - interior_.lower[d]]; })};
  }

  SlopedFamily<D> sloped_family(const Cell<D>& cell) const {
    SlopedFamily<D> result{family(cell), {}, {}};
    for (int d = 0; d < D; ++d) {
      result.spreads[d] = spreads_[d][cell[d] - interior_.lower[d]];
      for (int end = 0; end < 2; ++end)
        result.neighbours[2 * d + end] = slot(moved(cell, d, neighbour(d, cell[d], 2 * end - 1) - cell[d]));
    }
    return result;
  }

  Slot slot(const Cell<D>& cell) const { return static_cast<Slot>(addresses_.of_stored(cell)); }

 private:
  int neighbour(int axis, int n, int way) const {
    return clamp(n + way, interior_.lower[axis], interior_.upper[axis] - 1);
  }

  const GridLevels<D>& levels_;
  int level_;
  Addresses addresses_;
  Cells<D> interior_;
  Array<std::vector<float>, D> shares_, spreads_;
};

// A covered cell is its children's mean.
template <int D, class T>
struct RestrictFamily {
  const Family<D>* list;
  T* values;

  MENISCUS_FORMULA void operator()(Index n) const {
    const Family<D>& family = list[n];
    values[family.parent] = family.template mean<T>([&](int k) { return values[family.child(k)]; });
  }
};

template <int D, class T, Prolongation prolongation>
struct ProlongFamily {
  const SlopedFamily<D>* list;
  T* values;

  MENISCUS_FORMULA void operator()(Index n) const {
    const SlopedFamily<D>& family = list[n];
    const auto children = family.template prolonged<T>(prolongation, [&](Slot slot) { return values[slot]; });
    T* const first = values + family.first_child;
    MENISCUS_UNROLL
    for (int k = 0; k < 1 << D; ++k) first[family.child(k) - family.first_child] = children[k];
  }
};

// work(the field's numbers, with their type)
template <class Work>
void with_elements(const Output& values, const Work& work) {
  values.is_double ? work(static_cast<double*>(values.data)) : work(static_cast<float*>(values.data));
}

template <int D, class Space>
[[gnu::noinline]] void restrict_families(const Field<Space, Family<D>>& families, const Output& values) {
  with_elements(values, [&](auto* elements) {
    using T = std::remove_pointer_t<decltype(elements)>;
    launch<Space>("meniscus::restrict", families.size(), RestrictFamily<D, T>{families.span().data, elements});
  });
}

// The ghosts on both sides of the junctions: one layer of covered cells, and the children of one layer of leaves.
template <int D, class Space>
struct LevelGhosts {
  Field<Space, Family<D>> covered;
  Field<Space, SlopedFamily<D>> around;

  [[gnu::noinline]] void fill(const HaloFields<D>& fields) const {
    if (around.size() == 0) return;
    for (const auto& [values, rules, prolongation] : fields.members) {
      if (prolongation == Prolongation::none) continue;
      restrict_families(covered, values);
      if (prolongation == Prolongation::linear) {
        with_elements(values, [&](auto* elements) { prolong<Prolongation::linear>(elements); });
      } else if (prolongation == Prolongation::limited) {
        prolong<Prolongation::limited>(static_cast<double*>(values.data));  // these two kinds are exact
      } else {
        prolong<Prolongation::constant>(static_cast<double*>(values.data));
      }
    }
  }

  template <Prolongation prolongation, class T>
  void prolong(T* values) const {
    launch<Space>("meniscus::prolong", around.size(), ProlongFamily<D, T, prolongation>{around.span().data, values});
  }
};

}  // namespace meniscus::detail
