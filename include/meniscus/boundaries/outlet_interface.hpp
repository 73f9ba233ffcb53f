// An interface that meets an outlet. What lies beyond is unknown, so near it each body takes its own mean curvature κ̄,
// whose force the outlet's pressure balances. The flow then carries the body out like a dye. Manual, "Outlets".
#pragma once

#include <meniscus/boundaries/zone_bodies.hpp>
#include <meniscus/passes/arguments.hpp>

namespace meniscus::detail {

// For the column that starts at a cell: a bit for each layer that holds some of one fluid.
template <int D>
struct LayersWithFluid {
  static constexpr double trace = 0.02;

  Metric<D> metric;
  ExactInput phi;
  bool is_heavy;
  Index inward;
  int first, count;

  MENISCUS_FORMULA double operator()(Index start) const {
    int mask = 0;
    for (int n = 0; n < count; ++n) {
      const Index i = start + n * inward;
      mask |= int{metric.inverse_volume(i) > 0 && select(is_heavy, phi[i], 1 - phi[i]) > trace} << (first + n);
    }
    return mask;
  }
};

// The way from a cell in the interface's tail to φ = ½, which is −ψ n, in whole cells. It is packed into one number.
template <int D>
struct WayToSurface {
  static constexpr int reach = 8;

  Input weight, psi;
  Inputs<D> normal;
  Vector<D> spacing;

  MENISCUS_FORMULA double operator()(Index i) const {
    double packed = 0;
    MENISCUS_UNROLL
    for (int d = D - 1; d >= 0; --d) {
      const double way = select(weight[i] > 0, -psi[i] * normal[d][i] / spacing[d], 0.0);
      packed = 2 * reach * packed + std::floor(clamp(way + reach + 0.5, 0.0, 2 * reach - 1.0));
    }
    return packed;
  }

  static Cell<D> follow(Cell<D> cell, int packed) {
    for (int d = 0; d < D; ++d, packed /= 2 * reach) cell[d] += packed % (2 * reach) - reach;
    return cell;
  }
};

// Laplace's pressure on the faces of an outlet:  σκ̄ (H − H_around), less its value in the fluid that the outlet's
// pressure is for. That is a reservoir's own, or the one around the bodies.
template <int D>
struct MouthPressure {
  ExactInput phi;
  Cells<D> cells;                     // the first layer
  Span<const double> volumes, means;  // of those; without the latter, κ̄ is `mean` in all
  double mean, around, reference;

  MENISCUS_FORMULA double jump(Index n, double step) const {
    return (means.data != nullptr ? means[n] : mean) * (step - around);
  }

  // The terms of that value, and of H. A high power weighs them, so that they vary smoothly while the fluid runs out.
  MENISCUS_FORMULA Array<double, 3> operator()(Index i) const {
    const Index n = cells.number(cell_at<D>(i));
    const double step = smooth_step(phi[i]);
    const double weight = volumes[n] * (square(square(square(square(1 - magnitude(step - reference))))) + tiny);
    return weight * Array<double, 3>{1, jump(n, step), step};
  }
};

template <int D>
struct SetMouthPressure {
  MouthPressure<D> mouth;
  double sigma, level;
  Span<double> pressures;

  MENISCUS_FORMULA void operator()(Index i, Index n) const {
    if (mouth.volumes[n] > 0) pressures[n] = sigma * (mouth.jump(n, smooth_step(mouth.phi[i])) - level);
  }
};

// The parts of one side that are outflows, or reservoirs of one fluid.
template <int D, class Space>
class Outlet {
 public:
  // `reservoir` is φ of that fluid.
  MENISCUS_SET_UP Outlet(const Domain<D, Space>& domain, int side, std::optional<double> reservoir)
      : side(side),
        domain_(domain),
        block_(domain.block),
        reservoir_(reservoir),
        zone_(block_, side, [&](const Boundary& part) { return is_of_kind(part, reservoir); }),
        blends_("meniscus::outlet_blend", 2 * zone_.within(blended, block_.grown(1, 1)).count()) {
    survey_mouth();
  }

  static bool is_of_kind(const Boundary& part, std::optional<double> reservoir) {
    return part.fixes_pressure() && (part.names_fluid() ? reservoir == part.phi : !reservoir);
  }

