// A formula of a case file, as a function of the position and perhaps of the time.
#pragma once

#include <muParser.h>

#include <map>
#include <memory>
#include <meniscus/geometry/level.hpp>
#include <meniscus/io/cases/conform.hpp>
#include <meniscus/io/cases/formula_range.hpp>
#include <meniscus/loops/set_up_threads.hpp>

namespace meniscus::detail {

// What a case adds to the names that every formula knows.
struct FormulaNames {
  Json constants;
  bool has_radius;  // r is x
  Words scalars{};

  explicit FormulaNames(const Json& description)
      : constants(description["constants"]),
        has_radius(description.contains("domain") && description["domain"]["axisymmetric"] == true) {}
};

class Formula {
 public:
  // `source` is a number or text. In two dimensions z is zero.
  Formula(const Json& source, const FormulaNames& names, const std::string& path, bool may_use_time = false)
      : compiled_(std::make_shared<Compiled>()), may_use_time_(may_use_time) {
    const std::string expression = source.is_string() ? source.get<std::string>() : to_text(source);
    require(expression.size() <= longest_formula, path, " has ", expression.size(),
            " characters, and the limit for a formula is ", longest_formula);
    require(!assigns(expression), path,
            ": the formula has a single =, which would change a variable. To compare, write ==.");
    mu::Parser& parser = compiled_->parser;
    try {
      define_functions(parser);
      parser.SetExpr(expression);
      const mu::varmap_type used = parser.GetUsedVar();
      for (const auto& variable : used) define_name(variable.first, names, path);
      parser.SetExpr(expression);
      parser.Eval();
    } catch (const mu::ParserError& error) {
      throw InputError(
          text(path, ": cannot read the formula \"", expression.substr(0, 80), "\": ", error.GetMsg().substr(0, 200)));
    }
    require(parser.GetNumResults() == 1, path, ": the formula has a stray comma. Numbers take a decimal point.");
    compiled_->expression = expression;
    compile_bounds(*compiled_);
  }

  template <int D>
  double operator()(const Vector<D>& position, double time = 0) const {
    Compiled& own = of_this_thread();
    own.time = time;
    std::copy(position.begin(), position.end(), own.position.begin());
    return own.parser.Eval();
  }

  // With the values of the scalars that its names hold.
  template <int D>
  double operator()(const Vector<D>& position, double time, const std::vector<double>& scalars) const {
    for (std::size_t n = 0; n < scalars.size(); ++n) compiled_->scalars[used_scalars[n]] = scalars[n];
    return (*this)(position, time);
  }

  // Within `radius` of the position along each axis, and between those times. They are infinite if the formula has a
  // function without bounds.
  template <int D>
  Interval bounds(const Vector<D>& position, double radius, const Interval& times = {}) const {
    if (!compiled_->has_bounds) return {-infinity, infinity};
    IntervalArithmetic::begin();
    Compiled& own = of_this_thread();
    own.time = IntervalArithmetic::pack(times.low, times.high);
    for (int d = 0; d < D; ++d) own.position[d] = IntervalArithmetic::pack(position[d] - radius, position[d] + radius);
    return IntervalArithmetic::result(own.bounds.Eval()).value_or(Interval{-far_level, far_level});
  }

  template <int D>
  Level<D> level() const {
    return {[formula = *this](const Vector<D>& x, double radius) {
      const double value = formula(x);
      const Interval range = radius > 0 ? formula.bounds(x, radius) : Interval{value, value};
      return LevelRange{value, range.low, range.high};
    }};
  }

  bool uses_position = false, uses_time = false;
  Words used_scalars;

 private:
  struct Compiled {
    mu::Parser parser, bounds;
    bool has_bounds = false;
    Vector<3> position{};
    double time = 0;
    std::map<std::string, double> scalars;
    std::string expression;
    std::array<std::unique_ptr<Compiled>, most_set_up_threads> of_threads;
  };

  // A parser works in its own memory, so each further thread gets another.
  Compiled& of_this_thread() const {
    if (set_up_thread == 0) return *compiled_;
    std::unique_ptr<Compiled>& own = compiled_->of_threads[set_up_thread];
    if (own) return *own;
    own = std::make_unique<Compiled>();
    define_functions(own->parser);
    for (auto [name, place] : compiled_->parser.GetVar()) {
      for (int d = 0; d < 3; ++d) place = place == &compiled_->position[d] ? &own->position[d] : place;
      own->parser.DefineVar(name, place == &compiled_->time ? &own->time : place);
    }
    for (const auto& [name, value] : compiled_->parser.GetConst()) own->parser.DefineConst(name, value);
    own->parser.SetExpr(own->expression = compiled_->expression);
    compile_bounds(*own);
    return *own;
  }

