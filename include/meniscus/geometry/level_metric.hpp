// The metric of every brick that the levels could hold. Away from its ends, a level is the same all along most axes. So
// its metric is that of a small model, whose middle is left out.
#pragma once

#include <meniscus/geometry/brick_kinds.hpp>
#include <meniscus/geometry/cut_cells.hpp>

namespace meniscus::detail {

template <int D, class Space>
class LevelMetric {
 public:
  // The levels come from the finest up. One with solids is its own model.
  MENISCUS_SET_UP void add_level(const Storage<D, Space>& model, MetricSource<D> of_model, const Cell<D>& first = {},
                                 const Cell<D>& typical = {}, const Cell<D>& left_out = {}) {
    const Index start = source.inverse_volumes.values.size();
    models_.push_back({model.bricks, sort_bricks(model, of_model), start, first, typical, left_out});
    source.for_each(
        [&](float /*if_whole*/, HostValues<float>& all, HostValues<float>& own) {
          if (all.values.empty() && own.values.empty()) return;
          if (start == 0) return std::swap(all.values, own.values);
          all.values.resize(start);
          all.values.insert(all.values.end(), own.values.begin(), own.values.end());
          all.values.resize(start + model.bricks.shape.size);
        },
        of_model);
  }

  MENISCUS_SET_UP void add_open_level(const Block<D>& block) {
    Array<Axis, D> axes;
    BlockStarts<D> starts;
    Cell<D> typical{}, left_out{};
    for (int d = 0; d < D; ++d) {
      // An end changes the cells as far as a wall counts as near. After that come the typical brick with its
      // neighbours, and one wide cell that keeps the others in their places.
      const double near_cells = has_wetted_side(block) ? 8 * largest(block.spacing) / block.spacing[d] : 4;
      const int extent = brick_extent<D>(d), at_end = static_cast<int>(std::ceil(near_cells / extent));
      const int bricks = block.global_cells[d] / extent;
      typical[d] = at_end;
      left_out[d] = varies_along(block, d) ? 0 : max(bricks - 2 * at_end - 4, 0);
      const int wide = (at_end + 2) * extent, gone = left_out[d] * extent;
      std::vector<double> widths(block.global_cells[d] - gone);
      for (int n = 0; n < block.global_cells[d] - gone; ++n)
        widths[n] = block.axes[d].width(n > wide ? n + gone : n) * (n == wide ? 1 + gone : 1);
      axes[d] = Axis(block.spacing[d], widths);
      starts[d] = {0, axes[d].cells()};
    }
    Storage<D, Space> model(/*is_double=*/true, block.alone(), axes, starts);
    model.store_cells({});
    const Solids<D> none(ShapeStack<D>({}), {});
    const OpenSpace<D> space(model.block, none, {});
    add_level(model, CutCellBuilder<D, Space>(model, none, space).build(), Cell<D>{} - brick_of(block.offset), typical,
              left_out);
  }

  // Where a brick starts in the source, and its kind. The first is zero for one that is all solid.
  std::pair<Index, BrickKind> find(int level, Cell<D> brick) const {
    const Model& model = models_[level];
    for (int d = 0; d < D; ++d) {
      brick[d] -= model.first[d];
      // The bricks around the wide cell stand for none.
      if (model.left_out[d] > 0 && brick[d] > model.typical[d])
        brick[d] =
            brick[d] - model.left_out[d] > model.typical[d] + 3 ? brick[d] - model.left_out[d] : model.typical[d];
    }
    const Slot slot = model.bricks.slot(brick);
    return {slot == 0 ? 0 : model.start + slot, model.kinds[slot / brick_lanes]};
  }

  MetricSource<D> source;

 private:
  struct Model {
    Bricks<D, Space> bricks;
    std::vector<BrickKind> kinds;
    Index start;
    Cell<D> first, typical, left_out;  // in bricks
  };

  // The radius does, and a side's wetting may.
  static bool varies_along(const Block<D>& block, int axis) {
    bool varies = axis == 0 && block.is_axisymmetric;
    for (int side = 0; side < 2 * D; ++side) varies = varies || (side / 2 != axis && block.sides[side].is_wetted());
    return varies;
  }

  std::vector<Model> models_;
};

}  // namespace meniscus::detail
