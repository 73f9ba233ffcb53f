// Brings the menisci in a sample to rest at a capillary pressure, without any flow. Manual, "Capillary pressure".
//
// The energy is convex, so left free it would fall to its lowest value, past every throat. Only a band around the
// menisci may therefore change, and the band follows them. Fluid that has lost its way out stays as it is.
#pragma once

#include <meniscus/laboratory/least_area.hpp>

namespace meniscus::detail {

template <int D>
class Menisci {
 public:
  using Solver = LeastArea<D>;

  // Shares of the sample's pores, and an area in the metric's units.
  struct Totals {
    double invader, trapped_invader, trapped_defender, area;
  };

  // The invader's reservoir lies below `axis`, and the defender's above it. `in_sample` weighs the nodes.
  Menisci(const PoreGraph<D>& graph, int axis, std::vector<typename Solver::Wall> walls, std::vector<char> in_sample,
          bool has_terraces)
      : graph_(graph),
        world_(graph.block.world),
        inlet_(2 * axis),
        outlet_(2 * axis + 1),
        in_sample_(std::move(in_sample)),
        solver_(graph, with_plates(std::move(walls))),
        depths_(D == 2 && has_terraces ? graph.pore_radii(most_depth) : std::vector<char>(graph.count)) {
    for (char& depth : depths_) depth = max<char>(depth, +least_depth);
    const auto measure_pores = [&] { return volume_of([](int /*node*/) { return 1; }); };
    if (measure_pores() == 0) in_sample_.assign(graph.count, 1);
    pore_volume_ = measure_pores();
    start_from(std::vector<float>(graph.count));
  }

  const std::vector<float>& fractions() const { return solver_.now.cells; }

  void start_from(std::vector<float> fractions) {
    fractions.resize(graph_.with_copies);
    graph_.share(fractions);
    sides_.assign(graph_.with_copies, defender);
    for (int node = 0; node < graph_.count; ++node) {
      sides_[node] = fractions[node] > 0.5 ? invader : defender;
      for (int side = 0; side < 2 * D; ++side) {
        const int other = graph_.links[node][side];
        solver_.now.faces[node][side] = other == graph_.none ? 0 : 0.5F * (fractions[node] + fractions[other]);
      }
    }
    solver_.now.cells = std::move(fractions);
    std::fill(solver_.now.pulls.begin(), solver_.now.pulls.end(), typename Solver::Sides{});
    find_band();
  }

  // All that a node keeps between two states besides its fraction: its side, and the value and the pull of each face.
  static constexpr int kept_numbers = 1 + 4 * D;

  double kept(int number, int node) const {
    if (number == 0) return sides_[node];
    return (number <= 2 * D ? solver_.now.faces : solver_.now.pulls)[node][(number - 1) % (2 * D)];
  }

  void go_on_from(std::vector<float> fractions, FunctionRef<double(int number, int node)> kept) {
    fractions.resize(graph_.with_copies);
    graph_.share(fractions);
    solver_.now.cells = std::move(fractions);
    for (int node = 0; node < graph_.count; ++node) {
      sides_[node] = static_cast<char>(kept(0, node));
      for (int side = 0; side < 2 * D; ++side) {
        solver_.now.faces[node][side] = static_cast<float>(kept(1 + side, node));
        solver_.now.pulls[node][side] = static_cast<float>(kept(1 + 2 * D + side, node));
      }
    }
    find_band();
  }

  // `pressure` is in units of σ/h, and `resolution` is the least imbalance of it that counts as motion. If the
  // saturation changes by more than `most_change`, this goes back to where it began, and says false.
  bool come_to_rest(double pressure, double resolution, double most_change) {
    const typename Solver::Unknowns first = solver_.now;
    const std::vector<char> first_sides = sides_;
    const double first_saturation = saturation();
    const double least_motion = resolution * iterations_per_round * Solver::response();
    std::vector<char> moves = band_;
    std::vector<char> flips(graph_.count);
    for (int quiet_rounds = 0; quiet_rounds < most_quiet_rounds; ++quiet_rounds) {
      const std::vector<float> before = fractions();
      solver_.iterate(moves, pressure, iterations_per_round);
      if (std::abs(saturation() - first_saturation) > most_change) {
        solver_.now = first;
        sides_ = first_sides;
        find_band();
        return false;
      }
      bool has_moved = false;
      bool has_flipped = false;
      for (int node = 0; node < graph_.count; ++node) {
        if (moves[node] == 0) continue;
        const bool flipped = flips[node] < most_flips && (sides_[node] == invader) != (fractions()[node] > 0.5);
        if (flipped) sides_[node] = sides_[node] == invader ? defender : invader;
        flips[node] = static_cast<char>(flips[node] + int{flipped});
        moves[node] = static_cast<char>(
            flipped || std::abs(fractions()[node] - before[node]) * min(graph_.volumes[node], 1.0F) > least_motion);
        has_moved = has_moved || moves[node] != 0;
        has_flipped = has_flipped || flipped;
      }

      if (!world_.any(has_moved)) break;
      if (world_.any(has_flipped)) {
        find_band();
        quiet_rounds = 0;
      }
      graph_.widen(moves, stirred_depth);
      for (int node = 0; node < graph_.with_copies; ++node) moves[node] = static_cast<char>(moves[node] & band_[node]);
    }
    find_band();  // as a resumed run will
    return true;
  }