  // Blends `kappa` into κ̄, and writes Laplace's pressure for its own among the side's faces. Only while an interface
  // is near does that take the host.
  void let_interface_pass(double sigma, ExactInput phi, const InterfaceShape<D>& interface, Output kappa,
                          Span<double> pressures) const {
    const double most_weight = domain_.tiles.for_each("meniscus::outlet", layers(Zone::depth), *interface.band,
                                                      Deviation{interface.mixed.weight, 0.0});
    if (block_.world.max_magnitude(most_weight) == 0) return balance(sigma, phi, wall_curvature_, {}, pressures);

    const std::vector<Sample> samples = sample_interface(interface, kappa);
    Vector<2> sums{};
    for (const Sample& sample : samples) sums = sums + sample.weight * Vector<2>{1, sample.kappa};
    const auto [weights, curvatures] = block_.world.sum(sums).entries;
    const double mean = mean_curvature(weights, curvatures);
    const bool heavy_is_convex = mean > 0;

    // All of a reservoir's own fluid has one pressure, and so one curvature.
    const bool is_one_body = reservoir_ == (heavy_is_convex ? 1.0 : 0.0);
    const ZoneBodies<D> bodies(
        zone_, is_one_body ? std::vector<Index>(zone_.columns().count()) : layers_with_fluid(phi, heavy_is_convex));
    const std::vector<double> means = body_curvatures(bodies, samples, mean);
    // A body's tail holds 0.1% of its Laplace pressure. With a neighbour's κ̄, that is enough to turn a slow drop back.
    const Cells<D> near = zone_.within(blended, block_.grown(1, 1)).within(interface.band->bounds());
    const std::vector<double> ways =
        on_host(near, WayToSurface<D>{interface.mixed.weight, interface.psi, interface.normal, block_.spacing});
    const auto mean_at = [&](const Cell<D>& cell) {
      const Index body = bodies.at(cell);
      if (body > 0 || !near.contains(cell)) return means[body];
      return means[bodies.at(WayToSurface<D>::follow(cell, static_cast<int>(ways[near.number(cell)])))];
    };
    blend(near, reservoir_ ? share_that_leaves(phi, is_one_body ? std::abs(mean) : 0) : 1, mean_at, kappa);
    std::vector<double> in_mouth;
    visit_cells(layers(1), [&](const Cell<D>& cell) { in_mouth.push_back(mean_at(cell)); });
    balance(sigma, phi, mean, {"meniscus::outlet_means", in_mouth}, pressures);
  }

  using MeanAt = FunctionRef<double(const Cell<D>&)>;

  // κ ← κ + passiveness (κ̄ − κ)
  void blend(const Cells<D>& cells, double strength, MeanAt mean_at, Output kappa) const {
    std::vector<double> table(blends_.size());
    visit_cells(cells, [&](const Cell<D>& cell) {
      // Beyond the side there is no curvature to keep.
      const double share = passiveness(zone_.distance(cell)) * (zone_.layer(cell) < 0 ? 1 : strength);
      table[2 * cells.number(cell)] = share;
      table[2 * cells.number(cell) + 1] = share > 0 ? mean_at(cell) : 0;
    });
    blends_.assign(table);
    const Span<const double> blends = blends_.span();
    for_each_numbered<Space>(
        "meniscus::outlet_curvature", cells, KOKKOS_LAMBDA(Index i, Index n) {
          kappa.set(i, (1 - blends[2 * n]) * kappa[i] + blends[2 * n] * blends[2 * n + 1]);
        });
  }

  int side;

 private:
  using Zone = SideZone<D>;

  // In cells. The side disturbs φ in two cells, and the stencil of κ reaches two more. κ̄ comes from beyond that: a slow
  // bubble is stopped, or even inflated, by an error of 1% in it.
  static constexpr int passive = 4, blended = 6;

  // The share of κ̄ in a cell's curvature, and the cell's weight in κ̄.
  static double passiveness(double distance) { return clip((blended - distance) / (blended - passive)); }

  static double weight_at(double distance) {
    return (1 - passiveness(distance)) * clip((Zone::depth - distance) / (Zone::depth - blended));
  }

  struct Sample {
    Cell<D> cell;
    double kappa, weight;
  };

  Cells<D> layers(int count) const { return zone_.within(count, block_.layout.interior()); }
  double volume(const Cell<D>& cell) const { return cell_volume(domain_.host_metric, index_of(cell)); }

  template <class Values>
  std::vector<double> on_host(const Cells<D>& cells, const Values& values) const {
    return gather<Space>(cells, values);
  }

