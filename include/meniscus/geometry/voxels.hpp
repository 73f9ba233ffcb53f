// A segmented image as a shape.
#pragma once

#include <atomic>
#include <memory>
#include <meniscus/geometry/shapes.hpp>
#include <meniscus/geometry/voxel_bits.hpp>
#include <mutex>

namespace meniscus {
namespace detail {

// A level function through the centres of the voxels, positive in the solid. Every voxel keeps its sign. The image is
// smoothed a brick at a time, where it is first asked for, so each rank smooths and stores only its own part.
template <int D>
class VoxelSurface {
 public:
  VoxelSurface(const std::vector<bool>& is_solid, const Cell<D>& size) : bits_(is_solid, size) {
    for (int d = 0; d < D; ++d) all_bricks_.upper[d] = (size[d] - 1) / brick_size + 1;
    bricks_ = std::vector<std::atomic<const Brick*>>(all_bricks_.count());
    restore_solid_volume();
  }

  // `x` is in voxels from the image's lower corner.
  double level(const Vector<D>& x) const {
    const Place place = place_of(x);
    Cell<D> number{};
    Cell<D> within{};
    for (int d = 0; d < D; ++d) {
      number[d] = place.below[d] / brick_size;
      within[d] = place.below[d] % brick_size;
    }
    const Brick* brick = bricks_[all_bricks_.number(number)].load(std::memory_order_acquire);
    if (brick == nullptr) brick = smooth(number);
    const float* const first = &(*brick)[in_brick().number(within)];
    return interpolate(place.fraction, [&](int corner) { return first[in_brick().number(offset_of(corner))]; });
  }

  // The sign that the level has in all of a small box, or 0.
  int sign_within(const Vector<D>& from, const Vector<D>& to) const {
    constexpr int longest = 8;
    const Cells<D> part = Cells<D>{place_of(from).below, place_of(to).below + filled<D>(2)}.within(bits_.voxels);
    const Cell<D> size = part.upper - part.lower;
    return *std::max_element(size.begin(), size.end()) <= longest ? bits_.common_phase(part) : 0;
  }

  static constexpr double margin = 0.1;  // the least magnitude of the level at a voxel's centre

 private:
  static constexpr int brick_size = 16, corners = 1 << D;
  static Cells<D> in_brick() { return {{}, filled<D>(brick_size + 1)}; }
  using Brick = std::vector<float>;  // it shares its last layers with the next

  struct Place {
    Cell<D> below;
    Vector<D> fraction;
  };

  Place place_of(const Vector<D>& x) const {
    Place place{};
    for (int d = 0; d < D; ++d) {
      const double position = clamp(x[d] - 0.5, 0.0, bits_.voxels.upper[d] - 1.0);
      place.below[d] = static_cast<int>(position);
      place.fraction[d] = position - place.below[d];
    }
    return place;
  }

  static Cell<D> offset_of(int corner) {
    Cell<D> offset{};
    for (int d = 0; d < D; ++d) offset[d] = corner >> d & 1;
    return offset;
  }

  template <class Value>
  static double interpolate(const Vector<D>& fraction, const Value& value) {
    const auto between = [&](int axis, double below, double above) { return below + fraction[axis] * (above - below); };
    const auto on_row = [&](int corner) { return between(0, value(corner), value(corner + 1)); };
    const auto on_plane = [&](int corner) { return between(1, on_row(corner), on_row(corner + 2)); };
    return D == 2 ? on_plane(0) : between(D - 1, on_plane(0), on_plane(corners / 2));
  }

  Cell<D> nearest_voxel(Cell<D> voxel) const {
    for (int d = 0; d < D; ++d) voxel[d] = clamp(voxel[d], 0, bits_.voxels.upper[d] - 1);
    return voxel;
  }

  struct Blurred {
    float value;
    bool is_solid;
  };

  // Blurring would open a wall, or close a throat, that is one voxel thick.
  Blurred blur(const Cell<D>& voxel) const {
    const bool solid = bits_.is_solid(voxel);
    const auto differs = [&](int axis, int step) {
      return bits_.is_solid(nearest_voxel(moved(voxel, axis, step))) != solid;
    };
    for (int d = 0; d < D; ++d) {
      if (differs(d, -1) && differs(d, 1)) return {solid ? 2.0F : -2.0F, solid};
    }
    return {bits_.blurred(voxel), solid};
  }

  double shifted(const Blurred& voxel) const {
    const double value = voxel.value + shift_;
    return voxel.is_solid ? clamp(value, +margin, 1.0) : clamp(value, -1.0, -margin);
  }

