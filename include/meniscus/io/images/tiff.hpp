// TIFF files and stacks, through libtiff.
#pragma once

#include <tiffio.h>

#include <memory>
#include <meniscus/io/files.hpp>
#include <meniscus/io/images/image.hpp>
#include <meniscus/io/images/sample_type.hpp>
#include <meniscus/io/images/tiff_stack.hpp>

namespace meniscus::detail {

// The current page, which comes in strips or tiles.
class TiffPage {
 public:
  explicit TiffPage(TIFF* tiff)
      : width(tag<std::uint32_t>(tiff, TIFFTAG_IMAGEWIDTH)),
        height(tag<std::uint32_t>(tiff, TIFFTAG_IMAGELENGTH)),
        depth(tag<std::uint32_t>(tiff, TIFFTAG_IMAGEDEPTH, 1)),
        tiff_(tiff),
        bits_(tag<std::uint16_t>(tiff, TIFFTAG_BITSPERSAMPLE)),
        channels_(tag<std::uint16_t>(tiff, TIFFTAG_SAMPLESPERPIXEL)),
        is_tiled_(TIFFIsTiled(tiff) != 0),
        piece_width_(is_tiled_ ? tag<std::uint32_t>(tiff, TIFFTAG_TILEWIDTH) : width),
        piece_height_(is_tiled_ ? tag<std::uint32_t>(tiff, TIFFTAG_TILELENGTH)
                                : std::min(height, tag<std::uint32_t>(tiff, TIFFTAG_ROWSPERSTRIP))),
        piece_depth_(is_tiled_ ? tag<std::uint32_t>(tiff, TIFFTAG_TILEDEPTH, 1) : 1) {
    const auto format = tag<std::uint16_t>(tiff, TIFFTAG_SAMPLEFORMAT);
    // libtiff hands out the machine's own order of bytes.
    if (bits_ != 1)
      type_ = SampleType::of(format == SAMPLEFORMAT_IEEEFP ? 'f'
                             : format == SAMPLEFORMAT_INT  ? 'i'
                                                           : 'u',
                             bits_, __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__);
    require(channels_ < 3 || (type_.kind == 'u' && bits_ <= 16), "it has ", channels_, " channels of ", bits_,
            " bits. Save it in shades of grey.");
    require(channels_ == 1 || (channels_ <= 4 && tag<std::uint16_t>(tiff, TIFFTAG_PLANARCONFIG) == PLANARCONFIG_CONTIG),
            "it has ", channels_, " separate channels. Save it in shades of grey.");
  }

  // Only a volume in tiles has a slice other than 0.
  void read(std::uint32_t slice, Image& image) {
    if (pieces_.empty() || slice / piece_depth_ != layer_) decode(slice);
    const std::size_t across = (width - 1) / piece_width_ + 1;
    for (std::uint32_t y = 0; y < height; ++y) {
      const tmsize_t row = (tmsize_t{slice % piece_depth_} * piece_height_ + y % piece_height_) * row_bytes();
      for (std::uint32_t x = 0; x < width; ++x)
        image.add(pixel(&pieces_[y / piece_height_ * across + x / piece_width_][row], x % piece_width_, type_), bits_);
    }
  }

  bool has_slice(Index slice) const { return slice == 0 || (is_tiled_ && slice < depth); }
  double values() const { return 1.0 * width * height * channels_; }
  Vector<2> pixel_size() const {
    return {1 / tag<float>(tiff_, TIFFTAG_XRESOLUTION, 1), 1 / tag<float>(tiff_, TIFFTAG_YRESOLUTION, 1)};
  }

