// What crosses the open sides. Imposes the entering fluid in the volume flux, and counts the volumes.
// Manual, "Departures from the paper" and "Outlets".
#pragma once

#include <meniscus/operators/face_kick.hpp>
#include <meniscus/operators/interface.hpp>

namespace meniscus::detail {

struct VolumeBalance {
  Array<Array<double, 2>, 6> intake{};  // of the light and the heavy fluid, through each side
  double compression = 0;               // the volume by which the substeps have squeezed the fluids
};

template <int D, class Space>
class OpenSides {
 public:
  MENISCUS_SET_UP OpenSides(const Domain<D, Space>& domain, const Scheme& scheme)
      : domain_(domain), has_smooth_backflow_(scheme.balanced_force) {
    for (int side = 0; side < 2 * D; ++side) {
      const Boundary& boundary = domain.block.sides[side];
      if (!boundary.is_open()) continue;
      sides_.push_back({side, make_fields<2, Space>("meniscus::intake", domain.block.side_faces(side).count())});
    }
  }

  bool exist() const { return !sides_.empty(); }

  // Before a pass whose compression stays in φ.
  void expect_compression() {
    if (exist() && compression_.size() == 0) compression_ = domain_.make_field("compression");
  }

  // Adds to `balance` what was counted since the last call.
  void add_to(VolumeBalance& balance) const {
    if (!exist()) return;
    decltype(balance.intake) intake{};
    for (const OpenSide& side : sides_) {
      for (int fluid = 0; fluid < 2; ++fluid) {
        for (const double volume : side.intake[fluid].to_host()) intake[side.number][fluid] += volume;
      }
    }
    domain_.block.world.reduce(intake[0].begin(), sizeof intake / sizeof(double), MPI_SUM);
    balance.intake = balance.intake + intake;

    if (compression_.size() > 0) {
      const Input compression = compression_.span();
      balance.compression += domain_.template sum<1>(
          "meniscus::compression", domain_.layout.interior(),
          KOKKOS_LAMBDA(Index i, const Cell<D>& /*cell*/) { return Array<double, 1>{compression[i]}; })[0];
    }
    forget();
  }

  void forget() const {
    for (const OpenSide& side : sides_) {
      for (const Field<Space>& fluid : side.intake) fluid.clear();
    }
    compression_.clear();
  }

  struct OpenSide {
    int number;
    Array<Field<Space>, 2> intake;  // per face
  };

  // An open side as a kernel sees it.
  struct Crossing {
    bool has_smooth_backflow;
    double volume_per_speed;
    Index to_inner_cell;
    Cells<D> faces;
    Outputs<2> intake;
  };

  // F = −u φ_upwind
  template <class Metric>
  void impose_flux(const SubstepTile<D, Space, Metric>& tile, const BeforeTransport<D>& now,
                   const Outputs<D> flux) const {
    if (!exist()) return;
    const Block<D>& block = domain_.block;
    Array<Crossing, 2 * D> crossings{};
    for (const OpenSide& side : sides_) {
      crossings[side.number] = {has_smooth_backflow_, tile.dt * block.unit_volume() / block.spacing[side.number / 2],
                                block.to_inner_cell(side.number), block.side_faces(side.number), spans(side.intake)};
    }
    const Metric metric = tile.metric;
    const Layout<D> layout = block.layout;
    const SideConditions<D> conditions = block.side_conditions();
    const Input phi = now.phi;
    const Inputs<D> velocity = now.face_velocity;
    tile.for_each_in_layers(
        block.on_sides(tile.cells, std::mem_fn(&Boundary::is_open)), KOKKOS_LAMBDA(int number, Index i) {
          const Crossing& side = crossings[number];
          const int axis = number / 2;
          const double inflow = (number % 2 == 0 ? 1 : -1) * velocity[axis][i];
          const double inside = phi[i + side.to_inner_cell];
          // A step at φ = ½ would lift or lower a level interface by up to half a cell, and its head would feed that.
          const double backflow = side.has_smooth_backflow ? smooth_step(inside) : inside > 0.5 ? 1 : 0;
          const FaceCondition& face = conditions.at(number, i);
          const double outside = face.names_fluid() ? face.phi : backflow;
          const double crossing = inflow > 0 ? outside : inside;
          flux[axis][i] = -velocity[axis][i] * crossing;
          const double volume = inflow * metric.area(axis, i) * side.volume_per_speed;
          const Index n = side.faces.number(layout.cell(i));
          side.intake[0][n] += volume * (1 - crossing);
          side.intake[1][n] += volume * crossing;
        });
  }

  // Where the cells do not store it, compression lets a little more or less come in than goes out. Measured in the
  // cells, it closes the balance of volume by another way than the sides' own count.
  template <class Metric>
  void count_compression(const SubstepTile<D, Space, Metric>& tile, const Inputs<D> velocity) const {
    if (!exist()) return;
    const Metric metric = tile.metric;
    const Output compression = compression_.span();
    const double volume_per_speed = tile.dt * domain_.block.unit_volume() / domain_.h();
    tile.for_each_cell(
        KOKKOS_LAMBDA(Index i) { compression[i] += volume_per_speed * net_inflow<D>(metric, velocity, i); });
  }

 private:
  const Domain<D, Space>& domain_;
  bool has_smooth_backflow_;
  std::vector<OpenSide> sides_;
  Field<Space> compression_;
};

}  // namespace meniscus::detail
