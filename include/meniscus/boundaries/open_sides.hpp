// What crosses the open sides. Imposes the entering fluid in the volume flux, and counts the volumes.
// Manual, "Departures from the paper" and "Outlets".
#pragma once

#include <meniscus/passes/face_kick.hpp>
#include <meniscus/passes/scheme.hpp>

namespace meniscus::detail {

struct VolumeBalance {
  Array<Array<double, 2>, 6> intake{};  // of the light and the heavy fluid, through each side
  double compression = 0;               // the volume by which the substeps have squeezed the fluids

  template <class Self, class Visit>
  static void visit_numbers(Self& self, const Visit& visit) {
    for (int side = 0; side < 6; ++side) {
      visit(side_name(side) + "_light_intake", self.intake[side][0]);
      visit(side_name(side) + "_heavy_intake", self.intake[side][1]);
    }
    visit("compression", self.compression);
  }
};

// Where the cells do not store it, compression lets a little more or less come in than goes out. Measured in the cells,
// it closes the balance of volume by another way than the sides' own count.
template <int D>
struct CountCompression {
  static constexpr Simd simd = Simd::always_cut;

  Metric<D> metric;
  Inputs<D> face_velocity;
  double volume_and_time;
  ExactOutput compression;

  template <class I>
  MENISCUS_FORMULA void operator()(I i) const {
    compression.add(i, -volume_and_time * outflow(metric, i, stored_exactly(face_velocity)));
  }
};

template <int D, class Space>
class OpenSides {
 public:
  MENISCUS_SET_UP OpenSides(const Domain<D, Space>& domain, const Scheme& scheme)
      : domain_(domain), has_smooth_backflow_(scheme.balanced_force) {
    for (int side = 0; side < 2 * D; ++side) {
      const Boundary& boundary = domain.block.sides[side];
      if (!boundary.is_open()) continue;
      const Index faces = domain.block.side_faces(side).count();
      sides_.push_back({side, {{{"meniscus::intake", faces}, {"meniscus::intake", faces}}}});
    }
  }

  bool exist() const { return !sides_.empty(); }

  // Before a pass whose compression stays in φ.
  void expect_compression() {
    if (exist() && !compression_.exists()) compression_ = domain_.make_exact_field("compression");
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

    if (compression_.exists()) {
      const ExactInput compression = compression_.exact();
      balance.compression += domain_.template sum<1>(
          "meniscus::compression", KOKKOS_LAMBDA(Index i) { return Array<double, 1>{compression[i]}; })[0];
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
    Array<Field<Space>, 2> intake;  // per finest face
  };

  // An open side as a kernel sees it.
  struct Crossing {
    bool has_smooth_backflow;
    double volume_per_speed;
    Index to_inner_cell;
    FinestFaces<D> faces;
    Array<Span<double>, 2> intake;
  };

  // F = −u φ_upwind
  void impose_flux(const SubstepTile<D, Space>& tile, const BeforeTransport<D>& now,
                   const ExactTileOutputs<D> flux) const {
    if (!exist()) return;
    const Block<D>& block = domain_.block;
    Array<Crossing, 2 * D> crossings{};
    for (const OpenSide& side : sides_) {
      crossings[side.number] = {has_smooth_backflow_,
                                tile.dt * block.unit_volume() / block.spacing[side.number / 2],
                                block.to_inner_cell(side.number),
                                FinestFaces<D>::of(domain_.levels, tile.level, side.number),
                                {side.intake[0].span(), side.intake[1].span()}};
    }
    const Metric<D> metric = tile.metric;
    const SideConditions<D> conditions = block.side_conditions();
    const ExactInput phi = now.phi;
    const Inputs<D> velocity = now.face_velocity;
    tile.for_each(
        tile.block.on_sides(tile.cells, std::mem_fn(&Boundary::is_open)), tile.active,
        KOKKOS_LAMBDA(int number, Index i) {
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
          const Index n = side.faces.first(i);
          side.intake[0][n] += volume * (1 - crossing);
          side.intake[1][n] += volume * crossing;
        });
  }

  void count_compression(const SubstepTile<D, Space>& tile, const Inputs<D>& velocity) const {
    if (!exist()) return;
    tile.for_each_cell(
        CountCompression<D>{tile.metric, velocity, tile.dt * domain_.block.unit_volume(), compression_.exact()});
  }

 private:
  const Domain<D, Space>& domain_;
  bool has_smooth_backflow_;
  std::vector<OpenSide> sides_;
  BrickField<Space> compression_;
};

}  // namespace meniscus::detail
