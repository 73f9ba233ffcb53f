// A viscosity that depends on the rate of shear. Manual, "Viscosity that depends on the shear".
//   μ = law(γ),   γ = √(2 E:E),   E = ½ (∇u + ∇uᵀ)
#pragma once

#include <meniscus/physics/fluid_gradient.hpp>
#include <meniscus/stepping/field_update.hpp>

namespace meniscus {

// μ = μ_∞ + (μ₀ − μ_∞) (1 + (λγ)²)^((n − 1)/2)
struct Carreau {
  double zero_shear, infinite_shear, time, index;

  MENISCUS_FORMULA double operator()(double rate) const {
    return infinite_shear +
           (zero_shear - infinite_shear) * std::pow(1 + detail::square(time * rate), 0.5 * (index - 1));
  }
};

// μ = K γ^(n − 1)
struct PowerLaw {
  double consistency, index;

  MENISCUS_FORMULA double operator()(double rate) const { return consistency * std::pow(rate, index - 1); }
};

namespace detail {

// Writes γ, and reports it within the fluid.
template <int D>
struct RateOfShear {
  static constexpr Simd simd = Simd::always_cut;

  FluidGradient<D> gradient;
  ExactOutput rate;

  template <class I>
  MENISCUS_FORMULA Number<I> operator()(I i) const {
    const auto slopes = gradient(i);
    Number<I> squares = 0;
    MENISCUS_UNROLL
    for (int n = 0; n < 9; ++n) squares += square(slopes[n / 3][n % 3] + slopes[n % 3][n / 3]);
    const Number<I> gamma = root(0.5 * squares);
    rate.set(i, gamma);
    return select(gradient.fraction(i) > 0.5, gamma, 0.0);
  }
};

template <class Law>
struct ApplyLaw {
  Law law;
  double least_rate;
  ExactOutput values;

  MENISCUS_FORMULA void operator()(Index i) const { values[i] = law(max(values[i], least_rate)); }
};

}  // namespace detail

// The fluid's own `viscosity` should be a typical one at rest. It sets only how fast the interface regains its profile.
template <int D, class ExecutionSpace = Kokkos::DefaultExecutionSpace>
class ShearThinning {
  using Update = FieldUpdate<D, ExecutionSpace>;

 public:
  // law(rate of shear) runs in kernels, and on the host.
  template <class Law>
  ShearThinning(Flow<D, ExecutionSpace>& flow, const Fluid& fluid, const Law& law)
      : is_heavy_(flow.is_denser(fluid)),
        has_plateau_(law(0.0) > 0 && std::isfinite(law(0.0))),
        first_time_(fluid.density * detail::square(detail::smallest(flow.grid().spacing())) / fluid.viscosity),
        viscosity_(flow.add_field(detail::field_name_for(fluid, "viscosity"), {},
                                  {/*is_carried=*/false, /*is_resolved=*/false})),
        apply_law_([law](const Update& fields, double least_rate, detail::ExactOutput values) {
          fields.for_each_cell(detail::ApplyLaw<Law>{law, least_rate, values});
        }) {
    detail::require(fluid.viscosity > 0, fluid.name, " needs a typical viscosity above zero, beside its law");
    flow.set_viscosity(fluid, viscosity_);
    update(Update(flow));
  }

  const CellField& viscosity() const { return viscosity_; }

  void update(const Update& fields) const {
    if (fields.dt == 0 && !fields.is_before_step) return;
    const detail::FluidGradient<D> gradient{{fields.metric, fields.now.velocity}, fields.now.phi, is_heavy_};
    const double fastest = fields.for_each_cell(detail::RateOfShear<D>{gradient, fields[viscosity_]});
    // A law that has no viscosity at rest levels off where the shear is slight beside the fastest, or beside the run.
    constexpr double slight_rate = 1e-3, slight_strain = 1e-4;
    const double least_rate = has_plateau_ ? 0
                                           : detail::max(slight_rate * fields.largest_on_any_rank(fastest),
                                                         slight_strain / (fields.now.time + first_time_));
    apply_law_(fields, least_rate, fields[viscosity_]);
    fields.fill_ghosts({viscosity_});
  }

 private:
  bool is_heavy_, has_plateau_;
  double first_time_;
  CellField viscosity_;
  std::function<void(const Update&, double, detail::ExactOutput)> apply_law_;
};

}  // namespace meniscus
