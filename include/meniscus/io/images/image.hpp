// The voxels of a segmented scan, as they are read.
#pragma once

#include <meniscus/core/communicator.hpp>
#include <meniscus/core/layout.hpp>
#include <meniscus/io/images/units.hpp>
#include <meniscus/io/limits.hpp>
#include <optional>
#include <set>
#include <vector>

namespace meniscus::detail {

// It keeps one bit of each voxel: whether that lies inside the shape.
class Image {
 public:
  // The inside is what has one of the values if they are labels, and what has none of them if they are the pores'.
  Image(std::vector<double> values, bool are_labels) : chosen_(std::move(values)), are_labels_(are_labels) {}

  // Refuses a size before anything is allocated for it.
  void set_size(double x, double y, double z) {
    const double voxels = x * y * z;
    const double limit = std::min(most_voxels, memory_limit() / bytes_per_voxel);
    require(std::min({x, y, z}) >= 1 && voxels <= limit && std::max({x, y, z}) <= 1e8, "it claims ", rounded(x, 10),
            " x ", rounded(y, 10), " x ", rounded(z, 10), " = ", rounded(voxels),
            " voxels, and the limit on this machine is ", rounded(limit), ". Crop it.");
    size = {static_cast<int>(x), static_cast<int>(y), static_cast<int>(z)};
  }

  // Voxels come in order, x fastest. In an image of one bit, white may be called 255 as well as 1.
  void add(double value, int bits) {
    if (value != last_value_) {
      last_value_ = value;
      last_is_chosen_ = is_chosen(value) || (bits == 1 && value == 1 && is_chosen(255));
      has_chosen_ = has_chosen_ || last_is_chosen_;
      ++changes_;
      lowest_ = min(lowest_, value);
      highest_ = max(highest_, value);
      if (values_.size() <= most_labels && !std::isnan(value)) values_.insert(value);
    }
    is_inside.push_back(last_is_chosen_ == are_labels_);
    ++added_;
  }

  // Of a scan with several slices, each rank reads a share. For another's slice, this leaves room and says true.
  bool skips(Index slice, Index slices) {
    if (slices == 1 || slice * parts / slices == part) return false;
    is_inside.resize(is_inside.size() + std::size_t{1} * size[0] * size[1]);
    return true;
  }

  // Afterwards, every rank has the bits of all slices.
  void join_shares(const Communicator& world) {
    constexpr std::size_t bits = 64, at_once = bits << 20;
    for (std::size_t start = 0; start < is_inside.size() && parts > 1; start += at_once) {
      const std::size_t count = min(at_once, is_inside.size() - start);
      std::vector<std::uint64_t> words(count / bits + 1);
      for (std::size_t n = 0; n < count; ++n) words[n / bits] |= std::uint64_t{is_inside[start + n]} << n % bits;
      world.reduce(words.data(), static_cast<Index>(words.size()), MPI_BOR);
      for (std::size_t n = 0; n < count; ++n) is_inside[start + n] = (words[n / bits] >> n % bits & 1) != 0;
    }
    has_chosen_ = world.any(has_chosen_);
    changes_ = world.sum(changes_);
    added_ = world.sum(added_);
    lowest_ = -world.max(-lowest_);
    highest_ = world.max(highest_);
    std::vector<Index> mine(values_.size());
    std::transform(values_.begin(), values_.end(), mine.begin(), [](double value) { return bit_cast<Index>(value); });
    for (const Index value : world.gather(mine)) values_.insert(bit_cast<double>(value));
  }

  // A grey pixel's value is its brightness, and a coloured one's is 0xRRGGBB.
  static std::uint32_t value_of_colour(std::uint32_t red, std::uint32_t green, std::uint32_t blue) {
    return red == green && green == blue ? red : red << 16 | green << 8 | blue;
  }

  // Pictures are stored from the top row down, but y points up. This turns those that were added last.
  void flip_rows() {
    const Cells<3> voxels{{}, size};
    const Index start = static_cast<Index>(is_inside.size()) - voxels.count();
    visit_cells(voxels.with(1, 0, size[1] / 2), [&](const Cell<3>& voxel) {
      std::vector<bool>::swap(is_inside[start + voxels.number(voxel)],
                              is_inside[start + voxels.number({voxel[0], size[1] - 1 - voxel[1], voxel[2]})]);
    });
  }

  void crop(const Cells<3>& kept) {
    const Cells<3> voxels{{}, size};
    require(kept.count() > 0 && voxels.contains(kept.lower) && voxels.contains(kept.upper - filled<3>(1)),
            "`crop` reaches from ", kept.lower, " to ", kept.upper, ", but it has ", size, " voxels");
    std::vector<bool> part;
    visit_cells(kept, [&](const Cell<3>& voxel) { part.push_back(is_inside[voxels.number(voxel)]); });
    is_inside = std::move(part);
    size = kept.upper - kept.lower;
  }

  // Grains may each have a label of their own, but a label seldom changes from one voxel to the next.
  void require_segmented() const {
    constexpr double most_changes = 0.5;
    require(values_.size() <= most_labels || changes_ < most_changes * static_cast<double>(added_),
            "it is in shades of grey, with values from ", rounded(lowest_, 8), " to ", rounded(highest_, 8),
            ". Segment it first, so that each voxel holds the label of its phase.");
    std::string found;
    constexpr std::ptrdiff_t shown = 8;
    for (auto value = values_.begin(); value != values_.end(); ++value) {
      const std::ptrdiff_t n = std::distance(values_.begin(), value);
      if (n <= shown) found += n == shown ? " and more" : text(n == 0 ? "" : ", ", rounded(*value, 10));
    }
    require(has_chosen_, "no voxel has the ", are_labels_ ? "label " : "pore value ",
            chosen_.empty() ? "" : rounded(chosen_[0], 10), ". It holds ", found,
            are_labels_ ? "." : ". Set `pore` to the value that is open.");
  }

  // The share of the voxels that lie outside.
  double porosity() const {
    return static_cast<double>(std::count(is_inside.begin(), is_inside.end(), false)) /
           static_cast<double>(is_inside.size());
  }

  int part = 0, parts = 1;
  bool is_raw = false;  // its size is then the user's word
  std::vector<std::string> warnings;
  Cell<3> size{};
  StatedVoxel voxel;
  std::vector<bool> is_inside;

 private:
  static constexpr std::size_t most_labels = 32;

  // A file in single precision holds only the nearest such number.
  bool is_chosen(double value) const {
    return std::any_of(chosen_.begin(), chosen_.end(), [&](double chosen) {
      return value == chosen || (chosen != std::floor(chosen) && value == static_cast<float>(chosen));
    });
  }

  std::vector<double> chosen_;
  bool are_labels_, has_chosen_ = false, last_is_chosen_ = false;
  double last_value_ = NAN, lowest_ = infinity, highest_ = -infinity, changes_ = 0;
  Index added_ = 0;
  std::set<double> values_;
};

}  // namespace meniscus::detail
