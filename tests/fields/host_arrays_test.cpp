#include "../test.hpp"

namespace {

template <class Layout>
using HostView = Kokkos::View<double**, Layout>;

// The values within the ghosts, x fastest.
template <class View>
Values inner_values(const View& view, const Cell<2>& size, int ghosts, Indexing indexing) {
  Kokkos::View<double**, Kokkos::LayoutLeft> packed("packed", view.extent(0), view.extent(1));
  Kokkos::deep_copy(packed, view);
  const auto host = Kokkos::create_mirror_view_and_copy(Kokkos::HostSpace(), packed);
  Values values;
  visit_cells(detail::Cells<2>{{}, size}, [&](const Cell<2>& cell) {
    const int x = cell[0] + ghosts, y = cell[1] + ghosts;
    values.push_back(indexing == Indexing::xyz ? host(x, y) : host(y, x));
  });
  return values;
}

// A wetting, viscous flow through a period, with a field of one's own: every piece of scratch is at work.
Flow<2> busy_flow() {
  Flow flow(Grid<2>({0, 0}, {1e-3, 1.2e-3}, {30, 36}), Fluid{"oil", 850, 0.05}, water());
  flow.set_boundary(Side::xmin, Periodic{}).set_boundary(Side::xmax, Periodic{}).set_surface_tension(0.03);
  flow.add_solid(Sphere<2>{{4e-4, 2e-4}, 2e-4}, ContactAngle{water(), 60});
  flow.place(water(), Ellipsoid<2>{{7e-4, 5e-4}, {4e-4, 2.3e-4}});
  return flow;
}

}  // namespace

TEST_CASE("A flow lives in the caller's Views, and gives the same results there", "[ranks]") {
  Flow flow = busy_flow(), reference = busy_flow();
  const Cell<2> cells = reference.local_cells();
  const int ghosts = GENERATE(1, 3, 6), nx = cells[0] + 2 * ghosts, ny = cells[1] + 2 * ghosts;

  using View = Kokkos::View<double**, Kokkos::LayoutLeft>;
  const View phi("phi", nx, ny), p("p", nx, ny), u("u", nx, ny), v("v", nx, ny), uf("uf", nx, ny), vf("vf", nx, ny);
  const auto in = [&](const View& view) { return wrap(view, ghosts); };
  flow.use_arrays({in(phi), in(p), {in(u), in(v)}, {in(uf), in(vf)}});

  const auto place = [](const Vector<2>& x, double /*phi*/) { return x[0]; };
  const CellField own = flow.add_field("own", place), reference_own = reference.add_field("own", place);
  auto stepper = subcycling(flow), reference_stepper = subcycling(reference);
  for (int step = 0; step < 4; ++step) {
    // Odd and even numbers of substeps leave φ in different buffers.
    const double end = flow.time() + (step + 1) * 4e-6;
    stepper.step(flow, end);
    reference_stepper.step(reference, end);
    CHECK(inner_values(phi, cells, ghosts, Indexing::xyz) == inner_values(flow.phi().view(), cells, 0, Indexing::xyz));
    CHECK(inner_values(v, cells, ghosts, Indexing::xyz) == flow.velocity(1).to_vector());
    CHECK(largest_difference(inner_values(phi, cells, ghosts, Indexing::xyz), reference.phi().to_vector()) < 1e-9);
    CHECK(largest_difference(inner_values(vf, moved(cells, 1, 1), ghosts, Indexing::xyz),
                             reference.face_velocity(1).to_vector()) < 1e-6 * max_speed(reference));
    CHECK(flow.field(own).to_vector() == reference.field(reference_own).to_vector());
  }

  Kokkos::deep_copy(phi, 1.0);
  CHECK(interface_area(flow) == 0);
  Values twos(std::size_t{30} * 36, 2);
  flow.pressure().copy_from(wrap<2>(twos.data(), cells));
  CHECK(largest_magnitude(inner_values(p, cells, ghosts, Indexing::xyz)) == 2);
  CHECK_THROWS_WITH(std::as_const(flow).pressure().copy_from(wrap<2>(twos.data(), cells)), says("not const"));
}

TEST_CASE("A flow starts from the values in the caller's arrays, whose indices may run the other way") {
  const HostView<Kokkos::LayoutRight> phi("phi", 12, 10);
  const auto blank = [] { return wrap(HostView<Kokkos::LayoutRight>("blank", 12, 10), 2, Indexing::zyx); };
  Kokkos::deep_copy(Kokkos::subview(phi, std::pair{2, 4}, Kokkos::ALL()), 1.0);
  const auto flow_in = [&](const ArrayView<2>& array, const Fluid& first, const Fluid& second) {
    Flow flow(Grid<2>({0, 0}, {6, 8}, {6, 8}), first, second);
    flow.use_arrays({array, blank(), {blank(), blank()}, {blank(), blank()}});
    return flow;
  };
  CHECK(centroid(flow_in(wrap(phi, 2, Indexing::zyx), air(), water()), water())[1] == 1);

  CHECK(centroid(flow_in(wrap(phi, 2, Indexing::zyx), water(), air()), air())[1] == 1);

  CHECK_THROWS_WITH(flow_in(wrap(phi, 2), air(), water()).phi(), says("must hold this rank's (6, 8) cells"));
  const HostView<Kokkos::LayoutRight> transposed("transposed", 10, 12);
  Kokkos::deep_copy(Kokkos::subview(transposed, Kokkos::ALL(), std::pair{2, 4}), 1.0);
  CHECK(centroid(flow_in(wrap(transposed, 2), air(), water()), water())[1] == 1);
  Flow twice(Grid<2>({0, 0}, {6, 8}, {6, 8}), air(), water());
  const ArrayView<2> one = blank();
  CHECK_THROWS_WITH(twice.use_arrays({one, one, {one, one}, {one, one}}).phi(), says("an array of its own"));
  Flow bare(Grid<2>({0, 0}, {6, 8}, {6, 8}), air(), water());
  const ArrayView<2> without_ghosts = wrap(HostView<Kokkos::LayoutLeft>("bare", 6, 8));
  CHECK_THROWS_WITH(bare.use_arrays({blank(), blank(), {blank(), blank()}, {without_ghosts, blank()}}).phi(),
                    says("needs a layer of ghosts"));
}

TEST_CASE("Fields are copied to and from Views of any layout, and can be read in kernels") {
  Flow flow = oval_drop();
  const Values phi = flow.phi().to_vector();
  const HostView<Kokkos::LayoutRight> right("right", 32, 38);
  const Kokkos::View<double***, Kokkos::LayoutLeft> stacked("stacked", 2, 36, 30);
  const auto component = Kokkos::subview(stacked, 1, Kokkos::ALL(), Kokkos::ALL());
  flow.phi().copy_to(wrap(right, 1));
  flow.phi().copy_to(wrap(component, 0, Indexing::zyx));
  CHECK(inner_values(right, {30, 36}, 1, Indexing::xyz) == phi);
  CHECK(inner_values(component, {30, 36}, 0, Indexing::zyx) == phi);
  flow.pressure().copy_from(wrap(right, 1));
  CHECK(inner_values(flow.pressure().view(), {30, 36}, 0, Indexing::xyz) == phi);
  CHECK_THROWS_WITH(flow.phi().copy_to(wrap(component)), says("has room for (36, 30)"));
}
