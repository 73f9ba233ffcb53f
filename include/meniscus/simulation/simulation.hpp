// A case, its run loop and its outputs.
#pragma once

#include <meniscus/core/runtime.hpp>
#include <meniscus/io/results/report.hpp>
#include <meniscus/simulation/case.hpp>
#include <meniscus/simulation/results.hpp>

namespace meniscus {

// Every rank of the case's communicator must make each call.
class Simulation {
 public:
  using EarlierRun = detail::EarlierRun;

  struct Output {
    std::filesystem::path folder;  // if empty, one under results/
    EarlierRun earlier_run = EarlierRun::refuse;
  };

  // Without an `output`, it writes nothing.
  explicit Simulation(const Case& input, const std::optional<Output>& output = {})
      : case_(input.with_its_grid(input.is_graded() && output && output->earlier_run == EarlierRun::resume
                                      ? detail::was_graded(input.input_, input.description(), output->folder)
                                      : std::nullopt)),
        world_(case_.input_.communicator),
        model_(case_.make_model(/*survey_only=*/false)),
        survey_(model_->survey()),
        watch_(*model_, flow_case(), survey_.warnings) {
    if (output)
      results_.emplace(case_.input_, case_.description(), output->folder, output->earlier_run, *model_, watch_,
                       stopwatch_);
    setup_seconds_ = stopwatch_.seconds();
  }

  Simulation(const Simulation&) = delete;
  Simulation& operator=(const Simulation&) = delete;

  // Steps to `until` or to the case's end, or until goes_on() says false after a step on any rank. Then it writes the
  // last state, the summary and the report. It does so before it throws a SolverError, too.
  void run(double until = detail::infinity, const std::function<bool()>& goes_on = {}) {
    detail::require(until >= time(), "the run cannot go to t = ", until, ": it is already at t = ", time());
    advance(
        [&] {
          for (bool stops = false; !stops && time() < until && !is_finished();) {
            take_step(until);
            stops = goes_on && world_.any(!goes_on());
          }
        },
        /*always_closes=*/true);
  }

  // One step. The last one, and one that fails, end as run() does.
  void step() {
    detail::require(!is_finished(), "the run has already reached its end at t = ", time());
    advance([&] { take_step(detail::infinity); }, /*always_closes=*/false);
  }

  double time() const { return model_->time(); }
  // An experiment finds its own end, so for one this is the largest number.
  double end() const { return flow_case()["time"]["end"]; }
  bool is_finished() const { return model_->course() ? course().is_finished : time() >= end(); }
  // From 0 to 1.
  double progress() const { return model_->course() ? course().progress : time() / end(); }
  double capillary_multiple() const { return model_->capillary_multiple(); }
  const std::vector<std::string>& warnings() const { return watch_.warnings(); }

  // Empty without an output.
  std::filesystem::path folder() const { return results_ ? results_->paths().root : ""; }

  // The columns of diagnostics.csv, now.
  std::vector<std::pair<std::string, double>> diagnostics() const { return model_->diagnostics(); }

  // What an experiment has found so far: `permeability`, or the rows of its `curve`.
  nlohmann::ordered_json results() const { return model_->results(); }

  // Of this rank's block, along each axis.
  std::vector<int> local_cells() const { return model_->local_cells(); }

  // An array of the snapshots on this rank's block, x fastest.
  std::vector<double> field(const std::string& name) const { return model_->field(name); }

  // The same for phi, velocity, pressure or a scalar. φ should have the profile of the interface.
  void set_field(const std::string& name, std::vector<double> values) { model_->set_field(name, std::move(values)); }

  // Of this rank's cells along an axis.
  std::vector<double> centers(int axis) const { return model_->centers(axis); }

  // The rows that drops.csv would get now, for the fluid of that name.
  std::vector<std::vector<std::pair<std::string, double>>> drops(const std::string& fluid) const {
    return model_->drops(fluid, /*names_only=*/false);
  }

  // The report's picture of this moment, as the bytes of a PNG file. Only the first rank gets them.
  std::string picture() const {
    const detail::Picture drawn = model_->pictures().front();
    return world_.is_root() ? encode_png(drawn) : "";
  }

