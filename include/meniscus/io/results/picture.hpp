// Draws the fluids and the solids: the whole plane in 2D, three slices in 3D.
#pragma once

#include <meniscus/io/images/png.hpp>
#include <meniscus/mesh/tree.hpp>

namespace meniscus::detail {

// What pictures show. Each function gives fractions for some of the block's cells, x fastest.
template <int D>
struct Scene {
  const Block<D>& block;
  std::function<std::vector<double>(const Cells<D>&)> heavy, solid;
  const Tree<D>* tree = nullptr;  // of an adaptive grid
  int level = 0;                  // that of the block

  // The level of the leaf in each of `cells`.
  std::vector<std::uint8_t> levels_in(const Cells<D>& cells) const {
    std::vector<std::uint8_t> levels(cells.count(), tree->top());
    for (int own = tree->top() - 1; own >= 0; --own) {
      tree->visit_boxes(own, [&](const Cell<D>& box) {
        const Cells<D> part = block.local(coarser(finer(tree->cells_of(own, box), own), level)).within(cells);
        visit_cells(part.rows(),
                    [&](const Cell<D>& row) { std::fill_n(&levels[cells.number(row)], part.extent(0), own); });
      });
    }
    return levels;
  }
};

// 15 shades of fluid for each of 15 shades of solid, and the background. Then come the two pure fluids on each coarser
// level, with one less of blue for each level. No eye sees that, but the report can bring it out.
struct Palette {
  static constexpr int shades = 15;
  static constexpr std::uint8_t background = shades * shades;

  static std::uint8_t index(const Vector<2>& heavy_and_solid) {
    const auto shade = [](double fraction) { return static_cast<int>(shades * clamp(2 * fraction - 0.5, 0.0, 0.999)); };
    return static_cast<std::uint8_t>(shade(heavy_and_solid[1]) * shades + shade(heavy_and_solid[0]));
  }

  static std::uint8_t on_level(std::uint8_t plain, int level) {
    const bool is_pure = plain == 0 || plain == shades - 1;
    return is_pure && level > 0 ? background + 2 * min(level, +shades) - int{plain == 0} : plain;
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
    visit_cells(Cells<2>{{0, 1}, {2, shades + 1}}, [&](const Cell<2>& fluid_and_level) {
      for (const double channel : moved(fluid_and_level[0] == 0 ? light : heavy, 2, -1.0 * fluid_and_level[1]))
        result.push_back(static_cast<std::uint8_t>(channel));
    });
    return result;
  }
};

// The heavy fluid's and the solid's fraction on a plane, from every n-th cell if the grid is large.
class Slice {
 public:
  static constexpr int most_samples = 1024;  // along each axis

  // The two samples around a place along one axis, and the second one's weight.
  struct Neighbours {
    int below, above;
    double fraction;
  };

  template <int D>
  Slice(const Scene<D>& scene, const Cell<2>& axes, const Cell<D>& through) {
    const Block<D>& block = scene.block;
    Cells<D> plane = block.layout.interior();
    for (int d = 0; d < D; ++d) {
      const int layer = through[d] - block.offset[d];
      if (d != axes[0] && d != axes[1]) plane = plane.clipped(d, layer, layer + 1);
    }
    for (int k = 0; k < 2; ++k) {
      axes_[k] = block.axes[axes[k]];
      samples_.upper[k] = min(axes_[k].cells(), +most_samples);
      lengths[k] = block.upper[axes[k]] - block.lower[axes[k]];
    }
    values_.resize(samples_.count());
    const std::vector<double> phi = scene.heavy(plane), solids = scene.solid(plane);
    // Each sample's part of its cell's number in the plane, or a negative number if the cell is another rank's.
    Array<std::vector<Index>, 2> places;
    for (int k = 0; k < 2; ++k) {
      for (int sample = 0; sample < samples_.upper[k]; ++sample) {
        Cell<D> cell = plane.lower;
        cell[axes[k]] = static_cast<int>((sample + 0.5) * axes_[k].cells() / samples_.upper[k]) - block.offset[axes[k]];
        places[k].push_back(plane.contains(cell) ? plane.number(cell) : -1);
      }
    }
    Vector<3>* value = values_.data();
    for (const Index row : places[1]) {
      for (const Index column : places[0]) {
        if (min(row, column) >= 0) {
          const double solid = solids[row + column];
          const double is_fluid = solid < 1 ? 1 : 0;
          *value = {is_fluid * clip(phi[row + column]), is_fluid, solid};
        }
        ++value;
      }
    }
    block.world.reduce(values_[0].begin(), 3 * samples_.count(), MPI_SUM);
    colours_.resize(values_.size());
    std::transform(values_.begin(), values_.end(), colours_.begin(), colour_of);
    if (scene.tree != nullptr) shade_levels(scene.levels_in(plane), places, block.world);
  }

