// Bounds on a formula's values over a box of positions and times, by interval arithmetic. They find the thin walls and
// the short pulses that samples would miss.
#pragma once

#include <muParser.h>

#include <algorithm>
#include <meniscus/core/vector.hpp>
#include <optional>
#include <vector>

namespace meniscus::detail {

// muParser only passes doubles between its operators, so an interval travels as a NaN that holds its place in a list.
class IntervalArithmetic {
 public:
  // A function that is not defined here fails to parse.
  static void define_in(mu::Parser& parser) {
    parser.ClearFun();
    parser.ClearInfixOprt();
    parser.EnableBuiltInOprt(false);
    define_arithmetic(parser);
    define_comparisons(parser);
    define_functions(parser);
  }

  static void begin() {
    list().intervals.clear();
    list().is_undecided = false;
  }

  static double pack(double low, double high) {
    if (!std::isfinite(high - low)) return undecided();
    if (low == high) return low;
    list().intervals.push_back({low, high});
    return bit_cast<double>(mark | (list().intervals.size() - 1));
  }

  // Nothing if a comparison can go either way, or the formula has no value somewhere.
  static std::optional<Interval> result(double packed) {
    const Interval interval = unpack(packed);
    return list().is_undecided ? std::nullopt : std::optional(interval);
  }

 private:
  static constexpr std::uint64_t mark = 0x7FFC'0000'0000'0000;

  struct List {
    std::vector<Interval> intervals;
    bool is_undecided = false;
  };

  static List& list() {
    thread_local List own;
    return own;
  }

  static double undecided() {
    list().is_undecided = true;
    return 0;
  }

  static Interval unpack(double packed) {
    const auto bits = bit_cast<std::uint64_t>(packed);
    return (bits & mark) == mark ? list().intervals[bits & ~mark] : Interval{packed, packed};
  }

  // For a function that is monotonic in each argument.
  template <class Function>
  static double at_corners(double first, double second, const Function& f) {
    const Interval a = unpack(first), b = unpack(second);
    const auto values = {f(a.low, b.low), f(a.low, b.high), f(a.high, b.low), f(a.high, b.high)};
    const bool has_no_value = std::any_of(values.begin(), values.end(), [](double x) { return std::isnan(x); });
    return has_no_value ? undecided() : pack(std::min(values), std::max(values));
  }

  template <double (*F)(double)>
  static double monotonic(double x) {
    const Interval a = unpack(x);
    const double first = F(a.low), last = F(a.high);
    return std::isnan(first + last) ? undecided() : pack(min(first, last), max(first, last));
  }

  static bool holds_zero(double x) { return unpack(x).low <= 0 && unpack(x).high >= 0; }
  static double negated(double x) { return pack(-unpack(x).high, -unpack(x).low); }
  static double sum(double a, double b) { return pack(unpack(a).low + unpack(b).low, unpack(a).high + unpack(b).high); }
  static double difference(double a, double b) { return sum(a, negated(b)); }
  static double product(double a, double b) { return at_corners(a, b, std::multiplies{}); }
  static double quotient(double a, double b) { return holds_zero(b) ? undecided() : at_corners(a, b, std::divides{}); }

  static double magnitude(double x) {
    const Interval a = unpack(x);
    return pack(std::max({a.low, -a.high, 0.0}), max(-a.low, a.high));
  }

  static double power(double base, double exponent) {
    const bool is_even = std::fmod(exponent, 2) == 0, is_odd = std::fmod(exponent, 2) == 1;
    if (holds_zero(base) && unpack(exponent).low < 0) return undecided();
    if (unpack(base).low < 0 && !is_even && !is_odd) return undecided();
    return at_corners(is_even ? magnitude(base) : base, exponent, [](double a, double b) { return std::pow(a, b); });
  }

  static double cosine(double x) {
    const Interval a = unpack(x);
    const auto passes = [&](double angle) {
      return std::floor((a.high - angle) / (2 * pi)) > std::floor((a.low - angle) / (2 * pi));
    };
    const double first = std::cos(a.low), last = std::cos(a.high);
    return pack(passes(pi) ? -1 : min(first, last), passes(0) ? 1 : max(first, last));
  }

