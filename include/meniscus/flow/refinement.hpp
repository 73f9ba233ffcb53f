// Chooses the cells that a flow needs: the finest around the interface, and elsewhere those that resolve how the
// velocity and the user's fields bend. Manual, "Levels".
#pragma once

#include <meniscus/flow/regrid.hpp>
#include <meniscus/pressure/projection.hpp>

namespace meniscus::detail {

struct InCore {
  static constexpr Simd simd = Simd::without_metric;
  static constexpr double least_mixing = 0.05;
  static constexpr double reach = 2.5;  // in ε: the outermost of these cells lie about so far from the interface

  ExactInput phi;

  template <class I>
  MENISCUS_FORMULA auto operator()(I i) const {
    return phi[i] * complement(phi, i) > +least_mixing;
  }
};

// Reports u·n.
template <int D>
struct SpeedOfInterface {
  static constexpr Simd simd = Simd::without_metric;

  Inputs<D> velocity, normal;

  template <class I>
  MENISCUS_FORMULA Number<I> operator()(I i) const {
    return sum_over_axes<D>([&](int d) { return velocity[d][i] * normal[d][i]; });
  }
};

// The largest undivided second difference of N fields, over their size. With `adds`, a larger value stays.
template <int D, class Q, int N>
struct Bend {
  static constexpr Simd simd = Simd::without_metric;

  Array<Q, N> fields;
  double inverse_size;
  Output bend;
  bool adds;

  template <class I>
  MENISCUS_FORMULA void operator()(I i) const {
    Number<I> largest = 0;
    MENISCUS_UNROLL
    for (int k = 0; k < N; ++k) {
      for_axes<D>([&](auto d) {
        const auto s = stride_of(d);
        largest = max(largest, magnitude(face_difference(fields[k], i + s, s) - face_difference(fields[k], i, s)));
      });
    }
    bend.set(i, max(largest * inverse_size, adds ? bend[i] : Number<I>{}));
  }
};

struct Exceeds {
  static constexpr Simd simd = Simd::without_metric;

  Input values;
  double limit;

  template <class I>
  MENISCUS_FORMULA auto operator()(I i) const {
    return values[i] > limit;
  }
};

// What a flow on levels needs, after a step of `dt`.
template <int D, class Space>
class Refinement {
 public:
  [[gnu::noinline]] Refinement(State<D, Space>& state, double dt)
      : state_(state), wanted_(*state.fixed_cells), needed_(wanted_) {
    constexpr double memory_of_speed = 0.98, memory_of_step = 0.8;
    History& history = state.history;
    history.recent_speed = max(memory_of_speed * history.recent_speed, fastest_speed(state));
    history.recent_step = max(memory_of_step * history.recent_step, dt);
    follow_interface();
    follow_bends();
    for (Tree<D>* tree : {&wanted_, &needed_}) {
      tree->share(state.block.world);
      tree->cuts = state.tree->cuts;
    }
    // A cell merges only once at a time, since its parent's bend is not known.
    for (int level = 0; level + 1 < wanted_.top(); ++level)
      state.tree->visit_boxes(level,
                              [&](const Cell<D>& box) { wanted_.add(level + 1, coarser(one_cell(box), 1).lower); });
    wanted_.close();
    needed_.close();
  }

  // Whether the step has gone where the cells were too coarse. Then take it back, widen(), and take it again.
  bool was_outrun() const { return !state_.tree->holds(needed_); }

  void widen() {
    wanted_.add(*state_.tree);
    regrid(state_, wanted_.close());
  }

  // Returns whether that has changed the cells. To be rid of a few is not worth it.
  bool apply() const {
    constexpr double worthwhile = 0.9;
    const Tree<D>& now = *state_.tree;
    if (now.holds(wanted_) &&
        static_cast<double>(wanted_.leaf_count()) > worthwhile * static_cast<double>(now.leaf_count()))
      return false;
    regrid(state_, wanted_);
    return true;
  }

 private:
  // In ε. A slow drop is 0.2% off with this margin, and wholly wrong with half of it.
  static constexpr double least_margin = 7;

  void follow_interface() {
    const InterfaceShape<D> interface = state_.interface.shape();
    Band<D, Space> core(state_.tiles, state_.tiles.active);
    core.mark({}, InCore{state_.phi.exact()});
    const double speed = state_.block.world.max_magnitude(state_.tiles.for_each(
        "meniscus::refine", Margin{}, core, SpeedOfInterface<D>{state_.velocity, interface.normal}));
    constexpr double growth = 1.25;  // of a step over the one before
    const double lead = std::isfinite(speed) ? speed * growth * state_.history.recent_step : 0;
    const Vector<D> wanted = in_cells(state_.block, (finest_margin - InCore::reach) * interface.epsilon + lead);
    const Vector<D> needed = in_cells(state_.block, (least_margin - InCore::reach) * interface.epsilon);
    std::map<Index, Cells<D>> in_octants;
    core.visit_marked(state_.bricks.shape.on_host, [&](int /*level*/, const Cell<D>& brick, unsigned lanes) {
      Cells<D>& cells = in_octants[index_of(coarser(one_cell(cell_in_brick(brick, 0)), octant_shift).lower)];
      visit_lanes(brick, lanes,
                  [&](const Cell<D>& cell) { cells = joined(cells, one_cell(cell + state_.block.offset)); });
    });
    for (const auto& entry : in_octants) {
      wanted_.add_interface(entry.second, wanted);
      needed_.add_interface(entry.second, needed);
    }
  }

