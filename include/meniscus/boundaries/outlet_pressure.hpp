// The pressure on the sides that fix it. Reads φ and Laplace's pressure, and writes the ghosts of the pressure.
// Manual, "Outlets":  p = P + head + Laplace's pressure
#pragma once

#include <map>
#include <meniscus/boundaries/outlet_interface.hpp>
#include <vector>

namespace meniscus::detail {

// The weight of fluid on a unit of area, from the top of the grid down along one axis.
class FluidColumn {
 public:
  // force(layer) is per volume, and along the axis.
  FluidColumn(const Axis& axis, double gravity, FunctionRef<double(int)> force)
      : edges_(axis.cells() + 1), points_up_(gravity < 0) {
    for (int layer = 0; layer < axis.cells(); ++layer)
      edges_[layer + 1] = edges_[layer] + force(layer) * axis.spacing() * axis.width(layer);
  }

  // In the middle of a layer, for a column that begins at the top of the layers from `lower` to `upper`.
  double head(int layer, int lower, int upper) const {
    return 0.5 * (edges_[layer] + edges_[layer + 1]) - edges_[points_up_ ? upper : lower];
  }

  double whole() const { return (points_up_ ? -1 : 1) * edges_.back(); }

 private:
  std::vector<double> edges_;
  bool points_up_;
};

// A face's area, and that times the density inside it.
template <int D>
struct SideWeight {
  Metric<D> metric;
  Mixture mixture;
  ExactInput phi;
  int side;
  Index inner;
  bool weighs_step;

  MENISCUS_FORMULA Vector<2> operator()(Index i) const {
    const double area = metric.area(side / 2, i), inside = phi[i + inner];
    return {area, area * mixture.density(select(weighs_step, smooth_step(inside), inside))};
  }
};

template <int D, class Space>
class OutletPressure {
 public:
  MENISCUS_SET_UP OutletPressure(const Domain<D, Space>& domain, const Mixture& mixture)
      : domain_(domain), block_(domain.block), mixture_(mixture) {
    for (int side = 0; side < 2 * D; ++side) {
      if (!block_.sides[side].fixes_pressure()) continue;
      const Index faces = block_.side_faces(side).count();
      heads_[side] = {"meniscus::head", faces};
      areas_and_masses_[side] = {"meniscus::areas_and_masses", 2 * faces};
      find_parts(side);
    }
  }

  // For a change of gravity, which may leave a side without a head.
  void forget_heads() const {
    for (const Field<Space>& head : heads_) head.clear();
  }

  // An outlet takes the weight of the fluid along it. Without a stated pressure it also agrees with the sides that it
  // meets. With `weighs_step`, the weight follows H in place of φ.
  void update_heads(ExactInput phi, const Vector<D>& gravity, const Vector<D>& gradient, bool weighs_step) const {
    Array<std::vector<double>, 2 * D> heads;
    for (int axis = 0; axis < D; ++axis) {
      if (gravity[axis] == 0 || block_.is_periodic(axis)) continue;
      const int foot = 2 * axis + int{gravity[axis] > 0};
      const Boundary& below = block_.sides[foot];
      const Boundary& above = block_.sides[foot ^ 1];
      const auto column_of = [&](FunctionRef<double(int)> density) {
        return FluidColumn(block_.axes[axis], gravity[axis],
                           [&](int layer) { return density(layer) * gravity[axis] - gradient[axis]; });
      };
      std::optional<double> at_foot;
      for (int side = 0; side < 2 * D; ++side) {
        if (axis == side / 2 || parts_[side].empty()) continue;
        const std::vector<double> densities = mean_densities(side, axis, phi, weighs_step);
        const FluidColumn column = column_of([&](int layer) { return densities[layer]; });
        const double at_top = above.states_pressure   ? above.pressure
                              : below.states_pressure ? below.pressure - column.whole()
                                                      : 0;
        for (const Part& part : parts_[side]) {
          const auto own_density = [&](int /*layer*/) { return mixture_.density(part.boundary->phi); };
          add_heads(side, part, axis, part.boundary->names_fluid() ? column_of(own_density) : column,
                    part.boundary->states_pressure ? 0 : at_top, heads[side]);
        }
        at_foot = at_foot.value_or(at_top + column.whole());
      }
      if (!at_foot || !below.fixes_pressure() || below.states_pressure) continue;
      heads[foot].resize(heads_[foot].size());
      for (double& head : heads[foot]) head += *at_foot;
    }
    for (int side = 0; side < 2 * D; ++side) {
      if (!heads[side].empty()) heads_[side].assign(heads[side]);
    }
  }

