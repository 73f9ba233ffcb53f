// Samples the fields around the interface, for the report.
#pragma once

#include <meniscus/flow/state.hpp>
#include <meniscus/simulation/model.hpp>

namespace meniscus::detail {

// The magnitude of up to D fields in each of a list of cells, or the value of one.
template <int D>
struct SampleCells {
  Span<const Index> cells;
  Inputs<D> fields;
  bool is_vector;
  Span<double> values;

  MENISCUS_FORMULA void operator()(Index n) const {
    double squares = 0;
    for (int d = 0; d < D && is_vector; ++d) squares += square(fields[d][cells[n]]);
    values[n] = is_vector ? std::sqrt(squares) : fields[0][cells[n]];
  }
};

template <int D, class Space>
class CloseUpCamera {
 public:
  [[gnu::noinline]] explicit CloseUpCamera(const State<D, Space>& state) : state_(state) {
    const Block<D>& block = state.block;
    const Vector<D> gravity = state.body_forces.gravity;
    const Cell<2> axes{0, std::abs(gravity[D - 1]) > std::abs(gravity[1]) ? D - 1 : 1};
    const Cells<D> window = around_interface();
    Cell<2> size{};
    for (int k = 0; k < 2; ++k) {
      const int d = axes[k], longest = max(window.extent(axes[0]), window.extent(axes[1]));
      size[k] = max(static_cast<int>(std::lround(window.extent(d) * min(1.0, 1.0 * most_samples / longest))), 1);
      result_.key["axes"].push_back(d);
      result_.key["lower"].push_back(block.position(d, window.lower[d] - block.offset[d]));
      result_.key["upper"].push_back(block.position(d, window.upper[d] - block.offset[d]));
    }
    result_.picture = {size[0], 0, {}, greys()};
    count_ = Index{size[0]} * size[1];
    std::vector<Index> cells;
    for (Index n = 0; n < count_; ++n) {
      Cell<D> cell = by_axis<D>([&](int d) { return (window.lower[d] + window.upper[d]) / 2; });
      const Cell<2> sample{static_cast<int>(n % size[0]), size[1] - 1 - static_cast<int>(n / size[0])};
      for (int k = 0; k < 2; ++k) cell[axes[k]] = cell_at_share(window, axes[k], (sample[k] + 0.5) / size[k]);
      const Cell<D> own = cell - block.offset;
      if (!block.layout.interior().contains(own) || state.solid_fraction(own) > 0.5) continue;
      cells.push_back(index_of(state.tree ? state.levels.ancestor(0, own, state.tree->level_at(cell)) : own));
      samples_.push_back(n);
    }
    cells_ = {"meniscus::close_up", cells};
  }

  // Only the first rank gets it.
  CloseUp shoot() {
    add("phi", filled<D>(state_.phi.span()));
    add("speed", state_.velocity, /*is_vector=*/true);
    add("pressure", filled<D>(state_.pressure.span()));
    for (const auto& field : state_.fields.own()) {
      if (field.options.is_in_report) add(field.name, filled<D>(field.values.span()));
    }
    return result_;
  }

 private:
  static constexpr int most_samples = 128, shades = 64;  // the next shade is that of solids

  static std::vector<std::uint8_t> greys() {
    std::vector<std::uint8_t> palette;
    for (int shade = 0; shade <= shades; ++shade) palette.insert(palette.end(), 3, shade);
    return palette;
  }

  // With half as much again on each side. Without an interface, the whole grid.
  Cells<D> around_interface() const {
    const Block<D>& block = state_.block;
    const Cells<D> band = state_.interface.shape().band->bounds().within(block.layout.interior()).shifted(block.offset);
    Array<double, 2 * D> reach = filled<2 * D>(-infinity);
    for (int d = 0; d < D && band.count() > 0; ++d)
      std::tie(reach[d], reach[D + d]) = std::pair(band.upper[d], -band.lower[d]);
    block.world.reduce(reach.begin(), 2 * D, MPI_MAX);
    Cells<D> window = block.whole_grid();
    double size = 0;
    for (int d = 0; d < D; ++d) size = max(size, reach[d] + reach[D + d]);
    for (int d = 0; d < D && size > 0; ++d)
      window = window.clipped(d, static_cast<int>(-reach[D + d] - size / 2), static_cast<int>(reach[d] + size / 2));
    return window;
  }

  int cell_at_share(const Cells<D>& window, int d, double share) const {
    const Axis& axis = state_.block.axes[d];
    const double place = (1 - share) * axis.place_of(window.lower[d]) + share * axis.place_of(window.upper[d]);
    return min(static_cast<int>(axis.number_at(place)), window.upper[d] - 1);
  }

  void add(const std::string& name, const Inputs<D>& fields, bool is_vector = false) {
    const Field<Space> own("meniscus::close_up", cells_.size());
    launch<Space>("meniscus::close_up", own.size(), SampleCells<D>{cells_.span(), fields, is_vector, own.span()});
    std::vector<double> values(count_, -infinity);
    std::size_t n = 0;
    for (const double value : own.to_host()) values[samples_[n++]] = value;
    state_.block.world.reduce(values.data(), count_, MPI_MAX);
    Interval range{infinity, -infinity};
    for (const double value : values) {
      if (std::isfinite(value)) range = {min(range.low, value), max(range.high, value)};
    }
    const double scale = (shades - 1) / (range.high - range.low + std::numeric_limits<double>::min() * shades);
    for (const double value : values)
      result_.picture.pixels.push_back(
          std::isfinite(value) ? static_cast<std::uint8_t>(std::lround((value - range.low) * scale)) : +shades);
    result_.picture.height += static_cast<int>(count_ / result_.picture.width);
    result_.key["fields"].push_back({{"name", name}, {"low", range.low}, {"high", range.high}});
  }

  const State<D, Space>& state_;
  Index count_ = 0;
  std::vector<Index> samples_;  // those that are this rank's
  Field<Space, Index> cells_;
  CloseUp result_;
};

}  // namespace meniscus::detail
