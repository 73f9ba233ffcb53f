// Stokes's equations under a unit gradient of pressure, with lengths in cells and μ = 1. Manual, "Permeability".
//   [ A  Bᵀ ] [u]   [f]
//   [ B  0  ] [p] = [0]      A = −∇² + the lids' drag,  B = −div
#pragma once

#include <meniscus/fluids/lids.hpp>
#include <meniscus/laboratory/stokes_grid.hpp>
#include <meniscus/linear/sparse_matrix.hpp>
#include <optional>

namespace meniscus::detail {

template <int D, class Space>
class StokesSystem {
 public:
  using Values = std::vector<double>;  // the velocities, and then the pressures

  MENISCUS_SET_UP explicit StokesSystem(const StokesGrid<D, Space>& grid)
      : grid_(grid), block_(grid.block), face_count_(grid.face_rows.count), h_(smallest(block_.spacing)) {
    Values diagonals;
    viscous_.emplace(block_.world, grid.face_rows, grid.face_rows, viscous_rows(diagonals));
    require(block_.world.any(has_friction_) || block_.has_lids(),
            "nothing holds the flow back: there is no solid and no no_slip side");
    divergence_.emplace(block_.world, grid.cell_rows, grid.face_rows, divergence_rows());
    darcy_.emplace(block_.world, grid.cell_rows, grid.cell_rows, darcy_rows(diagonals));
    force.resize(face_count_ + grid.cell_rows.count);
    for (Index n = grid.first_face[grid.axis]; n < grid.first_face[grid.axis + 1]; ++n) force[n] = volumes_[n];
  }

  void multiply(const Values& x, Values& y) const {
    viscous_->multiply(x.data(), 0, y.data());
    divergence_->multiply_transposed(x.data() + face_count_, 1, y.data());
    divergence_->multiply(x.data(), 0, y.data() + face_count_);
  }

  // Short waves of pressure meet viscosity alone, and long ones Darcy's law:  (B A⁻¹Bᵀ)⁻¹ ≈ 1/v + (B m Bᵀ)⁻¹
  void precondition(const Values& r, Values& z) {
    viscous_->cycle(r.data(), z.data());
    darcy_->cycle(r.data() + face_count_, z.data() + face_count_);
    for (Index n = 0; n < grid_.cell_rows.count; ++n) z[face_count_ + n] += inverse_volumes_[n] * r[face_count_ + n];
  }

  Values force;
  Values shares;  // w of each face

 private:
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

  // (A u) = Σ c (u − u_neighbour) + Σ c u/(θ + λ) at walls, and v u/r² for the radial velocity
  SparseRows viscous_rows(Values& diagonals) {
    SparseRows rows;
    for (int d = 0; d < D; ++d) {
      for (const Index i : grid_.faces[d]) {
        const Cell<D> face = cell_at<D>(i);
        const double share = grid_.is_on_side(d, face) ? 0.5 : 1;
        const double x = middle(d, 0, face);
        double diagonal = block_.is_axisymmetric && d == 0 ? square(inverse_width(0)) / block_.radius(x) : 0;
        Vector<D> weights = filled<D>(1.0);
        rows.begin_row();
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
            has_friction_ = has_friction_ || d == grid_.axis;
          }
        }
        shares.push_back(std::accumulate(weights.begin(), weights.end(), 1.0, std::multiplies{}));
        const double area = shares.back() * block_.radius(x);
        areas_.push_back(area * inverse_width(d));
        volumes_.push_back(area * share);
        diagonals.push_back(diagonal + Lids::drag(block_.depth / h_) * volumes_.back());
        rows.add(grid_.face_numbers[d][i], diagonals.back());
      }
    }
    return rows;
  }

  // entry(rows, place, side, value) writes a cell's row, from the value on each of its faces.
  template <class Entry>
  SparseRows rows_of_cells(const Values& on_faces, const Entry& entry) const {
    Array<HostValues<double>, D> values;
    for (int d = 0; d < D; ++d)
      values[d] = grid_.spread(grid_.faces[d], 0, [&](Index n) { return on_faces[grid_.first_face[d] + n]; });
    SparseRows rows;
    for (const Index i : grid_.cells) {
      rows.begin_row();
      for (int side = 0; side < 2 * D; ++side) {
        if (grid_.face_of(i, side) != grid_.none) entry(rows, i, side, values[side / 2][grid_.face_at(i, side)]);
      }
    }
    return rows;
  }

  SparseRows divergence_rows() {
    for (const Index i : grid_.cells) inverse_volumes_.push_back(1 / block_.whole_volume(cell_at<D>(i)));
    return rows_of_cells(areas_, [&](SparseRows& rows, Index i, int side, double area) {
      rows.add(grid_.face_of(i, side), side % 2 == 0 ? area : -area);
    });
  }

  // B m Bᵀ, where m v is the velocity that a unit force drives when no pressure opposes it
  SparseRows darcy_rows(const Values& diagonals) {
    Values couplings(face_count_);
    viscous_->cycle(volumes_.data(), couplings.data());
    for (Index n = 0; n < face_count_; ++n)
      couplings[n] = square(areas_[n]) * max(couplings[n] / volumes_[n], 1 / diagonals[n]);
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
  bool has_friction_ = false;
  Values areas_, volumes_, inverse_volumes_;  // of the faces, the faces and the cells
  std::optional<SparseMatrix<Space>> viscous_, divergence_, darcy_;
};

}  // namespace meniscus::detail
