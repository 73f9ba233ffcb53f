// Which pages of a TIFF file are the slices of a scan. ImageJ and OME say so in the first page's description.
#pragma once

#include <cstdlib>
#include <meniscus/core/errors.hpp>
#include <meniscus/core/vector.hpp>
#include <string>

namespace meniscus::detail {

struct TiffStack {
  Index pages;           // that the file holds
  Index slices, stride;  // slice z is page z * stride
  std::string warning;

  TiffStack(const std::string& description, Index directories) : pages(directories), slices(directories), stride(1) {
    const auto number = [&](const std::string& key) {
      const std::size_t place = description.find(key);
      const Index value = place == std::string::npos ? 1 : std::strtoll(&description[place + key.size()], nullptr, 10);
      return clamp<Index>(value, 1, Index{1} << 20);
    };
    const Index ome_slices = number(" SizeZ=\"");
    require(ome_slices == 1 || ome_slices == directories, "it has ", directories, " pages for ", ome_slices,
            " slices, so it holds several channels or times. Save one of them as a stack of its own.");
    if (description.rfind("ImageJ=", 0) != 0) return;

    // A stack of over 4 GB has one directory, and its other pages follow the first.
    if (directories == 1) pages = slices = number("\nimages=");
    const Index channels = number("\nchannels=");
    const Index depth = number("\nslices=");
    const Index frames = number("\nframes=");
    // Programs give a stack's one axis any of the three names.
    if (int{channels > 1} + int{depth > 1} + int{frames > 1} < 2) return;
    require(channels * depth * frames == pages, "it is a damaged hyperstack: it has ", pages, " pages, but announces ",
            channels, " channels, ", depth, " slices and ", frames, " frames");
    slices = depth > 1 ? depth : frames;
    stride = channels;
    warning = text("it is a hyperstack of ", channels, " channels and ", pages / channels / slices,
                   " frames. Only the first of each was read. To use another, save it as a stack of its own.");
  }
};

}  // namespace meniscus::detail
