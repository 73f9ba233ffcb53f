// What holds on one face of a side, as kernels see it.
#pragma once

#include <meniscus/core/layout.hpp>

namespace meniscus::detail {

struct FaceCondition;

// Beyond a side, ghost = sign * (the cell's mirror image) + offset. A sign of zero leaves the ghosts alone.
struct Reflection {
  static constexpr int of_pressure = -1;

  double sign = 0, offset = 0;
  const FaceCondition* faces = nullptr;  // if the side varies, each of these has a rule of its own
  int component = of_pressure;           // or of the velocity
};

struct FaceCondition {
  // From the most closed to the most open.
  enum class Kind : std::uint8_t { slip, no_slip, periodic, inflow, outflow, reservoir };

  Kind kind = Kind::slip;
  Vector<3> velocity{};
  double pressure = 0;
  double phi = 0;  // of the fluid that it names
  int part = 0;    // 0 for the side itself, and then its patches

  MENISCUS_FORMULA bool fixes_pressure() const { return kind == Kind::outflow || kind == Kind::reservoir; }
  MENISCUS_FORMULA bool is_open() const { return fixes_pressure() || kind == Kind::inflow; }
  MENISCUS_FORMULA bool names_fluid() const { return kind == Kind::inflow || kind == Kind::reservoir; }

  MENISCUS_FORMULA Reflection velocity_reflection(int axis, int component) const {
    if (fixes_pressure() || (kind == Kind::slip && component != axis)) return {1, 0};
    return {-1, 2 * velocity[component]};
  }

  MENISCUS_FORMULA Reflection pressure_reflection() const {
    return fixes_pressure() ? Reflection{-1, 2 * pressure} : Reflection{1, 0};
  }
};

// Numbers the lines of cells along one axis, ghosts included, and with them the faces of its two sides.
template <int D>
struct LineNumber {
  Cells<D> lines;

  static LineNumber along(const Layout<D>& layout, int axis) { return {layout.with_ghosts().with(axis, 0, 1)}; }

  MENISCUS_FORMULA Index operator()(Cell<D> cell) const {
    for (int d = 0; d < D; ++d) cell[d] = clamp(cell[d], lines.lower[d], lines.upper[d] - 1);
    return lines.number(cell);
  }
};

template <int D>
struct SideConditions {
  Array<FaceCondition, 2 * D> uniform;
  Array<const FaceCondition*, 2 * D> faces;  // null unless the side varies
  Array<LineNumber<D>, D> lines;

  MENISCUS_FORMULA const FaceCondition& at(int side, Index face) const {
    return faces[side] != nullptr ? faces[side][lines[side / 2](cell_at<D>(face))] : uniform[side];
  }
};

}  // namespace meniscus::detail
