// Contact lines that a wall holds back, by hysteresis or by a slip length. Reads φ before and after a substep, and
// writes the cosine that the curvature takes at each wall. Manual, "Contact lines".
//
// The line is tied by a stiff spring to an anchor, and the spring's pull is the cosine c. The anchor moves only when
// the angle has left its range, at the speed U that Cox's law gives for the grid's own scale:
//   c ← c − K (the line's move − U(c) Δt)/h
#pragma once

#include <meniscus/fields/register.hpp>
#include <meniscus/fluids/cox_law.hpp>
#include <meniscus/operators/interface.hpp>

namespace meniscus::detail {

// The slip length, in cells, with which the grid's contact lines move by themselves. It was measured in slits, against
// the exact flow with Navier's slip.
inline constexpr double own_slip_length = 0.21;

template <int D>
struct MoveContactLine {
  Stencil<D> stencil;
  LineWalls<Span<float>> walls;
  Input before, after;
  Output shifts;  // c, less the middle of its range
  CoxLaw cox;
  double epsilon, sigma_dt;

  // A line gives way by a quarter of a cell per unit of the cosine. A stiffer spring would need shorter substeps.
  static constexpr double stiffness = 4;

  MENISCUS_FORMULA void operator()(Index i) const {
    if (walls.areas[i] == 0) return;
    const double advancing = walls.advancing[i], receding = walls.receding[i];
    const double middle = 0.5 * (advancing + receding);
    constexpr double least_sine_squared = 0.05;  // at a flatter angle, the interface's width sets the line's
    const double sine = std::sqrt(max(1 - square(middle + shifts[i]), least_sine_squared));
    const double pulled = middle + shifts[i] - stiffness * stencil.inverse_h * move_across(i) / sine;
    shifts[i] = released(pulled, clamp(pulled, advancing, receding), walls.slip_lengths[i]) - middle;
  }

  // Δψ = Σ |A_w| ΔH / Σ |A_w| dH/dψ,  over the wall within two cells, so that the whole width of the line has one angle
  MENISCUS_FORMULA double move_across(Index i) const {
    constexpr int reach = 2;
    constexpr double trace = 1e-9;  // far from a line, nothing moves
    double change = 0;
    double slope = trace * walls.areas[i];
    for (int z = D == 3 ? -reach : 0; z <= (D == 3 ? reach : 0); ++z) {
      for (int y = -reach; y <= reach; ++y) {
        const Index row = i + y * stencil.stride[1] + z * stencil.stride[D - 1];
        for (Index n = row - reach; n <= row + reach; ++n) {
          change += walls.areas[n] * (smooth_step(after[n]) - smooth_step(before[n]));
          slope += walls.areas[n] * 6 * interface_weight(0.5 * (before[n] + after[n]));
        }
      }
    }
    return epsilon * change / slope;
  }

  // Solves  c = pulled + K Δt U/h,   U = σ (G(c) − G(held))/ln(own slip/λ). The anchor follows at once without a λ.
  MENISCUS_FORMULA double released(double pulled, double held, double slip_length) const {
    if (pulled == held || slip_length == 0 || slip_length >= own_slip_length || cox.table.size == 0) return held;
    const double mobility = stiffness * stencil.inverse_h * sigma_dt / std::log(own_slip_length / slip_length);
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

template <int D, class Space>
class ContactLines {
 public:
  ContactLines(Domain<D, Space>& domain, const Mixture& mixture) : domain_(domain), mixture_(mixture) {}

  // Once the metric is built.
  MENISCUS_SET_UP void set_up(FieldRegister<D, Space>& fields) {
    if (!domain_.line_walls) return;
    shifts_ = &fields[fields.add_own("wall_cosine_shift", domain_.layout.size)];
    if (mixture_.viscosity_sum() > 0) cox_table_ = {"meniscus::cox_law", tabulate_cox_law(mixture_)};
  }

  bool exist() const { return shifts_ != nullptr; }

  // Both need two layers of ghosts. `interface` is that of the first.
  void move(Input before, Input after, const InterfaceShape<D>& interface, double sigma, double dt) const {
    const auto& walls = *domain_.line_walls;
    const MoveContactLine<D> move_line{
        domain_.stencil(),
        {walls.areas.span(), walls.advancing.span(), walls.receding.span(), walls.slip_lengths.span()},
        before,
        after,
        shifts_->span(),
        {cox_table_.span()},
        interface.epsilon,
        sigma * dt};
    const MixedCells mixed = interface.mixed;
    domain_.tiles.for_each(
        "meniscus::contact_lines", domain_.layout.interior(), *interface.band, KOKKOS_LAMBDA(Index i) {
          if (mixed.has(i)) move_line(i);
        });
  }

  // κ −= |A_w| shift / v
  template <class Metric>
  void add_curvature(const Metric& metric, const InterfaceShape<D>& interface, Output kappa) const {
    const Span<float> areas = domain_.line_walls->areas.span();
    const Input shifts = shifts_->span();
    domain_.tiles.for_each(
        "meniscus::contact_lines", domain_.layout.interior(), *interface.band,
        KOKKOS_LAMBDA(Index i) { kappa[i] -= areas[i] * shifts[i] * metric.inverse_volume(i) * metric.inverse_h; });
  }

 private:
  Domain<D, Space>& domain_;
  Mixture mixture_;
  const Field<Space>* shifts_ = nullptr;
  Field<Space> cox_table_;
};

}  // namespace meniscus::detail
