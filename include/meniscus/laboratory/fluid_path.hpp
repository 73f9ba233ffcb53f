// Whether a fluid has a path through a periodic sample.
#pragma once

#include <map>
#include <meniscus/flow/state.hpp>
#include <set>

namespace meniscus::detail {

// `links` holds pairs of bodies, the second of which follows the first across the seam of a periodic axis. A path leads
// through the sample if some body can be reached again after a net number of such crossings.
inline bool winds_around(const std::vector<Index>& links) {
  std::multimap<Index, std::pair<Index, int>> neighbours;
  for (std::size_t n = 0; n < links.size(); n += 2) {
    neighbours.insert({links[n], {links[n + 1], 1}});
    neighbours.insert({links[n + 1], {links[n], -1}});
  }
  std::map<Index, int> crossings;
  for (const Index start : links) {
    std::vector<Index> waiting;
    if (crossings.emplace(start, 0).second) waiting.push_back(start);
    while (!waiting.empty()) {
      const Index body = waiting.back();
      waiting.pop_back();
      for (auto [link, end] = neighbours.equal_range(body); link != end; ++link) {
        const int count = crossings[body] + link->second.second;
        const auto [known, is_new] = crossings.emplace(link->second.first, count);
        if (is_new) waiting.push_back(known->first);
        if (known->second != count) return true;
      }
    }
  }
  return false;
}

// Through cells of which it fills more than half. Every rank must call this.
template <int D, class Space>
MENISCUS_SET_UP bool has_path(const State<D, Space>& state, bool is_heavy, int axis) {
  const Layout<D>& layout = state.layout;
  const HostValues<double> phi = state.phi.to_host();
  const auto joins = [&](int d, const Cell<D>& face) {
    const Index i = index_of(face);
    return state.host_metric.area(d, i) > 0 && (phi[i] > 0.5) == is_heavy && (phi[i - stride_of(d)] > 0.5) == is_heavy;
  };
  const auto is_seam = [&](int d, const Cell<D>& face) {
    return d == axis && (face[d] + state.block.offset[d]) % state.block.global_cells[d] == 0;
  };
  const HostValues<double> bodies = label_regions<D, Space>(
      state, [&](int d, const Cell<D>& face) { return !is_seam(d, face) && joins(d, face); },
      [](int /*side*/, const Cell<D>& /*face*/) { return false; });
  std::set<std::pair<Index, Index>> pairs;
  visit_cells(layout.interior().clipped(axis, 0, 1), [&](const Cell<D>& face) {
    const Index i = index_of(face);
    if (is_seam(axis, face) && joins(axis, face)) pairs.emplace(bodies[i - stride_of(axis)], bodies[i]);
  });
  std::vector<Index> links;
  for (const auto& [before, after] : pairs) links.insert(links.end(), {before, after});
  return winds_around(state.block.world.gather(links));
}

}  // namespace meniscus::detail
