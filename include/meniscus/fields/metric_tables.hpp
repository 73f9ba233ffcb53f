// The metric's storage. Bricks with equal values share them, so the open fluid costs no memory and stays in the cache.
#pragma once

#include <meniscus/fields/metric.hpp>
#include <string_view>
#include <unordered_map>

namespace meniscus::detail {

template <int D>
using MetricSource = CutCellData<D, HostValues<float>>;  // a quantity that is left empty is zero

template <int D, class Space>
class MetricTables {
 public:
  // One brick of whole cells.
  MENISCUS_SET_UP MetricTables() {
    tables_.for_each([](float if_whole, Table<Space, float>& table) {
      table = {brick_lanes, Use::dense, [&](float* values) { std::fill_n(values, brick_lanes, if_whole); }};
    });
  }

  MENISCUS_SET_UP explicit MetricTables(MetricSource<D> source) {
    std::vector<const float*> quantities;
    source.for_each([&](float /*if_whole*/, const HostValues<float>& quantity) {
      if (!quantity.values.empty()) quantities.push_back(quantity.values.data());
    });
    std::vector<Index> firsts;  // for each of the table's bricks, one of the source's that has its values
    std::unordered_multimap<std::size_t, Index> known;
    const auto find_slot = [&](Index slot) {
      std::size_t hash = 0;
      for (const float* quantity : quantities)
        hash = 31 * hash + std::hash<std::string_view>()(bytes_of(quantity, slot));
      for (auto [other, end] = known.equal_range(hash); other != end; ++other) {
        const Index first = firsts[other->second];
        const auto is_same = [&](const float* values) { return bytes_of(values, slot) == bytes_of(values, first); };
        if (std::all_of(quantities.begin(), quantities.end(), is_same)) return brick_lanes * other->second;
      }
      firsts.push_back(slot);
      return brick_lanes * known.emplace(hash, firsts.size() - 1)->second;
    };
    for (Index slot = 0; slot < static_cast<Index>(source.inverse_volumes.values.size()); slot += brick_lanes)
      slots_.push_back(static_cast<Slot>(find_slot(slot)));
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
  }

  // Of the source's brick that starts there.
  Slot slot_of(Index source_slot) const { return slots_.empty() ? 0 : slots_[source_slot / brick_lanes]; }

  CutCellData<D, const float*> values(bool on_host) {
    CutCellData<D, const float*> result{};
    tables_.for_each([&](float /*if_whole*/, const auto& table, const float*& data) { data = table.data(on_host); },
                     result);
    return result;
  }

 private:
  static std::string_view bytes_of(const float* values, Index slot) {
    return {reinterpret_cast<const char*>(values + slot), brick_lanes * sizeof(float)};
  }

  std::vector<Slot> slots_;
  CutCellData<D, Table<Space, float>> tables_;
};

}  // namespace meniscus::detail
