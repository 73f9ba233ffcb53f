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
        tiff_(tiff),
        bits_(tag<std::uint16_t>(tiff, TIFFTAG_BITSPERSAMPLE)),
        channels_(tag<std::uint16_t>(tiff, TIFFTAG_SAMPLESPERPIXEL)),
        white_is_zero_(tag<std::uint16_t>(tiff, TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISBLACK) == PHOTOMETRIC_MINISWHITE),
        is_tiled_(TIFFIsTiled(tiff) != 0),
        piece_width_(is_tiled_ ? tag<std::uint32_t>(tiff, TIFFTAG_TILEWIDTH) : width),
        piece_height_(is_tiled_ ? tag<std::uint32_t>(tiff, TIFFTAG_TILELENGTH)
                                : std::min(height, tag<std::uint32_t>(tiff, TIFFTAG_ROWSPERSTRIP))) {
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

  void read(Image& image) const {
    const tmsize_t piece_bytes = is_tiled_ ? TIFFTileSize(tiff_) : TIFFStripSize(tiff_);
    const tmsize_t row_bytes = (tmsize_t{piece_width_} * channels_ * bits_ + 7) / 8;
    constexpr double padding = 1 << 24;
    const double needed = static_cast<double>(row_bytes) * piece_height_;
    require(needed > 0 && static_cast<double>(piece_bytes) == needed && needed <= 16.0 * width * height + padding,
            "it is a damaged TIFF file: its strips or tiles do not fit its size");
    for (std::uint32_t top = 0; top < height; top += piece_height_) {
      const std::uint32_t rows = std::min(piece_height_, height - top);
      // Left uninitialised, a piece costs no memory until the file proves to hold it.
      std::vector<std::unique_ptr<std::uint8_t[]>> pieces;
      for (std::uint32_t left = 0; left < width; left += piece_width_) {
        std::uint8_t* const piece = pieces.emplace_back(new std::uint8_t[piece_bytes]).get();
        const std::uint32_t number =
            is_tiled_ ? TIFFComputeTile(tiff_, left, top, 0, 0) : TIFFComputeStrip(tiff_, top, 0);
        // libtiff puts the pieces that a file does not list at its start, and would read the header for each.
        require(TIFFGetStrileOffset(tiff_, number) > 0, "it is a damaged TIFF file: it claims ", height,
                " rows, but holds no pixels for row ", top);
        const tmsize_t read =
            (is_tiled_ ? TIFFReadEncodedTile : TIFFReadEncodedStrip)(tiff_, number, piece, piece_bytes);
        require(read >= rows * row_bytes, "it is a damaged TIFF file, or its compression is unknown: row ", top,
                " cannot be read");
      }
      for (std::uint32_t y = 0; y < rows; ++y) {
        for (std::uint32_t x = 0; x < width; ++x)
          image.add(pixel(&pieces[x / piece_width_][y * row_bytes], x % piece_width_, type_), bits_);
      }
    }
  }

  // The page that lies `number` pages after this one, without a directory of its own.
  void read_following(const fs::path& path, Index number, Image& image) const {
    require(!is_tiled_ && bits_ > 1 && tag<std::uint16_t>(tiff_, TIFFTAG_COMPRESSION) == COMPRESSION_NONE,
            "it announces several slices, but holds one");
    const Index row_bytes = Index{width} * channels_ * bits_ / 8;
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

  // A pixel's value is the one that is stored. In a file of one bit, white is 1 whichever way it is stored.
  bool is_inverted() const { return bits_ == 1 && white_is_zero_; }

  std::uint32_t width, height;

 private:
  template <class T>
  static T tag(TIFF* tiff, std::uint32_t name, T value = 0) {
    TIFFGetFieldDefaulted(tiff, name, &value);
    return value;
  }

  double pixel(const std::uint8_t* row, std::size_t x, const SampleType& type) const {
    const auto sample = [&](std::size_t channel) -> double {
      const std::size_t n = x * channels_ + channel;
      return bits_ == 1 ? row[n / 8] >> (7 - n % 8) & 1 : type.read(row + n * type.bytes);
    };
    const auto shade = [&](std::size_t channel) { return static_cast<std::uint32_t>(sample(channel)); };
    if (channels_ >= 3) return Image::value_of_colour(shade(0), shade(1), shade(2));
    return is_inverted() ? 1 - sample(0) : sample(0);
  }

  SampleType type_;
  TIFF* tiff_;
  int bits_, channels_;
  bool white_is_zero_, is_tiled_;
  std::uint32_t piece_width_, piece_height_;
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

inline void read_tiff(const fs::path& path, Image& image) {
  const QuietTiff quiet;
  const std::unique_ptr<TIFF, decltype(&TIFFClose)> tiff(TIFFOpen(path.c_str(), "rm"), TIFFClose);
  require(tiff != nullptr, "it is a damaged TIFF file: its header cannot be read");
  const TiffPage first(tiff.get());
  const char* description = "";
  TIFFGetField(tiff.get(), TIFFTAG_IMAGEDESCRIPTION, &description);
  const Index directories = TIFFNumberOfDirectories(tiff.get());
  const TiffStack stack(description, directories);
  image.set_size(first.width, first.height, static_cast<double>(stack.slices));
  for (Index number = 0; number < stack.pages; ++number) {
    const bool is_wanted = number % stack.stride == 0 && number / stack.stride < stack.slices &&
                           !image.skips(number / stack.stride, stack.slices);
    if (number >= directories) {
      if (is_wanted) first.read_following(path, number, image);
      continue;
    }
    require(number == 0 || TIFFReadDirectory(tiff.get()) != 0, "it is a damaged TIFF file: page ", number + 1,
            " cannot be read");
    const TiffPage page(tiff.get());
    require(page.width == first.width && page.height == first.height, "page ", number + 1, " has ", page.width, " x ",
            page.height, " pixels, but the first has ", first.width, " x ", first.height);
    if (is_wanted) page.read(image);
  }
  require(TIFFLastDirectory(tiff.get()) != 0, "it is a damaged TIFF file: it ends after page ", directories,
          ", but announces more");
  if (!stack.warning.empty()) image.warnings.push_back(stack.warning);
  image.has_doubtful_bits = first.is_inverted();
  image.flip_rows();
}

}  // namespace meniscus::detail
