// A segmented image at one bit for each voxel, and its blur.
#pragma once

#include <array>
#include <meniscus/core/layout.hpp>
#include <vector>

namespace meniscus::detail {

// The image goes on as its mirror image, for two voxels beyond each side.
template <int D>
class VoxelBits {
 public:
  static constexpr int reach = 2;

  VoxelBits(const std::vector<bool>& is_solid, const Cell<D>& size)
      : voxels{{}, size},
        words_per_row_((size[0] + 2 * reach) / 64 + 2),
        words_(voxels.rows().count() * words_per_row_) {
    visit_cells(voxels.rows(), [&](const Cell<D>& first) {
      const auto row = is_solid.begin() + voxels.number(first);
      Word* const words = &words_[row_start(first)];
      for (int bit = 0; bit < size[0] + 2 * reach; ++bit)
        words[bit / 64] |= Word{row[mirrored(bit - reach, size[0])]} << bit % 64;
    });
  }

  bool is_solid(const Cell<D>& voxel) const { return (window(row_start(voxel), voxel[0]) >> reach & 1) != 0; }

  // 1 if all of these are solid, −1 if none is, and otherwise 0. Their rows must be short.
  int common_phase(const Cells<D>& part) const {
    const Word all = (Word{1} << part.extent(0)) - 1;
    Word solid = 0, open = 0;
    visit_cells(part.rows(), [&](const Cell<D>& first) {
      const Word bits = bits_from(row_start(first), first[0]) >> reach;
      solid |= bits & all;
      open |= ~bits & all;
    });
    return int{open == 0} - int{solid == 0};
  }

  // The mean of ±1, with the weights (1, 4, 6, 4, 1)/16 along each axis.
  float blurred(const Cell<D>& voxel) const {
    static constexpr std::array<int, 32> of_window = [] {
      std::array<int, 32> sums{};
      for (int bits = 0; bits < 32; ++bits) {
        for (int k = 0; k < 5; ++k) sums[bits] += (bits >> k & 1) * weights[k];
      }
      return sums;
    }();
    int solid = 0;
    visit_rows_around(voxel, [&](Index row, int weight) { solid += weight * of_window[window(row, voxel[0])]; });
    return 2 * static_cast<float>(solid) / (1 << 4 * D) - 1;
  }

  // visit(voxel), in order, for those of `part` that have both phases within reach.
  template <class Visit>
  void visit_near_surface(const Cells<D>& part, const Visit& visit) const {
    constexpr int at_once = 64 - 2 * reach;
    visit_cells(part.rows(), [&](Cell<D> voxel) {
      for (int start = part.lower[0]; start < part.upper[0]; start += at_once) {
        Word solid = 0;
        Word open = 0;
        visit_rows_around(voxel, [&](Index row, int /*weight*/) {
          solid |= bits_from(row, start);
          open |= ~bits_from(row, start);
        });
        const auto widened = [](Word bits) { return bits | bits >> 1 | bits >> 2 | bits >> 3 | bits >> 4; };
        const Word wanted = (Word{1} << min(at_once, part.upper[0] - start)) - 1;
        for (Word near = widened(solid) & widened(open) & wanted; near != 0; near &= near - 1) {
          voxel[0] = start + __builtin_ctzll(near);
          visit(voxel);
        }
      }
    });
  }

  Cells<D> voxels;

 private:
  using Word = std::uint64_t;
  static constexpr std::array<int, 5> weights{1, 4, 6, 4, 1};

  static int mirrored(int n, int count) {
    return clamp(n < 0 ? -1 - n : n < count ? n : 2 * count - 1 - n, 0, count - 1);
  }

  Index row_start(const Cell<D>& voxel) const {
    return words_per_row_ * (voxel[1] + (D == 3 ? Index{voxel[D - 1]} * voxels.upper[1] : 0));
  }

  template <class Visit>
  void visit_rows_around(const Cell<D>& voxel, const Visit& visit) const {
    for (int z = 0; z < (D == 3 ? 5 : 1); ++z) {
      Cell<D> other = voxel;
      if (D == 3) other[D - 1] = mirrored(voxel[D - 1] + z - reach, voxels.upper[D - 1]);
      for (int y = 0; y < 5; ++y) {
        other[1] = mirrored(voxel[1] + y - reach, voxels.upper[1]);
        visit(row_start(other), weights[y] * (D == 3 ? weights[z] : 1));
      }
    }
  }

  // The voxels of a row from x − reach on.
  Word bits_from(Index row, int x) const {
    const Word* const words = &words_[row + x / 64];
    return words[0] >> x % 64 | words[1] << 1 << (63 - x % 64);
  }

  Word window(Index row, int x) const { return bits_from(row, x) & 31; }

  Index words_per_row_;
  std::vector<Word> words_;
};

}  // namespace meniscus::detail
