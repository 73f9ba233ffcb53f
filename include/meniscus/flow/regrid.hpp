// Moves a flow's fields to other cells. Manual, "Levels".
#pragma once

#include <meniscus/flow/refresh.hpp>

namespace meniscus::detail {

// A cell that splits, or whose children merge.
template <int D>
struct ChangingFamily : SlopedFamily<D> {
  double volume;
  Array<double, 1 << D> volumes;                  // of the children; zero for one beyond the grid's end
  Array<Slot, D> upper_faces, upper_child_faces;  // of the latter, the first child's
};

// Amounts are conserved, as is the fluid v + C that the cells hold. Only φ is weighed with that.
template <int D>
struct MergeFamily {
  Span<ChangingFamily<D>> families;
  Output values, excess_volume;
  Prolongation prolongation;
  int face_axis;

  MENISCUS_FORMULA void operator()(Index n) const {
    const ChangingFamily<D>& family = families[n];
    const auto from = [&](Slot first) {
      return [&, first](int k) -> double { return values.in_slot(first + family.child(k) - family.first_child); };
    };
    if (face_axis >= 0) {
      const auto mean_on = [&](Slot first) {
        return family.template mean<double>([&](int k) { return from(first)(k & ~(1 << face_axis)); });
      };
      values.in_slot(family.upper_faces[face_axis]) = mean_on(family.upper_child_faces[face_axis]);
      values.in_slot(family.parent) = mean_on(family.first_child);
    } else if (prolongation == Prolongation::linear) {
      values.in_slot(family.parent) = family.template mean<double>(from(family.first_child));
    } else {
      const bool is_phi = prolongation == Prolongation::constant;
      double amount = 0, filling = 0;
      for (int k = 0; k < 1 << D; ++k) {
        const double own =
            family.volumes[k] + (is_phi && family.volumes[k] > 0 ? excess_volume.in_slot(family.child(k)) : 0.0);
        amount += own * values.in_slot(family.child(k));
        filling += own;
      }
      values.in_slot(family.parent) = amount / (is_phi ? filling : family.volume);
      if (is_phi) excess_volume.in_slot(family.parent) = filling - family.volume;
    }
  }
};

// The new faces keep the parent's divergence.
template <int D>
struct SplitFamily : MergeFamily<D> {
  MENISCUS_FORMULA void operator()(Index n) const {
    const ChangingFamily<D>& family = this->families[n];
    const Output& values = this->values;
    if (this->face_axis >= 0) return split_faces(family, this->face_axis);
    const auto children = family.template prolonged<double>(this->prolongation,
                                                            [&](Slot slot) -> double { return values.in_slot(slot); });
    double volume = 0, lack = family.volume * values.in_slot(family.parent);
    for (int k = 0; k < 1 << D; ++k) {
      volume += family.volumes[k];
      lack -= family.volumes[k] * children[k];
    }
    const double filling = (family.volume + this->excess_volume.in_slot(family.parent)) / volume;
    for (int k = 0; k < 1 << D; ++k) {
      if (family.volumes[k] == 0) continue;
      values.in_slot(family.child(k)) = children[k] + (this->prolongation == Prolongation::limited ? lack / volume : 0);
      if (this->prolongation == Prolongation::constant)
        this->excess_volume.in_slot(family.child(k)) = family.volumes[k] * (filling - 1);
    }
  }

  MENISCUS_FORMULA void split_faces(const ChangingFamily<D>& family, int axis) const {
    const Output& values = this->values;
    const double lower = values.in_slot(family.parent), upper = values.in_slot(family.upper_faces[axis]);
    for (int k = 0; k < 1 << D; ++k) {
      if (family.volumes[k] == 0) continue;
      const bool is_upper = (k >> axis & 1) != 0;
      values.in_slot(family.child(k)) = is_upper ? upper + family.upper_shares[axis] * (lower - upper) : lower;
      if (!is_upper) values.in_slot(family.upper_child_faces[axis] + family.child(k) - family.first_child) = upper;
    }
  }
};

template <class T>
struct MoveBrick {
  Span<Slot> earlier;
  const T* from;
  T* to;

