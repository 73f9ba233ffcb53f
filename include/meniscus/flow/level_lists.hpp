// The fields of an adaptive grid in a form that knows no ranks. Checkpoints hold it, and ranks trade cells by it.
#pragma once

#include <meniscus/flow/refresh.hpp>

namespace meniscus::detail {

// A field's list goes level by level and box by box, x fastest. This is visit(level, a box's cells or faces).
template <int D>
void visit_listed(const Tree<D>& tree, std::optional<int> face_axis, FunctionRef<void(int, const Cells<D>&)> visit) {
  for (int level = 0; level <= tree.top(); ++level) {
    tree.visit_boxes(level, [&](const Cell<D>& box) {
      visit(level, face_axis ? tree.cells_of(level, box).faces(*face_axis) : tree.cells_of(level, box));
    });
  }
}

template <int D>
Index listed_count(const Tree<D>& tree, std::optional<int> face_axis) {
  Index count = 0;
  visit_listed<D>(tree, face_axis, [&](int /*level*/, const Cells<D>& cells) { count += cells.count(); });
  return count;
}

// Every rank gets the whole list. It holds zero for what is no leaf, nor a face of one.
template <int D, class Space>
[[gnu::noinline]] std::vector<double> list_of(const State<D, Space>& state, const RegisteredField<D, Space>& field) {
  const HostValues<double> values = field.values->to_host();
  std::vector<double> list(listed_count(*state.tree, field.face_axis));
  const int axis = field.face_axis.value_or(0);
  Index first = 0;
  visit_listed<D>(*state.tree, field.face_axis, [&](int level, const Cells<D>& of_whole_grid) {
    const Cells<D> all = state.levels[level].local(of_whole_grid), interior = state.levels[level].layout.interior();
    Cells<D> own = all.within(interior);
    if (field.face_axis && own.lower[axis] == all.upper[axis] - 1) own = {};  // the box ends where the block starts
    if (field.face_axis && own.count() > 0 && own.upper[axis] == all.upper[axis] - 1) own = own.faces(axis);
    visit_cells(own, [&](const Cell<D>& cell) {
      if (state.role(cell) == Role::leaf || (field.face_axis && state.role(moved(cell, axis, -1)) == Role::leaf))
        list[first + all.number(cell)] = values[cell];
    });
    first += all.count();
  });
  state.block.world.reduce(list.data(), first, MPI_SUM);
  return list;
}

template <int D, class Space>
class LevelLists {
 public:
  Tree<D> tree;
  std::vector<std::vector<double>> lists;  // of the registered fields

  // The flow may be uniform. Otherwise it must have at least these cells, but for levels beyond its own top.
  MENISCUS_SET_UP void assign_to(State<D, Space>& state) const {
    std::optional<Domain<D, Space>> whole;  // for the cells that the lists lack
    const std::vector<std::pair<int, Cells<D>>> lacking = find_lacking(state);
    if (!lacking.empty()) {
      const Block<D>& block = state.block;
      Boundaries<D> sides{};
      for (int side = 0; side < 2 * D; ++side)
        sides[side].kind = block.is_periodic(side / 2) ? Boundary::Kind::periodic : Boundary::Kind::slip;
      const Grid<D, Space> grid(block.lower, block.upper, block.global_cells, MPI_COMM_SELF);
      LevelPlan<D> plan{tree, tree};
      plan.first.cuts = Tree<D>(block).cuts;
      whole.emplace(block.is_axisymmetric ? grid.axisymmetric() : grid, sides, Solids<D>(ShapeStack<D>({}), {}),
                    /*is_double=*/true, plan);
    }
    for (std::size_t n = 0; n < lists.size(); ++n) {
      HostValues<double> values(state.bricks.shape);
      if (whole) sample(*whole, state, n, lacking, values);
      copy_list(n, state.fields.begin()[n].face_axis, state.levels, values);
      state.fields.begin()[n].values->assign(values);
    }
    state.is_stale = true;
  }

 private:
  // Each range with its level, in that level's whole grid.
  std::vector<std::pair<int, Cells<D>>> find_lacking(const State<D, Space>& state) const {
    Tree<D> own = state.tree.value_or(tree);
    if (!state.tree) own.set_top(0);
    own.close();
    std::vector<std::pair<int, Cells<D>>> ranges;
    for (int level = 0; level <= min(own.top(), tree.top()); ++level) {
      const Block<D>& block = state.levels[level];
      own.visit_boxes(level, [&](const Cell<D>& box) {
        const Cells<D> cells = own.cells_of(level, box).within(block.layout.interior().shifted(block.offset));
        if (cells.count() > 0 && !tree.has(level, box)) ranges.emplace_back(level, cells);
      });
    }
    return ranges;
  }

  void copy_list(std::size_t number, std::optional<int> face_axis, const GridLevels<D>& levels,
                 HostValues<double>& values) const {
    const double* next = lists[number].data();
    visit_listed<D>(tree, face_axis, [&](int level, const Cells<D>& of_whole_grid) {
      if (level >= levels.count()) return;
      const Cells<D> all = levels[level].local(of_whole_grid), interior = levels[level].layout.interior();
      visit_cells(all.within(face_axis ? interior.faces(*face_axis) : interior),
                  [&](const Cell<D>& cell) { values.set(cell, next[all.number(cell)]); });
      next += all.count();
    });
  }

  // C travels as the fluid per volume, 1 + C/v, which keeps the volumes to the metric's last digit.
  void sample(const Domain<D, Space>& whole, const State<D, Space>& state, std::size_t number,
              const std::vector<std::pair<int, Cells<D>>>& ranges, HostValues<double>& values) const {
    const RegisteredField<D, Space>& field = state.fields.begin()[number];
    const bool is_excess = field.values == &state.excess_volume;
    const auto in_metric = [](double volume) { return 1.0 / static_cast<float>(1 / volume); };
    HostValues<double> listed(whole.bricks.shape);
    copy_list(number, field.face_axis, whole.levels, listed);
    whole.visit_leaves([&](const Block<D>& own, const Cell<D>& cell) {
      if (is_excess) listed.set(cell, (in_metric(own.whole_volume(cell)) + listed[cell]) / own.whole_volume(cell));
    });
    const BrickField<Space> stored = whole.make_exact_field("stored", Use::sparse);
    stored.assign(listed);
    whole.halo.fill(HaloFields<D>().add(stored, {}, field.prolongation));
    for (const auto& [level, range] : ranges) {
      const Block<D>& block = state.levels[level];
      const Cells<D> wanted = field.face_axis ? range.faces(*field.face_axis) : range, cells = block.local(wanted);
      const Sampling<D> sampling{field.prolongation, field.face_axis, /*complement=*/false, level};
      const std::vector<double> samples =
          FieldWindow<D, Space>{stored, whole.levels[level].local(wanted), false, &whole, sampling}.to_vector();
      visit_cells(cells, [&](const Cell<D>& cell) {
        const double sample = samples[cells.number(cell)];
        values.set(cell, is_excess ? sample * block.whole_volume(cell) - in_metric(block.whole_volume(cell)) : sample);
      });
    }
  }
};

}  // namespace meniscus::detail
