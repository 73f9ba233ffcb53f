// Sides with patches, or whose values vary. Writes the condition of each of their faces, and their summaries.
#pragma once

#include <meniscus/boundaries/side_signals.hpp>
#include <meniscus/geometry/domain.hpp>

namespace meniscus::detail {

// For a substep of `dt` that ends at `time`. A pressure acts all through it, and so is that of its middle.
inline double value_in_substep(const SideValue& value, const Vector<3>& point, double time, double dt,
                               bool is_pressure) {
  const double when =
      max(time - (is_pressure ? dt / 2 : 0), std::numeric_limits<double>::min());  // "t > 0" holds at once
  return value.outline(point, when) + value.mean_noise({time - dt, time});
}

// A side, or a patch of it, whose pressure varies in time.
struct VaryingOutlet {
  int side, part;
  const Signal* signal;

  double mean_pressure(double time, double dt) const {
    Vector<2> sums{};
    signal->visit([&](const SideValue& value, const Vector<3>& point) {
      const double pressure = value_in_substep(value, point, time, dt, /*is_pressure=*/true);
      if (std::isfinite(pressure)) sums = sums + Vector<2>{pressure, 1};
    });
    return sums[0] / max(sums[1], 1.0);
  }
};

template <int D, class Space>
class VaryingSides {
 public:
  MENISCUS_SET_UP VaryingSides(Domain<D, Space>& domain, const Level<D>& solids)
      : domain_(domain), block_(domain.block) {
    for (int side = 0; side < 2 * D; ++side) {
      if (!block_.sides[side].parts) continue;
      const Index count = LineNumber<D>::along(block_.layout, side / 2).lines.count();
      tables_[side] = {"meniscus::side", count};
      conditions_[side].resize(count);
      block_.sides[side].faces = tables_[side].span().data;
      for (const Boundary& boundary : *block_.sides[side].parts) add_part(side, boundary, solids);
    }
    for (const Part& part : parts_) {
      const std::vector<SideValue>& values = part.boundary->values;
      if (std::none_of(values.begin(), values.end(), std::mem_fn(&SideValue::varies_in_time))) continue;
      signals_.push_back(part.signal);
      if (part.boundary->fixes_pressure()) varying_outlets_.push_back({part.side, part.boundary->part, &part.signal});
    }
    block_.world.template together<InputError>([&] { evaluate(); });
    check_balance<InputError>();
  }

  bool vary_in_time() const { return !signals_.empty(); }
  const std::vector<Signal>& signals() const { return signals_; }
  const std::vector<VaryingOutlet>& varying_outlets() const { return varying_outlets_; }

  // For a substep of `dt` that ends at `time`.
  void move_to(double time, double dt) {
    if (!vary_in_time()) return;
    time_ = time;
    dt_ = dt;
    block_.world.template together<SolverError>([&] { evaluate(); });
    check_balance<SolverError>();
  }

  // Manual, "Slow growth". None of them may vary in time.
  void scale_speeds(double factor) {
    speed_factor_ *= factor;
    for (Boundary& side : block_.sides) side.velocity = factor * side.velocity;
    evaluate();
  }

  // On the host.
  const FaceCondition& at(int side, const Cell<D>& face) const {
    if (conditions_[side].empty()) return block_.sides[side];
    return conditions_[side][LineNumber<D>::along(block_.layout, side / 2)(face)];
  }

 private:
  struct PartFace {
    Index number;
    Vector<3> point;
    double area;  // zero if it is closed, or not this rank's
  };

  struct Part {
    int side;
    const Boundary* boundary;
    Signal signal;
    std::vector<PartFace> faces{};
    double area = 0;
  };

  void add_part(int side, const Boundary& boundary, const Level<D>& solids) {
    const Layout<D>& layout = block_.layout;
    const int axis = side / 2;
    Part part{side, &boundary, {&boundary.values, sample_points(side, boundary, solids)}};
    const Cells<D> own = block_.side_faces(side);
    visit_cells(block_.on_side(side, layout.with_ghosts()), [&](const Cell<D>& face) {
      if (&block_.part_of(side, face) != &boundary) return;
      const double area = !own.contains(face) ? 0 : domain_.host_metric.area(axis, index_of(face));
      part.faces.push_back({LineNumber<D>::along(layout, axis)(face), block_.point_on(side, face),
                            area * block_.unit_volume() / block_.spacing[axis]});
      part.area += part.faces.back().area;
    });
    part.area = block_.world.sum(part.area);
    const int number = boundary.part;
    require(part.area > 0 || (number == 0 && !boundary.has_flow_rate),
            number == 0 ? "the side " : text("patch ", number - 1, " of "), side_name(side),
            " covers the centre of no open face. It lies off the side, under solids or later patches, or is smaller "
            "than a cell.");
    if (part.signal.points.empty())
      part.signal.points.push_back(block_.point_on(side, block_.local(block_.whole_grid()).lower));
    parts_.push_back(std::move(part));
  }

