// Gravity and the user's forces, and the step limit of an acceleration. Manual, "Departures from the paper".
#pragma once

#include <functional>
#include <meniscus/interface/surface_tension.hpp>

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
  Coordinates<D> coordinates;
  ExactInput phi;
  Mixture mixture;
  InterfaceWeight extra_density;  // so that a force in proportion to the density acts as gravity does
  int axis;
  double time;
  bool second_is_heavy;

  MENISCUS_FORMULA double operator()(Index i) const {
    const Index s = stride_of(axis);
    const double heavy = face_mean(phi, i, s);
    return force(Face<D>{axis, coordinates.face(axis, i), time, second_is_heavy ? heavy : 1 - heavy,
                         mixture.face_density(phi, i, s) + extra_density(axis, i)});
  }
};

// f = (⟨ρ⟩ − ⟨ρ + A⟩) g − G. A kick starts with the weight of its whole inertia, but the added part A weighs nothing.
struct RemainingForce {
  static constexpr Simd simd = Simd::without_metric;

  Weight true_weight, weight_of_inertia;
  double pressure_gradient;

  template <class A, class I>
  MENISCUS_FORMULA Number<I> operator()(A d, I i) const {
    return true_weight(d, i) - weight_of_inertia(d, i) - pressure_gradient;
  }
};

// The volume around a face, and that times its weight and its surface tension.
template <int D>
struct ForcesOnFace {
  static constexpr Simd simd = Simd::always_cut;

  Weight weight;
  InterfaceWeight extra;
  CapillaryForce<D> tension;
  MarangoniForce<D> marangoni;
  int axis;

  template <class I>
  MENISCUS_FORMULA Array<Number<I>, 3> operator()(I i) const {
    Array<Number<I>, 3> terms{};
    for_axes<D>([&](auto d) {
      if (d != axis) return;
      const Number<I> pull = marangoni.sigma.data == nullptr ? tension(d, i) : tension(d, i) + marangoni(d, i);
      terms = tension.metric.area(d, i) / tension.metric.closeness(d, i) *
              Array<Number<I>, 3>{1, weight(d, i) + extra(d, i), pull};
    });
    return terms;
  }
};

template <int D, class Space>
class BodyForces {
 public:
  Vector<D> gravity{}, pressure_gradient{};
  Vector<D> false_pull{};          // the mean of the surface tension, which is its own error
  bool bears_mean_weight = false;  // the gradient then follows the fluids, along the periodic axes

  template <class Force>
  void add(const Force& force, bool second_is_heavy) {
    forces_.emplace_back([=](const KickSum<D, Space>& faces, const FlowNow<D>& now, const Coordinates<D>& coordinates,
                             const InterfaceWeight& extra_density) {
      faces.add(faces.tile.active, UserForce<D, Force>{force, coordinates, now.phi, now.mixture, extra_density,
                                                       faces.axis, now.time, second_is_heavy});
    });
  }

  bool exist() const { return norm(gravity) > 0 || exist_besides_gravity(); }
  bool exist_besides_gravity() const { return norm(pressure_gradient) > 0 || !forces_.empty(); }

  // All but the plain weight ⟨ρ⟩g, with which a kick starts.
  void add_force(const KickSum<D, Space>& faces, const FlowNow<D>& now, const Coordinates<D>& coordinates,
                 const SurfaceTension<D, Space>& surface_tension) const {
    const InterfaceWeight weight = surface_tension.weight_under(gravity[faces.axis], now);
    if (weight.weight != 0) faces.add(*now.interface.band, weight);
    const double g = gravity[faces.axis];
    const double gradient = pressure_gradient[faces.axis] + false_pull[faces.axis];
    if (gradient != 0 || (g != 0 && now.inertia.is_denser_than(now.mixture))) {
      faces.add(faces.tile.active, RemainingForce{{now.phi, now.mixture, g}, {now.phi, now.inertia, g}, gradient});
    }
    for (const auto& force : forces_) force(faces, now, coordinates, surface_tension.weight_under(1, now));
  }

