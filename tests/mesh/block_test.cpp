#include "../test.hpp"

TEST_CASE("Ranks cut the least area, whatever their number") {
  CHECK(detail::text(detail::choose_split<2>({64, 512}, 7)) == "(1, 7)");
  CHECK(detail::text(detail::choose_split<2>({512, 8}, 3)) == "(3, 1)");
  CHECK(detail::text(detail::choose_split<3>({100, 100, 200}, 8)) == "(1, 2, 4)");
  CHECK_THROWS_WITH(detail::choose_split<2>({8, 8}, 5), says("fewer ranks"));
}

TEST_CASE("A caller's Cartesian communicator decides the blocks", "[ranks]") {
  const int ranks = detail::Communicator(MPI_COMM_WORLD).size();
  Cell<2> parts{ranks, 1}, periodic{};
  MPI_Comm columns = MPI_COMM_NULL;
  MPI_Cart_create(MPI_COMM_WORLD, 2, parts.begin(), periodic.begin(), 0, &columns);
  Flow flow(Grid<2>({0, 0}, {1, 4}, {24, 96}, columns), air(), water());
  flow.place(water(), Sphere<2>{{0.5, 2}, 0.3});
  CHECK(flow.local_cells()[0] == 24 / ranks);
  CHECK(flow.local_cells()[1] == 96);
  CHECK(std::abs(volume(flow, water()) / (M_PI * 0.09) - 1) < 2e-3);
  MPI_Comm_free(&columns);
}

TEST_CASE("A wrong description is refused with its cause") {
  CHECK_THROWS_WITH(Grid<2>({0, 0}, {1, -1}, {4, 4}), says("upper corner"));
  const Grid<2> grid({0, 0}, {1, 1}, {8, 8});
  CHECK_THROWS_WITH(Flow(grid, air(), Fluid{"oil", -1, 0}), says("density of oil"));
  Flow flow(grid, air(), water());
  CHECK_THROWS_WITH(flow.fill({"oil", 1, 0}), says("no fluid 'oil'"));
  CHECK_THROWS_WITH(flow.set_boundary(Side::xmin, Periodic{}).phi(), says("both be periodic"));
  CHECK_THROWS_WITH(flow.set_boundary(Side::xmin, Inflow{{1, 0}, air()}).phi(), says("no path to an outlet"));
  flow.set_boundary(Side::xmax, Outflow{}).phi();
  CHECK_THROWS_AS(flow.fill(air()), InputError);
}
