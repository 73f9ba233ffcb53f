// A closed surface of triangles as a shape.
#pragma once

#include <atomic>
#include <memory>
#include <meniscus/geometry/mesh_repair.hpp>
#include <meniscus/geometry/shapes.hpp>
#include <random>

namespace meniscus {
namespace detail {

class MeshSurface {
 public:
  // In two dimensions only the cut through the middle of z has to be closed.
  MeshSurface(const std::vector<Triangle>& triangles, int dimension)
      : MeshSurface(RepairedMesh(triangles, widest_gap * checked_size(triangles)), dimension == 2) {}

  const Bounds& bounds() const { return tree_.bounds(); }
  Vector<3> middle() const { return 0.5 * (bounds().lower + bounds().upper); }

  LevelRange around(const Vector<3>& x, double radius) const {
    // Points come in order, so the last one has mostly found this one's triangle and side.
    thread_local LastPoint last;
    if (last.surface != identity_) last = {identity_};
    constexpr double beyond = 1.01;
    const double distance = tree_.distance(x, max(reach_, beyond * radius), last.nearest);
    last.is_inside = beyond * norm(x - last.x) < distance + last.distance ? last.is_inside : is_inside(x);
    last.x = x;
    // Where two bodies meet there are triangles, but no surface.
    const Vector<3> step = 1e-3 * reach_ * along_no_edge;
    constexpr double rounding = 0.1;  // of that step, and above that of single precision
    const bool is_on_triangle = distance < rounding * norm(step);
    last.distance = is_on_triangle ? -infinity : distance;
    if (is_on_triangle && is_inside(x + step) && is_inside(x - step))
      return LevelRange::of_distance(norm(step), radius);
    LevelRange range = LevelRange::of_distance(last.is_inside ? distance : -distance, radius);
    range.value = clamp(range.value, -reach_, +reach_);
    return range;
  }

  // That belong to one triangle alone. A surface may have them at seams, and still be closed.
  Index loose_edges = 0;

 private:
  static constexpr double widest_gap = 1e-5;  // of the mesh's size: a file with six digits leaves a tenth of it

  struct LastPoint {
    Index surface = 0;
    std::size_t nearest = 0;
    Vector<3> x{};
    double distance = -infinity;
    bool is_inside = false;
  };

  MENISCUS_SET_UP MeshSurface(const RepairedMesh& mesh, bool is_flat)
      : tree_(facets_of(mesh)), is_flat_(is_flat), sides_(mesh.bodies.size(), 1) {
    static std::atomic<Index> surfaces{0};
    identity_ = ++surfaces;
    constexpr double share = 0.02;  // only the level near the surface matters, and a far search is slow
    reach_ = share * norm(bounds().upper - bounds().lower);
    Vector<3> first_loose{};
    for (const auto& [from, to] : mesh.loose_edges) {
      if (is_flat && (from[2] - middle()[2]) * (to[2] - middle()[2]) > 0) continue;
      if (loose_edges++ == 0) first_loose = from;
    }
    require(loose_edges == 0 || !has_hole(), "it is open, and so has no inside: ", loose_edges, " edges of its ",
            mesh.triangles.size(), " triangles belong to one triangle alone, the first at ", first_loose,
            ". Close its holes, at inlets and outlets too.");
    choose_sides(mesh);
  }

  static double checked_size(const std::vector<Triangle>& triangles) {
    require(!triangles.empty(), "it has no triangles");
    constexpr double overflows = 1e50;
    Bounds bounds;
    for (const Triangle& corners : triangles) {
      require(norm(corners[0]) + norm(corners[1]) + norm(corners[2]) < overflows, "triangle ",
              &corners - triangles.data() + 1, " has a corner that is not finite, or is huge");
      bounds.add(corners);
    }
    require(norm(bounds.upper - bounds.lower) > 0, "all its corners lie at one point");
    return norm(bounds.upper - bounds.lower);
  }

  static std::vector<TriangleTree::Facet> facets_of(const RepairedMesh& mesh) {
    std::vector<TriangleTree::Facet> facets;
    for (const RepairedMesh::Body& body : mesh.bodies) {
      for (const Index n : body.triangles) facets.push_back({mesh.triangles[n], &body - mesh.bodies.data()});
    }
    return facets;
  }

