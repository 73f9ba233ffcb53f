// Shapes for solids and for the initial fluids. Each has a level function, positive inside.
#pragma once

#include <algorithm>
#include <functional>
#include <meniscus/core/errors.hpp>
#include <meniscus/core/vector.hpp>

namespace meniscus {

template <int D>
struct Sphere {
  Vector<D> center;
  double radius;
};

template <int D>
struct Ellipsoid {
  Vector<D> center, radii;
};

template <int D>
struct Box {
  Vector<D> lower, upper;
};

// With flat ends. In two dimensions it is a rectangle at any tilt.
template <int D>
struct Cylinder {
  Vector<D> from, to;
  double radius;
};

// Where `inside` is positive. It need not be a distance.
template <int D>
struct Implicit {
  std::function<double(const Vector<D>&)> inside;
};

namespace detail {

template <int D>
using Level = std::function<double(const Vector<D>&)>;

// Any of the above.
template <int D>
struct Shape {
  Level<D> level;
  bool is_bounded = true;  // such a shape goes on across a periodic side
  bool is_inverted = false;

  Shape(const Sphere<D>& sphere)
      : level([sphere](const Vector<D>& x) { return sphere.radius - norm(x - sphere.center); }) {
    require(sphere.radius > 0, "a sphere's radius must be positive, but is ", sphere.radius);
  }

  Shape(const Ellipsoid<D>& ellipsoid) {
    const double shortest = *std::min_element(ellipsoid.radii.begin(), ellipsoid.radii.end());
    require(shortest > 0, "an ellipsoid's radii must be positive, but are ", ellipsoid.radii);
    level = [ellipsoid, shortest](const Vector<D>& x) {
      double sum = 0;
      for (int d = 0; d < D; ++d) sum += square((x[d] - ellipsoid.center[d]) / ellipsoid.radii[d]);
      return shortest * (1 - std::sqrt(sum));
    };
  }

  Shape(const Box<D>& box) {
    for (int d = 0; d < D; ++d) {
      require(box.upper[d] > box.lower[d], "a box's upper corner ", box.upper, " must lie above its lower corner ",
              box.lower);
    }
    level = [box](const Vector<D>& x) {
      double depth = infinity;
      for (int d = 0; d < D; ++d) depth = std::min({depth, x[d] - box.lower[d], box.upper[d] - x[d]});
      return depth;
    };
  }

  Shape(const Cylinder<D>& cylinder) {
    const double length = norm(cylinder.to - cylinder.from);
    require(cylinder.radius > 0 && length > 0, "a cylinder needs a positive radius and two different ends, but has ",
            cylinder.radius, ", ", cylinder.from, " and ", cylinder.to);
    level = [cylinder, length, axis = (1 / length) * (cylinder.to - cylinder.from)](const Vector<D>& x) {
      const double along = dot(x - cylinder.from, axis);
      return std::min({cylinder.radius - norm(x - cylinder.from - along * axis), along, length - along});
    };
  }

  Shape(const Implicit<D>& implicit) : level(implicit.inside), is_bounded(false) {
    require(static_cast<bool>(level), "an implicit shape needs a function");
  }
};

// A comparison gives zero where it is false, and that is no surface. `step` is small, and along no axis or diagonal.
template <int D>
Level<D> without_plateaus(const Level<D>& level, const Vector<D>& step) {
  return [level, step](const Vector<D>& x) {
    const double value = level(x);
    return value == 0 && level(x + step) == 0 && level(x - step) == 0 ? -1 : value;
  };
}

inline double wrapped(double x, double start, double period) { return x - period * std::floor((x - start) / period); }

// A shape that ends at a side of the domain is open there, however its end was rounded. So the level is taken from a
// little way inside.
template <int D>
Level<D> outside_of(const Level<D>& level, const Vector<D>& lower, const Vector<D>& upper, const Vector<D>& spacing,
                    const Vector<D>& period) {
  constexpr double inset = 0.25;  // in cells: deep enough that the end spoils no cut cell's interpolation
  return [=](Vector<D> x) {
    for (int d = 0; d < D; ++d) {
      if (period[d] > 0) x[d] = wrapped(x[d], lower[d], period[d]);
      x[d] = clamp(x[d], lower[d] + inset * spacing[d], upper[d] - inset * spacing[d]);
    }
    return -level(x);
  };
}

template <int D>
Level<3> in_three_dimensions(const Level<D>& level) {
  return [level](const Vector<3>& point) {
    Vector<D> x{};
    std::copy_n(point.begin(), D, x.begin());
    return level(x);
  };
}

// The level function in a domain whose periods are `period` (zero along an axis that is not periodic).
template <int D>
Level<D> with_periodic_images(const Shape<D>& shape, const Vector<D>& lower, const Vector<D>& period) {
  Level<D> level = shape.level;
  for (int d = 0; d < D; ++d) {
    if (period[d] == 0) continue;
    level = [level, d, start = lower[d], length = period[d], is_bounded = shape.is_bounded](Vector<D> x) {
      x[d] = wrapped(x[d], start, length);
      if (!is_bounded) return level(x);
      return std::max({level(x), level(moved(x, d, length)), level(moved(x, d, -length))});
    };
  }
  return level;
}

}  // namespace detail

// All that lies outside a shape: a channel's walls, from its inside.
template <template <int> class Kind, int D>
detail::Shape<D> invert(const Kind<D>& inside) {
  detail::Shape<D> shape(inside);
  shape.is_inverted = !shape.is_inverted;
  return shape;
}

}  // namespace meniscus
