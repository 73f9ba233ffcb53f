// A closed surface of triangles as a shape.
#pragma once

#include <array>
#include <memory>
#include <meniscus/geometry/shapes.hpp>
#include <meniscus/geometry/triangle_tree.hpp>
#include <random>

namespace meniscus {
namespace detail {

class MeshSurface {
 public:
  MENISCUS_SET_UP explicit MeshSurface(const std::vector<Triangle>& triangles) : tree_(checked(triangles)) {
    const double size = norm(bounds().upper - bounds().lower);
    require(size > 0, "all its corners lie at one point");
    constexpr double share = 0.02;  // only the level near the surface matters, and a far search is slow
    reach_ = share * size;
    count_edges(triangles);
    if (loose_edges > 0) require_no_hole(triangles.size(), size);
  }

  const Bounds& bounds() const { return tree_.bounds(); }

  double level(const Vector<3>& x) const {
    const double distance = tree_.distance(x, reach_);
    // Where two bodies meet there are triangles, but no surface.
    const Vector<3> step = 1e-3 * reach_ * Vector<3>{0.8191725134, 0.6710436067, 0.5497004779};
    constexpr double rounding = 0.1;  // of that step, and above that of single precision
    if (distance < rounding * norm(step) && is_inside(x + step) && is_inside(x - step)) return norm(step);
    return is_inside(x) ? distance : -distance;
  }

  // That belong to one triangle alone. A surface may have them at seams, and still be closed.
  Index loose_edges = 0;

 private:
  // Bodies that overlap are joined, if the triangles agree on which side is the outer one.
  bool is_inside(const Vector<3>& x) const {
    const Vector<3> along_no_edge{0.0137508318, 0.0271983657, 1};
    const int winding = tree_.winding(x, along_no_edge);
    return (is_oriented_ ? winding : winding % 2) != 0;
  }

  static std::vector<Triangle> checked(const std::vector<Triangle>& triangles) {
    require(!triangles.empty(), "it has no triangles");
    constexpr double overflows = 1e50;
    for (const Triangle& corners : triangles) {
      if (norm(corners[0]) + norm(corners[1]) + norm(corners[2]) < overflows) continue;
      throw InputError(
          text("triangle ", &corners - triangles.data() + 1, " has a corner that is not finite, or is huge"));
    }
    return triangles;
  }

  void count_edges(const std::vector<Triangle>& triangles) {
    using Point = std::array<double, 3>;
    std::vector<std::pair<std::array<Point, 2>, int>> edges;
    for (const Triangle& corners : triangles) {
      for (int k = 0; k < 3; ++k) {
        const Vector<3>&a = corners[k], &b = corners[(k + 1) % 3];
        const Point from{a[0], a[1], a[2]}, to{b[0], b[1], b[2]};
        if (from != to) edges.push_back({{std::min(from, to), std::max(from, to)}, from < to ? 1 : -1});
      }
    }
    std::sort(edges.begin(), edges.end());
    int balance = 0;
    for (std::size_t n = 0; n < edges.size(); ++n) {
      balance += edges[n].second;
      if (n + 1 < edges.size() && edges[n + 1].first == edges[n].first) continue;
      is_oriented_ = is_oriented_ && balance == 0;
      if (std::exchange(balance, 0) % 2 == 0) continue;
      const Point& end = edges[n].first[0];
      if (loose_edges++ == 0) first_loose_ = {end[0], end[1], end[2]};
    }
  }

  // A line passes a closed surface an even number of times.
  void require_no_hole(std::size_t triangles, double size) const {
    std::mt19937_64 random(triangles);
    const auto share = [&] { return std::ldexp(static_cast<double>((random() >> 12) + 1), -52); };
    constexpr int lines = 20000;
    for (int line = 0; line < lines; ++line) {
      Vector<3> point{};
      Vector<3> direction{};
      for (int d = 0; d < 3; ++d) {
        point[d] = bounds().lower[d] + share() * (bounds().upper[d] - bounds().lower[d]);
        direction[d] = share();
      }
      if (tree_.winding(point - 2 * size / norm(direction) * direction, direction) % 2 == 0) continue;
      throw InputError(text("it is open, and so has no inside: ", loose_edges, " edges of its ", triangles,
                            " triangles belong to one triangle alone, the first at ", first_loose_,
                            ". Close its holes, at inlets and outlets too."));
    }
  }

  TriangleTree tree_;
  double reach_ = 0;
  bool is_oriented_ = true;
  Vector<3> first_loose_{};
};

template <int D>
Implicit<D> shape_of(const std::shared_ptr<const MeshSurface>& surface) {
  return {[surface, middle = 0.5 * (surface->bounds().lower + surface->bounds().upper)](const Vector<D>& x) {
    Vector<3> point = middle;
    std::copy_n(x.begin(), D, point.begin());
    return surface->level(point);
  }};
}

}  // namespace detail

// What the triangles enclose. In two dimensions, the cut through the middle of its extent along z.
template <int D>
Implicit<D> mesh_shape(const std::vector<Triangle>& triangles) {
  try {
    return detail::shape_of<D>(std::make_shared<const detail::MeshSurface>(triangles));
  } catch (const InputError& error) {
    throw InputError(detail::text("the mesh is refused: ", error.what()));
  }
}

}  // namespace meniscus
