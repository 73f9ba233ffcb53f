// A scalar's values and fluxes on sides, patches and solids.
#pragma once

#include <meniscus/stepping/field_update.hpp>

namespace meniscus {

// A scalar's potential on a boundary, or what enters through it for each area and time.
struct ScalarCondition {
  SideValue amount;
  bool is_value = false;

  static ScalarCondition value(SideValue potential) { return {std::move(potential), true}; }
  static ScalarCondition flux(SideValue inward) { return {std::move(inward), false}; }
};

namespace detail {

// A cell's face on a side, or its wall.
struct WallFace {
  Index cell, face;
  double area;              // over the cell's volume
  double inverse_distance;  // from the cell's centre; zero unless a value holds
  double amount;            // that value, or the flux
  double entering_phi;      // negative unless the side names a fluid
};

// The faces of the leaves, on each side and then on the solids. No list has a cell twice.
template <int D, class Space>
class WallValues {
 public:
  static constexpr int on_solids = 2 * D;

  explicit WallValues(Flow<D, Space>& flow) : flow_(flow), state_(Access::state(flow)) {}

  // Later ones lie over earlier ones.
  void add(int side, const std::optional<Shape<D>>& shape, const ScalarCondition& condition) {
    require(side == on_solids || !state_.block.sides[side].is_periodic(), side_name(side),
            " is periodic, so a scalar can have no value or flux there");
    parts_[side].push_back({shape ? std::optional(Access::level_of(flow_, *shape)) : std::nullopt, condition});
    flow_.resolve_in_time(condition.amount, spread_points(side));
    // The layer that a value starts is at first too thin for a coarse cell to notice.
    if (condition.is_value && side != on_solids && !state_.block.sides[side].is_all_outlet())
      keep_side_finest(Access::state(flow_), side);
    generation_ = {};
  }

  bool has_condition(int side) const { return !parts_[side].empty(); }

  // The largest Σ A/vδ of a cell, on any rank.
  double stiffness() {
    follow_cells();
    return stiffness_;
  }

  // visit(side, its faces on the device), with the values at that time
  void visit_at(double time, FunctionRef<void(int, Span<const WallFace>)> visit) {
    follow_cells();
    for (int side = 0; side <= on_solids; ++side) {
      List& list = lists_[side];
      if (list.varies_in_time && std::exchange(list.time, time) != time) evaluate(list);
      visit(side, list.on_device.span());
    }
  }

 private:
  struct Part {
    std::optional<Level<D>> inside;
    ScalarCondition condition;
  };

  struct List {
    std::vector<WallFace> faces;
    std::vector<std::pair<const SideValue*, Vector<3>>> sources;
    Field<Space, WallFace> on_device;
    bool varies_in_time = false;
    double time = 0;
  };

  std::vector<Vector<3>> spread_points(int side) const {
    constexpr int count = 24;
    const Block<D>& block = state_.block;
    std::vector<Vector<3>> points;
    for (int n = 1; n <= count; ++n) {
      Vector<D> x = scattered_point(n, block.lower, block.upper);
      if (side != on_solids) x[side / 2] = (side % 2 == 0 ? block.lower : block.upper)[side / 2];
      points.push_back(in_space(x));
    }
    return points;
  }

  void follow_cells() {
    const std::pair<Index, Index> generation{state_.times_rebuilt, state_.tiles.generation};
    if (std::exchange(generation_, generation) != generation) list_faces();
  }

