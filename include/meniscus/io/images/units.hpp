// The units of length that the headers of scans name.
#pragma once

#include <map>
#include <meniscus/io/cases/spelling.hpp>

namespace meniscus::detail {

inline std::optional<double> unit_in_metres(const std::string& unit) {
  static const std::map<std::string, double> known{
      {"m", 1},          {"meter", 1},         {"metre", 1},         {"cm", 1e-2},
      {"mm", 1e-3},      {"millimeter", 1e-3}, {"millimetre", 1e-3}, {"um", 1e-6},
      {"µm", 1e-6},      {"μm", 1e-6},         {"\xB5m", 1e-6},      {"\\u00b5m", 1e-6},
      {"&#181;m", 1e-6}, {"micron", 1e-6},     {"micrometer", 1e-6}, {"micrometre", 1e-6},
      {"nm", 1e-9},      {"nanometer", 1e-9},  {"nanometre", 1e-9}};
  std::string name = folded(unit);
  if (name.size() > 2 && name.back() == 's') name.pop_back();
  return known.count(name) > 0 ? std::optional(known.at(name)) : std::nullopt;
}

// The size of a voxel, as a file states it.
struct StatedVoxel {
  std::vector<double> edges;  // in metres if the file names its unit
  std::optional<std::string> unknown_unit;

  void add(double edge, const std::string& unit) {
    const std::optional<double> length = unit_in_metres(unit);
    if (!length && !unit.empty()) unknown_unit = unit.substr(0, 40);
    edges.push_back(std::abs(edge) * length.value_or(1));
  }

  bool has(int axis) const {
    return axis < static_cast<int>(edges.size()) && edges[axis] > 0 && std::isfinite(edges[axis]);
  }
};

}  // namespace meniscus::detail