  // For a place between 0 and 1.
  Neighbours around(int k, double place) const {
    const int count = samples_.upper[k];
    const double number = axes_[k].between_centers(place * lengths[k] / axes_[k].spacing());
    const double position = clamp((number + 0.5) * count / axes_[k].cells() - 0.5, 0.0, count - 1.0);
    const auto below = static_cast<int>(position);
    return {below, min(below + 1, count - 1), position - below};
  }

  std::uint8_t colour_at(const Neighbours& x, const Neighbours& y) const {
    const Index lower = samples_.number({0, y.below}), upper = samples_.number({0, y.above});
    const std::uint8_t first = colours_[lower + x.below];
    if (first == colours_[lower + x.above] && first == colours_[upper + x.below] && first == colours_[upper + x.above])
      return first;
    const auto row = [&](Index start) {
      return (1 - x.fraction) * values_[start + x.below] + x.fraction * values_[start + x.above];
    };
    return colour_of((1 - y.fraction) * row(lower) + y.fraction * row(upper));
  }

  Vector<2> lengths{};

 private:
  void shade_levels(const std::vector<std::uint8_t>& in_plane, const Array<std::vector<Index>, 2>& places,
                    const Communicator& world) {
    std::vector<Index> levels;
    levels.reserve(colours_.size());
    for (const Index row : places[1]) {
      for (const Index column : places[0]) levels.push_back(min(row, column) >= 0 ? in_plane[row + column] : 0);
    }
    world.reduce(levels.data(), samples_.count(), MPI_SUM);
    for (std::size_t n = 0; n < levels.size(); ++n)
      colours_[n] = Palette::on_level(colours_[n], static_cast<int>(levels[n]));
  }

  static std::uint8_t colour_of(const Vector<3>& mean) {
    return Palette::index({mean[1] > 0 ? mean[0] / mean[1] : 0, mean[2]});
  }

  Array<Axis, 2> axes_;
  Cells<2> samples_{};
  std::vector<Vector<3>> values_;  // heavy fluid, any fluid, and solid
  std::vector<std::uint8_t> colours_;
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
    std::vector<std::optional<Slice::Neighbours>> columns(size[0]);
    for (int x = 0; x < size[0]; ++x) {
      double place = (x + 0.5) / size[0];
      if (hole >= 0) place = (std::abs(place - 0.5) * width_of(slice) - hole) / slice.lengths[0];
      if (place >= 0) columns[x] = slice.around(0, place);
    }
    for (int y = 0; y < size[1]; ++y) {
      const Slice::Neighbours rows = slice.around(1, (y + 0.5) / size[1]);
      std::uint8_t* pixel = &picture.pixels[canvas.number({left, picture.height - 1 - y})];
      for (const auto& column : columns) *pixel++ = column ? slice.colour_at(*column, rows) : Palette::background;
    }
    left += size[0] + gap;
  }
  return picture;
}

// In 3D the slices xy, xz and yz pass through `point`. Only the first rank gets the picture.
template <int D>
Picture draw(const Scene<D>& scene, const Vector<D>& point) {
  const Block<D>& block = scene.block;
  Cell<D> through{};
  for (int d = 0; d < D; ++d) {
    const double number = block.axes[d].number_at((point[d] - block.lower[d]) / block.spacing[d]);
    through[d] = static_cast<int>(clamp(number, 0.0, block.global_cells[d] - 1.0));
  }
  std::vector<Slice> slices;
  for (const Cell<2>& axes : {Cell<2>{0, 1}, Cell<2>{0, 2}, Cell<2>{1, 2}}) {
    if (axes[1] < D) slices.emplace_back(scene, axes, through);
  }
  return block.world.is_root() ? compose(slices, block.is_axisymmetric ? block.lower[0] : -1) : Picture{};
}

}  // namespace meniscus::detail
