#include <meniscus/laboratory/fluid_path.hpp>

#include "../test.hpp"

TEST_CASE("A fluid has a path only if it winds around the periodic sample", "[ranks]") {
  const auto paths = [](const auto& inside) {
    Flow flow(Grid<2>({0, 0}, {1, 1}, {48, 48}), air(), water());
    make_periodic(flow);
    flow.place(water(), Implicit<2>{inside});
    auto& state = detail::Access::state(flow);
    return std::vector{detail::has_path(state, /*is_heavy=*/true, 0), detail::has_path(state, /*is_heavy=*/true, 1),
                       detail::has_path(state, /*is_heavy=*/false, 0)};
  };
  const auto stripes = [&](double along_x, double along_y) {
    return paths([=](const Vector<2>& x) { return std::sin(2 * detail::pi * (along_x * x[0] + along_y * x[1])); });
  };
  CHECK(stripes(0, 1) == std::vector{true, false, true});
  CHECK(stripes(1, 0) == std::vector{false, true, false});
  CHECK(stripes(2, 1) == std::vector{true, true, true});  // no stripe meets itself at once
  const auto across_seam = [](const Vector<2>& x) { return 0.3 - std::hypot(std::min(x[0], 1 - x[0]), x[1] - 0.5); };
  CHECK(paths(across_seam) == std::vector{false, false, true});
}