  MENISCUS_SET_UP void survey_mouth() {
    const Metric<D>& metric = domain_.host_metric;
    Array<double, 3> sums{};
    std::vector<double> mouth;
    visit_cells(layers(1), [&](const Cell<D>& cell) {
      const bool is_open =
          zone_.aside_squared(cell) == 0 && metric.area(side / 2, index_of(moved(cell, side / 2, side % 2))) > 0;
      if (is_open)
        sums = sums + Array<double, 3>{1, volume(cell), volume(cell) * metric.wall_curvature(index_of(cell))};
      mouth.push_back(is_open ? volume(cell) : 0);
    });
    mouth_ = {"meniscus::mouth", mouth};
    const auto [faces, volumes, curvatures] = block_.world.sum(sums).entries;
    // Small, lest a drop's rear still pull with its own curvature when κ̄ has already changed.
    constexpr double share_of_a_cell = 1e-3;
    enough_weight_ = share_of_a_cell * volumes / (faces + tiny) * interface_weight(0.5) + tiny;
    wall_curvature_ = curvatures / (volumes + tiny) + domain_.curvature_of_lids;
  }

  std::vector<Sample> sample_interface(const InterfaceShape<D>& interface, Input kappa) const {
    const Cells<D> cells = layers(Zone::depth).within(interface.band->bounds());
    const std::vector<double> amounts = on_host(cells, ValueOf{interface.mixed.weight});
    const std::vector<double> kappas = on_host(cells, ValueOf{kappa});
    const double at_edge = interface_weight(LayersWithFluid<D>::trace);
    std::vector<Sample> samples;
    Index n = -1;
    visit_cells(cells, [&](const Cell<D>& cell) {
      if (amounts[++n] == 0) return;
      // It fades out before a body's edge, so that κ̄ does not jump as cells join the body.
      samples.push_back(
          {cell, kappas[n], weight_at(zone_.distance(cell)) * volume(cell) * max(amounts[n] - at_edge, 0.0)});
    });
    return samples;
  }

  // κ̄. Where there is too little interface to measure, it is the curvature that the walls of the mouth would give.
  // Otherwise it takes nothing from the walls, which would bias it.
  double mean_curvature(double weights, double curvatures) const {
    const double lack = max(enough_weight_ - weights, 0.0);
    return (curvatures + lack * wall_curvature_) / (weights + lack);
  }

  std::vector<Index> layers_with_fluid(ExactInput phi, bool is_heavy) const {
    const int axis = side / 2;
    const Cells<D> cells = layers(Zone::depth);
    const int start = side % 2 == 0 ? cells.lower[axis] : cells.upper[axis] - 1;
    const Cells<D> starts = cells.clipped(axis, start, start + 1);
    const std::vector<double> own =
        on_host(starts, LayersWithFluid<D>{domain_.metric, phi, is_heavy, (side % 2 == 0 ? 1 : -1) * stride_of(axis),
                                           zone_.layer(starts.lower), cells.extent(axis)});
    std::vector<Index> masks(zone_.columns().count());
    visit_cells(starts, [&](const Cell<D>& cell) { masks[zone_.column(cell)] = Index(own[starts.number(cell)]); });
    block_.world.reduce(masks.data(), Index(masks.size()), MPI_SUM);
    return masks;
  }

  // The first is for the cells outside all bodies.
  std::vector<double> body_curvatures(const ZoneBodies<D>& bodies, const std::vector<Sample>& samples,
                                      double mean) const {
    std::vector<Vector<2>> sums(bodies.count() + 1);
    for (const Sample& sample : samples) {
      Vector<2>& sum = sums[bodies.at(sample.cell)];
      sum = sum + sample.weight * Vector<2>{1, sample.kappa};
    }
    block_.world.reduce(sums[0].begin(), 2 * Index(sums.size()), MPI_SUM);
    std::vector<double> means{mean};
    // Nothing holds the shape of a passive nose, so a very slow body tips either way. This much makes that outwards.
    // From twice as much, the jet through a bubble's nose tears off a haze.
    constexpr double outwards = 1.5e-4;
    for (Index body = 1; body <= bodies.count(); ++body)
      means.push_back((1 - outwards) * mean_curvature(sums[body][0], sums[body][1]));
    return means;
  }

