// The solids of a flow, and how they wet.
#pragma once

#include <meniscus/fluids/fluid.hpp>
#include <meniscus/geometry/layered_shapes.hpp>

namespace meniscus::detail {

template <int D>
class Solids {
 public:
  // Each layer's owner is the number of its wetting.
  Solids(const ShapeStack<D>& stack, std::vector<WettingAt> wettings)
      : shapes_(stack.shapes()), wettings_(std::move(wettings)), level(level_of<D>(shapes_)) {}

  bool empty() const { return wettings_.empty(); }

  // That of the solid which reaches furthest over the point.
  Wetting wetting(const Vector<D>& x) const { return wettings_[shapes_->owner_at(x)](in_space(x)); }

 private:
  std::shared_ptr<const LayeredShapes<D>> shapes_;
  std::vector<WettingAt> wettings_;

 public:
  Level<D> level;
};

}  // namespace meniscus::detail
