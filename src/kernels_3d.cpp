// Each dimension compiles on its own, so that the two build in parallel.
#include "kernels.hpp"

MENISCUS_COMPILE_KERNELS(3);
MENISCUS_USUAL_KERNELS(template, 3)
