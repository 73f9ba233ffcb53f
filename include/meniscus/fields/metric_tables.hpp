// The metric's storage. Bricks with equal values share them, so the open fluid costs no memory and stays in the cache.
#pragma once

#include <meniscus/fields/metric.hpp>
#include <string_view>
#include <unordered_map>

namespace meniscus::detail {

template <int D, class Space>
class MetricTables {
 public:
  using Source = CutCellData<D, HostValues<float>>;  // a quantity that is left empty is zero

  MetricTables() = default;

  // Whole cells everywhere.
  MENISCUS_SET_UP explicit MetricTables(const Bricks<D, Space>& bricks)
      : directory_(bricks.make_directory([](const Cell<D>& /*brick*/) { return brick_lanes; })) {
    tables_.for_each([](float if_whole, Table<Space, float>& table) {
      table = {2 * brick_lanes, Use::dense, [&](float* values) { std::fill_n(values, 2 * brick_lanes, if_whole); }};
    });
    point_at(bricks);
  }

  MENISCUS_SET_UP MetricTables(const Bricks<D, Space>& bricks, Source source) {
    std::vector<const float*> quantities;
    source.for_each([&](float /*if_whole*/, const HostValues<float>& quantity) {
      if (!quantity.values.empty()) quantities.push_back(quantity.values.data());
    });
    std::vector<Slot> firsts;  // for each of the table's bricks, one of the fields' that has its values
    std::unordered_multimap<std::size_t, Index> known;
    const auto slot_of = [&](Slot slot) {
      std::size_t hash = 0;
      for (const float* quantity : quantities)
        hash = 31 * hash + std::hash<std::string_view>()(bytes_of(quantity, slot));
      for (auto [other, end] = known.equal_range(hash); other != end; ++other) {
        const Slot first = firsts[other->second];
        const auto is_same = [&](const float* values) { return bytes_of(values, slot) == bytes_of(values, first); };
        if (std::all_of(quantities.begin(), quantities.end(), is_same)) return brick_lanes * other->second;
      }
      firsts.push_back(slot);
      return brick_lanes * known.emplace(hash, firsts.size() - 1)->second;
    };
    slot_of(0);
    directory_ = bricks.make_directory(
        [&](const Cell<D>& brick) { return bricks.slot(brick) == 0 ? 0 : slot_of(bricks.slot(brick)); });
    source.for_each(
        [&](float /*if_whole*/, HostValues<float>& quantity, Table<Space, float>& table) {
          const std::vector<float> all = std::move(quantity.values);
          table = {brick_lanes * static_cast<Index>(firsts.size()), all.empty() ? Use::sparse : Use::dense,
                   [&](float* next) {
                     for (std::size_t n = 0; n < firsts.size() && !all.empty(); ++n)
                       next = std::copy_n(&all[firsts[n]], brick_lanes, next);
                   }};
        },
        tables_);
    point_at(bricks);
  }

  // Without the spacings.
  const Metric<D>& metric(bool on_host) const { return metrics_[int{on_host}]; }

 private:
  static std::string_view bytes_of(const float* values, Slot slot) {
    return {reinterpret_cast<const char*>(values + slot), brick_lanes * sizeof(float)};
  }

  void point_at(const Bricks<D, Space>& bricks) {
    for (const bool on_host : {false, true}) {
      Metric<D>& metric = metrics_[int{on_host}];
      metric.addresses = bricks.addresses(directory_, on_host);
      tables_.for_each([&](float /*if_whole*/, const auto& table, const float*& data) { data = table.data(on_host); },
                       metric.tables);
    }
  }

  Table<Space, Slot> directory_;
  CutCellData<D, Table<Space, float>> tables_;
  Array<Metric<D>, 2> metrics_{};
};

}  // namespace meniscus::detail
