// A stream that runs N times as fast has N times its drop of pressure. Between steps, the field holds the true one.
// Manual, "Slow growth":  p = p₀ + ρ g·x + e,  and e/N takes the place of e wherever e is as small as the stream's.
#pragma once

#include <meniscus/flow/refresh.hpp>

namespace meniscus::detail {

// e
template <int D>
struct ExcessPressure {
  Coordinates<D> coordinates;
  ExactOutput pressure;
  Vector<D> weight;  // ρg
  double level;      // p₀

  MENISCUS_FORMULA double in_cell(Index i) const { return pressure[i] - level - dot(weight, coordinates.center(i)); }

  MENISCUS_FORMULA double on_face(int axis, Index i) const {
    return face_mean(pressure, i, stride_of(axis)) - level - dot(weight, coordinates.face(axis, i));
  }
};

// An outlet's area, and that times e.
template <int D>
struct ExcessAtOutlet {
  ExcessPressure<D> excess;
  Metric<D> metric;
  SideConditions<D> sides;
  int side;

  MENISCUS_FORMULA Vector<2> operator()(Index i) const {
    if (!sides.at(side, i).fixes_pressure()) return {};
    return metric.area(side / 2, i) * Vector<2>{1, excess.on_face(side / 2, i)};
  }
};

// Reports e beside an inlet, whose ghosts hold no head.
template <int D>
struct ExcessAtInlet {
  ExcessPressure<D> excess;
  Metric<D> metric;
  SideConditions<D> sides;
  int side;
  Index inner;

  MENISCUS_FORMULA double operator()(Index i) const {
    const bool is_inlet = sides.at(side, i).kind == FaceCondition::Kind::inflow && metric.area(side / 2, i) > 0;
    return is_inlet ? excess.in_cell(i + inner) : 0;
  }
};

// Takes |e| from `from` to `to`, and leaves it from `unchanged` on. It is linear in between, and so has an inverse.
template <int D>
struct RescaleExcess {
  ExcessPressure<D> excess;
  double from, to, unchanged;

  MENISCUS_FORMULA void operator()(Index i) const {
    const double e = excess.in_cell(i), size = magnitude(e);
    const double change = (to - from) * clip(min(size / from, (unchanged - size) / (unchanged - from)));
    excess.pressure[i] += e < 0 ? -change : change;
  }
};

template <int D, class Space>
class StreamPressure {
 public:
  explicit StreamPressure(State<D, Space>& state) : state_(state) {
    for (const Boundary& side : state.block.sides) {
      side.has_part([&](const Boundary& part) {
        if (part.kind == Boundary::Kind::inflow) density_ = state.mixture.density(part.phi);
        return false;
      });
    }
  }

  // Finds p₀, and the largest e of an inlet up to `most`.
  [[gnu::noinline]] void measure(double most) const {
    History& history = state_.history;
    history.stream_drop = 0;
    if (density_ == 0 || most == 0) return;
    const Block<D>& block = state_.block;
    Vector<2> outlets{};
    for (int side = 0; side < 2 * D; ++side) {
      if (!block.sides[side].fixes_pressure()) continue;
      const ExcessAtOutlet<D> terms{excess(0), state_.metric, block.side_conditions(), side};
      outlets =
          outlets + state_.template sum<2>(label, terms, [&](const Block<D>& own) { return own.side_faces(side); });
    }
    history.outlet_level = outlets[1] / (outlets[0] + tiny);
    double drop = 0;
    for (int side = 0; side < 2 * D; ++side) {
      if (!block.sides[side].is_open()) continue;
      const ExcessAtInlet<D> at_inlet{excess(history.outlet_level), state_.metric, block.side_conditions(), side,
                                      block.to_inner_cell(side)};
      drop = max(drop, state_.tiles.for_each(label, block.side_faces(side), state_.tiles.stored, at_inlet));
    }
    history.stream_drop = min(block.world.max_magnitude(drop), most);
  }

  // These two do not communicate, and leave the ghosts out of date.
  void make_true() const { rescale(1 / state_.history.haste, 1); }
  void make_hasty() const { rescale(1, 1 / state_.history.haste); }

 private:
  static constexpr const char* label = "meniscus::stream_pressure";

  ExcessPressure<D> excess(double level) const {
    return {state_.coordinates(), state_.pressure.exact(), density_ * state_.body_forces.gravity, level};
  }

  // In shares of the range of e, which may reach beyond the inlets' where the stream stagnates.
  [[gnu::noinline]] void rescale(double to, double from) const {
    const double range = 2 * state_.history.stream_drop;
    if (range == 0 || to == from) return;
    state_.tiles.for_each(label,
                          RescaleExcess<D>{excess(state_.history.outlet_level), from * range, to * range, 2 * range});
    state_.is_stale = true;
  }

  State<D, Space>& state_;
  double density_ = 0;  // of what flows in
};

}  // namespace meniscus::detail
