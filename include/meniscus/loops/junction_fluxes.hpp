// What leaves a fine cell through a junction enters the coarse one. So a pass takes the levels from the finest up, and
// each coarse face gets the mean flux of its fine ones in place of its own. Manual, "Levels".
#pragma once

#include <deque>
#include <meniscus/loops/junctions.hpp>

namespace meniscus::detail {

template <int D, int N, class From, class To>
struct CopyFaces {
  static constexpr Simd simd = Simd::without_metric;

  Array<Array<From, D>, N> from;
  Array<Array<To, D>, N> to;

  template <class A, class I>
  MENISCUS_FORMULA void operator()(A d, I i) const {
    MENISCUS_UNROLL
    for (int k = 0; k < N; ++k) to[k][d].set(i, from[k][d].exact(i));
  }
};

template <int D, int N>
struct PassFluxOn {
  Array<Outputs<D>, N> fluxes;

  MENISCUS_FORMULA void operator()(const JunctionView<D>& junction) const {
    MENISCUS_UNROLL
    for (int k = 0; k < N; ++k) {
      const Output& flux = fluxes[k][junction.axis];
      flux.in_slot(junction.own.coarse_face) = junction.mean_of_faces(flux);
    }
  }
};

template <int D, class Space>
class JunctionFluxes {
 public:
  JunctionFluxes(const Junctions<D, Space>& junctions, const FieldShape& shape)
      : junctions_(junctions), shape_(shape) {}

  // Before a pass with that many fluxes, besides a substep's own.
  void expect(std::size_t amounts, bool is_double) {
    const auto make = [&](bool of_doubles) {
      return by_axis<D>(
          [&](int /*axis*/) { return BrickField<Space>("junction flux", shape_, of_doubles, Use::sparse); });
    };
    if (!junctions_.exist()) return;
    while (of_amounts_.size() < amounts) of_amounts_.push_back(make(true));
    if (of_volume_[0].exists()) return;
    of_volume_ = make(true);
    for (VectorField<D, Space>& component : of_momentum_) component = make(is_double);
  }

  // Every tile of a pass must join its fluxes in the same order.
  template <class Flux>
  void join_amount(const Tile<D, Space>& tile, const Array<Flux, D>& flux, bool is_of_volume) const {
    if (!junctions_.exist()) return;
    require(is_of_volume || tile.worker.fluxes_joined < of_amounts_.size(),
            "on an adaptive grid, a substep can apply only one flux to each field. Add the fluxes up first.");
    const VectorField<D, Space>& kept = is_of_volume ? of_volume_ : of_amounts_[tile.worker.fluxes_joined++];
    join<1>(tile, Array<Array<Flux, D>, 1>{flux},
            Array<Array<ExactOutput, D>, 1>{by_axis<D>([&](int d) { return kept[d].exact(); })});
  }

  void join_momentum(const Tile<D, Space>& tile, const Array<TileOutputs<D>, D>& flux) const {
    if (junctions_.exist()) join<D>(tile, flux, momentum());
  }

  // After all tiles of a level. A substep passes the flux of volume on by itself.
  void pass_on(int level) const {
    for (const VectorField<D, Space>& kept : of_amounts_)
      junctions_.for_each("meniscus::junction_flux", PassFluxOn<D, 1>{{spans(kept)}}, level);
    junctions_.for_each("meniscus::junction_flux", PassFluxOn<D, D>{momentum()}, level);
  }

  Outputs<D> of_volume() const { return spans(of_volume_); }

  // Between such passes, others may keep values here.
  Outputs<D> spare_faces() const { return spans(of_momentum_[0]); }

  // After a blow-up, the stale values may not be finite.
  void forget() {
    of_amounts_.clear();
    of_volume_ = {};
  }

 private:
  Array<Outputs<D>, D> momentum() const {
    return by_axis<D>([&](int c) { return spans(of_momentum_[c]); });
  }

  template <int N, class OnTile, class Kept>
  void join(const Tile<D, Space>& tile, const Array<Array<OnTile, D>, N>& flux,
            const Array<Array<Kept, D>, N>& kept) const {
    tile.run_together(FaceLoop{tile.faces(), junctions_.coarse_faces, CopyFaces<D, N, Kept, OnTile>{kept, flux}},
                      FaceLoop{tile.own_faces(), junctions_.fine_faces, CopyFaces<D, N, OnTile, Kept>{flux, kept}});
  }

  const Junctions<D, Space>& junctions_;
  const FieldShape& shape_;
  std::deque<VectorField<D, Space>> of_amounts_;
  VectorField<D, Space> of_volume_;
  Array<VectorField<D, Space>, D> of_momentum_;
};

}  // namespace meniscus::detail
