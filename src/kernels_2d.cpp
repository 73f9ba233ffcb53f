// Each dimension compiles on its own, so that the two build in parallel.
#include "kernels.hpp"

MENISCUS_COMPILE_KERNELS(2);
MENISCUS_USUAL_KERNELS(template, 2)
