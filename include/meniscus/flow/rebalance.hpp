// Moves the cuts between the ranks of an adaptive grid, as its cells move. Manual, "Levels".
#pragma once

#include <meniscus/flow/level_lists.hpp>

namespace meniscus::detail {

// Gives a flow the cells of a closed tree, with any values. Other cuts change the block, on which everything depends.
// So the state is then made again in its place, where the parts expect it. No way leads back from a failure in that.
template <int D, class Space>
MENISCUS_SET_UP void adopt_tree(State<D, Space>& state, const Tree<D>& tree) {
  if (std::equal(tree.cuts.begin(), tree.cuts.end(), state.tree->cuts.begin())) {
    state.set_tree(tree);
    return state.forget_working_values();
  }
  const auto origin = *state.origin;
  const FluidPair fluids = state.fluids;
  const Scheme scheme = state.scheme;
  const LevelPlan<D> plan{*state.fixed_cells, tree};
  std::vector<std::pair<std::string, FieldOptions>> own_fields;
  for (const auto& field : state.fields.own()) own_fields.emplace_back(field.name, field.options);
  const double sigma = state.surface_tension.sigma();
  const auto lasting = [&] {
    return std::tie(state.history, state.statistics, state.body_forces, state.last_inertia, state.last_substep,
                    state.open_scopes, state.times_rebuilt, state.properties, state.mixture, state.inertia);
  };
  const auto kept = std::apply([](const auto&... members) { return std::tuple(members...); }, lasting());
  [&]() noexcept {
    state.~State();
    new (&state) State<D, Space>(origin.grid, origin.sides, origin.solids, fluids, scheme, plan);
  }();
  lasting() = kept;
  ++state.times_rebuilt;
  state.surface_tension.set_sigma(sigma);
  for (std::size_t n = state.fields.own().size(); n < own_fields.size(); ++n)
    state.fields.add_own(own_fields[n].first, state.bricks.shape, state.block.sides, own_fields[n].second);
  state.link_properties();
}

// Between two steps. It costs as much as the set-up, so the busiest rank must gain much.
template <int D, class Space>
[[gnu::noinline]] void rebalance(State<D, Space>& state) {
  if (!state.origin) return;
  constexpr double worthwhile = 0.8;
  Tree<D> balanced = *state.tree;
  balanced.cuts = balance_leaves(balanced, state.block.ranks.parts);
  if (static_cast<double>(most_leaves(balanced.close())) > worthwhile * static_cast<double>(most_leaves(*state.tree)))
    return;
  LevelLists<D, Space> all{*state.tree, {}};
  for (const RegisteredField<D, Space>& field : state.fields) all.lists.push_back(list_of(state, field));
  adopt_tree(state, balanced);
  all.assign_to(state);
  refresh(state);
}

}  // namespace meniscus::detail