  // The page that lies `number` pages after this one, without a directory of its own.
  void read_following(const fs::path& path, Index number, Image& image) const {
    require(!is_tiled_ && bits_ > 1 && tag<std::uint16_t>(tiff_, TIFFTAG_COMPRESSION) == COMPRESSION_NONE,
            "it announces several slices, but holds one");
    const Index row_bytes = this->row_bytes();
    const std::uintmax_t first = TIFFGetStrileOffset(tiff_, 0);
    const std::uintmax_t size = size_of_input(path);
    require(first <= size && static_cast<std::uintmax_t>((number + 1) * row_bytes * height) <= size - first,
            "it is a damaged TIFF file: it ends within page ", number + 1);
    std::ifstream file(path, std::ios::binary);
    file.seekg(static_cast<Index>(first) + number * row_bytes * height);
    std::vector<std::uint8_t> row(row_bytes);
    const SampleType stored{type_.kind, type_.bytes, TIFFIsBigEndian(tiff_) != 0};
    for (std::uint32_t y = 0; y < height; ++y) {
      require(file.read(reinterpret_cast<char*>(row.data()), row_bytes).good(), "page ", number + 1, " cannot be read");
      for (std::uint32_t x = 0; x < width; ++x) image.add(pixel(row.data(), x, stored), bits_);
    }
  }

  std::uint32_t width, height, depth;

 private:
  tmsize_t row_bytes() const { return (tmsize_t{piece_width_} * channels_ * bits_ + 7) / 8; }

  void decode(std::uint32_t slice) {
    constexpr double padding = 1 << 24;
    const double needed = static_cast<double>(row_bytes()) * piece_height_ * piece_depth_;
    require(needed > 0 && needed <= 16.0 * width * height * depth + padding,
            "it is a damaged TIFF file: its strips or tiles do not fit its size");
    layer_ = slice / piece_depth_;
    pieces_.clear();
    for (std::uint32_t top = 0; top < height; top += piece_height_) {
      for (std::uint32_t left = 0; left < width; left += piece_width_) {
        const tmsize_t rows =
            is_tiled_ ? tmsize_t{piece_height_} * piece_depth_ : std::min(piece_height_, height - top);
        // Left uninitialised, a piece costs no memory until the file proves to hold it.
        std::uint8_t* const piece = pieces_.emplace_back(new std::uint8_t[rows * row_bytes()]).get();
        const std::uint32_t number =
            is_tiled_ ? TIFFComputeTile(tiff_, left, top, slice, 0) : TIFFComputeStrip(tiff_, top, 0);
        // libtiff puts the pieces that a file does not list at its start, and would read the header for each.
        require(TIFFGetStrileOffset(tiff_, number) > 0, "it is a damaged TIFF file: it claims ", height,
                " rows, but holds no pixels for row ", top);
        require(decode_piece(number, piece, rows * row_bytes()),
                "it is a damaged TIFF file, or its compression is unknown: row ", top, " cannot be read");
      }
    }
  }

  // libtiff's own calls for a tile stop after its first slice.
  bool decode_piece(std::uint32_t number, std::uint8_t* piece, tmsize_t size) const {
    const std::uint64_t stored = TIFFGetStrileByteCount(tiff_, number);
    if (stored == 0 || stored > TIFFGetSizeProc(tiff_)(TIFFClientdata(tiff_))) return false;
    std::vector<std::uint8_t> bytes(stored);
    const tmsize_t read =
        (is_tiled_ ? TIFFReadRawTile : TIFFReadRawStrip)(tiff_, number, bytes.data(), static_cast<tmsize_t>(stored));
    return read > 0 && TIFFReadFromUserBuffer(tiff_, number, bytes.data(), read, piece, size) != 0;
  }

  template <class T>
  static T tag(TIFF* tiff, std::uint32_t name, T value = 0) {
    TIFFGetFieldDefaulted(tiff, name, &value);
    return value;
  }