  [[gnu::noinline]] void list_faces() {
    lists_ = {};
    for (int level = 0; level < state_.levels.count(); ++level) {
      const Block<D>& block = state_.levels[level];
      const BrickList<D>& leaves = state_.tiles.active.levels[level];
      for (int side = 0; side < on_solids; ++side) {
        if (!has_condition(side) && !state_.block.sides[side].is_open()) continue;
        const Cells<D> cells = block.side_faces(side).shifted(moved(Cell<D>{}, side / 2, -side % 2));
        leaves.visit_cells_in(cells, [&](const Cell<D>& cell) { add_on_side(block, side, cell); });
      }
      if (level == 0 && state_.has_solids && has_condition(on_solids))
        leaves.visit_cells_in(block.layout.interior(), [&](const Cell<D>& cell) { add_on_solid(cell); });
    }
    Array<double, on_solids + 1> stiffest{};
    for (int side = 0; side <= on_solids; ++side) {
      List& list = lists_[side];
      list.on_device = {"meniscus::wall_values", static_cast<Index>(list.faces.size())};
      list.time = state_.clock.at(state_.history.time);
      for (const Part& part : parts_[side]) list.varies_in_time |= part.condition.amount.varies_in_time();
      evaluate(list);
      for (const WallFace& face : list.faces) stiffest[side] = max(stiffest[side], face.area * face.inverse_distance);
    }
    stiffness_ = state_.block.world.max(std::accumulate(stiffest.begin(), stiffest.end(), 0.0));
  }

  void add_on_side(const Block<D>& block, int side, const Cell<D>& cell) {
    const int d = side / 2;
    const Metric<D>& metric = state_.host_metric;
    const Index i = index_of(cell), face = i + side % 2 * stride_of(d);
    const Vector<D> x = block.face(d, moved(cell, d, side % 2));
    const Boundary& boundary = block.part_of(side, cell);
    add(side,
        {i, face, metric.area(d, face) * metric.inverse_volume(i) * metric.inverse_spacing[d],
         2 * metric.inverse_spacing[d] / metric.width(d, i), 0, boundary.names_fluid() ? boundary.phi : -1},
        x, [&](const Level<D>& patch) { return patch(x) >= 0; });
  }

  void add_on_solid(const Cell<D>& cell) {
    const Block<D>& block = state_.block;
    const Metric<D>& metric = state_.host_metric;
    const Index i = index_of(cell);
    if (!metric.touches_wall(i)) return;
    const double open = 1 - state_.solid_fraction(cell);
    const double area = area_of_wall(block, cell, open, [&](int axis, const Cell<D>& face) {
      const double whole = block.whole_area(axis, face);
      return whole > 0 ? metric.area(axis, index_of(face)) / whole : open;
    });
    constexpr double rounding = 1e-5, nearest = 0.1;  // the latter in cells; a nearer wall would need far more stages
    if (area < rounding) return;
    add(on_solids,
        {i, i, area * block.whole_volume(cell) * metric.inverse_volume(i) * metric.inverse_h,
         metric.inverse_h / clamp((open - 0.5) / area, nearest, 0.5), 0, -1},
        block.center(cell), [&](const Level<D>& solid) {
          return !solid.around(block.center(cell), 0.51 * norm(cell_size(block, cell))).is_outside();
        });
  }

  void add(int side, WallFace face, const Vector<D>& x, FunctionRef<bool(const Level<D>&)> covers) {
    if (face.area == 0) return;
    const auto part = std::find_if(parts_[side].rbegin(), parts_[side].rend(),
                                   [&](const Part& each) { return !each.inside || covers(*each.inside); });
    const ScalarCondition& condition = part != parts_[side].rend() ? part->condition : no_flux_;
    if (!condition.is_value) face.inverse_distance = 0;
    lists_[side].faces.push_back(face);
    lists_[side].sources.emplace_back(&condition.amount, in_space(x));
  }

  void evaluate(List& list) const {
    state_.block.world.template together<SolverError>([&] {
      for (std::size_t n = 0; n < list.faces.size(); ++n) {
        const auto& [value, x] = list.sources[n];
        list.faces[n].amount = (*value)(x, list.time);
        require(std::isfinite(list.faces[n].amount), "a scalar has no finite value on the boundary at ", x,
                " and t = ", list.time);
      }
    });
    list.on_device.assign(list.faces);
  }

  Flow<D, Space>& flow_;
  const State<D, Space>& state_;
  ScalarCondition no_flux_;
  Array<std::deque<Part>, on_solids + 1> parts_;
  Array<List, on_solids + 1> lists_;
  std::optional<std::pair<Index, Index>> generation_;
  double stiffness_ = 0;
};

}  // namespace detail
}  // namespace meniscus
