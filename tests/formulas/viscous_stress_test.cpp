#include "line.hpp"

namespace {

template <int D>
using Stress = std::function<double(int, int, const Vector<D>&)>;

template <class Flux>
struct Clear {
  Flux flux;
  MENISCUS_FORMULA void operator()(detail::Index i) const { flux[i] = 0; }
};

template <class Flux>
struct Keep {
  Flux flux;
  detail::ExactOutput kept;
  MENISCUS_FORMULA void operator()(detail::Index i) const { kept[i] = flux[i]; }
};

// The largest error of τ_ck on the faces across k, but for those whose stencil reaches a side.
template <int D>
double stress_error(Flow<D>& flow, const Stress<D>& exact) {
  using namespace detail;
  const auto& state = Access::state(flow);
  const ViscousStress stress{flow};
  const Cells<2> entries{{}, {D, D}};
  const auto kept = state.make_exact_field("stress");
  double worst = 0;
  visit_cells(entries, [&](const Cell<2>& wanted) {
    for_each_tile(state, "stress", /*dt=*/1, /*fluxes=*/0, [&](const auto& tile) {
      const auto flux = Fluxes<D>::borrow(tile).momentum;
      using Flux = std::decay_t<decltype(flux[0][0])>;
      visit_cells(entries,
                  [&](const Cell<2>& entry) { tile.for_each_face(entry[1], Clear<Flux>{flux[entry[0]][entry[1]]}); });
      stress.add_flux(tile, state.now(), flux);
      tile.for_each(tile.cells, Keep<Flux>{flux[wanted[0]][wanted[1]], kept.exact()});
    });
    const HostValues<double> found = kept.to_host();
    visit_cells(state.layout.interior().grown(filled<D>(-2)), [&](const Cell<D>& face) {
      const double expected = exact(wanted[0], wanted[1], state.block.face(wanted[1], face));
      worst = std::max(worst, std::abs(found[index_of(face)] - expected));
    });
  });
  return worst;
}

// Of u_c = a_c sin(k·x), on cells that are not square.
template <int D>
double wave_stress_error(double h) {
  Vector<D> a{}, k{}, size{};
  for (int d = 0; d < D; ++d) std::tie(a[d], k[d], size[d]) = std::tuple(1.0 - 0.7 * d, 2.0 + d, 1 + 0.2 * d);
  Flow flow(Grid<D>({}, size, detail::filled<D>(static_cast<int>(std::lround(1 / h)))), Fluid{"oil", 900, 3}, air());
  flow.set_velocity([&](const Vector<D>& x) { return std::sin(dot(k, x)) * a; });
  return stress_error<D>(
      flow, [&](int c, int d, const Vector<D>& x) { return 3 * (a[c] * k[d] + a[d] * k[c]) * std::cos(dot(k, x)); });
}

}  // namespace

TEST_CASE("The viscous stress is of second order") {
  CHECK(std::abs(order_of(wave_stress_error<2>, 1.0 / 16) - 2) < 0.1);
  CHECK(std::abs(order_of(wave_stress_error<3>, 1.0 / 10) - 2) < 0.1);
}

TEST_CASE("The shear between two layers is exact, wherever the interface lies in its cell") {
  const double level = GENERATE(0.5, 0.51, 0.53), ratio = GENERATE(0.02, 50.0);
  const Fluid lower{"lower", 2, ratio}, upper{"upper", 1, 1};
  const auto error_with = [&](const Scheme& scheme) {
    Flow flow(Grid<2>({0, 0}, {1.0 / 3, 1}, {8, 24}), upper, lower);
    flow.set_scheme(scheme).place(lower, Box<2>{{-1, -1}, {2, level}});
    flow.set_velocity([&](const Vector<2>& x) { return Vector<2>{(x[1] - level) / (x[1] < level ? ratio : 1), 0}; });
    // Only the stress on the faces along the interface moves the layers.
    return stress_error<2>(flow, [](int c, int d, const Vector<2>& /*x*/) { return c == 0 && d == 1 ? 1 : NAN; });
  };
  CHECK(error_with(Scheme{}) < 2e-3);  // the initial profile lies up to 4e-4 cells from its place
  CHECK(error_with(Scheme::published()) > 1);
}

TEST_CASE("The summed momentum flux of a shear wave is its viscous stress, integrated over time") {
  const double density = 2, viscosity = 0.1, dt = 3, h = 2 * M_PI / 48;
  const int along = GENERATE(0, 1), across = 1 - along;
  const bool is_double = GENERATE(true, false);
  Flow flow(Grid<2>({0, 0}, moved(Vector<2>{4 * h, 4 * h}, across, 44 * h), moved(Cell<2>{4, 4}, across, 44)), air(),
            Fluid{"syrup", density, viscosity});
  make_periodic(flow);
  flow.set_scheme(is_double ? in_double() : Scheme{}).fill({"syrup"}).set_velocity([&](const Vector<2>& x) {
    return moved(Vector<2>{}, along, std::sin(x[across]));
  });
  const Values start = flow.velocity(along).to_vector();
  const auto sums = Subcycler(PhaseFieldACDI{flow}, MomentumFlux{flow}, EPPPressure{flow}).advance(flow, dt);
  REQUIRE(flow.statistics().substeps > 30);

  const Values end = flow.velocity(along).to_vector(), shear = sums.momentum(along, across).to_vector();
  const detail::Cells<2> cells{{}, flow.grid().cells()}, faces = cells.faces(across);
  const double amplitude = density * (1 - std::exp(-viscosity / density * dt));
  visit_cells(cells, [&](const Cell<2>& cell) {
    const double below = shear[faces.number(cell)], above = shear[faces.number(moved(cell, across, 1))];
    CHECK(std::abs(below - amplitude * std::cos(cell[across] * h)) < 1e-3 * amplitude);
    CHECK(std::abs(density * (end[cells.number(cell)] - start[cells.number(cell)]) - (above - below) / h) <
          (is_double ? 1e-13 : 1e-5));
  });
}
