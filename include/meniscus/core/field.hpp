// Arrays in the memory of an execution space.
#pragma once

#include <atomic>
#include <meniscus/core/errors.hpp>
#include <meniscus/core/layout.hpp>
#include <string>
#include <vector>

namespace meniscus::detail {

// Set by the loop layer when it emulates a device.
inline thread_local bool inside_kernel = false;

// A kernel's access to a field.
template <class T>
struct Span {
  T* data = nullptr;
  Index size = 0;
  bool on_host = false;

  MENISCUS_FORMULA T& operator[](Index i) const {
#ifdef MENISCUS_EMULATE_DEVICE
    if (!inside_kernel && !on_host) throw std::logic_error("the host read or wrote device memory");
    if (i < 0 || i >= size) throw std::logic_error("an index lies outside its field");
#endif
    return data[i];
  }
};

// Has no element access: kernels take span(), and the host takes a copy.
template <class Space, class T = double>
class Field {
 public:
  using Storage = Kokkos::View<T*, typename Space::memory_space>;

  Field() = default;
  Field(const std::string& label, Index size) {
    // Arrays that start at the same offset in a page compete for the same cache sets.
    static std::atomic<Index> fields_made{0};
    const Index offset = (fields_made++ * 5 % 64) * (64 / Index{sizeof(T)});
    values_ = Kokkos::subview(Storage(label, size + offset), Kokkos::make_pair(offset, offset + size));
  }

  Index size() const { return static_cast<Index>(values_.size()); }
  Span<T> span() const { return {values_.data(), size()}; }
  const Storage& storage() const { return values_; }

  void fill(T value) const { Kokkos::deep_copy(values_, value); }
  void assign(const Field& other) const { Kokkos::deep_copy(values_, other.values_); }
  void assign(const std::vector<T>& host) const {
    Kokkos::deep_copy(values_, HostArray<const T>(host.data(), host.size()));
  }

  std::vector<T> to_host() const {
    std::vector<T> host(values_.size());
    Kokkos::deep_copy(HostArray<T>(host.data(), host.size()), values_);
    return host;
  }

 private:
  Storage values_;
};

template <int N, class Space, class T = double>
Array<Field<Space, T>, N> make_fields(const std::string& label, Index size) {
  Array<Field<Space, T>, N> fields;
  for (auto& field : fields) field = Field<Space, T>(label, size);
  return fields;
}

template <int N, class Space, class T>
Array<Span<T>, N> spans(const Array<Field<Space, T>, N>& fields) {
  Array<Span<T>, N> result{};
  for (int k = 0; k < N; ++k) result[k] = fields[k].span();
  return result;
}

}  // namespace meniscus::detail
