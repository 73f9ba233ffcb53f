// The experiment `relative_permeability`. Manual, "Relative permeability".
//
// Its first point has the more viscous fluid alone, and gives the permeability that the others are measured against.
// A point with both fluids comes to rest before it is driven. Each such stage starts the flow's own clock again.
#pragma once

#include <meniscus/io/cases/case_experiment.hpp>
#include <meniscus/laboratory/fluid_path.hpp>
#include <meniscus/laboratory/permeability.hpp>
#include <meniscus/laboratory/steady_flow.hpp>
#include <meniscus/laboratory/wetting_order.hpp>
#include <meniscus/simulation/case_model.hpp>

namespace meniscus::detail {

// Pairs hold the light fluid first.
struct SteadyFlowsSoFar {
  int point = -1;
  bool has_begun = false, is_driven = false;
  double earlier_time = 0;
  Index first_substep = 0;
  double stokes_permeability = 0, permeability = 0;
  std::array<double, 2> currents{};  // at rest
  FlowRecord record;
  Json curve = Json::array();
  Words doubts;

  auto members() {
    return std::tie(point, has_begun, is_driven, earlier_time, first_substep, stokes_permeability, permeability,
                    currents, record.first_time, record.passed, record.marks, curve, doubts);
  }
};

template <int D>
class RelativePermeabilityModel final : public CaseModel<D> {
 public:
  explicit RelativePermeabilityModel(const CaseInput& input)
      : CaseModel<D>(input, /*survey_only=*/false),
        experiment_(this->description()["experiment"]),
        state_(Access::state(this->flow())),
        axis_(axis_of(experiment_)),
        sigma_(this->description()["surface_tension"]),
        names_heavy_(state_.fluids.is_heavy(this->fluid_named(experiment_["fluid"]))) {}

  void step(double /*not_past*/) override {
    if (!so_far_.has_begun) begin_point();
    FlowRecord& record = so_far_.record;
    const double mark = record.time_of(record.count());
    const Vector<4> before = flows();
    const double dt = this->step_flow(mark);
    const Vector<4> after = flows();
    for (int k = 0; k < 4; ++k) record.passed[k] += 0.5 * dt * (before[k] + after[k]);
    const bool is_marked = this->flow().time() >= mark;
    if (!is_marked) return;
    record.marks.push_back(record.passed);
    const double mobility = mobility_of_menisci();
    if (record.count() >= FlowRecord::fewest_marks) so_far_.is_driven ? judge_flow(mobility) : judge_rest();
  }

  double time() const override { return so_far_.earlier_time + this->flow().time(); }

  Row diagnostics() const override {
    Row row = measure(this->flow(), this->description()["output"]["probes"]);
    row[0].second = time();
    row.emplace_back("pressure_gradient", -state_.body_forces.pressure_gradient[axis_]);
    const Vector<4> now = flows();
    for (int k = 0; k < 2; ++k) row.emplace_back(state_.fluids[k].name + "_flux", now[rank_of(k)]);
    return row;
  }

  std::optional<Course> course() const override {
    const auto points = static_cast<int>(experiment_["saturations"].size());
    const bool has_ended_point = !so_far_.has_begun && so_far_.point > 0;
    return Course{(so_far_.point + 1.0) / (points + 1), so_far_.point == points, has_ended_point, has_ended_point};
  }

  Json results() const override {
    return so_far_.point < 0 ? Json::object() : Json{{"permeability", so_far_.permeability}, {"curve", so_far_.curve}};
  }

  Words doubts() const override { return so_far_.doubts; }
  std::optional<std::string> energy_warning() const override { return std::nullopt; }
  Json memory() const override { return SteadyFlowsSoFar(so_far_).members(); }

  void resume(const Json& memory) override {
    std::size_t n = 0;
    std::apply([&](auto&... member) { (memory.at(n++).get_to(member), ...); }, so_far_.members());
    if (so_far_.has_begun) apply_forces();
  }

 private:
  using Space = Kokkos::DefaultExecutionSpace;
  // The change from one window to the next that counts as steady. Menisci that move never let the flow become even.
  static constexpr double steady_alone = 0.003, steady_standing = 0.02, steady_moving = 0.05;
  // A relative permeability is resolved to this much.
  static constexpr double resolution = 1e-3;

  int rank_of(int k) const { return int{state_.fluids.is_heavy(state_.fluids[k])}; }
  const Fluid& fluid(int rank) const { return rank == 0 ? state_.fluids.light() : state_.fluids.heavy(); }
  int more_viscous() const { return int{fluid(1).viscosity >= fluid(0).viscosity}; }

  double saturation(int rank) const {
    if (so_far_.point < 0) return rank == more_viscous() ? 1 : 0;
    const double named = experiment_["saturations"][so_far_.point];
    constexpr double digits = 1e12;  // so that the rest of 0.7 reads 0.3
    return (rank == 1) == names_heavy_ ? named : std::round(digits * (1 - named)) / digits;
  }

  bool is_alone() const { return saturation(0) == 0 || saturation(1) == 0; }

