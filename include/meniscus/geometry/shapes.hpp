// Shapes for solids and for the initial fluids. Each has a level function, positive inside.
#pragma once

#include <meniscus/core/errors.hpp>
#include <meniscus/geometry/level.hpp>
#include <vector>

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

// Any of the above, or several of them together.
template <int D>
struct Shape {
  enum class Kind : std::uint8_t { single, united, intersected };

  Kind kind = Kind::single;
  Level<D> level;
  std::vector<Shape> parts;
  bool is_bounded = true;  // such a shape goes on across a periodic side
  bool is_inverted = false;

  Shape(const Sphere<D>& sphere)
      : level(level_of_distance<D>([sphere](const Vector<D>& x) { return sphere.radius - norm(x - sphere.center); })) {
    require(sphere.radius > 0, "a sphere's radius must be positive, but is ", sphere.radius);
  }

  Shape(const Ellipsoid<D>& ellipsoid) {
    const double shortest = *std::min_element(ellipsoid.radii.begin(), ellipsoid.radii.end());
    require(shortest > 0, "an ellipsoid's radii must be positive, but are ", ellipsoid.radii);
    level = level_of_distance<D>([ellipsoid, shortest](const Vector<D>& x) {
      double sum = 0;
      for (int d = 0; d < D; ++d) sum += square((x[d] - ellipsoid.center[d]) / ellipsoid.radii[d]);
      return shortest * (1 - std::sqrt(sum));
    });
  }

  Shape(const Box<D>& box) {
    for (int d = 0; d < D; ++d) {
      require(box.upper[d] > box.lower[d], "a box's upper corner ", box.upper, " must lie above its lower corner ",
              box.lower);
    }
    level = level_of_distance<D>([box](const Vector<D>& x) {
      double depth = infinity;
      for (int d = 0; d < D; ++d) depth = std::min({depth, x[d] - box.lower[d], box.upper[d] - x[d]});
      return depth;
    });
  }

  Shape(const Cylinder<D>& cylinder) {
    const double length = norm(cylinder.to - cylinder.from);
    require(cylinder.radius > 0 && length > 0, "a cylinder needs a positive radius and two different ends, but has ",
            cylinder.radius, ", ", cylinder.from, " and ", cylinder.to);
    level = level_of_distance<D>(
        [cylinder, length, axis = (1 / length) * (cylinder.to - cylinder.from)](const Vector<D>& x) {
          const double along = dot(x - cylinder.from, axis);
          return std::min({cylinder.radius - norm(x - cylinder.from - along * axis), along, length - along});
        });
  }

  // The library's own scans, meshes and formulas hold a Level, which knows more than its values.
  Shape(const Implicit<D>& implicit) : is_bounded(false) {
    require(static_cast<bool>(implicit.inside), "an implicit shape needs a function");
    const Level<D>* const own = implicit.inside.template target<Level<D>>();
    level = own != nullptr
                ? *own
                : Level<D>{[inside = implicit.inside](const Vector<D>& x, double) { return LevelRange{inside(x)}; }};
  }

  Shape(Kind how, std::vector<Shape> shapes) : kind(how), parts(std::move(shapes)) {
    require(!parts.empty(), "a union or an intersection needs at least one shape");
  }
};

}  // namespace detail

// All that lies outside a shape: a channel's walls, from its inside.
template <template <int> class Kind, int D>
detail::Shape<D> invert(const Kind<D>& inside) {
  detail::Shape<D> shape(inside);
  shape.is_inverted = !shape.is_inverted;
  return shape;
}

// A list of shapes of any kinds.
template <int D>
using Shapes = std::vector<detail::Shape<D>>;

// What lies in any of the shapes.
template <int D>
detail::Shape<D> union_of(Shapes<D> shapes) {
  return {detail::Shape<D>::Kind::united, std::move(shapes)};
}

// What lies in all of them.
template <int D>
detail::Shape<D> intersection_of(Shapes<D> shapes) {
  return {detail::Shape<D>::Kind::intersected, std::move(shapes)};
}

}  // namespace meniscus
