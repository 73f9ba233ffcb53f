// The diffusivity of the pores, or of one fluid in them, over that of the free fluid. Manual, "Diffusivity".
//
// Under a unit gradient the concentration is χ − x, and χ makes  E = Σ c (χ − χ_next + Δx)²  least. Then D/D₀ = E/V.
#pragma once

#include <meniscus/flow/flow.hpp>
#include <meniscus/laboratory/pore_graph.hpp>
#include <meniscus/linear/aggregate_cycle.hpp>
#include <meniscus/linear/minimal_residual.hpp>

namespace meniscus {
namespace detail {

template <int D, class Space>
class DiffusivitySolve {
 public:
  // `sample` holds the layers along the axis that count. `fractions` is the share of each node that conducts.
  MENISCUS_SET_UP DiffusivitySolve(const PoreGraph<D, Space>& graph, int axis, const Cells<D>& sample,
                                   std::vector<float> fractions)
      : graph_(graph), block_(graph.block), axis_(axis), sample_(sample), fractions_(std::move(fractions)) {
    constexpr float trace = 0.05F;  // less would bridge the other fluid
    fractions_.resize(graph.with_copies);
    for (int node = 0; node < graph.count; ++node) {
      if (fractions_[node] < trace || layer(node) < sample.lower[axis] || layer(node) >= sample.upper[axis])
        fractions_[node] = 0;
    }
    graph.share(fractions_);
    for (int node = 0; node < graph.count; ++node) {
      if (fractions_[node] > 0) nodes_.push_back(node);
    }
    solve();
  }

  // From 1 at the sample's start to 0 at its end, on the mean. It is zero in what does not conduct.
  double concentration(int node) const {
    const double way = (layer(node) + 0.5 - sample_.lower[axis_] - chi_[node] / step()) / sample_.extent(axis_);
    return fractions_[node] > 0 ? 1 - way : 0;
  }

  double relative_diffusivity = 0;

 private:
  // To a neighbour, or to an end of the sample, where χ is zero.
  struct Link {
    int other;
    double conductance, drop;
  };

  int layer(int node) const { return block_.offset[axis_] + cell_at<D>(graph_.places[node])[axis_]; }
  double step() const { return block_.spacing[axis_] / smallest(block_.spacing); }

  void visit_links(int node, FunctionRef<void(const Link&)> visit) const {
    for (int side = 0; side < 2 * D; ++side) {
      const double whole = graph_.areas[node][side] * smallest(block_.spacing) / block_.spacing[side / 2];
      const double drop = side / 2 == axis_ ? (2 * (side % 2) - 1) * step() : 0, own = fractions_[node];
      const int other = graph_.links[node][side];
      const bool is_at_end = side / 2 == axis_ && !block_.is_periodic(axis_) &&
                             layer(node) == (side % 2 == 0 ? sample_.lower[axis_] : sample_.upper[axis_] - 1);
      if (is_at_end) {
        visit({no_node, 2 * whole * own, drop / 2});
      } else if (other != no_node && fractions_[other] > 0) {
        visit({other, whole * 2 * own * fractions_[other] / (own + fractions_[other]), drop});
      }
    }
  }

  double dissipation(const std::vector<double>& solution) {
    for (std::size_t n = 0; n < nodes_.size(); ++n) chi_[nodes_[n]] = solution[n];
    graph_.share(chi_);
    double sum = 0;
    for (const int node : nodes_) {
      visit_links(node, [&](const Link& link) {
        const bool is_end = link.other == no_node;
        sum += (is_end ? 1 : 0.5) * link.conductance * square(chi_[node] - (is_end ? 0 : chi_[link.other]) + link.drop);
      });
    }
    return block_.world.sum(sum);
  }

