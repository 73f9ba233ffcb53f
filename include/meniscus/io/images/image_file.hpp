// A scan as a shape.
#pragma once

#include <meniscus/geometry/voxels.hpp>
#include <meniscus/io/images/png.hpp>
#include <meniscus/io/images/tiff.hpp>
#include <optional>

namespace meniscus {

template <int D>
struct ImageFile {
  std::filesystem::path file;  // PNG, TIFF or raw
  double voxel;
  std::uint32_t pore;  // the value that is open
  Vector<D> lower{};
  std::optional<Cell<D>> size{};  // a raw file needs it
  int bits = 8;                   // of a raw file: 8, or 16 with the low byte first
};

namespace detail {

inline void read_raw(const fs::path& path, const Cell<3>& size, int bits, Image& image) {
  require(bits == 8 || bits == 16, "a raw file has 8 or 16 bits per voxel, not ", bits);
  const double expected = 1.0 * size[0] * size[1] * size[2] * bits / 8;
  const std::uintmax_t found = size_of_input(path);
  require(expected == static_cast<double>(found), "it has ", found, " bytes, but size ", size, " at ", bits,
          " bits needs ", rounded(expected, 15), ". Check `size` and `bits`.");
  image.set_size(size[0], size[1], size[2]);
  const std::string bytes = read_file(path);
  const auto byte = [&](std::size_t n) -> std::uint32_t { return static_cast<unsigned char>(bytes[n]); };
  for (std::size_t n = 0; n < bytes.size(); n += bits / 8)
    image.add(bits == 8 ? byte(n) : byte(n) | byte(n + 1) << 8, bits);
}

template <int D>
Image read_voxels(const ImageFile<D>& source) {
  std::string start(4, '\0');
  size_of_input(source.file);
  std::ifstream(source.file, std::ios::binary).read(start.data(), 4);
  Cell<3> size{1, 1, 1};
  if (source.size) std::copy_n(source.size->begin(), D, size.begin());

  Image image(source.pore);
  try {
    using namespace std::string_literals;
    if (start == "\x89PNG") {
      PngReader(read_file(source.file)).read(image);
    } else if (start == "II*\0"s || start == "MM\0*"s || start == "II+\0"s || start == "MM\0+"s) {
      read_tiff(source.file, image);
    } else {
      require(source.size.has_value(), "it is neither PNG nor TIFF. If it holds raw voxels, give their `size`.");
      read_raw(source.file, size, source.bits, image);
    }
    require(D == 3 || image.size[2] == 1, "it has ", image.size[2], " pages, but the domain has two dimensions");
    require(!source.size || std::equal(size.begin(), size.end(), image.size.begin()), "it has ", image.size,
            " voxels, but `size` says ", size);
    image.require_pore();
  } catch (const InputError& error) {
    throw InputError(text("the image ", source.file.string(), " is refused: ", error.what()));
  }
  return image;
}

template <int D>
Implicit<D> shape_of(const Image& image, const ImageFile<D>& source) {
  Cell<D> size{};
  std::copy_n(image.size.begin(), D, size.begin());
  return voxel_shape<D>(image.is_solid, size, source.lower, source.voxel);
}

}  // namespace detail

// The voxels that are not pore.
template <int D>
Implicit<D> read_image(const ImageFile<D>& source) {
  return detail::shape_of(detail::read_voxels(source), source);
}

}  // namespace meniscus
