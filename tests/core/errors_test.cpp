#include "../test.hpp"

namespace {

// Leaves a stream as a failed allocation does.
std::ostream& runs_out(std::ostream& stream) {
  stream.setstate(std::ios::badbit);
  return stream;
}

}  // namespace

TEST_CASE("A text that cannot be completed is an error, and is not cut short") {
  CHECK_THROWS_AS(detail::text("start", runs_out, "end"), std::ios::failure);
}
