// Arrays in the memory of an execution space.
#pragma once

#include <algorithm>
#include <meniscus/core/device_memory.hpp>
#include <meniscus/core/errors.hpp>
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

  Span before(Index n) const { return {data, n}; }
  Span from(Index n) const { return {data + n, size - n}; }

  template <class Same, class = std::enable_if_t<std::is_same_v<Same, T>>>
  MENISCUS_FORMULA operator Span<const Same>() const {
    return {data, size};
  }
};

// What this thread has asked of a device, or of its emulation.
struct LaunchCount {
  Index launches = 0, waits = 0;  // in a wait, the host is blocked by a reduction or a copy
};

inline thread_local LaunchCount launch_count;

// The host waits only for a copy that it will read.
template <class ToMemory, class FromMemory>
[[gnu::noinline]] void copy_bytes(void* to, const void* from, std::size_t bytes) {
  using Unmanaged = Kokkos::MemoryTraits<Kokkos::Unmanaged>;
  if (bytes == 0) return;
  const Kokkos::View<char*, ToMemory, Unmanaged> target(static_cast<char*>(to), bytes);
  const Kokkos::View<const char*, FromMemory, Unmanaged> source(static_cast<const char*>(from), bytes);
  if constexpr (Kokkos::SpaceAccessibility<Kokkos::HostSpace, ToMemory>::accessible) {
    ++launch_count.waits;
    Kokkos::deep_copy(target, source);
  } else {
    ++launch_count.launches;
    Kokkos::deep_copy(typename ToMemory::execution_space(), target, source);
  }
}

template <class Memory>
void zero_bytes(void* start, std::size_t bytes) {
  if (bytes == 0) return;
  ++launch_count.launches;
  MemoryCalls<Memory>::zero(start, bytes);
}

template <class Memory>
std::shared_ptr<void> allocate_zeroed(const std::string& label, std::size_t bytes, Use use = Use::list) {
  return MemoryCalls<Memory>::allocate_zeroed(label, bytes, use);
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

  Field copy() const {
    const Field other("meniscus::copy", size_);
    other.assign(*this);
    return other;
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
  explicit SharedArray(Index size = 0)
      : field_("meniscus::shared", size, is_staged || is_on_host ? Use::list : Use::dense) {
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

  static constexpr bool is_on_host = std::is_same_v<Memory, Kokkos::HostSpace>;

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
