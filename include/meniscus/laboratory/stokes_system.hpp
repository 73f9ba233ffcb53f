// Stokes's equations under a unit gradient of pressure, with lengths in cells and μ = 1. Manual, "Permeability".
//   [ A  Bᵀ ] [u]   [f]
//   [ B  0  ] [p] = [0]      A = −∇² + the lids' drag,  B = −div
#pragma once

#include <meniscus/fluids/lids.hpp>
#include <meniscus/laboratory/stokes_grid.hpp>
#include <meniscus/linear/aggregate_cycle.hpp>
#include <optional>

namespace meniscus::detail {

template <int D, class Space>
class StokesSystem {
 public:
  using Values = std::vector<double>;

  MENISCUS_SET_UP explicit StokesSystem(const StokesGrid<D, Space>& grid)
      : shares(grid.face_rows.count),
        grid_(grid),
        block_(grid.block),
        face_count_(grid.face_rows.count),
        h_(smallest(block_.spacing)),
        areas_(face_count_),
        volumes_(face_count_),
        diagonals_(face_count_) {
    const SparseRows viscous =
        rows_of_faces([&](SparseRows& rows, int d, Index i, Index n) { write_viscous_row(rows, d, i, n); });
    require(block_.world.any(has_friction_) || block_.has_lids(),
            "nothing holds the flow back: there is no solid and no no_slip side");
    viscous_.emplace(block_.world, grid.face_rows, viscous);
    gradient_.emplace(block_.world, grid.cell_rows, gradient_rows());
    divergence_.emplace(block_.world, grid.face_rows, divergence_rows());
    darcy_.emplace(block_.world, grid.cell_rows, darcy_rows());
    Values values(face_count_ + grid.cell_rows.count);
    for (Index n = grid.first_face[grid.axis]; n < grid.first_face[grid.axis + 1]; ++n) values[n] = volumes_[n];
    force = {label, values};
    values.clear();
    for (const Index i : grid_.cells) values.push_back(1 / block_.whole_volume(cell_at<D>(i)));
    inverse_volumes_ = {label, values};
  }

  // A vector holds the velocities, and then the pressures.
  void multiply(const Span<double> x, const Span<double> y) const {
    const Span<double> u = x.before(face_count_);
    const SparseProduct viscous = viscous_->matrix.times(u), gradient = gradient_->times(x.from(face_count_));
    launch<Space>(label, u.size, KOKKOS_LAMBDA(Index n) { y[n] = viscous(n) + gradient(n); });
    divergence_->multiply(u, y.from(face_count_));
  }

  Field<Space> residual(const Span<double> x) const {
    const Field<Space> result(label, x.size);
    const Span<double> r = result.span(), f = force.span();
    multiply(x, r);
    launch<Space>(label, r.size, KOKKOS_LAMBDA(Index n) { r[n] = f[n] - r[n]; });
    return result;
  }

  // Short waves of pressure meet viscosity alone, and long ones Darcy's law:  (B A⁻¹Bᵀ)⁻¹ ≈ 1/v + (B m Bᵀ)⁻¹
  void precondition(const Span<double> r, const Span<double> z) {
    const Span<double> outflow = r.from(face_count_), p = z.from(face_count_),
                       inverse_volumes = inverse_volumes_.span();
    viscous_->run(r.before(face_count_), z.before(face_count_));
    darcy_->run(outflow, p);
    launch<Space>(label, p.size, KOKKOS_LAMBDA(Index n) { p[n] += inverse_volumes[n] * outflow[n]; });
  }

  Field<Space> force;
  Values shares;  // w of each face

 private:
  static constexpr const char* label = "meniscus::stokes";

  double inverse_width(int d) const { return h_ / block_.spacing[d]; }
  static double middle(int d, int axis, const Cell<D>& face) { return face[axis] + (axis == d ? 0 : 0.5); }

