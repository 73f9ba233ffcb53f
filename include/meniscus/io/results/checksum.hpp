// The checksum of a checkpoint. Stored files depend on every bit of it.
#pragma once

#include <meniscus/core/communicator.hpp>
#include <meniscus/core/layout.hpp>
#include <numeric>
#include <vector>

namespace meniscus::detail {

// The finaliser of SplitMix64 (Steele, Lea and Flood 2014)
inline std::uint64_t mixed_bits(std::uint64_t x) {
  x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9;
  x = (x ^ x >> 27) * 0x94d049bb133111eb;
  return x ^ x >> 31;
}

inline std::uint64_t checksum_of(std::string_view bytes) {
  return std::accumulate(bytes.begin(), bytes.end(), std::uint64_t{1},
                         [](std::uint64_t sum, unsigned char byte) { return mixed_bits(sum + byte); });
}

// A sum of hashes of (array, place, bits), so it does not depend on how the ranks share the grid.
class Checksum {
 public:
  void add(const std::string& name, const std::string& bytes) {
    sum_ += mixed_bits(checksum_of(name) + checksum_of(bytes));
  }

  template <int D>
  void add(const std::string& name, const Cells<D>& whole, const Cells<D>& part, const Cells<D>& owned,
           const std::vector<double>& values) {
    const std::uint64_t seed = checksum_of(name);
    visit_cells(owned.rows(), [&](const Cell<D>& row) {
      const std::uint64_t first = seed + whole.number(row);
      const double* const line = &values[part.number(row)];
      for (int x = 0; x < owned.extent(0); ++x)
        sum_ += mixed_bits(mixed_bits(first + x) ^ bit_cast<std::uint64_t>(line[x]));
    });
  }

  std::string total(const Communicator& world) const { return std::to_string(world.sum(sum_)); }

 private:
  std::uint64_t sum_ = 0;
};

}  // namespace meniscus::detail
