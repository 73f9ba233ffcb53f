#include <meniscus/io.hpp>

#include "../test.hpp"

TEST_CASE("A flow goes on from a checkpoint bit for bit, and a refused one is closed", "[ranks]") {
  const TemporaryPath path("checkpoint.h5");
  Flow flow = oval_drop(), restored = oval_drop();
  auto stepper = subcycling(flow), restored_stepper = subcycling(restored);
  for (int step = 0; step < 3; ++step) stepper.step(flow);
  save_checkpoint(path, flow, "my notes");
  CHECK(load_checkpoint(path, restored) == "my notes");
  for (int step = 0; step < 3; ++step) CHECK(stepper.step(flow).dt == restored_stepper.step(restored).dt);
  CHECK(flow.velocity(0).to_vector() == restored.velocity(0).to_vector());

  Flow other(Grid<2>({0, 0}, {1e-3, 1.2e-3}, {30, 37}), air(), water());
  CHECK_THROWS_WITH(load_checkpoint(path, other), says("domain.cells was [30,36] and is now [30,37]"));
  CHECK(H5Fget_obj_count(H5F_OBJ_ALL, H5F_OBJ_FILE) == 0);
}