  Vector<3> ray(Vector<3> direction) const {
    constexpr double within_the_cut = 1e-9;
    direction[2] *= is_flat_ ? within_the_cut : 1;
    return direction;
  }

  // Bodies that overlap are joined. Where a ray could slip through a seam, three vote.
  bool is_inside(const Vector<3>& x) const {
    const auto says_inside = [&](const Vector<3>& direction) {
      return tree_.winding(x, ray(direction), [&](Index body) { return sides_[body]; }) != 0;
    };
    const bool first = says_inside({0.0137508318, 0.0271983657, 1});
    if (loose_edges == 0 || first == says_inside({1, 0.0313708499, 0.0173205081})) return first;
    return says_inside({0.0223606798, 1, 0.0141421356});
  }

  // A body within others is a cavity if it faces the other way than the largest, or faces no way at all.
  void choose_sides(const RepairedMesh& mesh) {
    using Body = RepairedMesh::Body;
    const auto side_of = [](const Body& body) {
      constexpr double closed = 1e-3;
      return norm(body.open_area) > closed * body.area ? 0 : body.volume < 0 ? -1 : 1;
    };
    const int usual =
        side_of(*std::max_element(mesh.bodies.begin(), mesh.bodies.end(), [](const Body& a, const Body& b) {
          return std::abs(a.volume) < std::abs(b.volume);
        }));
    for (const Body& body : mesh.bodies) {
      const Index own = &body - mesh.bodies.data();
      if (side_of(body) == 0 || usual == 0) continue;
      constexpr double random_share = 0.25;
      const bool faces_no_way = body.turned_area > random_share * body.area;
      bool is_cavity = faces_no_way || side_of(body) != usual;
      constexpr std::size_t samples = 64;
      for (std::size_t n = 0; n < body.triangles.size() && is_cavity; n += body.triangles.size() / samples + 1) {
        const Triangle& corners = mesh.triangles[body.triangles[n]];
        for (const Vector<3>& x : {corners[0], (1.0 / 3) * (corners[0] + corners[1] + corners[2])}) {
          const int around = tree_.winding(x, along_no_edge,
                                           [&](Index other) { return other == own ? 0 : side_of(mesh.bodies[other]); });
          is_cavity = is_cavity && (faces_no_way ? around % 2 != 0 : around != 0);
        }
      }
      sides_[own] = (is_cavity ? -usual : usual) * side_of(body);
    }
  }

  // A line passes a closed surface an even number of times. The votes of three rays bridge a rare exception.
  bool has_hole() const {
    std::mt19937_64 random(loose_edges);
    const auto share = [&] { return std::ldexp(static_cast<double>((random() >> 12) + 1), -52); };
    constexpr int lines = 20000, most_odd = 10;
    int odd = 0;
    for (int line = 0; line < lines && odd <= most_odd; ++line) {
      Vector<3> point = middle();
      for (int d = 0; d < (is_flat_ ? 2 : 3); ++d) point[d] += (share() - 0.5) * (bounds().upper - bounds().lower)[d];
      const Vector<3> direction = ray({share(), share(), share()});
      const Vector<3> start = point - 2 * norm(bounds().upper - bounds().lower) / norm(direction) * direction;
      odd += std::abs(tree_.winding(start, direction, [](Index /*body*/) { return 1; }) % 2);
    }
    return odd > most_odd;
  }

  TriangleTree tree_;
  bool is_flat_;
  std::vector<int> sides_;  // 1 or −1 for each body
  Index identity_ = 0;
  double reach_ = 0;
};

template <int D>
Implicit<D> shape_of(const std::shared_ptr<const MeshSurface>& surface) {
  return {Level<D>{[surface, middle = surface->middle()](const Vector<D>& x, double radius) {
    Vector<3> point = middle;
    std::copy_n(x.begin(), D, point.begin());
    return surface->around(point, radius);
  }}};
}

}  // namespace detail

// What the triangles enclose. In two dimensions, the cut through the middle of its extent along z.
template <int D>
Implicit<D> mesh_shape(const std::vector<Triangle>& triangles) {
  try {
    return detail::shape_of<D>(std::make_shared<const detail::MeshSurface>(triangles, D));
  } catch (const InputError& error) {
    throw InputError(detail::text("the mesh is refused: ", error.what()));
  }
}

}  // namespace meniscus
