// The voxels of a segmented scan, as they are read.
#pragma once

#include <meniscus/core/layout.hpp>
#include <meniscus/io/files.hpp>
#include <meniscus/io/limits.hpp>
#include <set>
#include <vector>

namespace meniscus::detail {

class Image {
 public:
  explicit Image(std::uint32_t pore) : pore_(pore) {}

  // Refuses a size before anything is allocated for it.
  void set_size(double x, double y, double z) {
    const double voxels = x * y * z;
    const double limit = std::min(most_voxels, memory_limit() / bytes_per_voxel);
    require(voxels >= 1 && voxels <= limit && std::max({x, y, z}) <= 1e8, "it claims ", rounded(x, 10), " x ",
            rounded(y, 10), " x ", rounded(z, 10), " = ", rounded(voxels), " voxels, and the limit on this machine is ",
            rounded(limit), ". Crop it.");
    size = {static_cast<int>(x), static_cast<int>(y), static_cast<int>(z)};
  }

  // Voxels come in order, x fastest. In an image of one bit, white may be called 255 as well as 1.
  void add(std::uint32_t value, int bits) {
    const bool is_pore = value == pore_ || (bits == 1 && value == 1 && pore_ == 255);
    is_solid.push_back(!is_pore);
    has_pore_ = has_pore_ || is_pore;
    if (!has_pore_ && values_.size() <= values_shown) values_.insert(value);
  }

  // A grey pixel's value is its brightness, and a coloured one's is 0xRRGGBB.
  static std::uint32_t value_of_colour(std::uint32_t red, std::uint32_t green, std::uint32_t blue) {
    return red == green && green == blue ? red : red << 16 | green << 8 | blue;
  }

  // Pictures are stored from the top row down, but y points up.
  void flip_rows() {
    const Cells<3> voxels{{}, size};
    visit_cells(voxels.with(1, 0, size[1] / 2), [&](const Cell<3>& voxel) {
      std::vector<bool>::swap(is_solid[voxels.number(voxel)],
                              is_solid[voxels.number({voxel[0], size[1] - 1 - voxel[1], voxel[2]})]);
    });
  }

  void require_pore() const {
    std::string found;
    for (const std::uint32_t value : values_) found += text(found.empty() ? "" : ", ", value);
    require(has_pore_, "no voxel has the pore value ", pore_, ". It holds ", found,
            values_.size() > values_shown ? " and perhaps more" : "", ". Set `pore` to the value that is open.");
  }

  double porosity() const {
    return static_cast<double>(std::count(is_solid.begin(), is_solid.end(), false)) /
           static_cast<double>(is_solid.size());
  }

  std::vector<std::string> warnings;
  Cell<3> size{};
  std::vector<bool> is_solid;

 private:
  static constexpr std::size_t values_shown = 8;
  std::uint32_t pore_;
  bool has_pore_ = false;
  std::set<std::uint32_t> values_;
};

}  // namespace meniscus::detail