  MENISCUS_FORMULA void operator()(Index n) const {
    const T* const source = from + earlier[n];
    Array<T, brick_lanes> values{};
    for (int lane = 0; lane < brick_lanes; ++lane) values[lane] = source[lane];
    for (int lane = 0; lane < brick_lanes; ++lane) to[n * brick_lanes + lane] = values[lane];
  }
};

// Runs a kernel for each field, on the cells under those boxes of one level that `having` has and `lacking` has not.
template <class Kernel, int D, class Space>
[[gnu::noinline]] void change_families(const State<D, Space>& state, int level, const Tree<D>& having,
                                       const Tree<D>& lacking) {
  const GridLevels<D>& levels = state.levels;
  const FamilyTree<D> tree(levels, level + 1, state.bricks.shape.on_host);
  const Cells<D> interior = levels[level].layout.interior();
  const auto volume = [&](const Cell<D>& cell) { return cell_volume(state.host_metric, index_of(cell)); };
  std::vector<ChangingFamily<D>> list;
  having.visit_boxes(level, [&](const Cell<D>& box) {
    if (lacking.has(level, box)) return;
    visit_cells(
        levels[level + 1].local(coarser(having.cells_of(level, box), 1)).within(levels[level + 1].layout.interior()),
        [&](const Cell<D>& cell) {
          ChangingFamily<D>& family =
              list.emplace_back(ChangingFamily<D>{tree.sloped_family(cell), volume(cell), {}, {}, {}});
          const Cell<D> first = levels.first_child(level + 1, cell);
          const Cells<D> all{first, first + filled<D>(2)}, children = all.within(interior);
          visit_cells(children, [&](const Cell<D>& child) { family.volumes[all.number(child)] = volume(child); });
          for (int d = 0; d < D; ++d) {
            family.upper_faces[d] = tree.slot(moved(cell, d, 1));
            family.upper_child_faces[d] = tree.slot(moved(first, d, children.extent(d)));
          }
        });
  });
  if (list.empty()) return;
  const Field<Space, ChangingFamily<D>> families("meniscus::families", list);
  for (const RegisteredField<D, Space>& field : state.fields) {
    if (field.evolution == Evolution::local) continue;  // C goes with φ
    const MergeFamily<D> arguments{families.span(), field.values->span(), state.excess_volume.span(),
                                   field.prolongation, field.face_axis.value_or(-1)};
    launch<Space>("meniscus::regrid", families.size(), Kernel{arguments});
  }
}

// To a closed tree. The fields need their ghosts, and get them again.
template <int D, class Space>
[[gnu::noinline]] void regrid(State<D, Space>& state, const Tree<D>& next) {
  const Tree<D> before = *state.tree;
  for (int level = 0; level < next.top(); ++level) change_families<MergeFamily<D>>(state, level, before, next);
  const Field<Space, Slot> earlier("meniscus::regrid", state.set_tree(next));
  for (const RegisteredField<D, Space>& field : state.fields) {
    Borrowed<Space> moved =
        field.values->is_double() ? state.scratch.borrow_exact(field.name) : state.scratch.borrow(field.name);
    with_elements(moved.field.span(), [&](auto* to) {
      using T = std::remove_pointer_t<decltype(to)>;
      launch<Space>("meniscus::regrid", earlier.size(),
                    MoveBrick<T>{earlier.span(), static_cast<const T*>(field.values->span().data), to});
    });
    std::swap(*field.values, moved.field);
  }
  for (int level = next.top() - 1; level >= 0; --level) change_families<SplitFamily<D>>(state, level, next, before);
  state.forget_working_values();
  refresh(state);
}

template <int D, class Space>
void use_all_finest_cells(State<D, Space>& state) {
  if (!state.has_levels()) return;
  Tree<D> finest = *state.tree;
  finest.fill(0);
  regrid(state, finest.close());
}

}  // namespace meniscus::detail