  Vector<4> flows() const { return sum_flows(Access::state(this->flow()), axis_); }

  // Re = ρud/μ, with the mean speed in the pores and the diameter of tubes that conduct as well
  double reynolds(int rank, double flux) const {
    const double diameter = std::sqrt(32 * so_far_.stokes_permeability / state_.porosity);
    return fluid(rank).density * flux / (state_.porosity * saturation(rank)) * diameter / fluid(rank).viscosity;
  }

  // G = Ca σ/k. A fluid alone knows no capillary number, and is driven so gently that inertia plays no part.
  double gradient() const {
    const double driving =
        experiment_["capillary_number"].template get<double>() * sigma_ / so_far_.stokes_permeability;
    if (!is_alone()) return driving;
    const int rank = int{saturation(1) > 0};
    constexpr double gentle = 0.5;
    return driving * min(1.0, gentle / reynolds(rank, so_far_.stokes_permeability * driving / fluid(rank).viscosity));
  }

  double relative(int rank, double flux) const {
    return fluid(rank).viscosity * flux / (so_far_.permeability * gradient());
  }

  // τ = ρk/φμ, of the slower of the fluids that are there
  double settling_time() const {
    const auto of = [&](int rank) { return saturation(rank) > 0 ? fluid(rank).density / fluid(rank).viscosity : 0; };
    return max(of(0), of(1)) * so_far_.stokes_permeability / state_.porosity;
  }

  // In which the more viscous fluid alone would cross the sample.
  double passage_time() const {
    return sample_length() * state_.porosity * fluid(more_viscous()).viscosity /
           (so_far_.stokes_permeability * gradient());
  }

  double sample_length() const {
    return (state_.block.upper - state_.block.lower)[axis_] / (this->description().contains("mirrored_axis") ? 2 : 1);
  }

  bool is_out_of_time(double share) const {
    const double elapsed = this->flow().time();
    if (experiment_.contains("longest_time") && !is_alone())
      return elapsed >= share * experiment_["longest_time"].template get<double>();
    constexpr double most_passages = 4, most_settling_times = 100;
    if (elapsed >= share * max(most_passages * passage_time(), most_settling_times * settling_time())) return true;
    // At a low capillary number, even one passage would take far too long.
    constexpr double substeps_per_cell = 150, fewest_cells = 64;
    Vector<D> lengths = state_.block.upper - state_.block.lower;
    lengths[axis_] = sample_length();
    const double most_substeps = substeps_per_cell * max(largest(lengths) / state_.h(), fewest_cells);
    return !is_alone() &&
           static_cast<double>(state_.statistics.substeps - so_far_.first_substep) >= share * most_substeps;
  }

  void apply_forces() {
    this->flow().set_surface_tension(is_alone() ? 0 : sigma_);
    this->flow().set_pressure_gradient(moved(Vector<D>{}, axis_, so_far_.is_driven ? -gradient() : 0));
  }

  void begin_point() {
    if (so_far_.stokes_permeability == 0) so_far_.stokes_permeability = meniscus::permeability(this->flow(), axis_);
    if (so_far_.stokes_permeability == 0)
      throw SolverError(text("no path leads through the solids along ", axis_names[axis_], ", so nothing can flow"));
    for (const auto& field : state_.fields) field.values->clear();
    const double preference = preference_for_heavy(state_);
    const bool heavy_lines_walls = preference == 0 ? names_heavy_ : preference > 0;
    if (!lining_) lining_.emplace(this->flow());
    lining_->place(heavy_lines_walls, saturation(int{heavy_lines_walls}));
    so_far_.has_begun = true;
    so_far_.currents = {};
    begin_stage(/*is_driven=*/is_alone());
  }

  void begin_stage(bool is_driven) {
    so_far_.earlier_time = time();
    so_far_.first_substep = state_.statistics.substeps;
    so_far_.is_driven = is_driven;
    state_.history = {};
    apply_forces();
    constexpr double capillary_steps = 100;  // in which the shortest waves of the start have died down
    const double waves =
        is_alone() ? 0 : capillary_steps * state_.surface_tension.damped_step_limit(state_.mixture, state_.h());
    so_far_.record = {max(settling_time(), waves)};
    if (!is_alone())
      so_far_.record.first_time = min(so_far_.record.first_time, experiment_.value("longest_time", infinity) / 5);
    marked_phi_ = {};
  }

  // The volume that they have swept since the last mark, over the volume that has flowed through the sample.
  double mobility_of_menisci() {
    const FlowRecord& record = so_far_.record;
    double mobility = infinity;
    if (marked_phi_.exists()) {
      const auto& [now, before] = std::tie(record.marks.back(), record.marks[record.count() - 2]);
      const double change = mean_change(state_, marked_phi_.exact());
      mobility = change * state_.porosity * sample_length() / max(now[0] + now[1] - before[0] - before[1], +tiny);
    } else {
      marked_phi_ = state_.make_exact_field("marked phi");
    }
    marked_phi_.assign(state_.phi);
    return mobility;
  }

