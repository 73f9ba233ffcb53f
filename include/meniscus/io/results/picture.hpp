// Draws the fluids and the solids: the whole plane in 2D, three slices in 3D.
#pragma once

#include <meniscus/flow/flow.hpp>
#include <meniscus/io/images/png.hpp>

namespace meniscus::detail {

// The heavy fluid's and the solid's fraction on a plane, from every n-th cell if the grid is large.
class Slice {
 public:
  template <int D, class Space>
  Slice(const State<D, Space>& state, const std::vector<double>& phi, const Cell<2>& axes, const Cell<D>& through) {
    const Block<D>& block = state.block;
    constexpr int most_samples = 1024;
    for (int k = 0; k < 2; ++k) {
      samples_.upper[k] = min(block.global_cells[axes[k]], most_samples);
      lengths[k] = block.upper[axes[k]] - block.lower[axes[k]];
    }
    values_.resize(samples_.count());
    const Cells<D> mine = block.layout.interior();
    visit_cells(samples_, [&](const Cell<2>& sample) {
      Cell<D> cell = through;
      for (int k = 0; k < 2; ++k)
        cell[axes[k]] = static_cast<int>((sample[k] + 0.5) * block.global_cells[axes[k]] / samples_.upper[k]);
      cell = cell - block.offset;
      if (!mine.contains(cell)) return;
      const double solid = state.has_solids ? state.solid_fractions[mine.number(cell)] : 0;
      const double is_fluid = solid < 1 ? 1 : 0;
      values_[samples_.number(sample)] = {is_fluid * clip(phi[mine.number(cell)]), is_fluid, solid};
    });
    block.world.reduce(values_[0].begin(), 3 * samples_.count(), MPI_SUM);
  }

  // At a place between (0, 0) and (1, 1).
  Vector<2> heavy_and_solid(const Vector<2>& place) const {
    Cell<2> below{};
    Cell<2> above{};
    Vector<2> fraction{};
    for (int k = 0; k < 2; ++k) {
      const double position = clamp(place[k] * samples_.upper[k] - 0.5, 0.0, samples_.upper[k] - 1.0);
      below[k] = static_cast<int>(position);
      above[k] = min(below[k] + 1, samples_.upper[k] - 1);
      fraction[k] = position - below[k];
    }
    const auto row = [&](int y) {
      return (1 - fraction[0]) * values_[samples_.number({below[0], y})] +
             fraction[0] * values_[samples_.number({above[0], y})];
    };
    const Vector<3> mean = (1 - fraction[1]) * row(below[1]) + fraction[1] * row(above[1]);
    return {mean[1] > 0 ? mean[0] / mean[1] : 0, mean[2]};
  }

  Vector<2> lengths{};

 private:
  Cells<2> samples_{};
  std::vector<Vector<3>> values_;
};

// 15 shades of fluid for each of 15 shades of solid, and the background.
struct Palette {
  static constexpr int shades = 15;
  static constexpr std::uint8_t background = shades * shades;

  static std::uint8_t index(const Vector<2>& heavy_and_solid) {
    const auto shade = [](double fraction) { return static_cast<int>(shades * clamp(2 * fraction - 0.5, 0.0, 0.999)); };
    return static_cast<std::uint8_t>(shade(heavy_and_solid[1]) * shades + shade(heavy_and_solid[0]));
  }

  static std::vector<std::uint8_t> colours() {
    const Vector<3> light{238, 244, 250}, heavy{36, 112, 190}, solid{150, 138, 122};
    std::vector<std::uint8_t> result;
    visit_cells(Cells<2>{{}, {shades, shades}}, [&](const Cell<2>& shade) {
      const Vector<3> fluid = light + shade[0] / (shades - 1.0) * (heavy - light);
      for (const double channel : fluid + shade[1] / (shades - 1.0) * (solid - fluid))
        result.push_back(static_cast<std::uint8_t>(channel));
    });
    result.insert(result.end(), 3, 255);
    return result;
  }
};

// Side by side, to one scale. With `hole` ≥ 0 each gets its mirror image, that far from the axis.
inline Picture compose(const std::vector<Slice>& slices, double hole) {
  constexpr int gap = 12;
  const auto width_of = [&](const Slice& slice) { return hole < 0 ? slice.lengths[0] : 2 * (hole + slice.lengths[0]); };
  double total_width = 0;
  double height = 0;
  for (const Slice& slice : slices) {
    total_width += width_of(slice);
    height = max(height, slice.lengths[1]);
  }
  constexpr double most_width = 900, most_height = 512;  // in pixels: the report's player is no larger
  const double scale = min(most_width / total_width, most_height / height);
  const auto pixels = [&](double length) { return max(static_cast<int>(std::lround(scale * length)), 4); };

  Picture picture{-gap, pixels(height), {}, Palette::colours()};
  for (const Slice& slice : slices) picture.width += pixels(width_of(slice)) + gap;
  const Cells<2> canvas{{}, {picture.width, picture.height}};
  picture.pixels.assign(canvas.count(), Palette::background);
  int left = 0;
  for (const Slice& slice : slices) {
    const Cell<2> size{pixels(width_of(slice)), pixels(slice.lengths[1])};
    visit_cells(Cells<2>{{}, size}, [&](const Cell<2>& pixel) {
      Vector<2> place{(pixel[0] + 0.5) / size[0], (pixel[1] + 0.5) / size[1]};
      if (hole >= 0) place[0] = (std::abs(place[0] - 0.5) * width_of(slice) - hole) / slice.lengths[0];
      if (place[0] < 0) return;
      picture.pixels[canvas.number({left + pixel[0], picture.height - 1 - pixel[1]})] =
          Palette::index(slice.heavy_and_solid(place));
    });
    left += size[0] + gap;
  }
  return picture;
}

// In 3D the slices xy, xz and yz pass through `point`. Only the first rank gets the picture.
template <int D, class Space>
Picture draw(State<D, Space>& state, const Vector<D>& point) {
  const Block<D>& block = state.block;
  Cell<D> through{};
  for (int d = 0; d < D; ++d)
    through[d] =
        static_cast<int>(clamp((point[d] - block.lower[d]) / block.spacing[d], 0.0, block.global_cells[d] - 1.0));
  const std::vector<double> phi = gather<Space>(state.layout, state.layout.interior(), ValueOf{state.phi.span()});
  std::vector<Slice> slices;
  for (const Cell<2>& axes : {Cell<2>{0, 1}, Cell<2>{0, 2}, Cell<2>{1, 2}}) {
    if (axes[1] < D) slices.emplace_back(state, phi, axes, through);
  }
  return block.world.is_root() ? compose(slices, block.is_axisymmetric ? block.lower[0] : -1) : Picture{};
}

}  // namespace meniscus::detail
