// Arrays in the memory of an execution space.
#pragma once

#include <algorithm>
#include <meniscus/core/errors.hpp>
#include <meniscus/core/host_memory.hpp>
#include <meniscus/core/layout.hpp>
#include <string>
#include <vector>

namespace meniscus::detail {

// Set by the loop layer when it emulates a device.
inline thread_local bool inside_kernel = false;

inline void check_inside_kernel() {
  if (!inside_kernel) throw std::logic_error("the host read or wrote device memory");
}

// A kernel's access to an array.
template <class T>
struct Span {
  T* data = nullptr;
  Index size = 0;

  MENISCUS_FORMULA T& operator[](Index i) const {
#ifdef MENISCUS_EMULATE_DEVICE
    check_inside_kernel();
    if (i < 0 || i >= size) throw std::logic_error("an index lies outside its field");
#endif
    return data[i];
  }

  template <class Same, class = std::enable_if_t<std::is_same_v<Same, T>>>
  MENISCUS_FORMULA operator Span<const Same>() const {
    return {data, size};
  }
};

// What this thread has asked of a device, or of its emulation.
struct LaunchCount {
  Index launches = 0, waits = 0;  // in a wait, the host is blocked by a reduction, a copy or a clearing
};

inline thread_local LaunchCount launch_count;

template <class ToMemory, class FromMemory>
[[gnu::noinline]] void copy_bytes(void* to, const void* from, std::size_t bytes) {
  using Unmanaged = Kokkos::MemoryTraits<Kokkos::Unmanaged>;
  launch_count.waits += Index{bytes > 0};
  Kokkos::deep_copy(Kokkos::View<char*, ToMemory, Unmanaged>(static_cast<char*>(to), bytes),
                    Kokkos::View<const char*, FromMemory, Unmanaged>(static_cast<const char*>(from), bytes));
}

template <class Memory>
void zero_bytes(void* start, std::size_t bytes) {
  launch_count.waits += Index{bytes > 0};
  if constexpr (std::is_same_v<Memory, Kokkos::HostSpace>) {
    if (bytes > 0) std::memset(start, 0, bytes);  // Kokkos 3 would fill byte by byte
  } else {
    Kokkos::deep_copy(
        Kokkos::View<char*, Memory, Kokkos::MemoryTraits<Kokkos::Unmanaged>>(static_cast<char*>(start), bytes),
        char{0});
  }
}

template <class Memory>
std::shared_ptr<void> allocate_zeroed(const std::string& label, std::size_t bytes,
                                      [[maybe_unused]] Use use = Use::list) {
  if constexpr (std::is_same_v<Memory, Kokkos::HostSpace>) {
    return allocate_on_host(bytes, use);
  } else {
    try {
      const auto view = std::make_shared<Kokkos::View<char*, Memory>>(label, bytes);
      return {view, view->data()};
    } catch (const std::runtime_error&) {
      throw std::bad_alloc();  // that is how Kokkos says so
    }
  }
}

// Copies share their values, which start at zero. It has no element access: kernels take span(), and the host a copy.
template <class Space, class T = double>
class Field {
 public:
  using Memory = typename Space::memory_space;

  Field() = default;
  [[gnu::noinline]] Field(const std::string& label, Index size, Use use = Use::list)
      : size_(size), values_(allocate_zeroed<Memory>(label, bytes(), use)) {}

  Field(const std::string& label, const std::vector<T>& host) : Field(label, static_cast<Index>(host.size())) {
    assign(host);
  }

  Index size() const { return size_; }
  bool shares_memory_with(const Field& other) const { return values_ == other.values_; }
  Span<T> span() const { return {static_cast<T*>(values_.get()), size_}; }

  void clear() const { zero_bytes<Memory>(values_.get(), bytes()); }
  void assign(const Field& other) const { copy_bytes<Memory, Memory>(values_.get(), other.values_.get(), bytes()); }
  void assign(const std::vector<T>& host) const {
    copy_bytes<Memory, Kokkos::HostSpace>(values_.get(), host.data(), bytes());
  }

  std::vector<T> to_host() const {
    std::vector<T> host(size_);
    copy_bytes<Kokkos::HostSpace, Memory>(host.data(), values_.get(), bytes());
    return host;
  }

 private:
  std::size_t bytes() const { return size_ * sizeof(T); }

  Index size_ = 0;
  std::shared_ptr<void> values_;
};

// An array that kernels take turns with a library that reads `Outside` memory. It is copied only if theirs differs.
template <class Space, class Outside, class T = double>
class SharedArray {
 public:
  explicit SharedArray(Index size = 0) : field_("meniscus::shared", size) {
    if (is_staged) outside_ = allocate_zeroed<Outside>("meniscus::staged", size * sizeof(T));
  }

  explicit SharedArray(const std::vector<T>& host) : SharedArray(static_cast<Index>(host.size())) {
    field_.assign(host);
  }

  const Field<Space, T>& field() const { return field_; }

  // Call wait_for_other_libraries() before kernels write the array again.
  T* hand_out() const {
    if (is_staged) copy_bytes<Outside, Memory>(outside(), field_.span().data, field_.size() * sizeof(T));
    Kokkos::fence();
    return outside();
  }

  template <class Write>
  void take_in(const Write& write) const {
    Kokkos::fence();  // kernels may still be reading the last values
    write(outside());
    wait_for_other_libraries();
    if (is_staged) copy_bytes<Memory, Outside>(field_.span().data, outside(), field_.size() * sizeof(T));
  }

 private:
  using Memory = typename Space::memory_space;
  static constexpr bool is_staged = emulates_device || !std::is_same_v<Memory, Outside>;

  T* outside() const { return is_staged ? static_cast<T*>(outside_.get()) : field_.span().data; }

  Field<Space, T> field_;
  std::shared_ptr<void> outside_;
};

// Values that only the host changes, for both the host and kernels. On a CPU they exist once.
template <class Space, class T>
class Table {
 public:
  Table() = default;

  // write(values) fills in those that are not zero.
  template <class Write>
  Table(Index size, Use use, const Write& write)
      : bytes_(size * sizeof(T)),
        host_(allocate_on_host(bytes_, use)),
        device_(is_on_host ? host_ : allocate_zeroed<Memory>("meniscus::table", bytes_)) {
    change(write);
  }

  template <class Write>
  void change(const Write& write) {
    write(static_cast<T*>(host_.get()));
    if (!is_on_host) copy_bytes<Memory, Kokkos::HostSpace>(device_.get(), host_.get(), bytes_);
  }

  const T* data(bool on_host) const { return static_cast<const T*>((on_host ? host_ : device_).get()); }

 private:
  using Memory = typename Space::memory_space;
  static constexpr bool is_on_host = std::is_same_v<Memory, Kokkos::HostSpace>;

  std::size_t bytes_ = 0;
  std::shared_ptr<void> host_, device_;
};

}  // namespace meniscus::detail
