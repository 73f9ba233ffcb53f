// The preconditioner of the automatic solver on levels. Sweeps take the short waves. Then the leaves of each octant
// merge into one cell, and BoomerAMG takes the long waves. Manual, "Levels".
#pragma once

#include <meniscus/linear/algebraic_cycle.hpp>
#include <meniscus/linear/coarse_cycle.hpp>
#include <unordered_map>

namespace meniscus::detail {

template <int D>
struct Octant {
  static constexpr int bricks = D == 3 ? 4 : 1;

  Array<Slot, bricks> slots;
  Array<std::uint16_t, bricks> lanes;
};

template <int D, class T>
struct SumOctant {
  Span<Octant<D>> octants;
  const T* values;
  Span<double> sums;

  MENISCUS_FORMULA void operator()(Index n) const {
    Array<T, brick_lanes> of_lanes{};
    for (int k = 0; k < Octant<D>::bricks; ++k) {
      const T* const brick = values + octants[n].slots[k];
      const unsigned lanes = octants[n].lanes[k];
      for (int lane = 0; lane < brick_lanes; ++lane)
        of_lanes[lane] += select((lanes >> lane & 1) != 0, brick[lane], T{0});
    }
    T sum = 0;
    for (int lane = 0; lane < brick_lanes; ++lane) sum += of_lanes[lane];
    sums[n] = sum;
  }
};

// Each cell takes its octant's correction.
struct ProlongOctant {
  static constexpr Simd simd = Simd::without_metric;

  Span<int> octant_of_brick;
  Span<double> corrections;
  Input inertia;
  Output q;

  template <class I>
  MENISCUS_FORMULA void operator()(I i) const {
    q.add(i, select(inertia[i] > 0, Number<I>(corrections[octant_of_brick[i.place.number()]]), 0.0));
  }
};

// Between two octants, or from one to a pressure of zero.
template <int D>
struct OctantLink {
  static constexpr int ground = -1;

  int from;
  Index to;        // counted over all ranks
  bool is_mutual;  // across the end of a block, the other octant has a link of its own
  Cells<D> faces;
  int axis;
  float distance_ratio;  // c = Σ c_fine δ_fine/δ
};

template <int D>
struct SumLink {
  Span<OctantLink<D>> links;
  Inputs<D> couplings;
  Span<double> sums;

  MENISCUS_FORMULA void operator()(Index n) const {
    const Cells<D> faces = links[n].faces;
    const Input values = couplings[links[n].axis];
    double sum = 0;
    for (Cell<D> face = faces.lower; face[D - 1] < faces.upper[D - 1]; ++face[D - 1]) {
      for (int y = 0; y < (D == 3 ? faces.extent(1) : 1); ++y) {
        for (int x = 0; x < faces.extent(0); ++x) sum += values.at(moved(moved(face, 0, x), 1, y));
      }
    }
    sums[n] = links[n].distance_ratio * sum;
  }
};

template <int D, class Space>
class OctantCycle {
 public:
  // The matrix will lie in the couplings of `fields`.
  MENISCUS_SET_UP OctantCycle(const Domain<D, Space>& domain, const SweepFields<D, Space>& fields)
      : domain_(domain),
        fields_(fields),
        weights_(chebyshev_weights(/*highest=*/2, sweeps)),
        later_weights_(weights_.begin() + 1, weights_.end()) {}

  [[gnu::noinline]] void load_matrix() {
    if (std::exchange(generation_, domain_.tiles.generation) != domain_.tiles.generation) list_octants();
    has_swept_ = false;
    domain_.tiles.for_each("meniscus::coarsen",
                           InvertDiagonal<D>{fields_.system(), domain_.pinned.span(), fields_.inertia.span()});
    fields_.junctions.add_diagonal(fields_.inertia.span(), domain_.pinned.span());
    hypre_.reset();
    hypre_.emplace(domain_.block.world, rows_, coarse_rows());
  }

  // The caller applies this to each cell before a cycle.
  StartSweeps start() const { return fields_.start(weights_[0]); }