  MENISCUS_SET_UP const Brick* smooth(const Cell<D>& number) const {
    const std::lock_guard<std::mutex> lock(smoothing_);
    if (const Brick* const done = bricks_[all_bricks_.number(number)].load()) return done;  // by another thread
    Cell<D> first{};
    for (int d = 0; d < D; ++d) first[d] = number[d] * brick_size;
    Brick& brick = *stored_.emplace_back(std::make_unique<Brick>());
    visit_cells(in_brick(), [&](const Cell<D>& within) {
      const bool solid = bits_.is_solid(nearest_voxel(first + within));
      brick.push_back(static_cast<float>(shifted({solid ? 1.0F : -1.0F, solid})));
    });
    bits_.visit_near_surface({first, nearest_voxel(first + filled<D>(+brick_size)) + filled<D>(1)},
                             [&](const Cell<D>& voxel) {
                               brick[in_brick().number(voxel - first)] = static_cast<float>(shifted(blur(voxel)));
                             });
    bricks_[all_bricks_.number(number)].store(&brick, std::memory_order_release);
    return &brick;
  }

  struct Sample {
    Vector<D> fraction;
    Array<Blurred, corners> around;
    bool is_solid;
  };

  // A low-discrepancy sequence samples each voxel at a different place.
  std::vector<Sample> sample_surface() const {
    const Vector<3> irrational{0.8191725133961645, 0.6710436067037893, 0.5497004779019703};
    constexpr Index wanted = 200000;
    Index count = 0;
    bits_.visit_near_surface(bits_.voxels, [&](const Cell<D>& /*voxel*/) { ++count; });
    std::vector<Sample> samples;
    Index passed = 0;
    bits_.visit_near_surface(bits_.voxels, [&](const Cell<D>& voxel) {
      ++passed;
      for (auto k = static_cast<Index>(samples.size()); k * count < passed * wanted; ++k) {
        Vector<D> x{};
        for (int d = 0; d < D; ++d) {
          const double turns = 0.5 + static_cast<double>(k) * irrational[d];
          x[d] = voxel[d] + (turns - std::floor(turns));
        }
        const Place place = place_of(x);
        Sample& sample = samples.emplace_back(Sample{place.fraction, {}, bits_.is_solid(voxel)});
        for (int corner = 0; corner < corners; ++corner)
          sample.around[corner] = blur(nearest_voxel(place.below + offset_of(corner)));
      }
    });
    return samples;
  }

  // Shifts the level until the surface holds as much solid as the voxels do.
  void restore_solid_volume() {
    const std::vector<Sample> samples = sample_surface();
    for (int halving = 2; halving < 12; ++halving) {
      Index excess = 0;
      for (const Sample& sample : samples) {
        const double level = interpolate(sample.fraction, [&](int corner) { return shifted(sample.around[corner]); });
        excess += Index{level > 0} - Index{sample.is_solid};
      }
      if (excess == 0) break;
      shift_ -= std::copysign(std::ldexp(1.0, -halving), static_cast<double>(excess));
    }
  }

  VoxelBits<D> bits_;
  Cells<D> all_bricks_{};
  double shift_ = 0;
  mutable std::vector<std::atomic<const Brick*>> bricks_;
  mutable std::vector<std::unique_ptr<Brick>> stored_;
  mutable std::mutex smoothing_;
};

}  // namespace detail

// The voxels where `is_solid` (x fastest), with the staircase smoothed. Space outside the image is open.
template <int D>
Implicit<D> voxel_shape(const std::vector<bool>& is_solid, const Cell<D>& size, const Vector<D>& lower,
                        const Vector<D>& voxel) {
  using namespace detail;
  const Index count = Cells<D>{{}, size}.count();
  require(count > 0 && static_cast<std::size_t>(count) == is_solid.size(), "an image of size ", size, " has ", count,
          " voxels, but ", is_solid.size(), " were given");
  const double shortest = *std::min_element(voxel.begin(), voxel.end());
  require(shortest > 0, "the size of a voxel must be positive, but is ", voxel);
  Vector<D> inverse{};
  for (int d = 0; d < D; ++d) inverse[d] = 1 / voxel[d];
  return {Level<D>{[=, surface = std::make_shared<VoxelSurface<D>>(is_solid, size)](const Vector<D>& x, double radius) {
    Vector<D> in_voxels{};
    double beyond = -infinity;
    for (int d = 0; d < D; ++d) {
      in_voxels[d] = inverse[d] * (x[d] - lower[d]);
      beyond = std::max({beyond, -in_voxels[d], in_voxels[d] - size[d]});
    }
    // Rounding must not open a gap where the image ends at a side of the domain.
    constexpr double slack = 1e-3;
    constexpr double steepness = 100;
    const double level = surface->level(in_voxels) - steepness * std::max(0.0, beyond - slack);
    LevelRange range{shortest * level, -infinity, infinity, /*grain=*/shortest};
    const int sign = radius > 0 ? surface->sign_within(in_voxels - radius * inverse, in_voxels + radius * inverse) : 0;
    if (sign < 0) range.high = -shortest * surface->margin;
    if (sign > 0 && beyond + radius / shortest < 0) range.low = shortest * surface->margin;
    return range;
  }}};
}

template <int D>
Implicit<D> voxel_shape(const std::vector<bool>& is_solid, const Cell<D>& size, const Vector<D>& lower, double voxel) {
  return voxel_shape<D>(is_solid, size, lower, detail::filled<D>(voxel));
}

}  // namespace meniscus
