// With a device emulated, kernels may read a field and the host may not.
#define MENISCUS_EMULATE_DEVICE
#include <meniscus/core/launch.hpp>

int main(int argc, char** argv) {
  using namespace meniscus::detail;
  const Kokkos::ScopeGuard kokkos(argc, argv);
  const Field<Kokkos::DefaultHostExecutionSpace> field("field", 5);
  launch<Kokkos::DefaultHostExecutionSpace>("fill", 5, [values = field.span()](Index i) { values[i] += 2; });
  if (field.to_host() != std::vector<double>(5, 2)) return 1;
  try {
    field.span()[0] = 1;
  } catch (const std::logic_error&) {
    return 0;
  }
  return 1;
}
