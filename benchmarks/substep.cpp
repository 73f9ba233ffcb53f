// Times the passes of a substep, and a solve, beside what the memory allows. Prints nanoseconds per cell as JSON.
// Usage: substep_benchmark NX NY [NZ] [published | double]
#include <map>
#include <meniscus/meniscus.hpp>

namespace {

using namespace meniscus;
using Times = std::map<std::string, double>;

// Collects the time under each kernel's label, as a Kokkos tool would.
struct PassTimer {
  static inline Times seconds;
  static inline std::string label;
  static inline detail::Stopwatch watch;

  static void start() {
    Kokkos::Tools::Experimental::set_begin_parallel_for_callback([](const char* name, std::uint32_t, std::uint64_t*) {
      label = name;
      watch = {};
    });
    Kokkos::Tools::Experimental::set_end_parallel_for_callback(
        [](std::uint64_t) { seconds[label] += watch.seconds(); });
  }
};

// The time to read and write `values` numbers once.
double stream_seconds(std::int64_t values) {
  const detail::Field<Kokkos::DefaultExecutionSpace> array("stream", values);
  const detail::Span<double> data = array.span();
  double best = detail::infinity;
  for (int repeat = 0; repeat < 20; ++repeat) {
    double seconds = 0;
    detail::timed(seconds, [&] {
      detail::launch<Kokkos::DefaultExecutionSpace>("stream", values, KOKKOS_LAMBDA(std::int64_t i) { data[i] += 1; });
    });
    best = std::min(best, seconds);
  }
  return best;
}

// A bubble rises in a box of square cells.
template <int D>
void run(const Cell<D>& cells, const Scheme& scheme) {
  Vector<D> size{};
  for (int d = 0; d < D; ++d) size[d] = 0.01 * cells[d] / cells[0];
  const Fluid air{"air", 1.2, 1.8e-5}, water{"water", 998, 1e-3};
  Flow flow(Grid<D>({}, size, cells), air, water);
  flow.set_surface_tension(0.072).set_gravity(detail::moved(Vector<D>{}, D - 1, -9.8));
  flow.set_scheme(scheme).fill(water).place(air, Sphere<D>{detail::filled<D>(0.005), 0.00125});
  SubcyclingStepper stepper(PhaseFieldACDI{flow}, MomentumFlux{flow}, EPPPressure{flow}, ProjectionSolver{flow});
  const auto count = static_cast<double>(detail::Cells<D>{{}, cells}.count());
  stepper.set_capillary_multiple(32);
  stepper.step(flow);

  // The best of several steps, since other users of the machine can only slow one down.
  Times best;
  const Statistics first = flow.statistics();
  for (int repeat = 0; repeat < std::clamp(static_cast<int>(3e6 / count), 4, 16); ++repeat) {
    const Statistics before = flow.statistics();
    PassTimer::seconds.clear();
    stepper.step(flow);
    const Statistics after = flow.statistics();
    const auto substeps = static_cast<double>(after.substeps - before.substeps);
    Times times{{"substep", (after.substep_seconds - before.substep_seconds) / substeps},
                {"solve", after.poisson_seconds - before.poisson_seconds}};
    for (const auto& [label, seconds] : PassTimer::seconds) times[label] = seconds / substeps;
    for (const auto& [name, seconds] : times)
      best[name] = best.count(name) == 0 ? seconds : std::min(best[name], seconds);
  }
  const Statistics last = flow.statistics();
  constexpr int state_values = 2 + 2 * D;
  best["floor"] = stream_seconds(state_values * static_cast<std::int64_t>(count));

  std::cout << "{";
  for (const auto& [name, seconds] : best) std::cout << '"' << name << "\": " << 1e9 * seconds / count << ", ";
  std::cout << "\"gigabytes_per_second\": " << 16e-9 * state_values * count / best["floor"] << ", \"iterations\": "
            << static_cast<double>(last.poisson_iterations - first.poisson_iterations) /
                   static_cast<double>(last.poisson_solves - first.poisson_solves)
            << "}\n";
}

}  // namespace

int main(int argc, char** argv) {
  const Runtime runtime(argc, argv);
  PassTimer::start();
  const std::string last = argv[argc - 1];
  Scheme scheme = last == "published" ? Scheme::published() : Scheme{};
  if (last == "double") scheme.double_precision = true;
  const int dimension = argc - (last == "published" || last == "double" ? 2 : 1);
  if (dimension == 2) {
    run<2>({std::stoi(argv[1]), std::stoi(argv[2])}, scheme);
  } else if (dimension == 3) {
    run<3>({std::stoi(argv[1]), std::stoi(argv[2]), std::stoi(argv[3])}, scheme);
  } else {
    std::cerr << "Usage: substep_benchmark NX NY [NZ] [published | double]\n";
    return 2;
  }
}
