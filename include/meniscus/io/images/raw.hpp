// Voxels that follow each other in a file, plain or compressed by gzip or zlib.
#pragma once

#include <zlib.h>

#include <memory>
#include <meniscus/io/files.hpp>
#include <meniscus/io/images/image.hpp>
#include <meniscus/io/images/sample_type.hpp>

namespace meniscus::detail {

struct RawLayout {
  Vector<3> size{1, 1, 1};
  SampleType type{};
  bool is_compressed = false, is_x_slowest = false;
  double skipped = 0;          // bytes before the voxels, once they are unpacked
  bool may_have_tail = false;  // shorter than a slice, such as the end of a line

  double bytes() const { return size[0] * size[1] * size[2] * type.bytes; }
};

// Stops soon after `wanted` bytes, whatever the data would unpack to.
inline std::string unpacked(std::string_view packed, double wanted) {
  z_stream stream{};
  constexpr int gzip_or_zlib = 32 + MAX_WBITS;
  require(inflateInit2(&stream, gzip_or_zlib) == Z_OK, "zlib cannot start");
  const std::unique_ptr<z_stream, decltype(&inflateEnd)> owner(&stream, inflateEnd);
  std::string result;
  std::vector<Bytef> piece(std::size_t{1} << 16);
  for (int status = Z_OK; static_cast<double>(result.size()) <= wanted;) {
    if (status == Z_STREAM_END) {
      if (static_cast<double>(result.size()) == wanted || packed.empty()) break;
      inflateReset(&stream);  // parallel programs write several members
    }
    const auto offered = static_cast<uInt>(std::min(packed.size(), piece.size()));
    stream.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(packed.data()));
    stream.avail_in = offered;
    stream.next_out = piece.data();
    stream.avail_out = static_cast<uInt>(piece.size());
    status = inflate(&stream, Z_NO_FLUSH);
    require(status == Z_OK || status == Z_STREAM_END, "its compressed data are damaged, or end after ", result.size(),
            " bytes");
    packed.remove_prefix(offered - stream.avail_in);
    result.append(piece.data(), stream.next_out);
  }
  return result;
}

inline void read_raw(std::string_view stored, const RawLayout& layout, Image& image) {
  image.set_size(layout.size[0], layout.size[1], layout.size[2]);
  require(!layout.is_compressed || layout.bytes() < memory_limit() / 2, "it unpacks to ", in_bytes(layout.bytes()),
          ", which is too much for this machine. Unpack it first.");
  const std::string plain = layout.is_compressed ? unpacked(stored, layout.skipped + layout.bytes()) : "";
  std::string_view bytes = layout.is_compressed ? plain : stored;
  bytes.remove_prefix(static_cast<std::size_t>(clamp(layout.skipped, 0.0, static_cast<double>(bytes.size()))));
  const double tail = static_cast<double>(bytes.size()) - layout.bytes();
  const bool has_more = layout.is_compressed && tail > 0;
  if (layout.may_have_tail && tail > 0 && tail < layout.bytes() / max(layout.size[2], 2.0))
    bytes.remove_suffix(static_cast<std::size_t>(tail));
  require(layout.bytes() == static_cast<double>(bytes.size()), "it has ", has_more ? "at least " : "", bytes.size(),
          " bytes, but size ", image.size, " at ", 8 * layout.type.bytes, " bits needs ", rounded(layout.bytes(), 15),
          ". Check `size` and `type`.");
  const Cell<3> size = image.size;
  const auto* const first = reinterpret_cast<const std::uint8_t*>(bytes.data());
  const Cells<3> voxels{{}, size}, turned{{}, {size[2], size[1], size[0]}};
  for (int z = 0; z < size[2]; ++z) {
    if (image.skips(z, size[2])) continue;
    visit_cells(voxels.with(2, z, z + 1), [&](const Cell<3>& voxel) {
      const Index n = layout.is_x_slowest ? turned.number({voxel[2], voxel[1], voxel[0]}) : voxels.number(voxel);
      image.add(layout.type.read(first + n * layout.type.bytes), 8 * layout.type.bytes);
    });
  }
}

// With a wrong order of the sizes, neighbouring rows and slices no longer resemble each other.
inline void warn_of_permuted_size(Image& image) {
  const auto count = static_cast<Index>(image.is_inside.size());
  const auto mismatch = [&](const Cell<3>& size) {
    double sum = 0;
    constexpr Index samples = 100000;
    for (const Index stride : {Index{size[0]}, Index{size[0]} * size[1]}) {
      for (Index k = 0; k < samples && stride < count; ++k) {
        const Index n = k * (count - stride) / samples;
        sum += image.is_inside[n] != image.is_inside[n + stride] ? 1 : 0;
      }
    }
    return sum;
  };
  Cell<3> best = image.size;
  Cell<3> order = image.size;
  const int axes = image.size[2] == 1 ? 2 : 3;
  std::sort(order.begin(), order.begin() + axes);
  do {
    if (mismatch(order) < mismatch(best)) best = order;
  } while (std::next_permutation(order.begin(), order.begin() + axes));
  constexpr double clearly = 0.6;
  if (mismatch(best) >= clearly * mismatch(image.size)) return;
  image.warnings.push_back(
      text("its rows and slices fit each other far better with the size ", best, " than with ", image.size,
           ". `size` lists x, y and z, and x runs fastest; NumPy's shape is the other way round."));
}

}  // namespace meniscus::detail
