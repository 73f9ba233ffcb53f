// A field on a block's bricks, in single or double precision.
#pragma once

#include <meniscus/fields/values.hpp>

namespace meniscus::detail {

// Copies share their values, which start at zero.
template <class Space>
class BrickField {
 public:
  BrickField() = default;
  [[gnu::noinline]] BrickField(const BrickField&) = default;
  [[gnu::noinline]] BrickField& operator=(const BrickField&) = default;
  [[gnu::noinline]] ~BrickField() = default;
  MENISCUS_SET_UP BrickField(const std::string& name, const FieldShape& shape, bool is_double, Use use = Use::dense)
      : shape_(shape), is_double_(is_double), bytes_("meniscus::" + name, shape.size * (is_double ? 8 : 4), use) {}

  bool exists() const { return shape_.size > 0; }
  bool is_double() const { return is_double_; }
  bool shares_memory_with(const BrickField& other) const { return bytes_.shares_memory_with(other.bytes_); }

  // A plain Index reads any field through this, and a vector only one of the working precision.
  Output span() const { return {bytes_.span().data, shape_.in_kernels, is_double_}; }
  ExactOutput exact() const { return {bytes_.span().data, shape_.in_kernels}; }

  void clear() const { bytes_.clear(); }
  void assign(const BrickField& other) const { bytes_.assign(other.bytes_); }

  void assign(const HostValues<double>& host) const {
    const std::vector<float> rounded(host.values.begin(), is_double_ ? host.values.begin() : host.values.end());
    const void* const values = is_double_ ? static_cast<const void*>(host.values.data()) : rounded.data();
    copy_bytes<Memory, Kokkos::HostSpace>(bytes_.span().data, values, bytes_.size());
  }

  HostValues<double> to_host() const { return is_double_ ? copied<double>() : HostValues<double>(copied<float>()); }

 private:
  using Memory = typename Space::memory_space;

  template <class T>
  HostValues<T> copied() const {
    HostValues<T> host(shape_);
    copy_bytes<Kokkos::HostSpace, Memory>(host.values.data(), bytes_.span().data, bytes_.size());
    return host;
  }

  FieldShape shape_;
  bool is_double_ = true;
  Field<Space, char> bytes_;
};

// One field for each axis.
template <int D, class Space>
using VectorField = Array<BrickField<Space>, D>;

template <int N, class Space>
Outputs<N> spans(const VectorField<N, Space>& fields) {
  Outputs<N> result{};
  for (int k = 0; k < N; ++k) result[k] = fields[k].span();
  return result;
}

template <int N>
struct Inputs : Array<Input, N> {
  Inputs() = default;
  Inputs(const Outputs<N>& written) : Array<Input, N>{} {
    for (int k = 0; k < N; ++k) (*this)[k] = written[k];
  }

  template <class Space>
  Inputs(const VectorField<N, Space>& fields) : Inputs(spans(fields)) {}
};

}  // namespace meniscus::detail
