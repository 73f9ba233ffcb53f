// All traffic between ranks, but for hypre's and HDF5's own.
#pragma once

#include <mpi.h>

#include <meniscus/core/errors.hpp>
#include <meniscus/core/vector.hpp>
#include <new>
#include <numeric>
#include <string>
#include <vector>

namespace meniscus::detail {

// Where halos lie while MPI sends them. An MPI that cannot read a device's memory gets a copy in pinned memory, which
// the device reaches faster than any other of the host's.
#if defined(MENISCUS_GPU_AWARE_MPI)
template <class Space>
using MpiMemory = typename Space::memory_space;
#elif defined(KOKKOS_ENABLE_CUDA)
template <class Space>
using MpiMemory =
    std::conditional_t<std::is_same_v<Space, Kokkos::Cuda>, Kokkos::CudaHostPinnedSpace, Kokkos::HostSpace>;
#else
template <class Space>
using MpiMemory = Kokkos::HostSpace;
#endif

// What this rank has sent.
struct Traffic {
  Index messages = 0, bytes = 0, reductions = 0;
};

inline int ranks_on_this_machine(MPI_Comm communicator) {
  MPI_Comm machine = MPI_COMM_NULL;
  MPI_Comm_split_type(communicator, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
  int ranks = 1;
  MPI_Comm_size(machine, &ranks);
  MPI_Comm_free(&machine);
  return ranks;
}

class Communicator {
 public:
  explicit Communicator(MPI_Comm communicator) : communicator_(communicator) {
    int started = 0;
    MPI_Initialized(&started);
    require(started != 0 && Kokkos::is_initialized(),
            "MPI and Kokkos are not running. Create a meniscus::Runtime at the top of main().");
    MPI_Comm_rank(communicator, &rank_);
    MPI_Comm_size(communicator, &size_);
  }

  MPI_Comm handle() const { return communicator_; }
  int rank() const { return rank_; }
  int size() const { return size_; }
  bool is_root() const { return rank_ == 0; }
  const Traffic& traffic() const { return traffic_; }

  template <class T>
  void reduce(T* values, Index count, MPI_Op operation) const {
    ++traffic_.reductions;
    if (size_ > 1) MPI_Allreduce(MPI_IN_PLACE, values, static_cast<int>(count), type_of<T>(), operation, communicator_);
  }

  template <class T>
  T sum(T value) const {
    reduce(&value, 1, MPI_SUM);
    return value;
  }

  template <class T, int N>
  Array<T, N> sum(Array<T, N> values) const {
    reduce(values.begin(), N, MPI_SUM);
    return values;
  }

  template <class T>
  T max(T value) const {
    reduce(&value, 1, MPI_MAX);
    return value;
  }

  // The largest of values that are not negative. NaN wins.
  double max_magnitude(double value) const { return bit_cast<double>(max(bit_cast<Index>(value))); }

  bool any(bool condition) const { return max(Index{condition}) != 0; }

  // Every rank's values, in the order of the ranks.
  std::vector<Index> gather(const std::vector<Index>& mine) const {
    std::vector<int> counts(size_), starts(size_ + 1);
    const auto count = static_cast<int>(mine.size());
    MPI_Allgather(&count, 1, MPI_INT, counts.data(), 1, MPI_INT, communicator_);
    for (int r = 0; r < size_; ++r) starts[r + 1] = starts[r] + counts[r];
    std::vector<Index> all(starts.back());
    MPI_Allgatherv(mine.data(), count, MPI_INT64_T, all.data(), counts.data(), starts.data(), MPI_INT64_T,
                   communicator_);
    return all;
  }

  // Each rank r gets `sent[r]` of `outgoing`, in the order of the ranks, and gives `received[r]` for the result.
  template <class T>
  std::vector<T> trade(const std::vector<T>& outgoing, const std::vector<int>& sent,
                       const std::vector<int>& received) const {
    std::vector<int> from(size_ + 1), to(size_ + 1);
    std::partial_sum(sent.begin(), sent.end(), from.begin() + 1);
    std::partial_sum(received.begin(), received.end(), to.begin() + 1);
    std::vector<T> incoming(to.back());
    MPI_Alltoallv(outgoing.data(), sent.data(), from.data(), type_of<T>(), incoming.data(), received.data(), to.data(),
                  type_of<T>(), communicator_);
    return incoming;
  }

  std::string broadcast(std::string message, int from = 0) const {
    auto length = static_cast<int>(message.size());
    MPI_Bcast(&length, 1, MPI_INT, from, communicator_);
    message.resize(length);
    MPI_Bcast(message.data(), length, MPI_CHAR, from, communicator_);
    return message;
  }

  // Sends a part of `outgoing` to each neighbour, and fills the matching part of `incoming` from it.
  void swap_with_neighbours(const Array<int, 2>& neighbours, const char* outgoing, char* incoming,
                            const Array<int, 2>& bytes) const {
    Array<MPI_Request, 4> requests{};
    for (int end = 0; end < 2; ++end) {
      const Index start = Index{end} * bytes[0];
      MPI_Irecv(incoming + start, bytes[end], MPI_BYTE, neighbours[end], 1 - end, communicator_, &requests[end]);
      MPI_Isend(outgoing + start, bytes[end], MPI_BYTE, neighbours[end], end, communicator_, &requests[2 + end]);
      if (neighbours[end] == MPI_PROC_NULL) continue;
      ++traffic_.messages;
      traffic_.bytes += bytes[end];
    }
    MPI_Waitall(4, requests.begin(), MPI_STATUSES_IGNORE);
  }

  // Runs work that does not communicate. If it throws on one rank, all ranks throw a Failure with its message.
  template <class Failure, class Work>
  void together(const Work& work) const {
    std::string message;
    Index failed_rank = -1;
    try {
      work();
    } catch (const std::bad_alloc&) {
      message = "there is not enough memory. Use fewer cells, or more machines.";
      failed_rank = rank_;
    } catch (const std::exception& error) {
      message = error.what();
      failed_rank = rank_;
    }
    failed_rank = max(failed_rank);
    if (failed_rank >= 0) throw Failure(broadcast(message, static_cast<int>(failed_rank)));
  }

  template <class Failure, class Work>
  void on_root(const Work& work) const {
    together<Failure>([&] {
      if (is_root()) work();
    });
  }

 private:
  template <class T>
  static MPI_Datatype type_of() {
    static_assert(sizeof(T) == 8);
    return std::is_floating_point_v<T> ? MPI_DOUBLE : std::is_signed_v<T> ? MPI_INT64_T : MPI_UINT64_T;
  }

  MPI_Comm communicator_;
  int rank_ = 0, size_ = 1;
  mutable Traffic traffic_;
};

}  // namespace meniscus::detail