  // Returns the approximate solution, with one layer of ghosts.
  [[gnu::noinline]] Output run() {
    sweep("meniscus::smooth", domain_, fields_, later_weights_, std::exchange(has_swept_, true));
    const Output residual = fields_.q[0].span(), q = fields_.q[1].span();
    domain_.tiles.for_each("meniscus::residual", MembersResidual<D>{fields_.sweep(0, 0), domain_.zeros.span()});
    fields_.junctions.add_inflow(q, residual);
    with_elements(residual, [&](auto* values) {
      using T = std::remove_pointer_t<decltype(values)>;
      launch<Space>("meniscus::restrict", octants_.size(),
                    SumOctant<D, T>{octants_.span(), values, of_octants_.span()});
    });
    std::vector<double> corrections(octants_.size());
    hypre_->run(of_octants_.to_host().data(), corrections.data(), coarse_cycles);
    of_octants_.assign(corrections);
    domain_.tiles.for_each("meniscus::prolong",
                           ProlongOctant{octant_of_brick_.span(), of_octants_.span(), fields_.inertia.span(), q});
    sweep("meniscus::smooth", domain_, fields_, weights_, /*is_same_system=*/true);
    return fields_.q[0].span();
  }

 private:
  // From 5 to 9 sweeps, a solve takes as many iterations. The count is odd, so that the buffers end as run() expects.
  static constexpr int sweeps = 5;
  static constexpr int coarse_cycles = 3;  // a quarter fewer iterations than with one

  static Index octant_of(const Cell<D>& cell) { return index_of(coarser(one_cell(cell), octant_shift).lower); }

  void list_octants() {
    std::unordered_map<Index, int> numbers;
    std::vector<Octant<D>> octants;
    std::vector<Index> places;
    host_octant_of_brick_.assign(domain_.tiles.brick_count, 0);
    for (int level = 0; level < domain_.levels.count(); ++level) {
      const Cells<D> interior = domain_.levels[level].layout.interior();
      domain_.tiles.active.levels[level].visit(interior, [&](const Cell<D>& brick, const auto& /*member*/) {
        const auto [entry, is_new] = numbers.try_emplace(octant_of(cell_in_brick(brick, 0)), octants.size());
        if (is_new) {
          octants.emplace_back();
          places.push_back(entry->first);
        }
        const int k = D == 3 ? (brick[1] & 1) + 2 * (brick[D - 1] & 1) : 0;
        octants[entry->second].slots[k] = domain_.bricks.slot(brick);
        octants[entry->second].lanes[k] = lanes_within(brick, interior);
        host_octant_of_brick_[domain_.bricks.slot(brick) / brick_lanes] = entry->second;
      });
    }
    rows_ = RowRange::of(domain_.block.world, static_cast<Index>(octants.size()));
    const HostValues<double> beyond = rows_beyond_block();
    host_links_.clear();
    for (const Index place : places) add_links(cell_at<D>(place), numbers, beyond);
    for (const Index pin : domain_.pinned_leaves()) {
      const Cell<D> cell = cell_at<D>(pin);
      for (int d = 0; d < D; ++d)
        host_links_.push_back(
            {numbers.at(octant_of(cell)), OctantLink<D>::ground, false, one_cell(cell).faces(d), d, 1});
    }
    octants_ = {"meniscus::octants", octants};
    octant_of_brick_ = {"meniscus::octants", host_octant_of_brick_};
    of_octants_ = {"meniscus::octants", octants_.size()};
    links_ = {"meniscus::links", host_links_};
    of_links_ = {"meniscus::links", links_.size()};
  }

  // Each leaf's row, and that of the ghosts that are copies of leaves. It is empty if there are none of those.
  HostValues<double> rows_beyond_block() const {
    if (!domain_.block.is_connected()) return {};
    HostValues<double> rows(domain_.bricks.shape, OctantLink<D>::ground);
    for (std::size_t n = brick_lanes; n < rows.values.size(); ++n)
      rows.values[n] = static_cast<double>(rows_.first + host_octant_of_brick_[n / brick_lanes]);
    domain_.share(rows, {}, 1);
    return rows;
  }