  Totals totals() const {
    double area = 0;
    for (int node = 0; node < graph_.count; ++node) area += in_sample_[node] != 0 ? solver_.area_in(node) : 0;
    // The tail of a fluid, in the other's cells, belongs to the body that it lies beside.
    const auto trapped = [&](char fluid) {
      std::vector<char> is_free(graph_.with_copies);
      for (int node = 0; node < graph_.count; ++node)
        is_free[node] = static_cast<char>(sides_[node] == fluid && is_free_[node] != 0);
      graph_.widen(is_free, tail_depth);
      return volume_of([&](int node) {
               const double fraction = fluid == invader ? fractions()[node] : 1 - fractions()[node];
               return (sides_[node] == fluid ? is_free_ : is_free)[node] != 0 ? 0 : fraction;
             }) /
             pore_volume_;
    };
    return {saturation(), trapped(invader), trapped(defender), world_.sum(area)};
  }

 private:
  static constexpr char defender = 0, invader = 1;
  // Of the band, on each side of a meniscus. A shallower one pins it to the grid, and a deeper one lets it see past a
  // throat. In 2D a contact line feels each terrace of an image by itself, so there the band grows with the pore.
  static constexpr int least_depth = D == 2 ? 4 : 3, most_depth = 10;
  static constexpr int tail_depth = 2;
  static constexpr int stirred_depth = 3;  // around a cell that has moved; the rest of the band sits out a round
  static constexpr int iterations_per_round = 64;
  static constexpr int most_flips = 4;  // a cell that keeps changing sides lies on the interface, and may take either
  static constexpr int most_quiet_rounds = 30;

  // Each reservoir lies behind a porous plate that only its own fluid wets, and that the other cannot pass.
  std::vector<typename Solver::Wall> with_plates(std::vector<typename Solver::Wall> walls) const {
    for (const int node : graph_.at_side(inlet_)) walls[node].cost -= graph_.areas[node][inlet_];
    for (const int node : graph_.at_side(outlet_)) walls[node].cost += graph_.areas[node][outlet_];
    return walls;
  }

  template <class Fraction>
  double volume_of(const Fraction& fraction) const {
    double volume = 0;
    for (int node = 0; node < graph_.count; ++node)
      volume += in_sample_[node] != 0 ? graph_.volumes[node] * fraction(node) : 0.0;
    return world_.sum(volume);
  }

  double saturation() const {
    return volume_of([&](int node) { return fractions()[node]; }) / pore_volume_;
  }

  // Marks the fluid that can flow. The grid leaves specks of either fluid in slivers at the walls. They are no bodies,
  // and would pin every meniscus that passes if they were held as trapped.
  void find_free_fluid() {
    std::vector<int> seeds;
    for (const auto& [side, fluid] : reservoirs()) {
      for (const int node : graph_.at_side(side)) {
        if (sides_[node] == fluid) seeds.push_back(node);
      }
    }
    const std::vector<int> bodies = graph_.bodies_of(sides_);
    const std::vector<char> connected = graph_.reached_from(std::exchange(seeds, {}), bodies, sides_);
    for (int node = 0; node < graph_.count; ++node) {
      constexpr float impurity = 0.1F;
      if (connected[node] == 0 && std::abs(fractions()[node] - static_cast<float>(sides_[node])) < impurity &&
          !graph_.has_closed_face(node))
        seeds.push_back(node);
    }
    is_free_ = graph_.reached_from(seeds, bodies, sides_);
    for (char& mark : is_free_) mark = static_cast<char>(mark == 0);
  }

  Array<std::pair<int, char>, 2> reservoirs() const { return {{{inlet_, invader}, {outlet_, defender}}}; }

  void find_band() {
    graph_.share(sides_);
    find_free_fluid();
    std::vector<char> near_any(graph_.with_copies);
    band_ = near_any;
    const auto meet = [&](int node, bool is_other_free) {
      near_any[node] = depths_[node];
      if (is_other_free && is_free_[node] != 0) band_[node] = depths_[node];
    };
    for (int node = 0; node < graph_.count; ++node) {
      graph_.visit_neighbours(node, [&](int other) {
        if (sides_[other] != sides_[node]) meet(node, is_free_[other] != 0);
      });
    }
    for (const auto& [side, fluid] : reservoirs()) {
      for (const int node : graph_.at_side(side)) {
        if (sides_[node] != fluid) meet(node, /*is_other_free=*/true);
      }
    }
    const int deepest = D == 2 ? most_depth : least_depth;
    graph_.spread(band_, deepest);
    for (int node = 0; node < graph_.with_copies; ++node)
      band_[node] = static_cast<char>(band_[node] != 0 && is_free_[node] != 0);
    graph_.spread(near_any, deepest);
    purify_all_but(near_any);
  }

  void purify_all_but(const std::vector<char>& kept) {
    for (int node = 0; node < graph_.count; ++node) {
      const auto pure = static_cast<float>(sides_[node]);
      if (kept[node] == 0) solver_.now.cells[node] = pure;
      for (int side = 0; side < 2 * D; ++side) {
        const int other = graph_.links[node][side];
        if (other != graph_.none && (kept[node] == 0 || kept[other] == 0)) solver_.now.faces[node][side] = pure;
      }
    }
  }

  const PoreGraph<D>& graph_;
  const Communicator& world_;
  int inlet_, outlet_;
  std::vector<char> in_sample_;
  Solver solver_;
  std::vector<char> depths_;
  double pore_volume_ = 0;
  std::vector<char> sides_;    // the fluid that fills over half of each cell
  std::vector<char> is_free_;  // whether that is not trapped
  std::vector<char> band_;
};

}  // namespace meniscus::detail
