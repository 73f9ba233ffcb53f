// The fields of an adaptive grid in a checkpoint. docs/command.md describes the format.
#pragma once

#include <meniscus/flow/rebalance.hpp>
#include <meniscus/io/results/checkpoint_file.hpp>

namespace meniscus::detail {

inline constexpr const char* box_numbers = "box numbers";  // no field can have this name

// Adds the count of each level's boxes to the record, and the cuts between the ranks.
template <int D, class Space>
std::vector<ListToStore> lists_of_levels(const State<D, Space>& state, Json& record) {
  const Tree<D>& tree = *state.tree;
  std::vector<double> boxes;
  for (int level = 0; level <= tree.top(); ++level) {
    record["boxes"].push_back(tree.box_count(level));
    tree.visit_boxes(level, [&](const Cell<D>& box) { boxes.insert(boxes.end(), box.begin(), box.end()); });
  }
  for (const std::vector<int>& cuts : tree.cuts) record["cuts"].push_back(cuts);
  std::vector<ListToStore> lists{{box_numbers, static_cast<Index>(boxes.size()), [boxes] { return boxes; }}};
  for (const RegisteredField<D, Space>& field : state.fields)
    lists.push_back({field.name, listed_count(tree, field.face_axis), [&] { return list_of(state, field); }});
  return lists;
}

template <int D, class Space>
MENISCUS_SET_UP LevelLists<D, Space> read_levels(CheckpointFile<D>& file, const State<D, Space>& state) {
  const Json& counts = file.record["boxes"];
  Tree<D> tree(state.block);
  file.require_intact(counts.is_array() && counts.size() > 1 && counts.size() <= tree.top() + 1U &&
                      std::all_of(counts.begin(), counts.end(), std::mem_fn(&Json::is_number_unsigned)));
  tree.set_top(static_cast<int>(counts.size()) - 1);
  Index total = 0;
  for (const Json& count : counts) total += count.get<Index>();
  const std::vector<double> numbers = file.read_list(box_numbers, D * total);
  auto next = numbers.begin();
  bool is_in_grid = true;
  for (int level = 0; level <= tree.top(); ++level) {
    for (Index n = 0; n < counts[level].get<Index>(); ++n) {
      Cell<D> box{};
      for (int d = 0; d < D; ++d, ++next) {
        is_in_grid = is_in_grid && *next >= 0 && *next < tree.all_boxes(level).upper[d];
        box[d] = is_in_grid ? static_cast<int>(*next) : 0;
      }
      tree.add(level, box);
    }
  }
  file.require_intact(is_in_grid);
  LevelLists<D, Space> stored{tree.close(), {}};
  for (const RegisteredField<D, Space>& field : state.fields)
    stored.lists.push_back(file.read_list(field.name, listed_count(tree, field.face_axis)));
  return stored;
}

// The same ranks get their cuts back, so that they go on bit for bit.
template <int D, class Space>
MENISCUS_SET_UP void load_levels(const LevelLists<D, Space>& stored, const Json& cuts, State<D, Space>& state) {
  if (state.has_levels()) {
    Tree<D> tree = *state.fixed_cells;  // the sides may have changed, and need other cells
    tree.add(stored.tree);
    tree.cuts = balance_leaves(tree.close(), state.block.ranks.parts);
    bool has_same_ranks = tree.top() == stored.tree.top();
    for (int d = 0; d < D; ++d) has_same_ranks = has_same_ranks && cuts[d].size() == tree.cuts[d].size();
    for (int d = 0; d < D && has_same_ranks; ++d) cuts[d].get_to(tree.cuts[d]);
    adopt_tree(state, tree.close());
  }
  stored.assign_to(state);
}

}  // namespace meniscus::detail
