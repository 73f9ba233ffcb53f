// A segmented image as a shape.
#pragma once

#include <memory>
#include <meniscus/core/layout.hpp>
#include <meniscus/geometry/shapes.hpp>
#include <vector>

namespace meniscus {
namespace detail {

// A level function through the centres of the voxels, positive in the solid. Every voxel keeps its sign.
template <int D>
class VoxelSurface {
 public:
  VoxelSurface(const std::vector<bool>& is_solid, const Cell<D>& size) : voxels_{{}, size}, is_solid_(is_solid) {
    values_.reserve(is_solid.size());
    for (const bool solid : is_solid) values_.push_back(solid ? 1 : -1);
    const std::vector<bool> thin = find_thin_features();
    for (int pass = 0; pass < 2 * D; ++pass) blur(pass % D);
    for (std::size_t n = 0; n < thin.size(); ++n) {
      if (thin[n]) values_[n] = is_solid[n] ? 2 : -2;
    }
    restore_solid_volume();
    for (std::size_t n = 0; n < thin.size(); ++n) values_[n] = static_cast<float>(shifted(static_cast<Index>(n)));
    is_solid_ = {};
  }

  // `x` is in voxels from the image's lower corner.
  double level(const Vector<D>& x) const {
    return interpolate(x, [&](Index n) { return values_[n]; });
  }

 private:
  template <class Value>
  double interpolate(const Vector<D>& x, const Value& value) const {
    Array<Index, D> step{};
    Vector<D> fraction{};
    Index first = 0;
    Index stride = 1;
    for (int d = 0; d < D; ++d) {
      const int count = voxels_.upper[d];
      const double position = clamp(x[d] - 0.5, 0.0, count - 1.0);
      const auto below = static_cast<int>(position);
      fraction[d] = position - below;
      step[d] = below + 1 < count ? stride : 0;
      first += below * stride;
      stride *= count;
    }
    const auto between = [&](int axis, double below, double above) { return below + fraction[axis] * (above - below); };
    const auto on_row = [&](Index n) { return between(0, value(n), value(n + step[0])); };
    const auto on_plane = [&](Index n) { return between(1, on_row(n), on_row(n + step[1])); };
    return D == 2 ? on_plane(first) : between(D - 1, on_plane(first), on_plane(first + step[D - 1]));
  }

  double shifted(Index n) const {
    constexpr double margin = 0.1;
    const double value = values_[n] + shift_;
    return is_solid_[n] ? clamp(value, margin, 1.0) : clamp(value, -1.0, -margin);
  }

  Index neighbour(const Cell<D>& voxel, int axis, int step) const {
    const Cell<D> other = moved(voxel, axis, step);
    return voxels_.number(voxels_.contains(other) ? other : voxel);
  }

  // Blurring would open a wall, or close a throat, that is one voxel thick.
  std::vector<bool> find_thin_features() const {
    std::vector<bool> thin;
    visit_cells(voxels_, [&](const Cell<D>& voxel) {
      const bool solid = is_solid_[voxels_.number(voxel)];
      bool is_thin = false;
      for (int d = 0; d < D; ++d) {
        is_thin =
            is_thin || (is_solid_[neighbour(voxel, d, -1)] != solid && is_solid_[neighbour(voxel, d, 1)] != solid);
      }
      thin.push_back(is_thin);
    });
    return thin;
  }

  void blur(int axis) {
    const std::vector<float> before = values_;
    visit_cells(voxels_, [&](const Cell<D>& voxel) {
      const Index n = voxels_.number(voxel);
      values_[n] = (before[neighbour(voxel, axis, -1)] + 2 * before[n] + before[neighbour(voxel, axis, 1)]) / 4;
    });
  }

  // Shifts the level until the surface holds as much solid as the voxels do.
  void restore_solid_volume() {
    std::vector<Cell<D>> near_surface;

    visit_cells(voxels_, [&](const Cell<D>& voxel) {
      const Index n = voxels_.number(voxel);
      if (std::abs(values_[n]) == 1) return;
      near_surface.push_back(voxel);
    });
    if (near_surface.empty()) return;

    // A low-discrepancy sequence samples each voxel at a different place.
    const Vector<3> irrational{0.8191725133961645, 0.6710436067037893, 0.5497004779019703};
    const auto count = static_cast<Index>(near_surface.size());
    constexpr Index samples = 200000;
    const auto excess_solid = [&] {
      Index excess = 0;
      for (Index k = 0; k < samples; ++k) {
        const Cell<D>& voxel = near_surface[k * count / samples];
        Vector<D> x{};
        for (int d = 0; d < D; ++d) {
          const double turns = 0.5 + static_cast<double>(k) * irrational[d];
          x[d] = voxel[d] + (turns - std::floor(turns));
        }
        excess +=
            Index{interpolate(x, [&](Index n) { return shifted(n); }) > 0} - Index{is_solid_[voxels_.number(voxel)]};
      }
      return excess;
    };
    for (int halving = 2; halving < 12; ++halving) {
      const Index excess = excess_solid();
      if (excess == 0) break;
      shift_ -= std::copysign(std::ldexp(1.0, -halving), static_cast<double>(excess));
    }
  }

  Cells<D> voxels_;
  std::vector<bool> is_solid_;
  std::vector<float> values_;
  double shift_ = 0;
};

}  // namespace detail

// The voxels where `is_solid` (x fastest), with the staircase smoothed. Space outside the image is open.
template <int D>
Implicit<D> voxel_shape(const std::vector<bool>& is_solid, const Cell<D>& size, const Vector<D>& lower, double voxel) {
  const detail::Index count = detail::Cells<D>{{}, size}.count();
  detail::require(count > 0 && static_cast<std::size_t>(count) == is_solid.size(), "an image of size ", size, " has ",
                  count, " voxels, but ", is_solid.size(), " were given");
  detail::require(voxel > 0, "the size of a voxel must be positive, but is ", voxel);
  return {
      [surface = std::make_shared<detail::VoxelSurface<D>>(is_solid, size), size, lower, voxel](const Vector<D>& x) {
        const Vector<D> in_voxels = (1 / voxel) * (x - lower);
        double beyond = 0;
        for (int d = 0; d < D; ++d) beyond = std::max({beyond, -in_voxels[d], in_voxels[d] - size[d]});
        // Rounding must not open a gap where the image ends at a side of the domain.
        constexpr double slack = 1e-3;
        constexpr double steepness = 100;
        return voxel * (surface->level(in_voxels) - steepness * std::max(0.0, beyond - slack));
      }};
}

}  // namespace meniscus