  SparseRows write_rows(const RowRange& range, std::vector<double>& right_side) const {
    std::vector<Index> numbers(graph_.with_copies);
    for (Index n = 0; n < range.count; ++n) numbers[nodes_[n]] = range.first + n;
    graph_.share(numbers);
    SparseRows rows;
    for (const int node : nodes_) {
      constexpr double leak = 1e-9;  // gives a sealed region a level
      rows.begin_row();
      rows.add(numbers[node], leak);
      double& inflow = right_side.emplace_back();
      visit_links(node, [&](const Link& link) {
        rows.add(numbers[node], link.conductance);
        if (link.other != no_node) rows.add(numbers[link.other], -link.conductance);
        inflow -= link.conductance * link.drop;
      });
    }
    return rows;
  }

  void solve() {
    chi_.resize(graph_.with_copies);
    if (!block_.world.any(!nodes_.empty())) return;
    const RowRange range = RowRange::of(block_.world, static_cast<Index>(nodes_.size()));
    std::vector<double> right_side;
    AggregateCycle<Space> cycle(block_.world, range, write_rows(range, right_side));
    MinimalResidual<Space> method(
        block_.world, [&](auto x, auto y) { cycle.matrix.multiply(x, y); }, [&](auto r, auto z) { cycle.run(r, z); },
        {"meniscus::diffusivity", right_side});
    const Field<Space> solution("meniscus::diffusivity", range.count);
    // A path one cell wide conducts far more. E is off by about the squared residual.
    const double no_path = 1e-3 * block_.radius(0.5);
    constexpr double tolerance = 1e-6;
    constexpr int most_iterations = 500;
    double least = dissipation(solution.to_host());
    for (int iteration = 0; least > no_path && method.squared_residual() > tolerance * least; ++iteration) {
      if (iteration == most_iterations) throw SolverError("the solve for the diffusivity did not converge");
      method.improve(solution.span());
      constexpr int seldom = 8;  // the host sums E, which takes as long as several iterations
      if (method.squared_residual() <= tolerance * least || iteration % seldom == 0)
        least = dissipation(solution.to_host());
    }
    double volume = 0;
    visit_cells(block_.local(block_.whole_grid().with(axis_, sample_.lower[axis_], sample_.upper[axis_]))
                    .within(block_.layout.interior()),
                [&](const Cell<D>& cell) { volume += block_.whole_volume(cell); });
    relative_diffusivity = (least > no_path ? least : 0) / block_.world.sum(volume);
  }

  const PoreGraph<D, Space>& graph_;
  const Block<D>& block_;
  int axis_;
  Cells<D> sample_;
  std::vector<float> fractions_;
  std::vector<int> nodes_;
  std::vector<double> chi_;
};

// The layers of solids that plug the domain. Otherwise the whole domain is the sample.
template <int D, class Space>
Cells<D> plug_or_whole(const Domain<D, Space>& domain, int axis) {
  const Block<D>& block = domain.block;
  const Cells<D> box = domain.box_around_solids();
  bool is_plug = box.count() > 0 && !block.is_periodic(axis);
  for (int d = 0; d < D; ++d) {
    if (d != axis)
      is_plug = is_plug && (box.lower[d] == 0 || block.is_axisymmetric) && box.upper[d] == block.global_cells[d];
  }
  return is_plug ? box : block.whole_grid();
}

template <int D, class Space>
const State<D, Space>& checked_sample(const Flow<D, Space>& flow, int axis) {
  const State<D, Space>& state = Access::state(flow);
  require(!state.has_levels() && !state.block.is_graded, "a diffusivity needs a grid of equal cells");
  require(checked_axis<D>(axis) == 1 || !state.block.is_axisymmetric,
          "an axisymmetric sample has a diffusivity only along y");
  return state;
}

}  // namespace detail

// The flux for each whole area, over that through free fluid under the same gradient along `axis`. The two sides across
// that axis have fixed concentrations, unless they are periodic. Every rank must call it.
template <int D, class Space>
double relative_diffusivity(const Flow<D, Space>& flow, int axis) {
  const auto& state = detail::checked_sample(flow, axis);
  const detail::PoreGraph<D, Space> graph(state);
  return detail::DiffusivitySolve<D, Space>(graph, axis, plug_or_whole(state, axis), std::vector<float>(graph.count, 1))
      .relative_diffusivity;
}

}  // namespace meniscus