  // The value that is stored, whichever the file shows as white.
  double pixel(const std::uint8_t* row, std::size_t x, const SampleType& type) const {
    const auto sample = [&](std::size_t channel) -> double {
      const std::size_t n = x * channels_ + channel;
      return bits_ == 1 ? row[n / 8] >> (7 - n % 8) & 1 : type.read(row + n * type.bytes);
    };
    const auto shade = [&](std::size_t channel) { return static_cast<std::uint32_t>(sample(channel)); };
    if (channels_ >= 3) return Image::value_of_colour(shade(0), shade(1), shade(2));
    return sample(0);
  }

  SampleType type_;
  TIFF* tiff_;
  int bits_, channels_;
  bool is_tiled_;
  std::uint32_t piece_width_, piece_height_, piece_depth_, layer_ = 0;
  std::vector<std::unique_ptr<std::uint8_t[]>> pieces_;  // of that layer
};

// libtiff prints unless it is told not to, and its handlers belong to the whole process.
class QuietTiff {
 public:
  QuietTiff() = default;
  QuietTiff(const QuietTiff&) = delete;
  QuietTiff& operator=(const QuietTiff&) = delete;
  ~QuietTiff() {
    TIFFSetErrorHandler(errors_);
    TIFFSetWarningHandler(warnings_);
  }

 private:
  TIFFErrorHandler errors_ = TIFFSetErrorHandler(nullptr), warnings_ = TIFFSetWarningHandler(nullptr);
};

// Where the directories of its pages are. Thumbnails are left out.
inline std::vector<std::uint64_t> list_pages(TIFF* tiff) {
  std::vector<std::uint64_t> pages;
  for (Index number = 1;; ++number) {
    std::uint32_t kind = 0;
    TIFFGetField(tiff, TIFFTAG_SUBFILETYPE, &kind);
    if ((kind & FILETYPE_REDUCEDIMAGE) == 0) pages.push_back(TIFFCurrentDirOffset(tiff));
    if (TIFFLastDirectory(tiff) != 0) break;
    require(TIFFReadDirectory(tiff) != 0, "it is a damaged TIFF file: it ends after page ", number,
            ", but announces more");
  }
  require(!pages.empty(), "it holds only thumbnails");
  return pages;
}

inline void read_tiff(const fs::path& path, Image& image) {
  const QuietTiff quiet;
  const std::unique_ptr<TIFF, decltype(&TIFFClose)> tiff(TIFFOpen(path.c_str(), "rm"), TIFFClose);
  require(tiff != nullptr, "it is a damaged TIFF file: its header cannot be read");
  const std::vector<std::uint64_t> pages = list_pages(tiff.get());
  const auto open_page = [&](Index number) {
    require(TIFFSetSubDirectory(tiff.get(), pages[number]) != 0, "it is a damaged TIFF file: page ", number + 1,
            " cannot be read");
    return TiffPage(tiff.get());
  };
  TiffPage first = open_page(0);
  require(first.depth == 1 || pages.size() == 1, "it holds ", pages.size(), " volumes. Save one of them by itself.");
  const char* description = "";
  TIFFGetField(tiff.get(), TIFFTAG_IMAGEDESCRIPTION, &description);
  const TiffStack stack(description, static_cast<Index>(pages.size()) * first.depth, first.values(),
                        first.pixel_size());
  image.set_size(first.width, first.height, static_cast<double>(stack.slices));
  for (Index slice = 0; slice < stack.slices; ++slice) {
    const Index number = slice * stack.stride;
    if (image.skips(slice, stack.slices)) continue;
    if (first.has_slice(number)) {
      first.read(static_cast<std::uint32_t>(number), image);
    } else if (number >= static_cast<Index>(pages.size())) {
      first.read_following(path, number, image);
    } else {
      TiffPage page = open_page(number);
      require(page.width == first.width && page.height == first.height, "page ", number + 1, " has ", page.width, " x ",
              page.height, " pixels, but the first has ", first.width, " x ", first.height);
      page.read(0, image);
    }
  }
  if (!stack.warning.empty()) image.warnings.push_back(stack.warning);
  image.voxel = stack.voxel;
  image.flip_rows();
}

}  // namespace meniscus::detail
