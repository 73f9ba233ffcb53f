// Brings the menisci in a sample to rest at a capillary pressure, without any flow. Manual, "Capillary pressure".
//
// The energy is convex, so left free it would fall to its lowest value, past every throat. Only a band around the
// menisci may therefore change, and the band follows them. Fluid that has lost its way out stays as it is.
#pragma once

#include <meniscus/laboratory/menisci_band.hpp>

namespace meniscus::detail {

// Shares of the sample's pores, and an area in the metric's units.
struct MenisciTotals {
  double invader, trapped_invader, trapped_defender, area;
};

// All that a node keeps between two states besides its fraction: its fluid, and the value and the pull of each face.
template <int D>
inline constexpr int numbers_kept_by_menisci = 1 + 4 * D;

template <int D, class Space>
class Menisci {
  using Band = MenisciBand<D, Space>;

 public:
  // The invader's reservoir lies below `axis`, and the defender's above it. `in_sample` weighs the nodes.
  MENISCUS_SET_UP Menisci(const PoreGraph<D, Space>& graph, int axis, std::vector<WallEnergy> walls,
                          const std::vector<std::int8_t>& in_sample, bool has_terraces)
      : graph_(graph),
        world_(graph.block.world),
        in_sample_("meniscus::sample", in_sample),
        solver_(graph, with_plates(std::move(walls), axis)),
        band_(graph, axis, has_terraces) {
    if (!world_.any(std::count(in_sample.begin(), in_sample.end(), 1) > 0))
      in_sample_.assign(std::vector<std::int8_t>(graph.count, 1));
    pore_volume_ = volume_of(Whole{});
    start_from(std::vector<float>(graph.count));
  }

  std::vector<float> fractions() const { return solver_.now.cells.to_host(); }

  void start_from(std::vector<float> fractions) {
    fractions.resize(graph_.with_copies);
    graph_.share(fractions);
    go_on_from(fractions, [&](int number, int node) -> double {
      if (number == 0) return fractions[node] > 0.5 ? Band::invader : Band::defender;
      const int other = number <= 2 * D ? graph_.links[node][number - 1] : no_node;
      return other == no_node ? 0 : 0.5F * (fractions[node] + fractions[other]);
    });
  }

  // One of the numbers that they keep, for the nodes from `first` on.
  std::vector<double> kept(int number, Index first, Index count) const {
    const Field<Space> result(label, count);
    const Span<double> values = result.span();
    const Span<std::int8_t> fluids = band_.fluids.span();
    const Span<OnSides<D>> on_faces = (number <= 2 * D ? solver_.now.faces : solver_.now.pulls).span();
    launch<Space>(
        label, count, KOKKOS_LAMBDA(Index n) {
          values[n] = number == 0 ? fluids[first + n] : on_faces[first + n][(number - 1) % (2 * D)];
        });
    return result.to_host();
  }

  MENISCUS_SET_UP void go_on_from(std::vector<float> fractions, FunctionRef<double(int number, int node)> kept) {
    fractions.resize(graph_.with_copies);
    std::vector<std::int8_t> fluids(graph_.with_copies);
    std::vector<OnSides<D>> faces(graph_.with_copies), pulls(graph_.with_copies);
    for (int node = 0; node < graph_.count; ++node) {
      fluids[node] = static_cast<std::int8_t>(kept(0, node));
      for (int side = 0; side < 2 * D; ++side) {
        faces[node][side] = static_cast<float>(kept(1 + side, node));
        pulls[node][side] = static_cast<float>(kept(1 + 2 * D + side, node));
      }
    }
    solver_.now = {{label, fractions}, {label, faces}, {label, pulls}};
    band_.fluids.assign(fluids);
    band_.follow_fluids(solver_.view());
  }

  // `pressure` is in units of σ/h, and `resolution` is the least imbalance of it that counts as motion. If the
  // saturation changes by more than `most_change`, this goes back to where it began, and says false.
  bool come_to_rest(double pressure, double resolution, double most_change) {
    const auto first = solver_.now.copy();
    const NodeMarks<Space> first_fluids = band_.fluids.copy(), moving = band_.band.copy(),
                           flips = graph_.template make_field<std::int8_t>();
    const Span<std::int8_t> moves = moving.span(), band = band_.band.span();
    const Field<Space, float> before = graph_.template make_field<float>();
    const double first_saturation = saturation();
    const double least_motion = resolution * iterations_per_round * AreaIteration<D>::response();
    const FollowNode follow{solver_.view(), before.span(), band_.fluids.span(), moves, flips.span(), least_motion};
    for (int quiet_rounds = 0; quiet_rounds < most_quiet_rounds; ++quiet_rounds) {
      before.assign(solver_.now.cells);
      solver_.iterate(moves, pressure, iterations_per_round);
      if (std::abs(saturation() - first_saturation) > most_change) {
        solver_.now = first;
        band_.fluids.assign(first_fluids);
        band_.follow_fluids(solver_.view());
        return false;
      }
      const bool has_flipped = world_.any(sum_below<Space>(label, graph_.count, follow) > 0);
      if (!world_.any(sum_below<Space>(label, graph_.count, KOKKOS_LAMBDA(int node) { return moves[node]; }) > 0))
        break;
      if (has_flipped) {
        band_.follow_fluids(solver_.view());
        quiet_rounds = 0;
      }
      widen(graph_, moving, stirred_depth);
      launch<Space>(
          label, moves.size,
          KOKKOS_LAMBDA(Index node) { moves[node] = moves[node] != 0 ? band[node] : std::int8_t{0}; });
    }
    band_.follow_fluids(solver_.view());  // as a resumed run will
    return true;
  }