  void follow_bends() {
    const Tiles<D, Space>& tiles = state_.tiles;
    const Borrowed<Space> bend = state_.scratch.borrow("bend");
    // What takes this many substeps to cross a cell is at rest, and may be all rounding.
    constexpr double resting_substeps = 1e5, slowest = 1e-30;
    const double substep = state_.history.last_substep;
    const double speed =
        std::max({state_.history.recent_speed, substep > 0 ? state_.h() / (resting_substeps * substep) : 0, +slowest});
    tiles.for_each("meniscus::refine",
                   Bend<D, Input, D>{Inputs<D>(state_.velocity), 1 / speed, bend.field.span(), /*adds=*/false});
    for (const auto& own : state_.fields.own()) {
      if (!own.options.is_resolved) continue;
      const BrickField<Space>& field = own.values;
      const auto sums = state_.template sum<2>("meniscus::refine", VolumeIntegral<D>{state_.metric, field.exact()});
      constexpr double rounding = 1e-6;
      const double mean = sums[0] / sums[1];
      const double size = std::max(
          {state_.block.world.max_magnitude(tiles.for_each("meniscus::refine", Deviation{field.exact(), mean})),
           rounding * std::abs(mean), +slowest});
      tiles.for_each("meniscus::refine",
                     Bend<D, ExactInput, 1>{{field.exact()}, 1 / size, bend.field.span(), /*adds=*/true});
    }
    Band<D, Space> bent(tiles, tiles.active, state_.levels.count());
    const auto add_where = [&](double limit, int finer_by, Tree<D>& tree) {
      bent.mark({}, Exceeds{bend.field.span(), limit});
      bent.visit_marked(state_.bricks.shape.on_host, [&](int level, const Cell<D>& brick, unsigned /*lanes*/) {
        const Cells<D> cell = one_cell(cell_in_brick(brick, 0) + state_.levels[level].offset);
        if (level >= finer_by) tree.add(level - finer_by, coarser(cell, box_shift - finer_by).lower);
      });
    };
    // A split quarters the bend. So a cell that has just split stays, and one that needs more than two spoils the step.
    constexpr double to_stay = 1.0 / 8, to_retake = 16;
    const double to_split = state_.scheme.level_tolerance;
    add_where(to_split * to_stay, 0, wanted_);
    add_where(to_split, 1, wanted_);
    add_where(to_split * to_retake, 1, needed_);
  }

  State<D, Space>& state_;
  Tree<D> wanted_, needed_;
};

// For a caller who steps a flow without a stepper.
template <int D, class Space>
void follow_flow(State<D, Space>& state, double dt) {
  if (!state.has_levels()) return;
  if (state.is_stale) refresh(state);
  Refinement<D, Space>(state, dt).apply();
}

// Keeps the finest cells along a side from now on, as beside a solid.
template <int D, class Space>
MENISCUS_SET_UP void keep_side_finest(State<D, Space>& state, int side) {
  if (!state.has_levels()) return;
  const int axis = side / 2, layer = side % 2 * (state.block.global_cells[axis] - 1);
  state.fixed_cells->add_near(state.block.whole_grid().with(axis, layer, layer + 1), filled<D>(+finest_beside_solids));
  Tree<D> tree = *state.tree;
  tree.add(state.fixed_cells->close());
  if (state.is_stale) refresh(state);
  regrid(state, tree.close());
}

// Fits the cells to values that sample() writes from a formula. It begins with as many as are soon sampled, so that
// no small feature is missed.
template <int D, class Space>
MENISCUS_SET_UP void sample_on_levels(State<D, Space>& state, FunctionRef<void()> sample) {
  constexpr Index soon_sampled = 1 << 19;
  Tree<D> tree = *state.tree;
  for (int level = 0; level < tree.top(); ++level) {
    if (tree.cells(level).count() <= soon_sampled) tree.fill(level);
  }
  regrid(state, tree.close());
  for (int round = 0;; ++round) {
    sample();
    refresh(state);
    if (round == 2 * state.levels.count() || !Refinement<D, Space>(state, 0).apply()) return;
  }
}

}  // namespace meniscus::detail
