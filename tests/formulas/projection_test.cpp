#include <Eigen/SparseCholesky>

#include "../test.hpp"

namespace {

// A drop in a random face velocity, on cells that are not square, with an outlet at xmax if asked for.
template <int D>
Flow<D> stirred_drop(const Cell<D>& cells, PoissonMethod method, bool has_outlet, int iterations = 500) {
  Flow flow(Grid<D>({}, detail::filled<D>(1.0), cells), air(), water());
  Scheme scheme;
  scheme.poisson_method = method;
  scheme.poisson_tolerance = 1e-11;
  scheme.poisson_iterations = iterations;
  flow.set_scheme(scheme).place(water(), Sphere<D>{detail::filled<D>(0.45), 0.3});
  if (has_outlet) flow.set_boundary(Side::xmax, Outflow{});
  flow.set_velocity([random = std::mt19937(7)](const Vector<D>&) mutable {
    return detail::filled<D>(std::normal_distribution()(random));
  });
  return flow;
}

// The paper's Poisson equation, assembled here face by face:  −div(∇p/⟨ρ⟩) = −div u/Δt
template <int D>
std::pair<Eigen::SparseMatrix<double>, Eigen::VectorXd> assemble(const Flow<D>& flow, bool has_outlet, double dt) {
  const detail::Cells<D> cells{{}, flow.grid().cells()};
  const Values phi = flow.phi().to_vector();
  Eigen::SparseMatrix<double> matrix(cells.count(), cells.count());
  Eigen::VectorXd right_side = Eigen::VectorXd::Zero(cells.count());
  for (int d = 0; d < D; ++d) {
    const Values u = flow.face_velocity(d).to_vector();
    const double dx = flow.grid().spacing()[d];
    visit_cells(cells, [&](const Cell<D>& cell) {
      const Cell<D> next = moved(cell, d, 1);
      const auto i = cells.number(cell), j = cells.contains(next) ? cells.number(next) : i;
      const double c = 1 / ((1.2 + 996.8 * (phi[i] + phi[j]) / 2) * dx * dx);
      right_side[i] -= (u[cells.faces(d).number(next)] - u[cells.faces(d).number(cell)]) / (dx * dt);
      if (j == i && d == 0 && has_outlet) matrix.coeffRef(i, i) += 2 * c;
      for (const auto& [row, other] : {std::pair{i, j}, std::pair{j, i}}) {
        matrix.coeffRef(row, row) += c;
        matrix.coeffRef(row, other) -= c;
      }
    });
  }
  return {matrix, right_side};
}

template <int D>
void check_against_direct_solve(const Cell<D>& cells, PoissonMethod method, bool has_outlet) {
  Flow flow = stirred_drop<D>(cells, method, has_outlet);
  auto [matrix, right_side] = assemble(flow, has_outlet, 0.1);
  if (!has_outlet) matrix.coeffRef(5, 5) *= 2;
  Eigen::VectorXd direct = Eigen::SimplicialLDLT<Eigen::SparseMatrix<double>>(matrix).solve(right_side);
  if (!has_outlet) direct.array() -= direct.mean();
  ProjectionSolver{flow}.project(flow, 0.1);
  CHECK(largest_difference(flow.pressure().to_vector(), Values(direct.begin(), direct.end())) <
        1e-7 * direct.cwiseAbs().maxCoeff());
  CHECK(assemble(flow, has_outlet, 0.1).second.norm() < 1e-8 * right_side.norm());
}

}  // namespace

TEST_CASE("ProjectionSolver agrees with a direct solve, and leaves no divergence") {
  const auto method = GENERATE(PoissonMethod::automatic, PoissonMethod::pcg_pfmg, PoissonMethod::flexgmres_pfmg,
                               PoissonMethod::pcg_boomeramg);
  const bool has_outlet = GENERATE(false, true);
  check_against_direct_solve<2>({23, 30}, method, has_outlet);
  check_against_direct_solve<3>({9, 12, 10}, method, has_outlet);
}