  static void compile_bounds(Compiled& compiled) {
    mu::Parser& bounds = compiled.bounds;
    IntervalArithmetic::define_in(bounds);
    try {
      for (const auto& [name, place] : compiled.parser.GetVar()) bounds.DefineVar(name, place);
      for (const auto& [name, value] : compiled.parser.GetConst()) bounds.DefineConst(name, value);
      bounds.SetExpr(compiled.expression);
      bounds.Eval();
      compiled.has_bounds = true;
    } catch (const mu::ParserError&) {
      compiled.has_bounds = false;
    }
  }

  static bool assigns(const std::string& expression) {
    for (std::size_t n = expression.find('='); n != std::string::npos; n = expression.find('=', n + 1)) {
      const bool follows_sign = n > 0 && std::string_view("<>!=").find(expression[n - 1]) != std::string_view::npos;
      if (!follows_sign && expression[n + 1] != '=') return true;
    }
    return false;
  }

  static double bessel(int order, double x) {
    constexpr double overflows = 700;
    const double magnitude = std::abs(x) < overflows ? std::cyl_bessel_i(order, std::abs(x)) : HUGE_VAL;
    return order == 1 ? std::copysign(magnitude, x) : magnitude;
  }

  static void define_functions(mu::Parser& parser) {
    parser.DefineFun("bessel_i0", +[](double x) { return bessel(0, x); });
    parser.DefineFun("bessel_i1", +[](double x) { return bessel(1, x); });
    parser.DefineFun("log", +[](double x) { return std::log(x); });
    parser.DefineFun("floor", +[](double x) { return std::floor(x); });
    parser.DefineFun("ceil", +[](double x) { return std::ceil(x); });
    parser.DefineFun("pow", +[](double x, double y) { return std::pow(x, y); });
    parser.DefineFun("hypot", +[](double x, double y) { return std::hypot(x, y); });
    parser.DefineFun("mod", +[](double x, double y) { return x - y * std::floor(x / y); });
  }

  void define_name(const std::string& name, const FormulaNames& given, const std::string& path) {
    const Json& constants = given.constants;
    if (name == "r" && !constants.contains("r")) {
      require(given.has_radius, path, ": r is the radius only in an axisymmetric domain. Write it in x, y and z.");
      uses_position = true;
      return compiled_->parser.DefineVar(name, &compiled_->position[0]);
    }
    Words names{"x", "y", "z", "pi"};
    for (const std::string& own : names)
      require(!constants.contains(own), "constants.", own, " has a name that formulas already use. Rename it.");
    for (const std::string& constant : keys_of(constants)) names.push_back(constant);
    if (may_use_time_ && !constants.contains("t")) names.emplace_back("t");
    for (const std::string& scalar : given.scalars) {
      require(match(scalar, {name}) != name || std::count(names.begin(), names.end(), scalar) == 0, path, ": ", name,
              " is a scalar, and also a name that formulas already use. Rename it.");
      names.push_back(scalar);
    }
    const std::optional<std::string> known = match(name, names);
    if (!known)
      throw InputError(text(path, ": the formula uses the unknown name \"", name, "\". ", suggestion(name, names)));
    const auto place = static_cast<int>(std::find(names.begin(), names.end(), *known) - names.begin());
    if (std::count(given.scalars.begin(), given.scalars.end(), *known) > 0) {
      compiled_->parser.DefineVar(name, &compiled_->scalars[*known]);
      used_scalars.push_back(*known);
    } else if (may_use_time_ && *known == "t") {
      require(!constants.contains("t"), path, ": t is the time here, so constants.t cannot be used. Rename it.");
      compiled_->parser.DefineVar(name, &compiled_->time);
      uses_time = true;
    } else if (place < 3) {
      uses_position = true;
      compiled_->parser.DefineVar(name, &compiled_->position[place]);
    } else {
      compiled_->parser.DefineConst(name, place == 3 ? pi : constants[*known].get<double>());
    }
  }

  std::shared_ptr<Compiled> compiled_;
  bool may_use_time_;
};

}  // namespace meniscus::detail
