// Which pages of a TIFF file are the slices of a scan, and how far apart. ImageJ, OME and tifffile say so in the first
// page's description.
#pragma once

#include <cstdlib>
#include <meniscus/core/vector.hpp>
#include <meniscus/io/images/units.hpp>
#include <meniscus/io/json_text.hpp>
#include <numeric>

namespace meniscus::detail {

class TiffStack {
 public:
  // `listed` pages have a directory, and each holds that many values. `pixel` is the inverse of their resolution.
  TiffStack(std::string description, Index listed, double values_per_page, const Vector<2>& pixel)
      : pages(listed), slices(listed), description_(std::move(description)) {
    if (description_.rfind("ImageJ=", 0) == 0) read_image_j(pixel);
    if (description_.find("<OME") != std::string::npos) read_ome();
    const Json shaped = Json::parse(description_.substr(0, 1 << 12), nullptr, /*allow_exceptions=*/false);
    if (shaped.contains("shape")) read_shape(shaped, values_per_page);
  }

  Index pages;               // that the file holds
  Index slices, stride = 1;  // slice z is page z * stride
  StatedVoxel voxel;
  std::string warning;

 private:
  static constexpr Index most_pages = 1 << 20;

  std::string word_after(const std::string& key, const std::string& absent = "") const {
    const std::size_t place = description_.find(key);
    if (place == std::string::npos) return absent;
    const std::size_t start = place + key.size();
    return description_.substr(start, description_.find_first_of("\n\"", start) - start);
  }

  Index count_after(const std::string& key) const {
    return clamp<Index>(std::strtoll(word_after(key).c_str(), nullptr, 10), 1, +most_pages);
  }

  void read_ome() {
    const Index depth = count_after(" SizeZ=\"");
    require(depth == pages || count_after(" SizeC=\"") * count_after(" SizeT=\"") == pages, "it has ", pages,
            " pages for ", depth,
            " slices, so it holds several channels or times. Save one of them as a stack of its own.");
    for (const char axis : {'X', 'Y', 'Z'}) {
      voxel.add(parse_number(word_after(text(" PhysicalSize", axis, "=\""))).value_or(NAN),
                word_after(text(" PhysicalSize", axis, "Unit=\""), "um"));
    }
  }

  void read_image_j(const Vector<2>& pixel) {
    const std::string unit = word_after("\nunit=", "pixel");
    voxel.add(pixel[0], unit);
    voxel.add(pixel[1], word_after("\nyunit=", unit));
    voxel.add(parse_number(word_after("\nspacing=")).value_or(NAN), word_after("\nzunit=", unit));

    // A stack of over 4 GB has one directory, and its other pages follow the first.
    if (pages == 1) pages = slices = count_after("\nimages=");
    const Index channels = count_after("\nchannels=");
    const Index depth = count_after("\nslices=");
    const Index frames = count_after("\nframes=");
    // Programs give a stack's one axis any of the three names.
    if (int{channels > 1} + int{depth > 1} + int{frames > 1} < 2) return;
    require(channels * depth * frames == pages, "it is a damaged hyperstack: it has ", pages, " pages, but announces ",
            channels, " channels, ", depth, " slices and ", frames, " frames");
    slices = depth > 1 ? depth : frames;
    stride = channels;
    warning = text("it is a hyperstack of ", channels, " channels and ", pages / channels / slices,
                   " frames. Only the first of each was read. To use another, save it as a stack of its own.");
  }

  // An array of NumPy's. Its slices lie along the axis that is named Z, or else along the longest before the page's.
  void read_shape(const Json& shaped, double values_per_page) {
    std::vector<double> sizes;
    for (const Json& size : shaped["shape"]) sizes.push_back(size.is_number() ? size.get<double>() : 0);
    const auto product_from = [&](std::size_t axis) {
      return std::accumulate(sizes.begin() + static_cast<Index>(axis), sizes.end(), 1.0, std::multiplies{});
    };
    const double announced = product_from(0) / values_per_page;
    if (pages == 1 && announced > 1 && announced <= most_pages) pages = slices = static_cast<Index>(announced);
    if (announced != static_cast<double>(pages) || pages == 1) return;
    std::size_t leading = 0;
    while (leading < sizes.size() && product_from(leading) > values_per_page) ++leading;
    const std::size_t named = shaped.contains("axes") ? to_text(shaped["axes"]).substr(1).find('Z') : leading;
    const auto longest = std::max_element(sizes.begin(), sizes.begin() + static_cast<Index>(leading)) - sizes.begin();
    const std::size_t axis = named < leading ? named : longest;
    if (sizes[axis] == announced) return;
    constexpr double most_channels = 4;
    require(
        sizes[axis] >= 1 && sizes[axis] < announced && (named < leading || announced <= most_channels * sizes[axis]),
        "it is an array of shape ", to_text(shaped["shape"]).substr(0, 80),
        ", in which the axis of the slices is unclear. Save one stack by itself.");
    slices = static_cast<Index>(sizes[axis]);
    stride = static_cast<Index>(clamp(product_from(axis + 1) / values_per_page, 1.0, announced));
    warning = text("it is an array of shape ", to_text(shaped["shape"]).substr(0, 80), ". Only its first stack of ",
                   slices, " slices was read. To use another, save it by itself.");
  }

  std::string description_;
};

}  // namespace meniscus::detail
