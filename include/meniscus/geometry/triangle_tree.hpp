// Triangles in a tree of boxes, for distances to them and for rays through them.
#pragma once

#include <algorithm>
#include <meniscus/core/vector.hpp>
#include <vector>

namespace meniscus {

using Triangle = detail::Array<Vector<3>, 3>;

namespace detail {

inline Vector<3> cross(const Vector<3>& a, const Vector<3>& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

inline Vector<3> normal_of(const Triangle& corners) { return cross(corners[1] - corners[0], corners[2] - corners[0]); }

inline constexpr Vector<3> along_no_edge{0.8191725134, 0.6710436067, 0.5497004779};

// To its plane if the point lies over it, and else to its nearest edge.
inline double squared_distance(const Triangle& corners, const Vector<3>& x) {
  const Vector<3> normal = normal_of(corners);
  bool lies_over = dot(normal, normal) > 0;
  double to_edges = infinity;
  for (int k = 0; k < 3; ++k) {
    const Vector<3> edge = corners[(k + 1) % 3] - corners[k], offset = x - corners[k];
    lies_over = lies_over && dot(cross(edge, offset), normal) >= 0;
    const double along = dot(edge, edge) > 0 ? clamp(dot(offset, edge) / dot(edge, edge), 0.0, 1.0) : 0;
    to_edges = min(to_edges, dot(offset - along * edge, offset - along * edge));
  }
  return lies_over ? square(dot(x - corners[0], normal)) / dot(normal, normal) : to_edges;
}

// 1 if the ray passes the triangle from its back, −1 from its front, and 0 if it misses. Two triangles compute the same
// product for their common edge, so no ray slips between them.
inline int passage(const Triangle& corners, const Vector<3>& start, const Vector<3>& direction) {
  int turns = 0;
  for (int k = 0; k < 3; ++k) {
    const Vector<3>&from = corners[k], &to = corners[(k + 1) % 3];
    const bool is_in_order = std::lexicographical_compare(from.begin(), from.end(), to.begin(), to.end());
    const bool is_left =
        dot(cross((is_in_order ? from : to) - start, (is_in_order ? to : from) - start), direction) > 0;
    turns += is_left == is_in_order ? 1 : -1;
  }
  const double ahead = dot(normal_of(corners), corners[0] - start);
  return std::abs(turns) == 3 && ahead * turns > 0 ? turns / 3 : 0;
}

struct Bounds {
  Vector<3> lower = filled<3>(infinity), upper = filled<3>(-infinity);

  void add(const Triangle& corners) {
    for (const Vector<3>& x : corners) {
      for (int d = 0; d < 3; ++d) {
        lower[d] = min(lower[d], x[d]);
        upper[d] = max(upper[d], x[d]);
      }
    }
  }

  double area() const {
    const Vector<3> size = upper - lower;
    return size[0] * size[1] + size[1] * size[2] + size[2] * size[0];
  }

  double squared_distance(const Vector<3>& x) const {
    double sum = 0;
    for (int d = 0; d < 3; ++d) sum += square(std::max({lower[d] - x[d], x[d] - upper[d], 0.0}));
    return sum;
  }

  // All components of the direction must be positive.
  bool is_met_by(const Vector<3>& start, const Vector<3>& inverse_direction) const {
    double enters = 0;
    double leaves = infinity;
    for (int d = 0; d < 3; ++d) {
      enters = max(enters, (lower[d] - start[d]) * inverse_direction[d]);
      leaves = min(leaves, (upper[d] - start[d]) * inverse_direction[d]);
    }
    constexpr double rounding = 1e-12;
    return enters <= leaves * (1 + rounding);
  }
};

class TriangleTree {
 public:
  struct Facet {
    Triangle corners;
    Index body;
    Vector<3> unit_normal{};
  };

  explicit TriangleTree(std::vector<Facet> facets) : facets_(std::move(facets)) {
    for (Facet& facet : facets_)
      facet.unit_normal = (1 / (norm(normal_of(facet.corners)) + tiny)) * normal_of(facet.corners);
    build(0, facets_.size());
  }

  const Bounds& bounds() const { return nodes_[0].bounds; }

  // To the nearest triangle, or `most`. The search starts from the triangle `nearest`, and leaves its own find there.
  double distance(const Vector<3>& x, double most, std::size_t& nearest) const {
    double least = square(most);
    const auto offer = [&](std::size_t n) {
      const Facet& facet = facets_[n];
      if (square(dot(x - facet.corners[0], facet.unit_normal)) >= least) return;
      const double own = squared_distance(facet.corners, x);
      if (own < least) nearest = n;
      least = min(least, own);
    };
    offer(nearest);
    visit([&](const Bounds& box) { return box.squared_distance(x) < least; }, offer);
    return std::sqrt(least);
  }

  // The sum of the passages of a ray, each times weight(body). The direction has positive components.
  template <class Weight>
  int winding(const Vector<3>& start, const Vector<3>& direction, const Weight& weight) const {
    const Vector<3> inverse{1 / direction[0], 1 / direction[1], 1 / direction[2]};
    int sum = 0;
    visit([&](const Bounds& box) { return box.is_met_by(start, inverse); },
          [&](std::size_t n) { sum += weight(facets_[n].body) * passage(facets_[n].corners, start, direction); });
    return sum;
  }

 private:
  // Its descendants follow it, up to `next`. Only a leaf has triangles.
  struct Node {
    Bounds bounds;
    std::size_t first = 0, end = 0, next = 0;
  };

  Bounds bounds_of(std::size_t first, std::size_t end) const {
    Bounds bounds;
    for (std::size_t n = first; n < end; ++n) bounds.add(facets_[n].corners);
    return bounds;
  }

  void build(std::size_t first, std::size_t end) {  // NOLINT(misc-no-recursion): each level halves the count
    const std::size_t number = nodes_.size();
    constexpr std::size_t leaf_size = 2;
    if (end - first <= leaf_size) return nodes_.push_back({bounds_of(first, end), first, end, number + 1});
    nodes_.push_back({bounds_of(first, end)});
    const std::size_t middle = (first + end) / 2;
    // Long triangles make the longest axis a poor choice, so the cut is the one that leaves the smallest boxes.
    const auto cut_across = [&](int axis) {
      const auto place = [&](const Triangle& corners) {
        return corners[0][axis] + corners[1][axis] + corners[2][axis];
      };
      std::nth_element(facets_.data() + first, facets_.data() + middle, facets_.data() + end,
                       [&](const Facet& a, const Facet& b) { return place(a.corners) < place(b.corners); });
      return bounds_of(first, middle).area() + bounds_of(middle, end).area();
    };
    const Vector<3> areas{cut_across(0), cut_across(1), cut_across(2)};
    cut_across(static_cast<int>(std::min_element(areas.begin(), areas.end()) - areas.begin()));
    build(first, middle);
    build(middle, end);
    nodes_[number].next = nodes_.size();
  }

  template <class Enters, class Visit>
  void visit(const Enters& enters, const Visit& visit_triangle) const {
    for (std::size_t n = 0; n < nodes_.size();) {
      const Node& node = nodes_[n];
      const bool is_entered = enters(node.bounds);
      for (std::size_t k = node.first; is_entered && k < node.end; ++k) visit_triangle(k);
      n = is_entered ? n + 1 : node.next;
    }
  }

  std::vector<Facet> facets_;
  std::vector<Node> nodes_;
};

}  // namespace detail
}  // namespace meniscus