  template <int D>
  Flow<D, Kokkos::DefaultExecutionSpace>& flow() {
    return *static_cast<Flow<D, Kokkos::DefaultExecutionSpace>*>(model_->flow_in(D));
  }

  // What summary.json holds.
  nlohmann::ordered_json summary() const {
    using namespace detail;
    const char* const status = !failure_.empty() ? "failed"
                               : !is_closed_     ? "running"
                               : is_finished()   ? "finished"
                                                 : "stopped";
    Json summary{{"status", status}, {"time", time()}};
    if (!failure_.empty()) summary["error"] = failure_;
    if (model_->course()) summary["results"] = results();
    summary.update(model_->statistics());
    summary["seconds"].update({{"total", (results_ ? results_->earlier_seconds() : 0) + stopwatch_.seconds()},
                               {"output", results_ ? results_->output_seconds() : 0},
                               {"setup", setup_seconds_}});
    summary.update({{"cells", static_cast<Index>(cell_count(flow_case()))},
                    {"backend", Kokkos::DefaultExecutionSpace::name()},
                    {"threads", thread_count()},
                    {"ranks", world_.size()},
                    {"version", version},
                    {"warnings", warnings()}});
    if (flow_case().contains("finest_box")) summary["finest_cells"] = flow_case()["domain"]["cells"];
    summary.update(survey_.figures());
    for (const auto& column : results_ ? results_->row() : diagnostics()) summary["columns"].push_back(column.first);
    summary["case"] = case_.description();
    return summary;
  }

  // Rebuilds report.html from whatever a run has written to `folder`.
  static void write_report(const std::filesystem::path& folder, MPI_Comm communicator = MPI_COMM_WORLD) {
    detail::Communicator(communicator).on_root<InputError>([&] { detail::write_report(folder); });
  }

 private:
  const detail::Json& flow_case() const { return case_.input_.description; }
  detail::Course course() const { return model_->course().value_or(detail::Course{}); }

  // The next time that a step must land on, with or without an output.
  double next_stop() const {
    constexpr double rounding = 1e-9;
    const double interval = flow_case()["output"].value("interval", HUGE_VAL);
    const double next = interval * (std::floor(time() / interval + rounding) + 1);
    return next < end() * (1 - rounding) ? next : end();
  }

  void take_step(double until) {
    const double from = time();
    const double stop = next_stop();
    model_->step(std::min(stop, until));
    watch_.after_step();
    if (results_ && results_->record_step(from, stop)) results_->write_summary(summary());
  }

  void advance(const std::function<void()>& steps, bool always_closes) {
    failure_.clear();
    is_closed_ = false;
    std::exception_ptr first_error;
    const auto attempt = [&](const std::function<void()>& work) {
      try {
        work();
      } catch (const InputError&) {
        throw;
      } catch (const Error& error) {
        if (first_error) return;
        first_error = std::current_exception();
        failure_ = error.what();
      }
    };
    attempt([&] { record(steps, always_closes); });
    if (!first_error && !always_closes && !is_finished()) return;
    is_closed_ = true;
    if (results_) {
      attempt([&] { results_->write_summary(summary()); });
      attempt([&] { world_.on_root<OutputError>([&] { detail::write_report(folder()); }); });
    }
    if (first_error) std::rethrow_exception(first_error);
  }

  void record(const std::function<void()>& steps, bool always_closes) {
    if (!results_) return steps();
    if (!has_begun_) {
      results_->begin();
      has_begun_ = true;
      results_->write_summary(summary());
    }
    try {
      steps();
    } catch (const SolverError& error) {
      // The stepper has put the flow back to the start of the step that failed.
      try {
        results_->record_last_state();
      } catch (const OutputError& second) {
        throw SolverError(detail::text(error.what(), " Then: ", second.what()));
      }
      throw;
    }
    if (always_closes || is_finished()) results_->record_last_state();
  }

  detail::Stopwatch stopwatch_;
  Case case_;
  detail::Communicator world_;
  std::unique_ptr<detail::Model> model_;
  detail::Survey survey_;
  detail::Watch watch_;
  std::optional<detail::Results> results_;
  double setup_seconds_ = 0;
  bool has_begun_ = false, is_closed_ = false;
  std::string failure_;
};

}  // namespace meniscus
