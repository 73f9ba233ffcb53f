// Copies of fields, to which a step can return.
#pragma once

#include <meniscus/core/tiles.hpp>

namespace meniscus::detail {

// Among solids, a CPU copies only what its loops visit. The rest never changes, or is a ghost.
template <int D, class Space>
class Backups {
 public:
  void save(const Tiles<D, Space>& tiles, std::size_t number, const Field<Space>& field) {
    if (copies_.size() <= number) copies_.resize(number + 1);
    if (!is_packed(tiles)) {
      if (copies_[number].size() == 0) copies_[number] = {"meniscus::backup", field.size()};
      return copies_[number].assign(field);
    }
    if (copies_[number].size() == 0) copies_[number] = {"meniscus::backup", visit_runs(tiles, [](Run, Index) {})};
    const double* const values = field.span().data;
    double* const packed = copies_[number].span().data;
    visit_runs(tiles, [&](Run run, Index start) { std::copy(values + run.begin, values + run.end, packed + start); });
  }

  void restore(const Tiles<D, Space>& tiles, std::size_t number, const Field<Space>& field) const {
    if (!is_packed(tiles)) return field.assign(copies_[number]);
    const double* const packed = copies_[number].span().data;
    double* const values = field.span().data;
    field.clear();
    visit_runs(tiles,
               [&](Run run, Index start) { std::copy_n(packed + start, run.end - run.begin, values + run.begin); });
  }

 private:
  static bool is_packed(const Tiles<D, Space>& tiles) {
    constexpr double worth_packing = 0.8;  // a plain copy has threads
    return loops_over_rows<Space> && tiles.active_share < worth_packing;
  }

  // visit(run, the number of values before it). Returns the number of all.
  template <class Visit>
  static Index visit_runs(const Tiles<D, Space>& tiles, const Visit& visit) {
    const Cells<D> cells = tiles.layout.with_ghosts();
    Index count = 0;
    for (int layer = cells.lower[D - 1]; layer < cells.upper[D - 1]; ++layer) {
      for (const Run run : tiles.active.runs(cells.with(D - 1, layer, layer + 1))) {
        visit(run, count);
        count += run.end - run.begin;
      }
    }
    return count;
  }

  std::vector<Field<Space>> copies_;
};

}  // namespace meniscus::detail
