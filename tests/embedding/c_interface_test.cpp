#include <meniscus/meniscus.h>

#include "../test.hpp"

namespace c_interface_test {

struct Box {
  Box() {
    const std::array<double, 2> lower{0, 0}, upper{1, 1}, densities{1, 2}, viscosities{0.01, 0.01};
    REQUIRE(meniscus_create(&flow, MPI_Comm_c2f(MPI_COMM_SELF), 2, lower.data(), upper.data(), cells.data(),
                            densities.data(), viscosities.data(), 0) == meniscus_ok);
  }
  Box(const Box&) = delete;
  Box& operator=(const Box&) = delete;
  ~Box() { meniscus_destroy(flow); }

  std::array<int, 2> cells{8, 8}, extents{10, 10}, skipped{1, 1};
  std::vector<double> values = std::vector<double>(100, -1);
  MeniscusFlow* flow = nullptr;
};

TEST_CASE("From C, a whole step builds up the weight of a fluid at rest, and leaves the host's ghosts alone") {
  Box box;
  REQUIRE(meniscus_set(box.flow, "gravity=[0, -8]") == meniscus_ok);
  double time = 0;
  REQUIRE(meniscus_step(box.flow, 0.01, &time) == meniscus_ok);
  CHECK(time == 0.01);
  REQUIRE(meniscus_get(box.flow, "pressure", box.values.data(), box.extents.data(), box.skipped.data()) == meniscus_ok);
  CHECK(box.values[11] - box.values[81] == Approx(7).epsilon(1e-3));
  CHECK(std::count(box.values.begin(), box.values.end(), -1) == 36);
}

TEST_CASE("From C, errors are codes with messages") {
  Box box;
  CHECK(meniscus_set(box.flow, "gravty=[0, 1]") == meniscus_input_error);
  CHECK_THAT(meniscus_error(), says("Did you mean"));
  CHECK(meniscus_put(box.flow, "face_velocity_x", box.values.data(), box.cells.data(), box.skipped.data()) ==
        meniscus_input_error);
  CHECK_THAT(meniscus_error(), says("do not fit"));
  CHECK(meniscus_get(box.flow, "force_x", box.values.data(), box.extents.data(), box.skipped.data()) ==
        meniscus_input_error);
  CHECK(meniscus_subcycle(box.flow, 0.01) == meniscus_ok);
  CHECK(meniscus_get(box.flow, "force_x", box.values.data(), box.extents.data(), box.skipped.data()) == meniscus_ok);
  CHECK(meniscus_set(box.flow, "gravity=[0, 1]") == meniscus_input_error);
}

}  // namespace c_interface_test
