// Each dimension compiles on its own, so that the two build in parallel.
#include <meniscus/simulation.hpp>

MENISCUS_COMPILE_KERNELS(2);