  // A meniscus that enters from a reservoir keeps its own shape. Such a one has only the other fluid ahead of it, or
  // bulges out of the reservoir with that curvature.
  double share_that_leaves(ExactInput phi, double bulge) const {
    constexpr double most_own_fluid = 0.1, flat_radius = 200;  // the latter in cells
    const int last = min(+Zone::depth, block_.global_cells[side / 2]) - 1;
    const int place = (side % 2 == 0 ? last : block_.global_cells[side / 2] - 1 - last) - block_.offset[side / 2];
    const Cells<D> cells = block_.layout.interior().clipped(side / 2, place, place + 1);
    const std::vector<double> values = on_host(cells, ValueOf{phi});
    Vector<2> sums{};
    visit_cells(cells, [&](const Cell<D>& cell) {
      const double own = 1 - std::abs(values[cells.number(cell)] - *reservoir_);
      if (zone_.aside_squared(cell) == 0) sums = sums + volume(cell) * Vector<2>{1, own};
    });
    const auto [all, own] = block_.world.sum(sums).entries;
    return min(clip(own / (most_own_fluid * all + tiny)), clip(1 - bulge * flat_radius * domain_.h()));
  }

  // `mean` is κ̄ of the whole zone, and `means` that in each cell of the mouth, if they differ.
  void balance(double sigma, ExactInput phi, double mean, const Field<Space>& means, Span<double> pressures) const {
    const double around = mean > 0 ? 0 : 1, reference = reservoir_.value_or(around);
    const MouthPressure<D> mouth{phi, layers(1), mouth_.span(), means.span(), mean, around, reference};
    const auto [weights, levels, steps] =
        block_.world.sum(sum_over<3>("meniscus::outlet", domain_.tiles, mouth.cells, domain_.tiles.active, mouth))
            .entries;
    // A reservoir's fluid that wets the mouth is drawn in before any of it is there.
    const double suction = reservoir_ ? max(wall_curvature_ * (steps / weights - reference), 0.0) : 0;
    for_each_numbered<Space>("meniscus::outlet", mouth.cells,
                             SetMouthPressure<D>{mouth, sigma, levels / weights - suction, pressures});
  }

  const Domain<D, Space>& domain_;
  const Block<D>& block_;
  std::optional<double> reservoir_;
  Zone zone_;
  Field<Space> mouth_;  // the volumes of the first layer, but zero unless the cell is open to this outlet
  Field<Space> blends_;
  double enough_weight_ = 0, wall_curvature_ = 0;
};

// All of a domain's.
template <int D, class Space>
class Outlets {
 public:
  MENISCUS_SET_UP explicit Outlets(const Domain<D, Space>& domain) : domain_(domain) {
    for (int side = 0; side < 2 * D; ++side) {
      if (!domain.block.sides[side].fixes_pressure()) continue;
      pressures_[side] = {"meniscus::laplace_pressure", domain.block.side_faces(side).count()};
    }
  }

  // For each face of a side that fixes the pressure.
  Span<const double> laplace_pressures(int side) const { return pressures_[side].span(); }

  void let_interface_pass(double sigma, ExactInput phi, const InterfaceShape<D>& interface, Output kappa) {
    for (int side = 0; side < 2 * D; ++side) {
      if (!domain_.block.sides[side].fixes_pressure()) continue;
      if (domain_.is_coarse_outflow[side]) {
        pressures_[side].clear();
        continue;
      }
      if (outlets_[side].empty()) find_outlets(side);  // it needs the finest cells
      for (const Outlet<D, Space>& outlet : outlets_[side])
        outlet.let_interface_pass(sigma, phi, interface, kappa, pressures_[side].span());
    }
  }

  void forget() const {
    for (const Field<Space>& pressures : pressures_) pressures.clear();
  }

 private:
  MENISCUS_SET_UP void find_outlets(int side) {
    for (const std::optional<double> reservoir : {std::optional<double>(), std::optional(0.0), std::optional(1.0)}) {
      const auto is_of_kind = [&](const Boundary& part) { return Outlet<D, Space>::is_of_kind(part, reservoir); };
      if (domain_.block.sides[side].has_part(is_of_kind)) outlets_[side].emplace_back(domain_, side, reservoir);
    }
  }

  const Domain<D, Space>& domain_;
  Array<std::vector<Outlet<D, Space>>, 2 * D> outlets_;
  Array<Field<Space>, 2 * D> pressures_;
};

}  // namespace meniscus::detail