  // ½ √(h/g). A drop of pressure between two outlets accelerates the fluid as gravity does.
  double step_limit(const Block<D>& block, const FluidPair& fluids, double h) const {
    double highest = -infinity;
    double lowest = infinity;
    for (const Boundary& side : block.sides) {
      if (!side.fixes_pressure()) continue;
      highest = max(highest, side.pressure + side.pressure_spread);
      lowest = min(lowest, side.pressure - side.pressure_spread);
    }
    const double gradient =
        max((highest - lowest) / smallest(block.upper - block.lower), bears_mean_weight ? 0 : norm(pressure_gradient));
    const double acceleration = max(norm(gravity), gradient / fluids.light().density);
    return 0.5 * std::sqrt(h / acceleration);
  }

  // (μ₁ + μ₂)/(ρ₂ − ρ₁)gL, in which the longest waves of a creeping flow level out.
  double creeping_limit(const Block<D>& block, const Mixture& mixture) const {
    const double head = mixture.density_jump * norm(gravity) * largest(block.upper - block.lower);
    return head > 0 ? mixture.least_viscosity_sum() / head : infinity;
  }

  // G = ∫f dV / V along the periodic axes, f being the weight. On an interface that no wall holds and no open side
  // cuts, surface tension has no net force but its own error. That is taken out in the same way, also between two
  // outlets.
  void bear_mean_forces(const Domain<D, Space>& domain, const FlowNow<D>& now,
                        const SurfaceTension<D, Space>& surface_tension) {
    const Block<D>& block = domain.block;
    std::optional<bool> is_closed;
    for (int d = 0; d < D; ++d) {
      if (bears_mean_weight) pressure_gradient[d] = 0;
      false_pull[d] = 0;
      if (!block.is_periodic(d) && !(block.sides[2 * d].is_all_outlet() && block.sides[2 * d + 1].is_all_outlet()))
        continue;
      if (!is_closed) is_closed = !domain.has_walls && !reaches_open_side(domain, now.interface);
      const bool bears_weight = bears_mean_weight && block.is_periodic(d);
      if (!*is_closed && !bears_weight) continue;
      const ForcesOnFace<D> forces{{now.phi, now.mixture, gravity[d]},
                                   surface_tension.weight_under(gravity[d], now),
                                   surface_tension.force(now),
                                   surface_tension.marangoni_force(now),
                                   d};
      const auto sums = domain.template sum<3>("meniscus::mean_forces", forces);
      if (bears_weight) pressure_gradient[d] = sums[1] / (sums[0] + tiny);
      if (*is_closed) false_pull[d] = sums[2] / (sums[0] + tiny);
    }
  }

 private:
  static bool reaches_open_side(const Domain<D, Space>& domain, const InterfaceShape<D>& interface) {
    constexpr double tail = 1e-3;  // beyond it lie three millionths of Laplace's jump
    const Block<D>& block = domain.block;
    if (std::none_of(block.sides.begin(), block.sides.end(), std::mem_fn(&Boundary::is_open))) return false;
    double weight = 0;
    for (int side = 0; side < 2 * D; ++side) {
      if (!block.sides[side].is_open()) continue;
      const Cells<D> layer = block.side_faces(side).shifted(moved(Cell<D>{}, side / 2, -(side % 2)));
      weight = max(weight, domain.tiles.for_each("meniscus::mean_forces", layer, *interface.band,
                                                 Deviation{interface.mixed.weight, 0.0}));
    }
    return block.world.max_magnitude(weight) > interface_weight(tail);
  }

  using AddForce = void(const KickSum<D, Space>&, const FlowNow<D>&, const Coordinates<D>&, const InterfaceWeight&);
  std::vector<std::function<AddForce>> forces_;
};

}  // namespace detail
}  // namespace meniscus