  // Replaces the ghosts that the halo has reflected in the side's own pressure P.
  void impose(const Outlets<D, Space>& outlets, ExactOutput pressure) const {
    for (int side = 0; side < 2 * D; ++side) {
      if (!block_.sides[side].fixes_pressure()) continue;
      const Span<const double> head = heads_[side].span(), laplace = outlets.laplace_pressures(side);
      const SideConditions<D> sides = block_.side_conditions();
      const Index inner = block_.to_inner_cell(side);
      const Index ghost = -stride_of(side / 2) - inner;
      for (int level = 0; level < (domain_.is_coarse_outflow[side] ? domain_.levels.count() : 1); ++level) {
        const auto finest = FinestFaces<D>::of(domain_.levels, level, side);
        for_each_numbered<Space>(
            "meniscus::outlet_pressure", domain_.levels[level].side_faces(side), KOKKOS_LAMBDA(Index i, Index n) {
              const FaceCondition& face = sides.at(side, i);
              if (!face.fixes_pressure()) return;
              // A coarse face lies in one fluid, whose head is linear.
              const double added =
                  level == 0 ? head[n] + laplace[n] : 0.5 * (head[finest.first(i)] + head[finest.last(i)]);
              pressure.set(i + ghost, 2 * (face.pressure + added) - pressure[i + inner]);
            });
      }
    }
  }

  // Of a side that one fluid fills.
  double mean_density(int side, ExactInput phi, bool weighs_step) const {
    const SideWeight<D> weight{domain_.metric, mixture_, phi, side, block_.to_inner_cell(side), weighs_step};
    const auto sums = domain_.template sum<2>("meniscus::weigh_side", weight,
                                              [&](const Block<D>& block) { return block.side_faces(side); });
    return sums[1] / sums[0];
  }

  void weigh_side(int side, ExactInput phi, bool weighs_step) const {
    const SideWeight<D> weight{domain_.metric, mixture_, phi, side, block_.to_inner_cell(side), weighs_step};
    const Span<double> values = areas_and_masses_[side].span();
    for_each_numbered<Space>(
        "meniscus::weigh_side", block_.side_faces(side), KOKKOS_LAMBDA(Index i, Index n) {
          const Vector<2> both = weight(i);
          values[2 * n] = both[0];
          values[2 * n + 1] = both[1];
        });
  }

 private:
  // A side or a patch that takes a head. A formula of the position is the whole pressure, and takes none.
  struct Part {
    const Boundary* boundary;
    Cells<D> extent;             // in the whole grid; all of it, unless the pressure is stated
    std::vector<Cell<D>> faces;  // this rank's
  };

  MENISCUS_SET_UP void find_parts(int side) {
    std::map<const Boundary*, Part> parts;
    const Cells<D> own = block_.side_faces(side);
    visit_cells(block_.whole_grid().with(side / 2, 0, 1), [&](const Cell<D>& column) {
      Cell<D> face = column - block_.offset;
      face[side / 2] = own.lower[side / 2];
      const Boundary& boundary = block_.part_of(side, face);
      if (!boundary.fixes_pressure() || (!boundary.values.empty() && boundary.values[0].varies_in_space())) return;
      Part& part = parts.try_emplace(&boundary, Part{&boundary, {}, {}}).first->second;
      part.extent =
          boundary.states_pressure ? joined(part.extent, {column, column + filled<D>(1)}) : block_.whole_grid();
      if (own.contains(face)) part.faces.push_back(face);
    });
    for (auto& entry : parts) parts_[side].push_back(std::move(entry.second));
  }

  // At each height of the whole grid. A layer that solids close has the mean of the side.
  std::vector<double> mean_densities(int side, int axis, ExactInput phi, bool weighs_step) const {
    const Index layers = block_.global_cells[axis];
    if (domain_.is_coarse_outflow[side]) return std::vector<double>(layers, mean_density(side, phi, weighs_step));
    weigh_side(side, phi, weighs_step);
    const std::vector<double> weighed = areas_and_masses_[side].to_host();
    const Cells<D> faces = block_.side_faces(side);
    std::vector<double> sums(2 * layers + 2), densities(layers);
    visit_cells(faces, [&](const Cell<D>& face) {
      for (int k = 0; k < 2; ++k) {
        sums[2 * Index{face[axis] + block_.offset[axis]} + k] += weighed[2 * faces.number(face) + k];
        sums[2 * layers + k] += weighed[2 * faces.number(face) + k];
      }
    });
    block_.world.reduce(sums.data(), Index(sums.size()), MPI_SUM);
    for (Index layer = 0; layer < layers; ++layer) {
      const Index source = sums[2 * layer] > 0 ? layer : layers;
      densities[layer] = sums[2 * source + 1] / (sums[2 * source] + tiny);
    }
    return densities;
  }

  void add_heads(int side, const Part& part, int axis, const FluidColumn& column, double at_top,
                 std::vector<double>& heads) const {
    const Cells<D> faces = block_.side_faces(side);
    heads.resize(faces.count());
    for (const Cell<D>& face : part.faces) {
      heads[faces.number(face)] +=
          at_top + column.head(face[axis] + block_.offset[axis], part.extent.lower[axis], part.extent.upper[axis]);
    }
  }

  const Domain<D, Space>& domain_;
  const Block<D>& block_;
  Mixture mixture_;
  Array<std::vector<Part>, 2 * D> parts_;
  Array<Field<Space>, 2 * D> heads_, areas_and_masses_;  // per face of each side
};

}  // namespace meniscus::detail
