// The connected bodies of a fluid. Every rank must call this, and all get the same answer.
#pragma once

#include <meniscus/diagnostics/fluid_flux.hpp>
#include <meniscus/flow/flow.hpp>
#include <set>

namespace meniscus {

template <int D>
struct Drop {
  double volume;
  Vector<D> centroid, velocity;
};

namespace detail {

template <int D, class Space>
class DropCensus {
 public:
  MENISCUS_SET_UP DropCensus(const State<D, Space>& state, bool is_heavy)
      : state_(state),
        is_heavy_(is_heavy),
        fractions_(state.phi.to_host()),
        excess_volumes_(state.excess_volume.to_host()) {
    for (double& phi : fractions_.values) phi = is_heavy ? phi : 1 - phi;
    label_cores();
    std::set<Index> own;
    visit_members([&](Index i, const Cell<D>& /*cell*/) { own.insert(static_cast<Index>(labels_[i])); });
    ids_ = state.block.world.gather({own.begin(), own.end()});
    std::sort(ids_.begin(), ids_.end());
    ids_.erase(std::unique(ids_.begin(), ids_.end()), ids_.end());
  }

  // Whether a body touches no wall.
  bool has_free_body() const {
    const auto contacts = sums<1>([&](Index i, const Cell<D>& cell) {
      const Block<D>& own = state_.levels.block_of(cell);
      bool touches = state_.host_metric.touches_wall(i);
      for (int side = 0; side < 2 * D; ++side) {
        touches = touches || (own.side_faces(side).contains(moved(cell, side / 2, side % 2)) &&
                              own.part_of(side, cell).kind == Boundary::Kind::no_slip);
      }
      return Vector<1>{touches ? 1.0 : 0.0};
    });
    return std::any_of(contacts.begin(), contacts.end(), [](const Vector<1>& cells) { return cells[0] == 0; });
  }

  MENISCUS_SET_UP std::vector<Drop<D>> drops() {
    add_tails();
    const Block<D>& block = state_.block;
    const Vector<D> period = block.upper - block.lower;
    // Along a periodic axis, positions count from the mean on a circle, which lies within the body.
    const auto circles = sums<2 * D>([&](Index i, const Cell<D>& cell) {
      const Vector<D> x = state_.levels.block_of(cell).center(cell);
      Vector<2 * D> terms{};
      for (int d = 0; d < D; ++d) {
        terms[d] = std::cos(2 * pi * x[d] / period[d]);
        terms[D + d] = std::sin(2 * pi * x[d] / period[d]);
      }
      return held(i) * terms;
    });
    const auto totals = sums<D + 1>([&](Index i, const Cell<D>& cell) {
      const Vector<D> x = state_.levels.block_of(cell).center(cell);
      const Vector<2 * D>& circle = circles[number_of(i)];
      Vector<D + 1> terms{1};
      for (int d = 0; d < D; ++d) {
        const double middle = period[d] * std::atan2(circle[D + d], circle[d]) / (2 * pi);
        terms[1 + d] = block.is_periodic(d) ? wrapped(x[d], middle - period[d] / 2, period[d]) : x[d];
      }
      return held(i) * terms;
    });
    Array<std::vector<Vector<1>>, D + 1> fluxes;
    for (int k = 0; k <= D; ++k) {
      const HostValues<double> terms = fluid_flux_terms(state_, is_heavy_, k);
      fluxes[k] = sums<1>([&](Index i, const Cell<D>& /*cell*/) { return Vector<1>{terms[i]}; });
    }
    std::vector<Drop<D>> result;
    for (std::size_t n = 0; n < totals.size(); ++n) {
      const Vector<D + 1>& total = totals[n];
      Drop<D>& drop = result.emplace_back(Drop<D>{block.unit_volume() * total[0], {}, {}});
      for (int d = 0; d < D; ++d) {
        drop.centroid[d] = wrapped(total[1 + d] / total[0], block.lower[d], period[d]);
        drop.velocity[d] = fluxes[d][n][0] / fluxes[D][n][0];
      }
    }
    return result;
  }

 private:
  bool is_open(int axis, Index face) const { return !state_.has_solids || state_.host_metric.area(axis, face) > 0; }
  double volume(Index i) const { return cell_volume(state_.host_metric, i); }
  double held(Index i) const { return (volume(i) + excess_volumes_[i]) * fractions_[i]; }
  std::size_t number_of(Index i) const {
    return std::lower_bound(ids_.begin(), ids_.end(), static_cast<Index>(labels_[i])) - ids_.begin();
  }

  template <class Visit>
  void visit_members(const Visit& visit) const {
    state_.visit_leaves([&](const Block<D>& /*own*/, const Cell<D>& cell) {
      if (std::isfinite(labels_[index_of(cell)])) visit(index_of(cell), cell);
    });
  }

  // A body is where the fluid fills more than half of each cell.
  void label_cores() {
    const auto joins = [&](int axis, const Cell<D>& face) {
      const Index i = index_of(face);
      return is_open(axis, i) && min(fractions_[i], fractions_[i - stride_of(axis)]) > 0.5;
    };
    labels_ = label_regions<D, Space>(state_, joins, [](int /*side*/, const Cell<D>& /*face*/) { return false; });
    visit_members([&](Index i, const Cell<D>& /*cell*/) {
      if (fractions_[i] <= 0.5 || volume(i) == 0) labels_.set(i, infinity);
    });
  }

  // Each cell around it joins the body of its fullest neighbour.
  void add_tails() {
    constexpr double trace = 1e-5;
    std::vector<Index> tails;
    state_.visit_leaves([&](const Block<D>& /*own*/, const Cell<D>& cell) {
      const Index i = index_of(cell);
      if (!std::isfinite(labels_[i]) && fractions_[i] > trace && volume(i) > 0) tails.push_back(i);
    });
    const auto passes = static_cast<int>(-std::log(trace) * state_.scheme.interface_width * std::sqrt(D));
    for (int pass = 0; pass < passes; ++pass) {
      state_.share(labels_, {}, 1);
      const HostValues<double> before = labels_;
      for (const Index i : tails) {
        double fullest = 0;
        for (int side = 0; side < 2 * D && !std::isfinite(before[i]); ++side) {
          const Index other = i + (2 * (side % 2) - 1) * stride_of(side / 2);
          if (!std::isfinite(before[other]) || !is_open(side / 2, max(i, other)) || fractions_[other] <= fullest)
            continue;
          fullest = fractions_[other];
          labels_.set(i, before[other]);
        }
      }
    }
  }

  // Σ terms(i, cell), for each body.
  template <int N, class Terms>
  std::vector<Vector<N>> sums(const Terms& terms) const {
    std::vector<Vector<N>> result(ids_.size());
    visit_members([&](Index i, const Cell<D>& cell) {
      Vector<N>& sum = result[number_of(i)];
      sum = sum + terms(i, cell);
    });
    if (!result.empty()) state_.block.world.reduce(result[0].begin(), N * static_cast<Index>(result.size()), MPI_SUM);
    return result;
  }

  const State<D, Space>& state_;
  bool is_heavy_;
  HostValues<double> fractions_, excess_volumes_, labels_;
  std::vector<Index> ids_;
};

}  // namespace detail

// In the order of their first cells, x fastest.
template <int D, class Space>
std::vector<Drop<D>> drops(const Flow<D, Space>& flow, const Fluid& fluid) {
  return detail::DropCensus<D, Space>(detail::Access::state(flow), flow.is_denser(fluid)).drops();
}

}  // namespace meniscus
