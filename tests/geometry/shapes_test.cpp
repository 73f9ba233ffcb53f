#include "../test.hpp"

TEST_CASE("A formula that is no distance starts with the equilibrium profile and its own volume") {
  const auto start = [](const detail::Shape<2>& shape) {
    Flow flow(Grid<2>({-1, -1}, {1, 1}, {48, 60}), air(), water());
    flow.place(water(), shape);
    CHECK(std::abs(volume(flow, water()) / (M_PI * 0.25) - 1) < 1e-4);
    CHECK(std::abs(interface_area(flow) / M_PI - 1) < 6e-3);
    return flow.phi().to_vector();
  };
  const Implicit<2> warped{
      [](const Vector<2>& x) { return 1e6 * std::exp(3 * x[0]) * (0.25 - std::pow(x[0] - 0.1, 2) - x[1] * x[1]); }};
  CHECK(largest_difference(start(warped), start(Sphere<2>{{0.1, 0}, 0.5})) < 1e-6);
}

TEST_CASE("Shapes have no surface along the sides, at their seams, or where they cross a period") {
  const Grid<2> grid({0, 0}, {1, 1}, {40, 40});
  Flow boxes(grid, air(), water()), layer(grid, air(), water()), wrapped(grid, air(), water());
  boxes.place(water(), Box<2>{{0, 0}, {0.5, 0.4}}).place(water(), Box<2>{{0.5, 0}, {1, 0.4}});
  layer.place(water(), Implicit<2>{[](const Vector<2>& x) { return 0.4 - x[1]; }});
  CHECK(largest_difference(boxes.phi().to_vector(), layer.phi().to_vector()) < 1e-9);
  make_periodic(wrapped);
  wrapped.place(water(), Sphere<2>{{0.05, 0.9}, 0.25});
  CHECK(std::abs(volume(wrapped, water()) / (M_PI / 16) - 1) < 1e-3);
}

TEST_CASE("Cut cells hold the volume around a cylinder") {
  Flow flow(Grid<2>({0, 0}, {1, 1}, {50, 40}), air(), water());
  flow.add_solid(Sphere<2>{{0.48, 0.53}, 0.3});
  CHECK(std::abs(detail::Access::state(flow).porosity - (1 - M_PI * 0.09)) < 1e-4);
}

TEST_CASE("Smoothed voxels keep the porosity, a wall and a throat of one voxel, and an isolated pore") {
  const bool has_throat = GENERATE(false, true);
  const int refinement = GENERATE(1, 3);
  const detail::Cells<2> voxels{{}, {40, 30}};
  std::vector<bool> is_solid;
  visit_cells(voxels, [&](const Cell<2>& v) {
    const bool wall = v[0] == 25 && (!has_throat || v[1] != 11);
    const bool grain = std::hypot(v[0] - 11, v[1] - 14) < 7.3 && (v[0] != 11 || v[1] != 14);
    is_solid.push_back(wall || grain);
  });
  Flow flow(Grid<2>({0, 0}, {40, 30}, {40 * refinement, 30 * refinement}), air(), water());
  flow.add_solid(voxel_shape<2>(is_solid, voxels.upper, {0, 0}, 1)).set_boundary(Side::xmax, Outflow{});
  const auto& state = detail::Access::state(flow);
  CHECK(std::abs(state.porosity - static_cast<double>(std::count(is_solid.begin(), is_solid.end(), false)) / 1200) <
        2e-3);
  CHECK(state.sealed_regions == (has_throat ? 1 : 2));
}
