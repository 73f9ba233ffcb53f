// Gravity and the user's forces, and the step limit of an acceleration. Manual, "Departures from the paper".
#pragma once

#include <functional>
#include <meniscus/operators/surface_tension.hpp>

namespace meniscus {

// Where a user's force is asked for.
template <int D>
struct Face {
  int axis;
  Vector<D> position;
  double time, phi, density;
};

namespace detail {

template <int D, class Force>
struct UserForce {
  Force force;
  Layout<D> layout;
  Coordinates<D> coordinates;
  Input phi;
  Mixture mixture;
  InterfaceWeight extra_density;  // so that a force in proportion to the density acts as gravity does
  int axis;
  double time;
  bool second_is_heavy;

  MENISCUS_FORMULA double operator()(Index i) const {
    const Index s = layout.stride[axis];
    const double heavy = face_mean(phi, i, s);
    return force(Face<D>{axis, coordinates.face(axis, layout.cell(i)), time, second_is_heavy ? heavy : 1 - heavy,
                         mixture.face_density(phi, i, s) + extra_density(i)});
  }
};

template <int D, class Space>
class BodyForces {
 public:
  Vector<D> gravity{};

  template <class Force>
  void add(const Force& force, bool second_is_heavy) {
    forces_.emplace_back([=](const KickSum<D, Space>& faces, const FlowNow<D>& now, const Coordinates<D>& coordinates,
                             const InterfaceWeight& extra_density) {
      faces.add(faces.tile.active, UserForce<D, Force>{force, faces.tile.layout, coordinates, now.phi, now.mixture,
                                                       extra_density, faces.axis, now.time, second_is_heavy});
    });
  }

  // All but the plain weight ⟨ρ⟩g, with which a kick starts.
  void add_force(const KickSum<D, Space>& faces, const FlowNow<D>& now, const Coordinates<D>& coordinates,
                 const SurfaceTension<D, Space>& surface_tension) const {
    const InterfaceWeight weight = surface_tension.weight_under(gravity[faces.axis], now, faces.stride());
    if (weight.weight != 0) faces.add(*now.interface.band, weight);
    for (const auto& force : forces_)
      force(faces, now, coordinates, surface_tension.weight_under(1, now, faces.stride()));
  }

  // ½ √(h/g). A drop of pressure between two outlets accelerates the fluid as gravity does.
  double step_limit(const Block<D>& block, const FluidPair& fluids, double h) const {
    double acceleration = norm(gravity);
    for (const Boundary& from : block.sides) {
      for (const Boundary& to : block.sides) {
        if (!from.fixes_pressure() || !to.fixes_pressure()) continue;
        acceleration = max(acceleration, (from.pressure - to.pressure) /
                                             (fluids.light().density * smallest(block.upper - block.lower)));
      }
    }
    return 0.5 * std::sqrt(h / acceleration);
  }

 private:
  using AddForce = void(const KickSum<D, Space>&, const FlowNow<D>&, const Coordinates<D>&, const InterfaceWeight&);
  std::vector<std::function<AddForce>> forces_;
};

}  // namespace detail
}  // namespace meniscus
