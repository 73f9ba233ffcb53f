// Shapes that are added and removed in turn. A tree of boxes lists those near each place, so that a point asks only a
// few of them.
#pragma once

#include <memory>
#include <meniscus/geometry/shapes.hpp>
#include <numeric>

namespace meniscus::detail {

inline double wrapped(double x, double start, double period) { return x - period * std::floor((x - start) / period); }

// What shapes need to know of the domain.
template <int D>
struct ShapeFrame {
  Vector<D> lower, upper, spacing;
  Vector<D> period;  // zero along an axis that is not periodic
  double margin;     // levels are exact this near to a surface; it exceeds half the diagonal of any cell

  Vector<D> wrap(Vector<D> x) const {
    for (int d = 0; d < D; ++d) x[d] = period[d] > 0 ? wrapped(x[d], lower[d], period[d]) : x[d];
    return x;
  }

  bool reaches_periodic_side(const Vector<D>& center, double radius) const {
    bool reaches = false;
    for (int d = 0; d < D; ++d)
      reaches = reaches || (period[d] > 0 && min(center[d] - lower[d], upper[d] - center[d]) <= radius);
    return reaches;
  }
};

template <int D>
class LayeredShapes {
 public:
  struct Layer {
    Level<D> level;
    Vector<D> shift;
    bool removes;
    int owner;
  };

  LayeredShapes(const ShapeFrame<D>& frame, bool starts_full, std::vector<Layer> layers)
      : frame_(frame),
        start_(LevelRange::of_distance(starts_full ? far_level : -far_level, 0)),
        layers_(std::move(layers)) {
    Node& root = nodes_.emplace_back(Node{{frame.lower, frame.upper}, std::vector<int>(layers_.size())});
    std::iota(root.layers.begin(), root.layers.end(), 0);
    root.is_crowded = layers_.size() > few;
    for (std::size_t n = 0; n < nodes_.size(); ++n) split(n);
  }

  LevelRange around(const Vector<D>& point, double radius) const {
    const Vector<D> x = frame_.wrap(point);
    return range_of(node_for(x, radius).layers, x, radius);
  }

  // Of the layers that reach into a ball. It lasts as long as this does.
  std::optional<Level<D>> near(const Vector<D>& center, double radius) const {
    if (layers_.size() <= few || frame_.reaches_periodic_side(center, radius)) return std::nullopt;
    std::vector<int> layers;
    bool is_plain = start_.is_outside();
    for (const int n : node_for(center, radius).layers) {
      const Layer& layer = layers_[n];
      const LevelRange range = layer.level.around(center + layer.shift, radius);
      if (range.is_outside()) continue;
      layers.push_back(n);
      is_plain = is_plain && range.is_known() && !layer.removes && norm(layer.shift) == 0;
    }
    if (is_plain && layers.size() == 1) return layers_[layers[0]].level;
    return Level<D>{[this, layers](const Vector<D>& x, double reach) { return range_of(layers, x, reach); }};
  }

  // Of the layer that reaches furthest over the point.
  int owner_at(const Vector<D>& point) const {
    const Vector<D> x = frame_.wrap(point);
    return layers_[highest_at(x, node_for(x, 0).layers)].owner;
  }

 private:
  static constexpr std::size_t few = 2;

  struct Node {
    Box<D> box;
    std::vector<int> layers;
    bool is_crowded = false;
    int axis = 0;
    std::size_t halves = 0;  // the first of its two, unless it is a leaf

    Vector<D> center() const { return 0.5 * (box.lower + box.upper); }
    double radius() const { return 0.5 * norm(box.upper - box.lower); }
  };

  LevelRange range_of(const std::vector<int>& layers, const Vector<D>& x, double radius) const {
    LevelRange result = start_;
    for (const int n : layers) {
      const LevelRange own = layers_[n].level.around(x + layers_[n].shift, radius);
      result = layers_[n].removes ? -(-result).joined(own) : result.joined(own);
    }
    return result;
  }

  int highest_at(const Vector<D>& x, const std::vector<int>& layers) const {
    const auto level = [&](int n) { return layers_[n].level(x + layers_[n].shift); };
    return *std::max_element(layers.begin(), layers.end(), [&](int a, int b) { return level(a) < level(b); });
  }

  // A node's list holds within the margin of the ball around it.
  const Node& node_for(const Vector<D>& x, double radius) const {
    bool fits_any = radius <= frame_.margin;
    for (int d = 0; d < D; ++d) fits_any = fits_any && x[d] >= frame_.lower[d] && x[d] <= frame_.upper[d];
    const Node* node = nodes_.data();
    while (node->halves != 0) {
      const Node& below = nodes_[node->halves];
      const Node& half = x[node->axis] < below.box.upper[node->axis] ? below : nodes_[node->halves + 1];
      if (!fits_any && norm(x - half.center()) + radius > half.radius() + frame_.margin) break;
      node = &half;
    }
    return *node;
  }

  void split(std::size_t n) {
    const Vector<D> size = nodes_[n].box.upper - nodes_[n].box.lower;
    const auto axis = static_cast<int>(std::max_element(size.begin(), size.end()) - size.begin());
    constexpr double smallest_leaf = 3;  // in margins: a smaller one would list as many shapes
    if (!nodes_[n].is_crowded || size[axis] < smallest_leaf * frame_.margin) return;
    nodes_[n].axis = axis;
    nodes_[n].halves = nodes_.size();
    for (const bool is_upper : {false, true}) {
      Node half{nodes_[n].box, {}};
      (is_upper ? half.box.lower : half.box.upper)[axis] = nodes_[n].center()[axis];
      choose_layers(half, nodes_[n].layers);
      nodes_.push_back(std::move(half));
    }
  }