TEST_CASE("The automatic solver needs few iterations on any grid, and finds its way through a maze") {
  const auto iterations = [](const Grid<2>& grid, const std::optional<Implicit<2>>& solid = {}) {
    Flow flow(grid, air(), water());
    flow.set_boundary(Side::xmax, Outflow{}).fill(water()).place(air(), Sphere<2>{{0.45, 0.45}, 0.1});
    flow.set_velocity([](const Vector<2>& x) { return Vector<2>{std::sin(9 * x[0] * x[1]), x[1]}; });
    if (solid) flow.add_solid(*solid);
    ProjectionSolver{flow}.project_to(flow, 1, 1e-6);  // it throws unless the true residual is that small
    return flow.statistics().poisson_iterations;
  };
  CHECK(iterations({{0, 0}, {1, 1}, {37, 41}}) <= 8);
  CHECK(iterations({{0, 0}, {1, 1}, {160, 48}}) <= 8);
  CHECK(iterations(Grid<2>({-9, -9}, {9, 9}, {20, 20}).graded({0.2, 0.2}, {0.7, 0.7})) <= 8);
  // Walls one cell thick, which merged cells pass through. Each leaves a gap at one end, and at the other in turn.
  const Implicit<2> maze{[](const Vector<2>& x) {
    const auto column = static_cast<int>(90 * x[0]);
    return column % 3 == 2 && column < 87 && (column % 2 == 0 ? x[1] : 1 - x[1]) > 0.05 ? 1.0 : -1.0;
  }};
  CHECK(iterations({{0, 0}, {1, 1}, {90, 90}}, maze) <= 120);
}

TEST_CASE("A solve that does not converge is an error") {
  Flow flow = stirred_drop<2>({23, 30}, PoissonMethod::automatic, false, 2);
  CHECK_THROWS_WITH(ProjectionSolver{flow}.project(flow, 1), says("did not converge"));
  const auto gives_up = [](const PoissonProblem<2>& problem) { return Values(problem.right_side.size()); };
  CHECK_THROWS_AS(ProjectionSolver(flow, gives_up).project(flow, 1), SolverError);
}

TEST_CASE("A user's linear solver stands in for hypre") {
  const auto direct = [](const PoissonProblem<2>& problem) {
    const detail::Cells<2> cells{{}, problem.cells};
    Eigen::SparseMatrix<double> lower(cells.count(), cells.count());
    visit_cells(cells, [&](const Cell<2>& cell) {
      const auto i = cells.number(cell);
      lower.insert(i, i) = problem.diagonal[i];
      for (int d = 0; d < 2; ++d) {
        if (cell[d] > 0)
          lower.insert(i, cells.number(moved(cell, d, -1))) = -problem.couplings[d][cells.faces(d).number(cell)];
      }
    });
    const Eigen::VectorXd q = Eigen::SimplicialLDLT<Eigen::SparseMatrix<double>>(lower).solve(
        Eigen::VectorXd::Map(problem.right_side.data(), cells.count()));
    return Values(q.begin(), q.end());
  };
  Flow flow = stirred_drop<2>({23, 30}, PoissonMethod::automatic, true);
  Flow reference = stirred_drop<2>({23, 30}, PoissonMethod::automatic, true);
  ProjectionSolver(flow, direct).project(flow, 1);
  ProjectionSolver{reference}.project(reference, 1);
  CHECK(largest_difference(flow.velocity(0).to_vector(), reference.velocity(0).to_vector()) < 1e-8);
}

TEST_CASE("EPPPressure alone makes the paper's ten sweeps") {
  Flow flow(Grid<2>({0, 0}, {1, 2}, {37, 74}), air(), water());
  flow.set_scheme(Scheme::published()).place(water(), Sphere<2>{{0.5, 1}, 0.3}).set_boundary(Side::xmax, Outflow{});
  flow.set_velocity([](const Vector<2>& x) { return Vector<2>{std::sin(40 * x[0] * x[1]), x[0]}; });
  const auto [matrix, right_side] = assemble(flow, true, 0.1);
  const Values phi = flow.phi().to_vector();
  const Eigen::ArrayXd density = 1.2 + 996.8 * Eigen::ArrayXd::Map(phi.data(), right_side.size());
  Eigen::VectorXd p = Eigen::VectorXd::Zero(right_side.size());
  for (int sweep = 0; sweep < 10; ++sweep)
    p += (0.16 / (37 * 37) * density * (right_side - matrix * p).array()).matrix().eval();
  EPPPressure{flow}.relax(flow, 0.1);
  CHECK(largest_difference(flow.pressure().to_vector(), Values(p.begin(), p.end())) < 1e-5 * p.cwiseAbs().maxCoeff());
}

TEST_CASE("A solve leaves a host code's error flags of hypre as they were") {
  for (const PoissonMethod method : {PoissonMethod::automatic, PoissonMethod::pcg_boomeramg}) {
    Flow flow = stirred_drop<2>({12, 10}, method, /*has_outlet=*/true);
    ProjectionSolver projection{flow};
    hypre_error_handler(__FILE__, __LINE__, HYPRE_ERROR_ARG, nullptr);
    projection.project(flow, 1e-3);
    CHECK(HYPRE_GetError() == HYPRE_ERROR_ARG);
    HYPRE_ClearAllErrors();
  }
}