  // What is left of the motion once it no longer falls, or no longer matters, counts as spurious currents.
  void judge_rest() {
    const Vector<4> now = so_far_.record.mean(), before = so_far_.record.mean(1);
    constexpr double slight = 0.005, falling = 0.9, share_of_time = 0.25;
    const bool matters = max(relative(0, now[2]), relative(1, now[3])) > slight;
    if (matters && now[2] + now[3] < falling * (before[2] + before[3]) && !is_out_of_time(share_of_time)) return;
    so_far_.currents = {now[2], now[3]};
    begin_stage(/*is_driven=*/true);
  }

  bool is_within_currents(int rank) const { return so_far_.record.mean()[rank] <= so_far_.currents[rank]; }

  double reading(int rank, int windows_ago = 0) const { return relative(rank, so_far_.record.mean(windows_ago)[rank]); }

  bool is_trapped(int rank) const {
    return !is_alone() && (is_within_currents(rank) || reading(rank) < resolution) &&
           !has_path(state_, /*is_heavy=*/rank == 1, axis_);
  }

  // Menisci that move may yet get stuck, so they must first have been carried through the sample. Those that only creep
  // never are, nor are those of a trapped fluid. They get all the time that there is.
  void judge_flow(double mobility) {
    const FlowRecord& record = so_far_.record;
    constexpr double standing = 0.05, creeping = 0.25;
    const bool menisci_stand = mobility < standing, is_last = is_out_of_time(1);
    const bool has_settled = is_alone() || menisci_stand ||
                             (is_last && (mobility < creeping || is_trapped(0) || is_trapped(1))) ||
                             record.passed[0] + record.passed[1] > state_.porosity * sample_length();
    const double steady = is_alone() ? steady_alone : menisci_stand && !is_last ? steady_standing : steady_moving;
    const auto is_steady = [&](int rank) {
      const bool is_resolved = !is_alone() && std::abs(reading(rank) - reading(rank, 1)) < resolution;
      return has_settled && (record.unsteadiness(rank) < steady || is_resolved);
    };
    const auto is_done = [&](int rank) { return is_steady(rank) || (has_settled && is_trapped(rank)); };
    // One late jump of a meniscus spoils a window, so a flow that is not steady by then gets as long again.
    const bool may_go_on = !is_out_of_time(experiment_.contains("longest_time") ? 1 : 2);
    if (!(is_done(0) && is_done(1)) && may_go_on) return;
    if (so_far_.point >= 0) {
      add_row({is_steady(0), is_steady(1)});
    } else {
      if (!is_steady(more_viscous())) throw SolverError("the flow of one fluid alone did not become steady");
      so_far_.permeability = fluid(more_viscous()).viscosity * record.mean()[more_viscous()] / gradient();
    }
    ++so_far_.point;
    so_far_.has_begun = false;
  }

  void add_row(const std::array<bool, 2>& is_steady) {
    const FlowRecord& record = so_far_.record;
    Json& row = so_far_.curve.emplace_back();
    const auto doubt = [&](const auto&... parts) {
      so_far_.doubts.push_back(text("at a saturation of ", saturation(int{names_heavy_}), " of ",
                                    fluid(int{names_heavy_}).name, ", ", parts...));
    };
    for (int k = 0; k < 2; ++k) {
      const int rank = rank_of(k);
      const std::string& name = fluid(rank).name;
      const double flux = record.mean()[rank];
      const std::string status = saturation(rank) == 0         ? "absent"
                                 : is_trapped(rank)            ? "trapped"
                                 : is_steady[rank] && flux > 0 ? "steady"
                                 : is_within_currents(rank)    ? "within_currents"
                                                               : "unsteady";
      row[name + "_saturation"] = saturation(rank);
      row[name + "_relative_permeability"] = status == "steady"                          ? Json(reading(rank))
                                             : status == "absent" || status == "trapped" ? Json(0.0)
                                                                                         : Json();
      row[name + "_status"] = status;
      row[name + "_last_reading"] = relative(rank, flux);
      row[name + "_unsteadiness"] = record.unsteadiness(rank);
      row[name + "_currents"] = relative(rank, so_far_.currents[rank]);
      constexpr double inertial = 20;
      if (status == "unsteady")
        doubt("the flow of ", name, " did not become steady. Give each point more time, with time.end.");
      if (status == "within_currents")
        doubt("the flow of ", name,
              " is no larger than its currents at rest. The capillary number is too low for this grid.");
      if (status == "steady" && reynolds(rank, flux) > inertial)
        doubt(name, " flows at a Reynolds number of ", rounded(reynolds(rank, flux), 2),
              ", where inertia lowers the result in any but straight channels. Lower the capillary number.");
    }
  }

  const Json& experiment_;
  State<D, Space>& state_;
  int axis_;
  double sigma_;
  bool names_heavy_;
  SteadyFlowsSoFar so_far_;
  std::optional<WallLining<D, Space>> lining_;
  BrickField<Space> marked_phi_;
};

}  // namespace meniscus::detail
