// PNG files, through libpng.
#pragma once

#include <png.h>

#include <csetjmp>
#include <meniscus/io/images/image.hpp>

namespace meniscus::detail {

class PngReader {
 public:
  explicit PngReader(const std::string& bytes)
      : rest_(bytes),
        png_(png_create_read_struct(PNG_LIBPNG_VER_STRING, this, on_error, on_warning)),
        info_(png_create_info_struct(png_)) {
    png_set_read_fn(png_, this, on_read);
  }

  PngReader(const PngReader&) = delete;
  PngReader& operator=(const PngReader&) = delete;
  ~PngReader() { png_destroy_read_struct(&png_, &info_, nullptr); }

  // The values are the stored ones: a palette's indices, and no gamma.
  void read(Image& image) {
    guarded([&] { png_read_info(png_, info_); });
    const std::size_t width = png_get_image_width(png_, info_);
    const std::size_t height = png_get_image_height(png_, info_);
    const int bits = png_get_bit_depth(png_, info_);
    const int channels = png_get_channels(png_, info_);
    image.set_size(static_cast<double>(width), static_cast<double>(height), 1);
    constexpr std::size_t best_compression = 1100;
    require(width * height * channels * bits / 8 <= best_compression * (rest_.size() + 8), "it claims ", width, " x ",
            height, " pixels, but holds only ", rest_.size(), " bytes of them");
    guarded([&] {
      png_set_packing(png_);
      png_set_interlace_handling(png_);
      png_read_update_info(png_, info_);
    });

    const std::size_t row_bytes = png_get_rowbytes(png_, info_);
    std::vector<png_byte> pixels(row_bytes * height);
    std::vector<png_bytep> rows(height);
    for (std::size_t y = 0; y < height; ++y) rows[y] = &pixels[y * row_bytes];
    guarded([&] { png_read_image(png_, rows.data()); });

    const auto sample = [&](std::size_t n) -> std::uint32_t {
      return bits == 16 ? pixels[2 * n] << 8 | pixels[2 * n + 1] : pixels[n];
    };
    for (std::size_t n = 0; n < width * height * channels; n += channels) {
      image.add(channels < 3 ? sample(n) : Image::value_of_colour(sample(n), sample(n + 1), sample(n + 2)), bits);
    }
    image.flip_rows();
  }

 private:
  // libpng reports errors by a long jump, which must cross no destructor.
  template <class Work>
  void guarded(const Work& work) {
    if (setjmp(png_jmpbuf(png_)) != 0) throw InputError("it is a damaged PNG file: " + error_);
    work();
  }

  static void on_error(png_structp png, png_const_charp message) {
    static_cast<PngReader*>(png_get_error_ptr(png))->error_ = message;
    png_longjmp(png, 1);
  }

  static void on_warning(png_structp /*png*/, png_const_charp /*message*/) {}

  static void on_read(png_structp png, png_bytep data, std::size_t count) {
    std::string_view& rest = static_cast<PngReader*>(png_get_io_ptr(png))->rest_;
    if (count > rest.size()) png_error(png, "it ends too early");
    std::memcpy(data, rest.data(), count);
    rest.remove_prefix(count);
  }

  std::string_view rest_;
  std::string error_;
  png_structp png_;
  png_infop info_;
};

struct Picture {
  int width = 0, height = 0;
  std::vector<std::uint8_t> pixels;   // indices into the palette, from the top row down
  std::vector<std::uint8_t> palette;  // red, green, blue
};

inline std::string encode_png(const Picture& picture) {
  png_image image{};
  image.version = PNG_IMAGE_VERSION;
  image.width = picture.width;
  image.height = picture.height;
  image.format = PNG_FORMAT_RGB_COLORMAP;
  image.flags = PNG_IMAGE_FLAG_FAST;
  image.colormap_entries = picture.palette.size() / 3;
  png_alloc_size_t size = PNG_IMAGE_PNG_SIZE_MAX(image);
  std::string bytes(size, '\0');
  if (png_image_write_to_memory(&image, bytes.data(), &size, 0, picture.pixels.data(), 0, picture.palette.data()) ==
      0) {
    throw OutputError(text("cannot encode a picture: ", image.message));
  }
  bytes.resize(size);
  return bytes;
}

}  // namespace meniscus::detail
