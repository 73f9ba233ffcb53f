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

// To its plane if the point lies over it, and else to its nearest edge.
inline double squared_distance(const Triangle& corners, const Vector<3>& x) {
  const Vector<3> normal = cross(corners[1] - corners[0], corners[2] - corners[0]);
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
  const double ahead = dot(cross(corners[1] - corners[0], corners[2] - corners[0]), corners[0] - start);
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
  explicit TriangleTree(std::vector<Triangle> triangles) : triangles_(std::move(triangles)) {
    build(0, triangles_.size());
  }

  const Bounds& bounds() const { return nodes_[0].bounds; }

  // To the nearest triangle, or `most`.
  double distance(const Vector<3>& x, double most) const {
    double least = square(most);
    visit([&](const Bounds& box) { return box.squared_distance(x) < least; },
          [&](const Triangle& triangle) { least = min(least, squared_distance(triangle, x)); });
    return std::sqrt(least);
  }

  // The sum of the passages of a ray, whose direction has positive components.
  int winding(const Vector<3>& start, const Vector<3>& direction) const {
    const Vector<3> inverse{1 / direction[0], 1 / direction[1], 1 / direction[2]};
    int sum = 0;
    visit([&](const Bounds& box) { return box.is_met_by(start, inverse); },
          [&](const Triangle& triangle) { sum += passage(triangle, start, direction); });
    return sum;
  }

 private:
  // Its descendants follow it, up to `next`. Only a leaf has triangles.
  struct Node {
    Bounds bounds;
    std::size_t first = 0, end = 0, next = 0;
  };

  void build(std::size_t first, std::size_t end) {  // NOLINT(misc-no-recursion): each level halves the count
    const std::size_t number = nodes_.size();
    Node node;
    for (std::size_t n = first; n < end; ++n) node.bounds.add(triangles_[n]);
    nodes_.push_back(node);
    constexpr std::size_t leaf_size = 4;
    if (end - first <= leaf_size) {
      nodes_[number] = {node.bounds, first, end, number + 1};
      return;
    }
    const Vector<3> size = node.bounds.upper - node.bounds.lower;
    const auto axis = static_cast<int>(std::max_element(size.begin(), size.end()) - size.begin());
    const std::size_t middle = (first + end) / 2;
    const auto place = [&](const Triangle& corners) { return corners[0][axis] + corners[1][axis] + corners[2][axis]; };
    std::nth_element(triangles_.data() + first, triangles_.data() + middle, triangles_.data() + end,
                     [&](const Triangle& a, const Triangle& b) { return place(a) < place(b); });
    build(first, middle);
    build(middle, end);
    nodes_[number].next = nodes_.size();
  }

  template <class Enters, class Visit>
  void visit(const Enters& enters, const Visit& visit_triangle) const {
    for (std::size_t n = 0; n < nodes_.size();) {
      const Node& node = nodes_[n];
      const bool is_entered = enters(node.bounds);
      for (std::size_t k = node.first; is_entered && k < node.end; ++k) visit_triangle(triangles_[k]);
      n = is_entered ? n + 1 : node.next;
    }
  }

  std::vector<Triangle> triangles_;
  std::vector<Node> nodes_;
};

}  // namespace detail
}  // namespace meniscus
