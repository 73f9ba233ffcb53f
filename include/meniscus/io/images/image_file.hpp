// A scan as a shape.
#pragma once

#include <meniscus/geometry/voxels.hpp>
#include <meniscus/io/images/headed.hpp>
#include <meniscus/io/images/png.hpp>
#include <meniscus/io/images/tiff.hpp>
#include <meniscus/mesh/grid.hpp>

namespace meniscus {

template <int D>
struct ImageFile {
  std::filesystem::path file;  // or a folder of slices
  double voxel;                // its edge along x; zero to take it from the file
  std::uint32_t pore;          // the value that is open
  Vector<D> lower{};
  std::optional<Cell<D>> size{};          // a raw file needs it
  int bits = 8;                           // of a raw file without a type: 8 or 16
  std::vector<double> pores{}, labels{};  // in place of `pore`: the values that are open, or those that are the inside
  std::string type{};                     // of a raw file, like "int16" or "float32"
  bool is_big_endian = false;
  std::optional<std::pair<Cell<D>, Cell<D>>> crop{};  // the first voxel, and the one past the last
  std::optional<Vector<D>> voxel_edges{};             // in place of `voxel`: along each axis
};

namespace detail {

inline std::string first_bytes(const fs::path& path) {
  constexpr std::size_t count = 1 << 14;  // a header may start with a long comment
  std::string start(std::min<std::uintmax_t>(size_of_input(path), count), '\0');
  std::ifstream(path, std::ios::binary).read(start.data(), static_cast<std::streamsize>(start.size()));
  return start;
}

// Says whether it was one.
inline bool read_picture(const fs::path& path, Image& image) {
  using namespace std::string_literals;
  const std::string mark = first_bytes(path).substr(0, 4);
  const bool is_tiff = mark == "II*\0"s || mark == "MM\0*"s || mark == "II+\0"s || mark == "MM\0+"s;
  if (mark == "\x89PNG") PngReader(read_file(path)).read(image);
  if (is_tiff) read_tiff(path, image);
  return is_tiff || mark == "\x89PNG";
}

// In the order of the numbers in their names. Other files, and hidden ones, are passed over.
inline void read_slices(const fs::path& folder, Image& image) {
  std::vector<fs::path> files;
  std::error_code error;
  for (const auto& entry : fs::directory_iterator(folder, error)) {
    const std::string ending = folded(entry.path().extension().string());
    if (entry.path().filename().string()[0] != '.' && (ending == ".png" || ending == ".tif" || ending == ".tiff"))
      files.push_back(entry.path());
  }
  require(!files.empty(), "it is a folder without PNG or TIFF files");
  std::sort(files.begin(), files.end(), [](const fs::path& a, const fs::path& b) {
    return padded_numbers(a.filename()) < padded_numbers(b.filename());
  });
  Cell<3> first{};
  for (const fs::path& file : files) {
    if (&file != files.data() && image.skips(&file - files.data(), static_cast<Index>(files.size()))) continue;
    try {
      require(read_picture(file, image), "it is neither PNG nor TIFF");
      if (&file == files.data()) first = image.size;
      require(image.size[0] == first[0] && image.size[1] == first[1] && image.size[2] == 1, "it has ", image.size,
              " pixels, but each slice must have (", first[0], ", ", first[1], ", 1)");
    } catch (const InputError& fault) {
      throw InputError(text(file.filename().string(), ": ", fault.what()));
    }
    image.set_size(first[0], first[1], static_cast<double>(files.size()));
  }
  image.warnings.resize(std::min<std::size_t>(image.warnings.size(), 1));
}

template <int D>
void read_any_format(const ImageFile<D>& source, const Cell<3>& size, Image& image) {
  if (fs::is_directory(source.file)) return read_slices(source.file, image);
  if (read_picture(source.file, image)) return;
  const std::string start = first_bytes(source.file);
  const auto starts_with = [&](const char* mark) { return start.rfind(mark, 0) == 0; };
  if (starts_with("\x93NUMPY")) return read_npy(MappedFile(source.file).bytes(), image);
  if (starts_with("NRRD000")) return read_nrrd(MappedFile(source.file).bytes(), source.file.parent_path(), image);
  if (start.find("NDims") < start.find('\0'))
    return read_meta_image(MappedFile(source.file).bytes(), source.file.parent_path(), image);
  require(source.size.has_value(),
          "it is no PNG, TIFF, NumPy, NRRD or MetaImage file. If it holds raw voxels, give their `size`.");
  require(source.bits == 8 || source.bits == 16, "a raw file has 8 or 16 bits per voxel, not ", source.bits);
  RawLayout layout{
      {1.0 * size[0], 1.0 * size[1], 1.0 * size[2]},
      SampleType::named(source.type.empty() ? text("uint", source.bits) : source.type, source.is_big_endian)};
  layout.is_compressed = starts_with("\x1F\x8B\x08");
  read_raw(MappedFile(source.file).bytes(), layout, image);
  image.is_raw = true;
}

template <int D>
Cell<3> with_third_axis(const Cell<D>& cell, int third) {
  return {cell[0], cell[1], D == 3 ? cell[D - 1] : third};
}

template <class Work>
void about_image(const fs::path& file, const Work& work) {
  try {
    work();
  } catch (const InputError& error) {
    throw InputError(text("the image ", file.string(), " is refused: ", error.what()));
  }
}

template <int D>
Image read_share(const ImageFile<D>& source, int part, int parts) {
  const bool has_labels = !source.labels.empty();
  Image image(has_labels             ? source.labels
              : source.pores.empty() ? std::vector<double>{1.0 * source.pore}
                                     : source.pores,
              has_labels);
  image.part = part;
  image.parts = parts;
  if (!fs::is_directory(source.file)) size_of_input(source.file);
  about_image(source.file,
              [&] { read_any_format(source, with_third_axis(source.size.value_or(Cell<D>{}), 1), image); });
  return image;
}

// Once it has all its slices.
template <int D>
void examine_and_crop(const ImageFile<D>& source, Image& image) {
  if (image.is_raw) warn_of_permuted_size(image);
  about_image(source.file, [&] {
    require(D == 3 || image.size[2] == 1, "it has ", image.size[2], " pages, but the domain has two dimensions");
    const Cell<3> size = with_third_axis(source.size.value_or(Cell<D>{}), 1);
    require(!source.size || std::equal(size.begin(), size.end(), image.size.begin()), "it has ", image.size,
            " voxels, but `size` says ", size);
    image.require_segmented();
    if (source.crop) image.crop({with_third_axis(source.crop->first, 0), with_third_axis(source.crop->second, 1)});
    if (source.voxel != 0 || source.voxel_edges) return;
    require(image.voxel.has(0) && image.voxel.has(1) && (image.voxel.has(2) || image.size[2] == 1),
            "it does not state the size of a voxel. Give `voxel`.");
    require(!image.voxel.unknown_unit, "it states the size of a voxel in '", image.voxel.unknown_unit.value_or(""),
            "', which is no known unit of length. Give `voxel`.");
  });
}

template <int D>
Image read_voxels(const ImageFile<D>& source) {
  Image image = read_share(source, 0, 1);
  examine_and_crop(source, image);
  return image;
}

// Every rank must call it.
template <int D>
Image read_voxels(const ImageFile<D>& source, const Communicator& world) {
  std::optional<Image> image;
  world.together<InputError>([&] { image = read_share(source, world.rank(), world.size()); });
  image->join_shares(world);
  examine_and_crop(source, *image);
  return std::move(*image);
}

template <int D>
Vector<D> voxel_of(const Image& image, const ImageFile<D>& source) {
  if (source.voxel_edges) return *source.voxel_edges;
  Vector<D> edges = filled<D>(source.voxel != 0 ? source.voxel : image.voxel.edges[0]);
  for (int d = 1; d < D; ++d) {
    constexpr double rounding = 1e-3;
    const double ratio = image.voxel.has(0) && image.voxel.has(d) ? image.voxel.edges[d] / image.voxel.edges[0] : 1;
    if (std::abs(ratio - 1) > rounding) edges[d] *= ratio;
  }
  return edges;
}

// A flat image goes through the whole depth.
template <int D>
Implicit<D> shape_of(const Image& image, const ImageFile<D>& source) {
  const Vector<D> voxel = voxel_of(image, source);
  if constexpr (D == 3) {
    if (image.size[2] > 1) return voxel_shape<3>(image.is_inside, image.size, source.lower, voxel);
  }
  const auto in_plane = [](const Vector<D>& x) { return Vector<2>{x[0], x[1]}; };
  const Shape<2> flat =
      voxel_shape<2>(image.is_inside, {image.size[0], image.size[1]}, in_plane(source.lower), in_plane(voxel));
  return {Level<D>{[=](const Vector<D>& x, double radius) { return flat.level.around(in_plane(x), radius); }}};
}

}  // namespace detail

// The voxels that are not pore, or that have one of the labels.
template <int D>
Implicit<D> read_image(const ImageFile<D>& source) {
  return detail::shape_of(detail::read_voxels(source), source);
}

}  // namespace meniscus