  MenisciTotals totals() const {
    const AreaIteration<D> now = solver_.view();
    const Span<std::int8_t> in_sample = in_sample_.span();
    const double area = sum_below<Space>(
        label, graph_.count, KOKKOS_LAMBDA(int node) { return in_sample[node] != 0 ? now.area_in(node) : 0; });
    return {saturation(), trapped(Band::invader), trapped(Band::defender), world_.sum(area)};
  }

  double saturation() const {
    const Span<float> fractions = solver_.now.cells.span();
    return volume_of(KOKKOS_LAMBDA(int node) { return fractions[node]; }) / pore_volume_;
  }

  // The tail of a fluid, in the other's cells, belongs to the body that it lies beside.
  double trapped(int fluid) const {
    const NodeMarks<Space> near_free = graph_.template make_field<std::int8_t>();
    const Span<std::int8_t> near = near_free.span(), fluids = band_.fluids.span(), is_free = band_.is_free.span();
    const Span<float> fractions = solver_.now.cells.span();
    launch<Space>(
        label, graph_.count,
        KOKKOS_LAMBDA(Index node) { near[node] = fluids[node] == fluid ? is_free[node] : std::int8_t{0}; });
    widen(graph_, near_free, tail_depth);
    const double volume = volume_of(KOKKOS_LAMBDA(int node) {
      const double fraction = fluid == Band::invader ? fractions[node] : 1 - fractions[node];
      return (fluids[node] == fluid ? is_free[node] : near[node]) != 0 ? 0 : fraction;
    });
    return volume / pore_volume_;
  }

  // After a round: leaves a node marked if it has moved, and returns 1 if it has changed its fluid.
  struct FollowNode {
    static constexpr int most_flips = 4;  // one that keeps changing lies on the interface, and may take either fluid

    AreaIteration<D> now;
    Span<float> before;
    Span<std::int8_t> fluids, moves, flips;
    double least_motion;

    MENISCUS_FORMULA int operator()(int node) const {
      if (moves[node] == 0) return 0;
      if (flips[node] < most_flips && (fluids[node] == Band::invader) != (now.cells[node] > 0.5)) {
        fluids[node] = static_cast<std::int8_t>(1 - fluids[node]);
        ++flips[node];
        return 1;
      }
      const float motion = std::abs(now.cells[node] - before[node]) * min(now.pores.volumes[node], 1.0F);
      moves[node] = static_cast<std::int8_t>(motion > least_motion);
      return 0;
    }
  };

  struct Whole {
    MENISCUS_FORMULA int operator()(int /*node*/) const { return 1; }
  };

  template <class Fraction>
  struct VolumeInSample {
    Span<const float> volumes;
    Span<std::int8_t> in_sample;
    Fraction fraction;

    MENISCUS_FORMULA double operator()(int node) const {
      return in_sample[node] != 0 ? volumes[node] * fraction(node) : 0.0;
    }
  };

 private:
  static constexpr const char* label = "meniscus::menisci";
  static constexpr int tail_depth = 2;
  static constexpr int stirred_depth = 3;  // around a cell that has moved; the rest of the band sits out a round
  static constexpr int iterations_per_round = 64;
  static constexpr int most_quiet_rounds = 30;

  // Each reservoir lies behind a porous plate that only its own fluid wets, and that the other cannot pass.
  std::vector<WallEnergy> with_plates(std::vector<WallEnergy> walls, int axis) const {
    for (const int fluid : {Band::invader, Band::defender}) {
      const int side = Band::reservoir_of(fluid, axis);
      for (int node = 0; node < graph_.count; ++node) {
        if ((graph_.open_sides[node] >> side & 1) != 0)
          walls[node].cost += (fluid == Band::invader ? -1.0F : 1.0F) * graph_.areas[node][side];
      }
    }
    return walls;
  }

  template <class Fraction>
  double volume_of(const Fraction& fraction) const {
    const VolumeInSample<Fraction> term{graph_.pores.volumes, in_sample_.span(), fraction};
    return world_.sum(sum_below<Space>(label, graph_.count, term));
  }

  const PoreGraph<D, Space>& graph_;
  const Communicator& world_;
  NodeMarks<Space> in_sample_;
  LeastArea<D, Space> solver_;
  Band band_;
  double pore_volume_ = 0;
};

}  // namespace meniscus::detail
