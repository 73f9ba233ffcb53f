// Mends what programs leave wrong in a mesh: corners that should meet, and triangles that face the wrong way.
#pragma once

#include <array>
#include <meniscus/core/disjoint_sets.hpp>
#include <meniscus/geometry/triangle_tree.hpp>
#include <tuple>

namespace meniscus::detail {

class RepairedMesh {
 public:
  // A connected part of the mesh. Its triangles agree on which side is the outer one.
  struct Body {
    std::vector<Index> triangles;
    Vector<3> open_area{};        // Σ A n, which is zero if it is closed
    double area = 0, volume = 0;  // the volume is negative if it faces inwards
    double turned_area = 0;       // of the triangles that disagreed
  };

  // Corners along loose edges that are closer than `gap` become one.
  MENISCUS_SET_UP RepairedMesh(std::vector<Triangle> given, double gap) : triangles(std::move(given)) {
    list_edges();
    if (!loose_edges.empty()) {
      close_gaps(gap);
      list_edges();
    }
    find_bodies(orient());
  }

  std::vector<Triangle> triangles;
  std::vector<Body> bodies;
  std::vector<std::array<Vector<3>, 2>> loose_edges;  // that an odd number of triangles have

 private:
  struct Edge {
    Index from, to, triangle;
    bool is_forward;
  };

  Vector<3>& corner(Index n) { return triangles[n / 3][static_cast<int>(n % 3)]; }
  Index corner_count() const { return 3 * static_cast<Index>(triangles.size()); }
  static double area_of(const Triangle& corners) { return 0.5 * norm(normal_of(corners)); }

  // A point's number is that of one corner which lies there.
  void number_points() {
    std::vector<Index> order(corner_count());
    std::iota(order.begin(), order.end(), 0);
    const auto is_before = [&](Index a, Index b) {
      return std::lexicographical_compare(corner(a).begin(), corner(a).end(), corner(b).begin(), corner(b).end());
    };
    std::sort(order.begin(), order.end(), is_before);
    points_.resize(order.size());
    for (std::size_t n = 0; n < order.size(); ++n)
      points_[order[n]] = n > 0 && !is_before(order[n - 1], order[n]) ? points_[order[n - 1]] : order[n];
  }

  void list_edges() {
    number_points();
    std::vector<Edge> edges;
    for (Index n = 0; n < corner_count(); ++n) {
      const Index from = points_[n], to = points_[n - n % 3 + (n + 1) % 3];
      if (from != to) edges.push_back({min(from, to), max(from, to), n / 3, from < to});
    }
    const auto is_before = [](const Edge& a, const Edge& b) { return std::tie(a.from, a.to) < std::tie(b.from, b.to); };
    std::sort(edges.begin(), edges.end(), is_before);
    loose_edges.clear();
    loose_points_.clear();
    neighbours_.assign(triangles.size(), {});
    for (std::size_t first = 0, end = 0; first < edges.size(); first = end) {
      while (end < edges.size() && !is_before(edges[first], edges[end])) ++end;
      const Edge &one = edges[first], &other = edges[end - 1];
      if ((end - first) % 2 == 1) {
        loose_edges.push_back({corner(one.from), corner(one.to)});
        loose_points_.insert(loose_points_.end(), {one.from, one.to});
      } else if (end - first == 2) {
        neighbours_[one.triangle].emplace_back(other.triangle, one.is_forward == other.is_forward);
        neighbours_[other.triangle].emplace_back(one.triangle, one.is_forward == other.is_forward);
      }
    }
  }

  void close_gaps(double gap) {
    const auto height = [&](Index n) { return dot(corner(n), along_no_edge) / norm(along_no_edge); };
    std::sort(loose_points_.begin(), loose_points_.end(), [&](Index a, Index b) { return height(a) < height(b); });
    std::vector<Index> kept;
    for (const Index point : loose_points_) {
      auto near = kept.rbegin();
      const auto is_in_reach = [&] { return near != kept.rend() && height(point) - height(*near) < gap; };
      while (is_in_reach() && norm(corner(point) - corner(*near)) >= gap) ++near;
      if (is_in_reach()) {
        corner(point) = corner(*near);
      } else {
        kept.push_back(point);
      }
    }
    for (Index n = 0; n < corner_count(); ++n) corner(n) = corner(points_[n]);
  }

  // Each sheet takes the side that most of its area has. Says which triangles were turned.
  std::vector<bool> orient() {
    std::vector<bool> is_reached(triangles.size()), is_turned(triangles.size());
    for (std::size_t first = 0; first < triangles.size(); ++first) {
      if (is_reached[first]) continue;
      is_reached[first] = true;
      std::vector<Index> sheet{static_cast<Index>(first)};
      double votes = 0;
      for (std::size_t n = 0; n < sheet.size(); ++n) {
        const Index own = sheet[n];
        votes += (is_turned[own] ? -1 : 1) * area_of(triangles[own]);
        for (const auto& [other, disagrees] : neighbours_[own]) {
          if (is_reached[other]) continue;
          is_reached[other] = true;
          is_turned[other] = is_turned[own] != disagrees;
          sheet.push_back(other);
        }
      }
      for (const Index n : sheet) {
        is_turned[n] = is_turned[n] != (votes < 0);
        if (is_turned[n]) std::swap(triangles[n][1], triangles[n][2]);
      }
    }
    return is_turned;
  }

  void find_bodies(const std::vector<bool>& is_turned) {
    DisjointSets sets(corner_count());
    for (Index n = 0; n < corner_count(); ++n) sets.join(points_[n], points_[n - n % 3]);
    std::vector<Index> numbers(corner_count(), -1);
    for (std::size_t n = 0; n < triangles.size(); ++n) {
      Index& number = numbers[sets.root(points_[3 * n])];
      if (number < 0) number = static_cast<Index>(bodies.size());
      bodies.resize(max<std::size_t>(bodies.size(), number + 1));
      Body& body = bodies[number];
      body.triangles.push_back(static_cast<Index>(n));
      const Vector<3> area = 0.5 * normal_of(triangles[n]);
      body.open_area = body.open_area + area;
      body.area += norm(area);
      body.turned_area += is_turned[n] ? norm(area) : 0;
      body.volume += dot(area, triangles[n][0] - triangles[body.triangles[0]][0]) / 3;
    }
  }

  std::vector<Index> points_, loose_points_;
  std::vector<std::vector<std::pair<Index, bool>>> neighbours_;  // and whether they face the other way
};

}  // namespace meniscus::detail