  void choose_layers(Node& node, const std::vector<int>& candidates) const {
    std::size_t known_surfaces = 0;
    for (const int n : candidates) {
      const LevelRange range = layers_[n].level.around(node.center() + layers_[n].shift, node.radius() + frame_.margin);
      if (range.is_outside()) continue;
      if (range.is_inside()) node.layers.clear();
      known_surfaces = range.is_inside() ? 0 : known_surfaces + std::size_t{range.is_known()};
      node.layers.push_back(n);
    }
    if (node.layers.empty()) node.layers.push_back(highest_at(node.center(), candidates));
    node.is_crowded = known_surfaces > few;
  }

  ShapeFrame<D> frame_;
  LevelRange start_;
  std::vector<Layer> layers_;
  std::vector<Node> nodes_;
};

template <int D>
Level<D> level_of(const std::shared_ptr<const LayeredShapes<D>>& shapes) {
  return {[shapes](const Vector<D>& x, double radius) { return shapes->around(x, radius); },
          [shapes](const Vector<D>& x, double radius) { return shapes->near(x, radius); }};
}

// Places shapes in a domain: across its periods, and open where they end at its sides.
template <int D>
class ShapeStack {
 public:
  explicit ShapeStack(const ShapeFrame<D>& frame, bool starts_full = false)
      : frame_(frame), starts_full_(starts_full) {}

  // NOLINTNEXTLINE(misc-no-recursion): as deep as the shapes are nested
  ShapeStack& put(const Shape<D>& shape, bool removes = false, int owner = 0) {
    if (shape.is_inverted) {
      Shape<D> inside = shape;
      inside.is_inverted = false;
      layers_.push_back({outside_of(ShapeStack(frame_).put(inside).level()), {}, removes, owner});
    } else if (shape.kind == Shape<D>::Kind::intersected) {
      ShapeStack common(frame_, /*starts_full=*/true);
      for (const Shape<D>& part : shape.parts)
        common.layers_.push_back({-ShapeStack(frame_).put(part).level(), {}, /*removes=*/true, 0});
      layers_.push_back({common.level(), {}, removes, owner});
    } else if (shape.kind == Shape<D>::Kind::united) {
      for (const Shape<D>& part : shape.parts) put(part, removes, owner);
    } else if (shape.is_bounded) {
      for (const Vector<D>& shift : periodic_shifts()) layers_.push_back({shape.level, shift, removes, owner});
    } else {
      layers_.push_back({cut_at_periods(without_plateaus(shape.level)), {}, removes, owner});
    }
    return *this;
  }

  std::shared_ptr<const LayeredShapes<D>> shapes() const {
    return std::make_shared<const LayeredShapes<D>>(frame_, starts_full_, layers_);
  }

  Level<D> level() const { return level_of<D>(shapes()); }

 private:
  std::vector<Vector<D>> periodic_shifts() const {
    std::vector<Vector<D>> shifts(1);
    for (int d = 0; d < D; ++d) {
      for (std::size_t n = 0, count = shifts.size(); n < count && frame_.period[d] > 0; ++n) {
        for (const double sign : {-1.0, 1.0}) shifts.push_back(moved(shifts[n], d, sign * frame_.period[d]));
      }
    }
    return shifts;
  }

  // A formula or an image may jump at a periodic side, so its range says nothing about what lies beyond.
  Level<D> cut_at_periods(const Level<D>& level) const {
    if (largest(frame_.period) == 0) return level;
    return {[level, frame = frame_](const Vector<D>& x, double radius) {
      const LevelRange range = level.around(x, radius);
      const bool is_cut = radius > 0 && frame.reaches_periodic_side(x, radius);
      return is_cut ? LevelRange{range.value, -infinity, infinity, range.grain} : range;
    }};
  }

  // A comparison gives zero where it is false, and that is no surface.
  Level<D> without_plateaus(const Level<D>& level) const {
    Vector<D> step{};  // along no axis or diagonal
    constexpr double small = 1e-6;
    for (int d = 0; d < D; ++d) step[d] = small * std::exp(d) * frame_.spacing[d];
    return {[level, step](const Vector<D>& x, double radius) {
      LevelRange range = level.around(x, radius);
      if (range.value != 0 || level(x + step) != 0 || level(x - step) != 0) return range;
      return LevelRange{-1, min(range.low, -1.0), range.low == 0 && range.high == 0 ? -1 : range.high, range.grain};
    }};
  }

  // A shape that ends at a side of the domain is open there, however its end was rounded. So the level is taken from a
  // little way inside.
  Level<D> outside_of(const Level<D>& level) const {
    constexpr double inset = 0.25;  // in cells: deep enough that the end spoils no cut cell's interpolation
    return -level.after(
        [from = frame_.lower + inset * frame_.spacing, to = frame_.upper - inset * frame_.spacing](Vector<D> x) {
          for (int d = 0; d < D; ++d) x[d] = clamp(x[d], from[d], to[d]);
          return x;
        });
  }

  ShapeFrame<D> frame_;
  bool starts_full_;
  std::vector<typename LayeredShapes<D>::Layer> layers_;
};

}  // namespace meniscus::detail