  // To the octants of the same level below it, to those beyond the block, and to the sides that fix the pressure.
  void add_links(const Cell<D>& octant, const std::unordered_map<Index, int>& numbers,
                 const HostValues<double>& beyond) {
    const Cells<D> whole = finer(one_cell(octant), octant_shift);
    const Block<D>& block = domain_.levels.block_of(whole.lower);
    const Cells<D> interior = block.layout.interior(), cells = whole.within(interior);
    for (int side = 0; side < 2 * D; ++side) {
      const int d = side / 2, face = side % 2 == 0 ? cells.lower[d] : cells.upper[d], other = face + side % 2 - 1;
      const auto width = [&](int cell) {
        const Axis& axis = block.axes[d];
        const int first = (cell + block.offset[d] + axis.cells()) % axis.cells() & -(1 << octant_shift);
        return axis.place_of(min(first + (1 << octant_shift), axis.cells())) - axis.place_of(first);
      };
      const auto link = [&](Index to, bool is_mutual) {
        const double ratio = to == OctantLink<D>::ground
                                 ? block.width(d, face - side % 2) / width(face - side % 2)
                                 : 2 * block.distance(d, face) / (width(face - 1) + width(face));
        host_links_.push_back(
            {numbers.at(index_of(octant)), to, is_mutual, cells.with(d, face, face + 1), d, static_cast<float>(ratio)});
      };
      if (other >= interior.lower[d] && other < interior.upper[d]) {
        const auto found = side % 2 == 0 ? numbers.find(index_of(moved(octant, d, -1))) : numbers.end();
        if (found != numbers.end()) link(rows_.first + found->second, /*is_mutual=*/true);
      } else if (!block.touches(side)) {
        double row = OctantLink<D>::ground;
        visit_cells(cells.with(d, other, other + 1), [&](const Cell<D>& cell) { row = max(row, beyond[cell]); });
        if (row >= 0) link(static_cast<Index>(row), /*is_mutual=*/false);
      } else if (block.sides[side].fixes_pressure()) {
        link(OctantLink<D>::ground, /*is_mutual=*/false);
      }
    }
  }

  SparseRows coarse_rows() const {
    launch<Space>("meniscus::coarsen", links_.size(), SumLink<D>{links_.span(), fields_.couplings, of_links_.span()});
    const std::vector<double> of_links = of_links_.to_host(), of_junctions = fields_.junctions.to_host();
    std::vector<double> diagonal(octants_.size());
    // visit(one of this rank's rows, a column, their coupling)
    const auto visit_couplings = [&](const auto& visit) {
      for (std::size_t n = 0; n < of_links.size(); ++n) {
        const OctantLink<D>& link = host_links_[n];
        visit(link.from, link.to, of_links[n]);
        if (link.is_mutual) visit(link.to - rows_.first, rows_.first + link.from, of_links[n]);
      }
      for (std::size_t n = 0; n < of_junctions.size(); ++n) {
        const Junction<D>& junction = domain_.junctions.on_host[n];
        const int coarse = host_octant_of_brick_[junction.coarse / brick_lanes],
                  fine = host_octant_of_brick_[junction.fine / brick_lanes];
        const double coupling = of_junctions[n] * junction.coarse_area / (1 << octant_shift);
        visit(coarse, rows_.first + fine, coupling);
        visit(fine, rows_.first + coarse, coupling);
      }
    };
    std::vector<Index> ends(diagonal.size() + 1);
    visit_couplings([&](Index row, Index /*other*/, double /*coupling*/) { ++ends[row + 1]; });
    std::partial_sum(ends.begin(), ends.end(), ends.begin());
    std::vector<std::pair<Index, double>> sorted(ends.back());
    visit_couplings([&](Index row, Index other, double coupling) {
      sorted[ends[row]++] = {other, coupling};
      diagonal[row] += coupling;
    });
    SparseRows rows;
    for (Index row = 0, n = 0; row < octants_.size(); ++row) {
      rows.begin_row();
      rows.add(rows_.first + row, diagonal[row] > 0 ? diagonal[row] : 1);
      for (; n < ends[row]; ++n) {
        if (sorted[n].first != OctantLink<D>::ground && sorted[n].second > 0)
          rows.add(sorted[n].first, -sorted[n].second);
      }
    }
    return rows;
  }

  const Domain<D, Space>& domain_;
  SweepFields<D, Space> fields_;
  std::vector<double> weights_, later_weights_;
  Index generation_ = -1;
  bool has_swept_ = false;
  RowRange rows_;
  std::vector<int> host_octant_of_brick_;
  std::vector<OctantLink<D>> host_links_;
  Field<Space, Octant<D>> octants_;
  Field<Space, int> octant_of_brick_;
  Field<Space, OctantLink<D>> links_;
  Field<Space> of_octants_, of_links_;
  std::optional<AlgebraicCycle<Space>> hypre_;
};

}  // namespace meniscus::detail
