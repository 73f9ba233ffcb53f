// Starts and stops the libraries underneath.
#pragma once

#include <unistd.h>

#include <cstdlib>
#include <meniscus/core/communicator.hpp>
#include <set>
#include <thread>

#ifdef KOKKOS_ENABLE_OPENMP
#include <omp.h>
#endif

namespace meniscus {

inline constexpr const char* version = "0.3.0";

// Starts MPI and Kokkos unless the caller already has, and stops only what it started. hypre starts on first use.
// It must outlive every other object of the library.
class Runtime {
 public:
  // With `is_alone` the program promises not to spawn or connect to others, so Open MPI starts no daemon.
  Runtime(int& argc, char** argv, bool is_alone = false) {
    int mpi_is_running = 0;
    MPI_Initialized(&mpi_is_running);
    owns_mpi_ = mpi_is_running == 0;
    if (owns_mpi_) {
      const std::set<std::string> variables = names_in_environment();
      use_own_session_folder();
      if (is_alone) setenv("OMPI_MCA_ess_singleton_isolated", "1", /*overwrite=*/0);
      int provided = 0;
      MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
      // What MPI has left there would make a child's mpirun fail.
      for (const std::string& name : names_in_environment()) {
        if (variables.count(name) == 0) unsetenv(name.c_str());
      }
    }
    if (owns_kokkos_) {
      share_the_cores();
      setenv("KOKKOS_DISABLE_WARNINGS", "1", /*overwrite=*/0);
      Kokkos::initialize(argc, argv);
    }
  }

  Runtime(const Runtime&) = delete;
  Runtime& operator=(const Runtime&) = delete;

  ~Runtime() {
    if (owns_kokkos_) Kokkos::finalize();
    if (owns_mpi_) MPI_Finalize();
  }

 private:
  static std::set<std::string> names_in_environment() {
    std::set<std::string> names;
    for (char** entry = environ; *entry != nullptr; ++entry) names.emplace(*entry, std::strcspn(*entry, "="));
    return names;
  }

  // Open MPI removes its shared folder as a run ends, which fails another that is just starting. mpirun sets its own.
  static void use_own_session_folder() {
    if (std::getenv("OMPI_COMM_WORLD_SIZE") != nullptr || std::getenv("PMIX_RANK") != nullptr) return;
    const char* const temporary = std::getenv("TMPDIR");
    const std::string folder = detail::text(temporary != nullptr ? temporary : "/tmp", "/meniscus.", getpid());
    setenv("OMPI_MCA_orte_top_session_dir", folder.c_str(), /*overwrite=*/0);
  }

  // Left alone, each rank would start a thread on every core that it may use.
  static void share_the_cores() {
#ifdef KOKKOS_ENABLE_OPENMP
    const int ranks = detail::ranks_on_this_machine(MPI_COMM_WORLD);
    if (std::getenv("OMP_NUM_THREADS") != nullptr) return;
    const auto cores = static_cast<int>(std::thread::hardware_concurrency());
    omp_set_num_threads(detail::clamp(cores / ranks, 1, omp_get_num_procs()));
#endif
  }

  bool owns_mpi_ = false;
  bool owns_kokkos_ = !Kokkos::is_initialized();
};

}  // namespace meniscus
