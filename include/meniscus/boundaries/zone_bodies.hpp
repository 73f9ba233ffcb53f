// The bodies of fluid beside a side.
#pragma once

#include <bitset>
#include <meniscus/core/disjoint_sets.hpp>
#include <meniscus/mesh/side_zone.hpp>

namespace meniscus::detail {

// Numbers the connected sets of cells from 1. `masks` has a bit for each layer of each column.
template <int D>
class ZoneBodies {
 public:
  ZoneBodies(const SideZone<D>& zone, std::vector<Index> masks)
      : zone_(zone), masks_(std::move(masks)), first_run_(masks_.size() + 1) {
    for (std::size_t n = 0; n < masks_.size(); ++n) first_run_[n + 1] = first_run_[n] + bits(starts(masks_[n]));
    DisjointSets runs(first_run_.back());
    visit_cells(zone.columns(), [&](const Cell<D>& column) {
      const Index own = zone.columns().number(column);
      for (int d = 0; d < D && masks_[own] != 0; ++d) {
        const Index next = zone.number(moved(column, d, 1));
        for (Index shared = starts(masks_[own] & masks_[next]); shared != 0; shared &= shared - 1)
          runs.join(run_at(own, shared & -shared), run_at(next, shared & -shared));
      }
    });
    bodies_.resize(first_run_.back());
    for (Index run = 0; run < first_run_.back(); ++run) {
      Index& body = bodies_[runs.root(run)];
      if (body == 0) body = ++count_;
      bodies_[run] = body;
    }
  }

  Index count() const { return count_; }

  // 0 for a cell that is in none.
  Index at(const Cell<D>& cell) const {
    const Index column = zone_.column(cell), bit = Index{1} << max(zone_.layer(cell), 0);
    return (masks_[column] & bit) == 0 ? 0 : bodies_[run_at(column, bit)];
  }

 private:
  static Index starts(Index mask) { return mask & ~(mask << 1); }
  static Index bits(Index mask) { return mask == 0 ? 0 : Index(std::bitset<SideZone<D>::depth>(mask).count()); }

  Index run_at(Index column, Index bit) const {
    return first_run_[column] + bits(starts(masks_[column]) & (2 * bit - 1)) - 1;
  }

  const SideZone<D>& zone_;
  std::vector<Index> masks_, first_run_, bodies_;
  Index count_ = 0;
};

}  // namespace meniscus::detail
