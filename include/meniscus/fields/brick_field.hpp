// A field on a block's bricks, in single or double precision.
#pragma once

#include <meniscus/fields/values.hpp>

namespace meniscus::detail {

// Copies share their values, which start at zero.
template <class Space>
class BrickField {
 public:
  BrickField() = default;
  MENISCUS_SET_UP BrickField(const std::string& name, const FieldShape& shape, bool is_double, Use use = Use::dense)
      : values_(std::make_shared<Shared>(name, shape, is_double, use)) {
    if (shape.fields) shape.fields->push_back(values_);
  }

  bool exists() const { return values_ != nullptr; }
  bool is_double() const { return !exists() || values_->is_double; }
  bool shares_memory_with(const BrickField& other) const { return values_ == other.values_; }

  // A plain Index reads any field through this, and a vector only one of the working precision.
  Output span() const { return exists() ? Output{data(), values_->shape.in_kernels, is_double()} : Output{}; }
  ExactOutput exact() const { return exists() ? ExactOutput{data(), values_->shape.in_kernels} : ExactOutput{}; }

  void clear() const {
    if (exists()) zero_bytes<Memory>(data(), bytes());
  }

  void assign(const BrickField& other) const { copy_bytes<Memory, Memory>(data(), other.data(), bytes()); }

  void assign(const HostValues<double>& host) const {
    const std::vector<float> rounded(host.values.begin(), is_double() ? host.values.begin() : host.values.end());
    const void* const values = is_double() ? static_cast<const void*>(host.values.data()) : rounded.data();
    copy_bytes<Memory, Kokkos::HostSpace>(data(), values, bytes());
  }

  HostValues<double> to_host() const { return is_double() ? copied<double>() : HostValues<double>(copied<float>()); }

 private:
  using Memory = typename Space::memory_space;

  struct Shared final : Resizable {
    Shared(const std::string& field_name, FieldShape field_shape, bool of_doubles, Use field_use)
        : name("meniscus::" + field_name),
          shape(std::move(field_shape)),
          is_double(of_doubles),
          use(field_use),
          bytes(name, bytes_for(shape.size), use) {
      shape.fields = nullptr;
    }

    void resize(Index size) override {
      shape.size = size;
      if (bytes_for(size) <= bytes.size()) return;
      const Field<Space, char> larger(name, bytes_for(size + size / 4), use);  // so that it seldom has to grow
      copy_bytes<Memory, Memory>(larger.span().data, bytes.span().data, bytes.size());
      bytes = larger;
    }

    Index bytes_for(Index size) const { return size * (is_double ? 8 : 4); }

    std::string name;
    FieldShape shape;
    bool is_double;
    Use use;
    Field<Space, char> bytes;
  };

  void* data() const { return values_->bytes.span().data; }
  Index bytes() const { return values_->bytes_for(values_->shape.size); }

  template <class T>
  HostValues<T> copied() const {
    HostValues<T> host(values_->shape);
    copy_bytes<Kokkos::HostSpace, Memory>(host.values.data(), data(), bytes());
    return host;
  }

  std::shared_ptr<Shared> values_;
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
