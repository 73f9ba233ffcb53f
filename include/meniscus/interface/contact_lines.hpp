// Contact lines that a wall holds back, by hysteresis or by a slip length. Reads φ before and after a substep, and
// writes the cosine that the curvature takes at each wall. Manual, "Contact lines".
//
// The line is tied by a stiff spring to an anchor, and the spring's pull is the cosine c. The anchor moves only when
// the angle has left its range, at the speed U that Cox's law gives for the grid's own scale:
//   c ← c − K (the line's move − U(c) Δt)/h
#pragma once

#include <meniscus/fields/register.hpp>
#include <meniscus/fluids/cox_law.hpp>
#include <meniscus/interface/interface.hpp>

namespace meniscus::detail {

// The slip length, in cells, with which the grid's contact lines move by themselves. It was measured in slits, against
// the exact flow with Navier's slip. A wall's own slip adds to it.
inline constexpr double own_slip_length = 0.21;

template <int D>
struct MoveContactLine {
  Metric<D> metric;
  MixedCells mixed;
  ExactInput before, after;
  ExactOutput shifts;  // c, less the middle of its range
  CoxLaw cox;
  double epsilon, sigma_dt;

  // A line gives way by a quarter of a cell per unit of the cosine. A stiffer spring would need shorter substeps.
  static constexpr double stiffness = 4;

  MENISCUS_FORMULA void operator()(Index i) const {
    if (metric.line_area(i) == 0 || !mixed.has(i)) return;
    const double advancing = metric.advancing_cosine(i), receding = metric.receding_cosine(i);
    const double middle = 0.5 * (advancing + receding);
    constexpr double least_sine_squared = 0.05;  // at a flatter angle, the interface's width sets the line's
    const double sine = std::sqrt(max(1 - square(middle + shifts[i]), least_sine_squared));
    const double pulled = middle + shifts[i] - stiffness * metric.inverse_h * move_across(i) / sine;
    shifts[i] = released(pulled, clamp(pulled, advancing, receding), metric.slip_length(i)) - middle;
  }

  // Δψ = Σ |A_w| ΔH / Σ |A_w| dH/dψ,  over the wall within two cells, so that the whole width of the line has one angle
  MENISCUS_FORMULA double move_across(Index i) const {
    constexpr int reach = 2;
    constexpr double trace = 1e-9;  // far from a line, nothing moves
    double change = 0;
    double slope = trace * metric.line_area(i);
    for (int z = D == 3 ? -reach : 0; z <= (D == 3 ? reach : 0); ++z) {
      for (int y = -reach; y <= reach; ++y) {
        const Index row = i + y * stride_of(1) + z * stride_of(D - 1);
        for (Index n = row - reach; n <= row + reach; ++n) {
          const double area = metric.line_area(n);
          if (area == 0) continue;
          change += area * (smooth_step(after[n]) - smooth_step(before[n]));
          slope += area * 6 * interface_weight(0.5 * (before[n] + after[n]));
        }
      }
    }
    return epsilon * change / slope;
  }

  // Solves  c = pulled + K Δt U/h,   U = σ (G(c) − G(held))/ln(1 + own slip/λ). The anchor follows at once without a λ.
  MENISCUS_FORMULA double released(double pulled, double held, double slip_length) const {
    if (pulled == held || slip_length == 0 || cox.table.size == 0) return held;
    const double mobility = stiffness * metric.inverse_h * sigma_dt / std::log(1 + own_slip_length / slip_length);
    const double at_rest = cox(held);
    double near = held;
    double far = clamp(pulled, -1.0, 1.0);
    constexpr int halvings = 24;
    for (int n = 0; n < halvings; ++n) {
      const double c = 0.5 * (near + far);
      (std::fabs(pulled - c) > mobility * std::fabs(cox(c) - at_rest) ? near : far) = c;
    }
    return 0.5 * (near + far);
  }
};

// κ −= |A_w| shift / v
template <int D>
struct HeldCurvature {
  static constexpr Simd simd = Simd::always_cut;

  Metric<D> metric;
  ExactInput shifts;
  Output kappa;

  template <class I>
  MENISCUS_FORMULA void operator()(I i) const {
    kappa.add(i, -metric.line_area(i) * shifts[i] * metric.inverse_volume(i) * metric.inverse_h);
  }
};

template <int D, class Space>
class ContactLines {
 public:
  MENISCUS_SET_UP ContactLines(const Domain<D, Space>& domain, const Mixture& mixture, FieldRegister<D, Space>& fields)
      : domain_(domain) {
    if (!domain.holds_lines) return;
    FieldOptions options;
    options.is_in_report = false;
    shifts_ = &fields[fields.add_own("wall_cosine_shift", domain.bricks.shape, domain.block.sides, options)];
    if (mixture.viscosity_sum() > 0) cox_table_ = {"meniscus::cox_law", tabulate_cox_law(mixture)};
  }

  bool exist() const { return shifts_ != nullptr; }

  // Both need two layers of ghosts. `interface` is that of the first.
  void move(ExactInput before, ExactInput after, const InterfaceShape<D>& interface, double sigma, double dt) const {
    domain_.tiles.for_each("meniscus::contact_lines", domain_.layout.interior(), *interface.band,
                           MoveContactLine<D>{domain_.metric,
                                              interface.mixed,
                                              before,
                                              after,
                                              shifts_->exact(),
                                              {cox_table_.span()},
                                              interface.epsilon,
                                              sigma * dt});
  }

  void add_curvature(const InterfaceShape<D>& interface, Output kappa) const {
    domain_.tiles.for_each("meniscus::contact_lines", domain_.layout.interior(), *interface.band,
                           HeldCurvature<D>{domain_.metric, shifts_->exact(), kappa});
  }

 private:
  const Domain<D, Space>& domain_;
  const BrickField<Space>* shifts_ = nullptr;
  Field<Space> cox_table_;
};

}  // namespace meniscus::detail