  // The share of the way from `from`, in the fluid, to `to` at which a solid begins; 1 if there is none.
  double way_to_solid(const Vector<D>& from, const Vector<D>& to) const {
    Vector<2> ends{0, 1}, levels{grid_.solids(from), grid_.solids(to)};
    if (levels[1] < 0) {
      const std::optional<Vector<D>> wall = grid_.walls.between(from, to);
      if (!wall) return 1;
      ends[1] = norm(*wall - from) / norm(to - from);
      levels[1] = grid_.solids(*wall);
    }
    constexpr int halvings = 3;  // the level is nearly linear in what is left
    for (int halving = 0; halving < halvings; ++halving) {
      const double share = 0.5 * (ends[0] + ends[1]), level = grid_.solids(from + share * (to - from));
      ends[level < 0 ? 0 : 1] = share;
      levels[level < 0 ? 0 : 1] = level;
    }
    constexpr double least = 1e-3;
    return max(ends[0] + (ends[1] - ends[0]) * levels[0] / (levels[0] - levels[1]), least);
  }

  // Both faces ask from the lower one, so that they get the same answer.
  bool has_wall_between(int d, const Cell<D>& face, int side) const {
    const Cell<D> lower = moved(face, side / 2, side % 2 - 1);
    return grid_.walls.between(block_.face(d, lower), block_.face(d, moved(lower, side / 2, 1))).has_value();
  }

  // In cells along one axis: θ to a wall, and λ beyond it to where the velocity would vanish.
  struct Wall {
    double distance, slip;
  };

  double slip_of_solid(const Vector<D>& x, int axis) const {
    const double length = grid_.wetted.empty() ? 0 : grid_.wetted.wetting(x).slip_length;
    if (length == 0) return 0;
    const Vector<D> normal =
        by_axis<D>([&](int e) { return grid_.solids(moved(x, e, 0.1 * h_)) - grid_.solids(moved(x, e, -0.1 * h_)); });
    constexpr double least_cosine = 0.01;
    return length / max(std::abs(normal[axis]) / (norm(normal) + tiny), least_cosine);
  }

  // Towards one side, if there is one.
  std::optional<Wall> wall_towards(int d, const Cell<D>& face, int side) const {
    const int e = side / 2;
    const bool is_last = block_.touches(side) && face[e] == (side % 2 == 0 ? 0 : grid_.layout.cells[e] - int{e != d});
    if (is_last && e == d) return std::nullopt;
    const double reach = is_last ? 0.5 : 1;
    const Vector<D> from = block_.face(d, face);
    const double step = (side % 2 == 0 ? -reach : reach) * block_.spacing[e],
                 way = way_to_solid(from, moved(from, e, step));
    const bool is_side = is_last && way == 1;
    if (is_side && block_.sides[side].kind != Boundary::Kind::no_slip) return std::nullopt;
    const double slip = is_side   ? block_.slip_length(side, face)
                        : way < 1 ? slip_of_solid(moved(from, e, way * step), e)
                                  : 0;
    return Wall{reach * way, slip / block_.spacing[e]};
  }

  // Beside a wall, a face carries w = (1 + θ)/2 + 1/24θ times its velocity, and feels as much of the force. The flow
  // of a parabola is then right to third order. What slips has w = ½ + θ.
  static double weight_beside_wall(const Wall& wall) {
    constexpr double least = 0.1;
    const double of_shear = (1 + wall.distance) / 2 + 1 / (24 * max(wall.distance, least));
    return (wall.distance * of_shear + wall.slip * (0.5 + wall.distance)) / (wall.distance + wall.slip);
  }

  // write(rows, its axis, its place, its number on this rank) writes a face's row.
  SparseRows rows_of_faces(FunctionRef<void(SparseRows&, int, Index, Index)> write) const {
    return SparseRows::of(block_.is_set_up_in_threads, face_count_, [&](SparseRows& rows, Index n) {
      int d = 0;
      while (n >= grid_.first_face[d + 1]) ++d;
      write(rows, d, grid_.faces[d][n - grid_.first_face[d]], n);
    });
  }

