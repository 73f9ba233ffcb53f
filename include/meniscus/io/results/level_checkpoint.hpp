// The fields of an adaptive grid in a checkpoint. docs/command.md describes the format.
#pragma once

#include <meniscus/flow/flow.hpp>
#include <meniscus/io/results/checkpoint_file.hpp>

namespace meniscus::detail {

// visit(level, cell of its whole grid) in the order of a field's list: level by level, box by box, x fastest.
template <int D>
void visit_listed(const Tree<D>& tree, std::optional<int> face_axis, FunctionRef<void(int, const Cell<D>&)> visit) {
  for (int level = 0; level <= tree.top(); ++level) {
    tree.visit_boxes(level, [&](const Cell<D>& box) {
      const Cells<D> cells = tree.cells_of(level, box);
      visit_cells(face_axis ? cells.faces(*face_axis) : cells, [&](const Cell<D>& cell) { visit(level, cell); });
    });
  }
}

template <int D>
Index listed_count(const Tree<D>& tree, std::optional<int> face_axis) {
  Index count = 0;
  for (int level = 0; level <= tree.top(); ++level) {
    tree.visit_boxes(level, [&](const Cell<D>& box) {
      count += (face_axis ? tree.cells_of(level, box).faces(*face_axis) : tree.cells_of(level, box)).count();
    });
  }
  return count;
}

// Adds the count of each level's boxes to the record.
template <int D, class Space>
std::vector<ListToStore> lists_of_levels(const State<D, Space>& state, Json& record) {
  const Tree<D>& tree = *state.tree;
  std::vector<double> boxes;
  for (int level = 0; level <= tree.top(); ++level) {
    record["boxes"].push_back(tree.box_count(level));
    tree.visit_boxes(level, [&](const Cell<D>& box) { boxes.insert(boxes.end(), box.begin(), box.end()); });
  }
  // No field can have this name.
  std::vector<ListToStore> lists{{"box numbers", static_cast<Index>(boxes.size()), [boxes] { return boxes; }}};
  for (const RegisteredField<D, Space>& field : state.fields) {
    lists.push_back(
        {field.name, listed_count(tree, field.face_axis), [&] {
           const HostValues<double> values = field.values->to_host();
           std::vector<double> list;
           visit_listed<D>(tree, field.face_axis, [&](int level, const Cell<D>& of_whole_grid) {
             const Cell<D> cell = of_whole_grid - state.levels[level].offset;
             const Cell<D> below = moved(cell, field.face_axis.value_or(0), -int{field.face_axis.has_value()});
             list.push_back(state.role(cell) == Role::leaf || state.role(below) == Role::leaf ? values[cell] : 0);
           });
           return list;
         }});
  }
  return lists;
}

// What a checkpoint with levels holds of a flow's fields.
template <int D, class Space>
class StoredLevels {
 public:
  StoredLevels(CheckpointFile<D>& file, State<D, Space>& state) : state_(state), tree_(state.block) {
    const Json& counts = file.record["boxes"];
    file.require_intact(counts.size() == tree_.top() + 1U &&
                        std::all_of(counts.begin(), counts.end(), std::mem_fn(&Json::is_number_unsigned)));
    Index total = 0;
    for (const Json& count : counts) total += count.get<Index>();
    const std::vector<double> numbers = file.read_list("box numbers", D * total);
    auto next = numbers.begin();
    bool is_in_grid = true;
    for (int level = 0; level <= tree_.top(); ++level) {
      for (Index n = 0; n < counts[level]; ++n) {
        Cell<D> box{};
        for (int d = 0; d < D; ++d, ++next) {
          is_in_grid = is_in_grid && *next >= 0 && *next < tree_.all_boxes(level).upper[d];
          box[d] = is_in_grid ? static_cast<int>(*next) : 0;
        }
        tree_.add(level, box);
      }
    }
    file.require_intact(is_in_grid);
    tree_.close();
    for (const RegisteredField<D, Space>& field : state.fields)
      lists_.push_back(file.read_list(field.name, listed_count(tree_, field.face_axis)));
  }

  // The flow is stale afterwards.
  void load() const { state_.has_levels() ? load_on_levels() : load_on_uniform_grid(); }

  // The sides may have changed since, and need other cells.
  void add_fixed_cells() const {
    if (!state_.has_levels() || tree_.holds(*state_.fixed_cells)) return;
    Tree<D> wider = tree_;
    wider.add(*state_.fixed_cells);
    refresh(state_);
    regrid(state_, wider.close());
  }

 private:
  HostValues<double> listed(const Storage<D, Space>& storage, std::size_t number) const {
    HostValues<double> values(storage.bricks.shape);
    auto next = lists_[number].begin();
    visit_listed<D>(tree_, state_.fields.begin()[number].face_axis,
                    [&](int level, const Cell<D>& cell) { values.set(cell - storage.levels[level].offset, *next++); });
    return values;
  }

  void load_on_levels() const {
    state_.set_tree(tree_);
    state_.forget_working_values();
    for (std::size_t n = 0; n < lists_.size(); ++n) state_.fields.begin()[n].values->assign(listed(state_, n));
  }

  // Each rank builds all the levels by itself, and samples its own block from them.
  void load_on_uniform_grid() const {
    const Block<D>& block = state_.block;
    Boundaries<D> sides{};
    for (int side = 0; side < 2 * D; ++side)
      sides[side].kind = block.is_periodic(side / 2) ? Boundary::Kind::periodic : Boundary::Kind::slip;
    const Grid<D, Space> grid(block.lower, block.upper, block.global_cells, MPI_COMM_SELF);
    const Domain<D, Space> levels(block.is_axisymmetric ? grid.axisymmetric() : grid, sides, {ShapeStack<D>({}), {}},
                                  /*is_double=*/true, LevelPlan<D>{tree_, tree_});
    const BrickField<Space> stored = levels.make_exact_field("stored");
    for (std::size_t n = 0; n < lists_.size(); ++n) {
      const RegisteredField<D, Space>& field = state_.fields.begin()[n];
      // C travels as the fluid per volume, 1 + C/v, which keeps the volumes to the metric's last digit.
      const bool is_excess = field.values == &state_.excess_volume;
      const auto in_metric = [](double volume) { return 1.0 / static_cast<float>(1 / volume); };
      HostValues<double> on_levels = listed(levels, n), values(state_.bricks.shape);
      levels.visit_leaves([&](const Block<D>& own, const Cell<D>& cell) {
        if (is_excess)
          on_levels.set(cell, (in_metric(own.whole_volume(cell)) + on_levels[cell]) / own.whole_volume(cell));
      });
      stored.assign(on_levels);
      levels.halo.fill(HaloFields<D>().add(stored, {}, field.prolongation));
      const Cells<D> cells = field.cells(state_.layout);
      for (int layer = 0; layer < cells.upper[D - 1]; ++layer) {
        const Cells<D> plane = cells.with(D - 1, layer, layer + 1);
        const FieldWindow<D, Space> window{
            stored, plane.shifted(block.offset), false, &levels, {field.prolongation, field.face_axis}};
        const std::vector<double> samples = window.to_vector();
        visit_cells(plane, [&](const Cell<D>& cell) {
          const double sample = samples[plane.number(cell)];
          values.set(cell,
                     is_excess ? sample * block.whole_volume(cell) - in_metric(block.whole_volume(cell)) : sample);
        });
      }
      field.values->assign(values);
    }
  }

  State<D, Space>& state_;
  Tree<D> tree_;
  std::vector<std::vector<double>> lists_;
};

}  // namespace meniscus::detail