  // Spread over the part's open faces, and the same on every rank.
  std::vector<Vector<3>> sample_points(int side, const Boundary& boundary, const Level<D>& solids) const {
    constexpr std::size_t most = D == 2 ? 12 : 24;
    const Cells<D> faces = block_.local(block_.whole_grid().with(side / 2, 0, 1));
    const Index stride = scattering_stride(faces.count());
    std::vector<Vector<3>> points;
    for (Index n = 0; n < faces.count() && points.size() < most; ++n) {
      Cell<D> cell = faces.cell(n * stride % faces.count());
      cell[side / 2] += side % 2 * (block_.global_cells[side / 2] - 1);
      if (&block_.part_of(side, cell) == &boundary && solids(block_.center(cell)) < 0)
        points.push_back(block_.point_on(side, cell));
    }
    return points;
  }

  FaceCondition condition_at(const Part& part, const Vector<3>& point) const {
    const Boundary& boundary = *part.boundary;
    FaceCondition condition = static_cast<const FaceCondition&>(boundary);
    condition.velocity = speed_factor_ * condition.velocity;
    if (boundary.values.empty()) return condition;
    const auto value = [&](int n) {
      return value_in_substep(boundary.values[n], point, time_, dt_, boundary.fixes_pressure());
    };
    if (boundary.fixes_pressure()) {
      condition.pressure = value(0);
    } else if (boundary.has_flow_rate) {
      condition.velocity[part.side / 2] = (part.side % 2 == 0 ? 1 : -1) * speed_factor_ * value(0) / part.area;
    } else {
      for (int d = 0; d < D; ++d) condition.velocity[d] = speed_factor_ * value(d);
    }
    return condition;
  }

  void evaluate() {
    flows_ = {};
    for (const Part& part : parts_) {
      const std::vector<SideValue>& values = part.boundary->values;
      const bool is_uniform = std::none_of(values.begin(), values.end(), std::mem_fn(&SideValue::varies_in_space));
      FaceCondition condition;
      for (const PartFace& face : part.faces) {
        if (!is_uniform || &face == part.faces.data()) condition = condition_at(part, face.point);
        conditions_[part.side][face.number] = checked(part, face, condition);
        const double flow =
            (part.side % 2 == 0 ? 1 : -1) * conditions_[part.side][face.number].velocity[part.side / 2] * face.area;
        flows_ = flows_ + Vector<2>{flow, std::abs(flow)};
      }
    }
    for (int side = 0; side < 2 * D; ++side) {
      if (conditions_[side].empty()) continue;
      tables_[side].assign(conditions_[side]);
      summarise(side);
    }
  }

  // A formula need have no value where a solid covers the side.
  FaceCondition checked(const Part& part, const PartFace& face, const FaceCondition& condition) const {
    const bool is_finite = std::isfinite(norm(condition.velocity) + condition.pressure);
    const bool leaks = condition.kind == Boundary::Kind::no_slip && condition.velocity[part.side / 2] != 0;
    if (is_finite && !leaks) return condition;
    require(face.area == 0,
            leaks && is_finite ? "a wall can only move along itself, but that on " : "there is no finite value on ",
            side_name(part.side), leaks && is_finite ? " does not" : "", " at ", face.point, " and t = ", time_);
    return static_cast<const FaceCondition&>(*part.boundary);
  }

  // Its fastest velocity and its range of pressure, from the points that every rank samples.
  void summarise(int side) {
    Boundary& summary = block_.sides[side];
    summary.velocity = {};
    double lowest = infinity;
    double highest = -infinity;
    for (const Part& part : parts_) {
      for (std::size_t n = 0; part.side == side && part.area > 0 && n < part.signal.points.size(); ++n) {
        const FaceCondition sample = condition_at(part, part.signal.points[n]);
        if (norm(sample.velocity) > norm(summary.velocity)) summary.velocity = sample.velocity;
        if (!sample.fixes_pressure()) continue;
        lowest = min(lowest, sample.pressure);
        highest = max(highest, sample.pressure);
      }
    }
    if (lowest > highest) return;
    summary.pressure = 0.5 * (lowest + highest);
    summary.pressure_spread = 0.5 * (highest - lowest);
  }

  template <class Failure>
  void check_balance() const {
    if (parts_.empty() || domain_.vented_porosity > 0) return;
    const auto [net, gross] = (block_.world.sum(flows_) + domain_.uniform_inflows).entries;
    constexpr double rounding = 1e-6;  // the areas are in single precision
    if (std::abs(net) <= rounding * gross) return;
    throw Failure(text("the inflows have no path to an outlet, but at t = ", time_, " they bring in a volume of ", net,
                       " per time. The fluids are incompressible, so make a side an outflow or a reservoir, and check "
                       "that no solid blocks it."));
  }

  const Domain<D, Space>& domain_;
  Block<D>& block_;
  std::vector<Part> parts_;
  std::vector<Signal> signals_;
  std::vector<VaryingOutlet> varying_outlets_;
  Array<std::vector<FaceCondition>, 2 * D> conditions_;
  Array<Field<Space, FaceCondition>, 2 * D> tables_;
  Vector<2> flows_{};  // net and gross, through this rank's faces
  double time_ = 0, dt_ = 0, speed_factor_ = 1;
};

}  // namespace meniscus::detail
