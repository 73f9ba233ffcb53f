// Runs several Jacobi sweeps in one launch on a GPU. A team takes a square of cells, and hands q on in shared memory.
// Each sweep after the first spoils a layer at its edge, so the squares overlap. Cubes would be nearly all overlap.
#pragma once

#include <meniscus/loops/tiles.hpp>

namespace meniscus::detail {

inline constexpr int team_side = 32, team_size = team_side * team_side;
inline constexpr int most_sweeps_of_team = 5;  // over half of a square then still counts

template <int D, class Space>
inline constexpr bool sweeps_in_teams =
    D == 2 && (emulates_device || !Kokkos::SpaceAccessibility<Space, Kokkos::HostSpace>::accessible);

// One thread's access to its team's values.
template <class Real>
struct TeamValues {
  const Real* own;

  template <class Place, int X, int Y, int Z>
  MENISCUS_FORMULA typename Place::Number operator[](PlacedIndex<Place, X, Y, Z> /*i*/) const {
    return Place::Number::of(own[X + team_side * Y]);
  }
};

// Their number is odd, so the last one writes the field that the first would, and no team reads that.
template <class Real, class Sweep>
struct TeamSweeps {
  using Place = OneCell<2, Real, Walls::cut>;

  // What a thread keeps in its registers.
  struct Own {
    FoundCell<2> found;
    int depth;  // below the square's edge; negative unless the cell is swept
    Array<Array<Lanes<Real, 1>, 2>, 2> couplings;
  };

  Frame frame;
  Span<unsigned> marks;
  Sweep first;
  Cells<2> first_cells, last_cells;
  Array<double, most_sweeps_of_team> weights;
  int count;

  MENISCUS_FORMULA int stride() const { return team_side - 2 * (count - 1); }
  MENISCUS_FORMULA int teams_along(int axis) const { return (last_cells.extent(axis) + stride() - 1) / stride(); }

  // The first sweep reads the fields. `shared` has room for two squares.
  MENISCUS_FORMULA Own begin(int team, int thread, Real* shared) const {
    const int x = thread % team_side, y = thread / team_side, row = teams_along(0);
    const Cell<2> cell{last_cells.lower[0] + team % row * stride() + x - (count - 1),
                       last_cells.lower[1] + team / row * stride() + y - (count - 1)};
    Own own{{}, -1, {}};
    Real q = 0;  // as it is beyond the sides, and in solids
    if (first_cells.contains(cell)) own.found = FoundCell<2>::in(frame, brick_of(cell), lane_of(cell));
    if (own.found.is_marked(marks)) {
      const Place place{own.found, frame};
      const PlacedIndex<Place> i{place};
      for_axes<2>([&](auto d) {
        own.couplings[d] = {first.system.couplings[d][i], first.system.couplings[d][i + stride_of(d)]};
      });
      own.depth = min(min(x, y), team_side - 1 - max(x, y));
      q = first.swept(i).values;
    }
    shared[thread] = shared[team_size + thread] = q;
    return own;
  }

  // All of a team must have finished the sweep before.
  MENISCUS_FORMULA void go_on(const Own& own, int sweep, int thread, Real* shared) const {
    if (own.depth < sweep) return;
    const Place place{own.found, frame};
    const PlacedIndex<Place> i{place};
    const auto coupling = [&](auto d, auto face) {
      return own.couplings[d][int{!std::is_same_v<decltype(face), PlacedIndex<Place>>}];
    };
    const auto q =
        first.swept(TeamValues<Real>{shared + (sweep - 1) % 2 * team_size + thread}, i, weights[sweep], coupling);
    shared[sweep % 2 * team_size + thread] = q.values;
    if (sweep == count - 1 && last_cells.contains(own.found.cell)) first.next_q.set(i, q);
  }

  template <class Team>
  MENISCUS_FORMULA void operator()(const Team& team) const {
    auto* const shared = static_cast<Real*>(team.team_shmem().get_shmem(2 * team_size * sizeof(Real)));
    const Own own = begin(team.league_rank(), team.team_rank(), shared);
    for (int sweep = 1; sweep < count; ++sweep) {
      team.team_barrier();
      go_on(own, sweep, team.team_rank(), shared);
    }
    team.team_barrier();  // the same threads may go on to another square
  }
};

template <class Space, class Real, class Sweep>
void launch_teams(const char* label, const TeamSweeps<Real, Sweep>& kernel) {
  const int teams = kernel.teams_along(0) * kernel.teams_along(1);
  count_launch<TeamSweeps<Real, Sweep>>();
  if constexpr (emulates_device) {
    run_shuffled(teams, [&](Index team) {
      std::vector<Real> shared(2 * team_size, NAN);
      std::vector<typename TeamSweeps<Real, Sweep>::Own> own(team_size);
      const auto in_any_order = [&](const auto& work) {
        for (int n = 0, stride = static_cast<int>(scattering_stride(team_size)); n < team_size; ++n)
          work(n * stride % team_size);
      };
      in_any_order([&](int thread) { own[thread] = kernel.begin(static_cast<int>(team), thread, shared.data()); });
      for (int sweep = 1; sweep < kernel.count; ++sweep)
        in_any_order([&](int thread) { kernel.go_on(own[thread], sweep, thread, shared.data()); });
    });
  } else {
    using Policy = Kokkos::TeamPolicy<Space, Kokkos::LaunchBounds<team_size, 1>,
                                      Kokkos::Experimental::WorkItemProperty::HintLightWeight_t>;
    Kokkos::parallel_for(
        label, Policy(teams, team_size).set_scratch_size(0, Kokkos::PerTeam(2 * team_size * sizeof(Real))), kernel);
  }
}

// Sweeps of one system, one after another. None has more cells than the one before.
template <int D, class Space, class Sweep>
void run_sweeps_on_device(const char* label, const Tiles<D, Space>& tiles, const std::vector<Loop<D, Sweep>>& sweeps) {
  for (int done = 0, count = 1, all = static_cast<int>(sweeps.size()); done < all; done += count) {
    const Loop<D, Sweep>& first = sweeps[done];
    count = sweeps_in_teams<D, Space> ? min(1 + (all - done - 1) / 2 * 2, +most_sweeps_of_team) : 1;
    if (count == 1) {
      tiles.for_each(label, first.cells, first.set, first.kernel);
    } else if constexpr (sweeps_in_teams<D, Space>) {
      Array<double, most_sweeps_of_team> weights{};
      for (int s = 0; s < count; ++s) weights[s] = sweeps[done + s].kernel.weight;
      with_precision<true>(tiles.frame, [&](auto real) {
        launch_teams<Space>(label,
                            TeamSweeps<decltype(real), Sweep>{tiles.frame, first.set.marks, first.kernel, first.cells,
                                                              sweeps[done + count - 1].cells, weights, count});
      });
    }
  }
}

}  // namespace meniscus::detail