  static double sine(double x) { return std::isnan(x) ? cosine(difference(x, pi / 2)) : std::sin(x); }

  template <bool IsLargest>
  static double extreme(const double* values, int count) {
    double result = values[0];
    for (int n = 1; n < count; ++n)
      result = at_corners(result, values[n], [](double a, double b) { return IsLargest ? max(a, b) : min(a, b); });
    return result;
  }

  static double decided(bool always, bool never) { return always ? 1 : never ? 0 : undecided(); }
  static double less(double a, double b) {
    return decided(unpack(a).high < unpack(b).low, unpack(a).low >= unpack(b).high);
  }
  static double is_true(double x) { return decided(!holds_zero(x), x == 0); }

  static void define_arithmetic(mu::Parser& parser) {
    parser.DefineInfixOprt("-", negated);
    parser.DefineInfixOprt("+", +[](double x) { return x; });
    parser.DefineOprt("+", sum, mu::prADD_SUB);
    parser.DefineOprt("-", difference, mu::prADD_SUB);
    parser.DefineOprt("*", product, mu::prMUL_DIV);
    parser.DefineOprt("/", quotient, mu::prMUL_DIV);
    parser.DefineOprt("^", power, mu::prPOW, mu::oaRIGHT);
  }

  static void define_comparisons(mu::Parser& parser) {
    parser.DefineOprt("<", less, mu::prCMP);
    parser.DefineOprt(">", +[](double a, double b) { return less(b, a); }, mu::prCMP);
    parser.DefineOprt("<=", +[](double a, double b) { return 1 - less(b, a); }, mu::prCMP);
    parser.DefineOprt(">=", +[](double a, double b) { return 1 - less(a, b); }, mu::prCMP);
    parser.DefineOprt("!=", +[](double a, double b) { return is_true(difference(a, b)); }, mu::prCMP);
    parser.DefineOprt("==", +[](double a, double b) { return 1 - is_true(difference(a, b)); }, mu::prCMP);
    parser.DefineOprt("&&", +[](double a, double b) { return is_true(a) * is_true(b); }, mu::prLAND);
    parser.DefineOprt("||", +[](double a, double b) { return max(is_true(a), is_true(b)); }, mu::prLOR);
  }

  static void define_functions(mu::Parser& parser) {
    parser.DefineFun("sqrt", monotonic<std::sqrt>);
    parser.DefineFun("exp", monotonic<std::exp>);
    parser.DefineFun("log", monotonic<std::log>);
    parser.DefineFun("log10", monotonic<std::log10>);
    parser.DefineFun("floor", monotonic<std::floor>);
    parser.DefineFun("ceil", monotonic<std::ceil>);
    parser.DefineFun("asin", monotonic<std::asin>);
    parser.DefineFun("acos", monotonic<std::acos>);
    parser.DefineFun("atan", monotonic<std::atan>);
    parser.DefineFun("sinh", monotonic<std::sinh>);
    parser.DefineFun("tanh", monotonic<std::tanh>);
    parser.DefineFun("cosh", +[](double x) { return monotonic<std::cosh>(magnitude(x)); });
    parser.DefineFun("sign", +[](double x) { return less(0, x) - less(x, 0); });
    parser.DefineFun("abs", magnitude);
    parser.DefineFun("sin", sine);
    parser.DefineFun("cos", cosine);
    parser.DefineFun("tan", +[](double x) { return quotient(sine(x), cosine(x)); });
    parser.DefineFun("pow", power);
    parser.DefineFun("min", extreme<false>);
    parser.DefineFun("max", extreme<true>);
    parser.DefineFun("hypot", +[](double x, double y) { return monotonic<std::sqrt>(sum(power(x, 2), power(y, 2))); });
    parser.DefineFun(
        "mod", +[](double x, double y) { return difference(x, product(y, monotonic<std::floor>(quotient(x, y)))); });
  }
};

}  // namespace meniscus::detail
