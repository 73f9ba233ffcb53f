// A fluid, and how it wets a wall.
#pragma once

#include <string>

namespace meniscus {

struct Fluid {
  std::string name;
  double density = 0;
  double viscosity = 0;  // dynamic
};

// Measured through `fluid`.
struct ContactAngle {
  Fluid fluid;
  double degrees = 90;
};

}  // namespace meniscus
