// The pressure on the sides that fix it. Reads φ and Laplace's jumps, and writes the ghosts of the pressure.
// Manual, "Outlets":  p = P + head + σκ̄ (H − H_ref) + suction
#pragma once

#include <meniscus/operators/outlet_interface.hpp>
#include <vector>

namespace meniscus::detail {

// ∫ρ g dx from the top, with the side's mean density at each height. `weighed` has each face's area, and that times its
// density. The result has an entry for each layer of the whole grid, and a last one for the foot.
template <int D>
std::vector<double> head_along(const Block<D>& block, int side, int axis, double gravity,
                               const std::vector<double>& weighed) {
  const Cells<D> faces = block.side_faces(side);
  const Index layers = block.global_cells[axis];
  std::vector<double> sums(2 * layers + 2);
  visit_cells(faces, [&](const Cell<D>& face) {
    for (int k = 0; k < 2; ++k) {
      sums[2 * Index{face[axis] + block.offset[axis]} + k] += weighed[2 * faces.number(face) + k];
      sums[2 * layers + k] += weighed[2 * faces.number(face) + k];
    }
  });
  block.world.reduce(sums.data(), static_cast<int>(sums.size()), MPI_SUM);

  std::vector<double> heads(layers + 1);
  for (Index depth = 0; depth < layers; ++depth) {
    const Index layer = gravity > 0 ? depth : layers - 1 - depth;
    const Index source = sums[2 * layer] > 0 ? layer : layers;  // a solid may close a layer
    const double height = block.spacing[axis] * block.axes[axis].width(static_cast<int>(layer));
    const double weight = std::abs(gravity) * height * sums[2 * source + 1] / (sums[2 * source] + tiny);
    heads[layer] = heads.back() + 0.5 * weight;
    heads.back() += weight;
  }
  return heads;
}

template <int D, class Space>
class OutletPressure {
 public:
  MENISCUS_SET_UP OutletPressure(const Domain<D, Space>& domain, const Mixture& mixture)
      : domain_(domain), mixture_(mixture) {
    for (int side = 0; side < 2 * D; ++side) {
      if (!domain.block.sides[side].fixes_pressure()) continue;
      const Index faces = domain.block.side_faces(side).count();
      heads_[side] = {"meniscus::head", faces};
      areas_and_masses_[side] = {"meniscus::areas_and_masses", 2 * faces};
    }
  }

  // For a change of gravity, which may leave a side without a head.
  void forget_heads() const {
    for (const Field<Space>& head : heads_) head.clear();
  }

  // A side whose pressure is not stated takes the weight of the fluid along it, and agrees with the sides that it
  // meets. With `weighs_step`, the weight follows H in place of φ.
  void update_heads(Input phi, const Vector<D>& gravity, bool weighs_step) const {
    const Block<D>& block = domain_.block;
    Array<std::vector<double>, 2 * D> heads;
    for (int axis = 0; axis < D; ++axis) {
      if (gravity[axis] == 0 || block.is_periodic(axis)) continue;
      const int foot = 2 * axis + int{gravity[axis] > 0};
      const Boundary& below = block.sides[foot];
      const Boundary& above = block.sides[foot ^ 1];
      std::optional<double> at_foot;
      for (int side = 0; side < 2 * D; ++side) {
        if (axis == side / 2 || !holds_weight(block.sides[side])) continue;
        domain_.with_metric([&](const auto& metric) { weigh_side(metric, side, phi, weighs_step); });
        const auto column = head_along(block, side, axis, gravity[axis], areas_and_masses_[side].to_host());
        const double at_top = above.states_pressure   ? above.pressure
                              : below.states_pressure ? below.pressure - column.back()
                                                      : 0;
        const Cells<D> faces = block.side_faces(side);
        heads[side].resize(faces.count());
        visit_cells(faces, [&](const Cell<D>& face) {
          heads[side][faces.number(face)] += at_top + column[face[axis] + block.offset[axis]];
        });
        at_foot = at_foot.value_or(at_top + column.back());
      }
      if (!at_foot || !holds_weight(below)) continue;
      heads[foot].resize(block.side_faces(foot).count());
      for (double& head : heads[foot]) head += *at_foot;
    }
    for (int side = 0; side < 2 * D; ++side) {
      if (!heads[side].empty()) heads_[side].assign(heads[side]);
    }
  }

  // Replaces the ghosts that the halo has reflected in the side's own pressure P.
  void impose(Input phi, const Array<OutletJump, 2 * D>& jumps, Output pressure) const {
    const Block<D>& block = domain_.block;
    for (int side = 0; side < 2 * D; ++side) {
      if (!block.sides[side].fixes_pressure()) continue;
      const Input head = heads_[side].span();
      const double jump = jumps[side].height;
      const double shift = jumps[side].suction - jump * jumps[side].reference;
      const SideConditions<D> sides = block.side_conditions();
      const Index inner = block.to_inner_cell(side);
      const Index ghost = -block.layout.stride[side / 2] - inner;
      for_each_numbered<Space>(
          "meniscus::outlet_pressure", block.layout, block.side_faces(side), KOKKOS_LAMBDA(Index i, Index n) {
            const FaceCondition& face = sides.at(side, i);
            if (!face.fixes_pressure()) return;
            pressure[i + ghost] =
                2 * (face.pressure + shift + head[n] + jump * smooth_step(phi[i + inner])) - pressure[i + inner];
          });
    }
  }

  template <class Metric>
  void weigh_side(const Metric& metric, int side, Input phi, bool weighs_step) const {
    const Output values = areas_and_masses_[side].span();
    const Mixture mixture = mixture_;
    const Index inner = domain_.block.to_inner_cell(side);
    for_each_numbered<Space>(
        "meniscus::weigh_side", domain_.layout, domain_.block.side_faces(side), KOKKOS_LAMBDA(Index i, Index n) {
          values[2 * n] = metric.area(side / 2, i);
          values[2 * n + 1] =
              values[2 * n] * mixture.density(select(weighs_step, smooth_step(phi[i + inner]), phi[i + inner]));
        });
  }

 private:
  static bool holds_weight(const Boundary& side) { return side.fixes_pressure() && !side.states_pressure; }

  const Domain<D, Space>& domain_;
  Mixture mixture_;
  Array<Field<Space>, 2 * D> heads_, areas_and_masses_;  // per face of each side
};

}  // namespace meniscus::detail