  // (A u) = Σ c (u − u_neighbour) + Σ c u/(θ + λ) at walls, and v u/r² for the radial velocity
  void write_viscous_row(SparseRows& rows, int d, Index i, Index n) {
    const Cell<D> face = cell_at<D>(i);
    const double share = grid_.is_on_side(d, face) ? 0.5 : 1;
    const double x = middle(d, 0, face);
    double diagonal = block_.is_axisymmetric && d == 0 ? square(inverse_width(0)) / block_.radius(x) : 0;
    Vector<D> weights = filled<D>(1.0);
    rows.add(grid_.face_numbers[d][i], 0);
    for (int side = 0; side < 2 * D; ++side) {
      const int e = side / 2, sign = 2 * (side % 2) - 1;
      const double coupling =
          (e == d ? 1 : share) * square(inverse_width(e)) * block_.radius(x + (e == 0 ? 0.5 * sign : 0));
      const Index other = grid_.face_numbers[d][i + sign * stride_of(e)];
      if (other != grid_.none && !has_wall_between(d, face, side)) {
        diagonal += coupling;
        rows.add(other, -coupling);
      } else if (const std::optional<Wall> wall = wall_towards(d, face, side)) {
        diagonal += coupling / (wall->distance + wall->slip);
        if (e != d) weights[e] += weight_beside_wall(*wall) - 1;
        if (d == grid_.axis && !has_friction_) has_friction_ = true;
      }
    }
    shares[n] = std::accumulate(weights.begin(), weights.end(), 1.0, std::multiplies{});
    const double area = shares[n] * block_.radius(x);
    areas_[n] = area * inverse_width(d);
    volumes_[n] = area * share;
    diagonals_[n] = diagonal + Lids::drag(block_.depth / h_) * volumes_[n];
    rows.add(grid_.face_numbers[d][i], diagonals_[n]);
  }

  // Bᵀ
  SparseRows gradient_rows() const {
    return rows_of_faces([&](SparseRows& rows, int d, Index i, Index n) {
      for (const int sign : {1, -1}) {
        const Index cell = grid_.cell_numbers[sign > 0 ? i : i - stride_of(d)];
        if (cell != grid_.none) rows.add(cell, sign * areas_[n]);
      }
    });
  }

  // entry(rows, place, side, value) writes a cell's row, from the value on each of its faces.
  template <class Entry>
  SparseRows rows_of_cells(const Values& on_faces, const Entry& entry) const {
    Array<HostValues<double>, D> values;
    for (int d = 0; d < D; ++d)
      values[d] = grid_.spread(grid_.faces[d], 0, [&](Index n) { return on_faces[grid_.first_face[d] + n]; });
    return SparseRows::of(/*in_threads=*/true, grid_.cell_rows.count, [&](SparseRows& rows, Index n) {
      const Index i = grid_.cells[n];
      for (int side = 0; side < 2 * D; ++side) {
        if (grid_.face_of(i, side) != grid_.none) entry(rows, i, side, values[side / 2][grid_.face_at(i, side)]);
      }
    });
  }

  SparseRows divergence_rows() const {
    return rows_of_cells(areas_, [&](SparseRows& rows, Index i, int side, double area) {
      rows.add(grid_.face_of(i, side), side % 2 == 0 ? area : -area);
    });
  }

  // B m Bᵀ, where m v is the velocity that a unit force drives when no pressure opposes it
  SparseRows darcy_rows() {
    const Field<Space> driven(label, face_count_);
    viscous_->run(Field<Space>(label, volumes_).span(), driven.span());
    Values couplings = driven.to_host();
    for (Index n = 0; n < face_count_; ++n)
      couplings[n] = square(areas_[n]) * max(couplings[n] / volumes_[n], 1 / diagonals_[n]);
    return rows_of_cells(couplings, [&](SparseRows& rows, Index i, int side, double coupling) {
      constexpr double leak = 1e-9;  // gives the pressure of a sealed region a level
      rows.add(grid_.cell_numbers[i], (1 + leak) * coupling);
      const Index other = grid_.cell_numbers[i + (2 * (side % 2) - 1) * stride_of(side / 2)];
      if (other != grid_.none) rows.add(other, -coupling);
    });
  }

  const StokesGrid<D, Space>& grid_;
  const Block<D>& block_;
  Index face_count_;
  double h_;
  std::atomic<bool> has_friction_ = false;
  Values areas_, volumes_, diagonals_;  // of the faces
  Field<Space> inverse_volumes_;        // of the cells
  std::optional<AggregateCycle<Space>> viscous_, darcy_;
  std::optional<SparseMatrix<Space>> gradient_, divergence_;
};

}  // namespace meniscus::detail
