// A surface tension that is a function of the position, the time and some fields. Manual, "Surface tension that
// varies".
//
// The host evaluates the function before each step. The substeps follow its tangent:
//   σ = σ₀ + (t − t₀) ∂σ/∂t + Σ (q − q₀) ∂σ/∂q
#pragma once

#include <meniscus/stepping/field_update.hpp>

namespace meniscus {
namespace detail {

// σ += slope q
struct AddTangent {
  static constexpr Simd simd = Simd::without_metric;

  ExactInput slope, values;
  ExactOutput sigma;

  template <class I>
  MENISCUS_FORMULA void operator()(I i) const {
    sigma.add(i, slope.exact(i) * values.exact(i));
  }
};

}  // namespace detail

template <int D, class ExecutionSpace = Kokkos::DefaultExecutionSpace>
class VaryingSurfaceTension {
  using Update = FieldUpdate<D, ExecutionSpace>;

 public:
  using Function = std::function<double(const Vector<D>& position, double time, const std::vector<double>& values)>;

  // The function gets the values of `fields`, whose parts must come before this one. It runs on the host.
  VaryingSurfaceTension(Flow<D, ExecutionSpace>& flow, Function function, std::vector<CellField> fields = {},
                        bool varies_in_time = false)
      : state_(&detail::Access::state(flow)),
        function_(std::move(function)),
        fields_(std::move(fields)),
        sigma_(flow.add_field("surface_tension", {}, {/*is_carried=*/false, /*is_resolved=*/false})) {
    for (std::size_t n = 0; n < 1 + fields_.size() + std::size_t{varies_in_time}; ++n)
      tangent_.push_back(flow.add_field(detail::text("surface_tension_term_", n), {}, helper_field));
    flow.set_surface_tension(sigma_);
    update(Update(flow));
    if (varies_in_time) resolve_in_time(flow);
  }

  const CellField& field() const { return sigma_; }

  void update(const Update& fields) const {
    if (fields.is_before_step) evaluate(fields.now.time);
    if (!fields.is_before_step && tangent_.size() == 1) return;
    fields.for_each_cell(detail::ScaledCopy{fields[tangent_[0]], fields[sigma_]});
    for (std::size_t n = 0; n < fields_.size(); ++n)
      fields.for_each_cell(detail::AddTangent{fields[tangent_[1 + n]], fields[fields_[n]], fields[sigma_]});
    if (varies_in_time())
      fields.for_each_cell(detail::ScaledCopy{fields[tangent_.back()], fields[sigma_], fields.now.time, /*adds=*/true});
    fields.fill_ghosts({sigma_});
  }

 private:
  bool varies_in_time() const { return tangent_.size() > 1 + fields_.size(); }

  void resolve_in_time(Flow<D, ExecutionSpace>& flow) const {
    constexpr int count = 12;
    std::vector<Vector<3>> points;
    for (int n = 1; n <= count; ++n)
      points.push_back(detail::in_space(detail::scattered_point(n, flow.grid().lower(), flow.grid().upper())));
    flow.resolve_in_time(
        [function = function_, values = std::vector<double>(fields_.size(), 1)](const Vector<3>& point, double time) {
          return function(detail::by_axis<D>([&](int d) { return point[d]; }), time, values);
        },
        points);
  }

  [[gnu::noinline]] void evaluate(double time) const {
    using Values = detail::HostValues<double>;
    std::vector<Values> inputs, terms(tangent_.size(), Values(state_->bricks.shape));
    std::vector<double> nudges, values(fields_.size());
    constexpr double slight = 1e-6;
    for (const CellField& field : fields_) {
      const auto& own = inputs.emplace_back(state_->fields[field].to_host()).values;
      const auto [least, most] = std::minmax_element(own.begin(), own.end());
      const double size = state_->block.world.max(detail::max(-*least, *most));
      nudges.push_back(slight * (size > 0 ? size : 1));
    }
    const double ahead = state_->history.last_substep;
    state_->block.world.template together<SolverError>([&] {
      state_->visit_open_cells([&](const Cell<D>& cell, double /*volume*/) {
        const Vector<D> x = state_->levels.block_of(cell).center(cell);
        for (std::size_t n = 0; n < values.size(); ++n) values[n] = inputs[n][cell];
        const double sigma = function_(x, time, values);
        double rest = sigma;
        for (std::size_t n = 0; n < values.size(); ++n) {
          const double value = std::exchange(values[n], values[n] + nudges[n]);
          terms[1 + n].set(cell, (function_(x, time, values) - sigma) / nudges[n]);
          rest -= terms[1 + n][cell] * (values[n] = value);
        }
        if (varies_in_time() && ahead > 0) {
          terms.back().set(cell, (function_(x, time + ahead, values) - sigma) / ahead);
          rest -= terms.back()[cell] * time;
        }
        detail::require(std::isfinite(rest), "the surface tension has no finite value at ", x, " and t = ", time);
        terms[0].set(cell, rest);
      });
    });
    for (std::size_t n = 0; n < terms.size(); ++n) state_->fields[tangent_[n]].assign(terms[n]);
  }

  const detail::State<D, ExecutionSpace>* state_;
  Function function_;
  std::vector<CellField> fields_;
  CellField sigma_;
  std::vector<CellField> tangent_;  // σ₀ less its share of the others, the slopes along the fields, and that in time
};

}  // namespace meniscus
