// A small two-phase projection solver on std::vector, such as a user might already have. It knows nothing of Meniscus.
// Two dimensions, square cells, no viscosity, slip walls.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <vector>

struct HostSolver {
  using Values = std::vector<double>;
  using Pair = std::array<Values, 2>;
  static constexpr int ghosts = 2;

  int n;
  double h, light, heavy, sigma;
  int row = n + 2 * ghosts;
  std::array<int, 2> stride{1, row};

  // The face across axis d with index i lies below cell i.
  Values phi = Values(static_cast<std::size_t>(row) * row), pressure = phi;
  Pair velocity{phi, phi}, face_velocity = velocity;
  // Each of these is multiplied by the step.
  Pair volume_flux = velocity, force = velocity;
  std::array<Pair, 2> momentum_flux{velocity, velocity};

  int index(int x, int y) const { return (y + ghosts) * row + x + ghosts; }
  double density(int i) const { return light + (heavy - light) * phi[i]; }
  double face_density(int d, int i) const { return (density(i) + density(i - stride[d])) / 2; }
  double capillary_limit() const { return std::sqrt((light + heavy) * h * h * h / (4 * M_PI * sigma)); }

  template <class Visit>
  void cells(Visit visit, int first_x = 0, int first_y = 0) const {
    for (int y = first_y; y < n; ++y) {
      for (int x = first_x; x < n; ++x) visit(index(x, y));
    }
  }

  // visit(d, i, stride). Nothing crosses the walls, so their faces are left out.
  template <class Visit>
  void faces(Visit visit) const {
    for (int d = 0; d < 2; ++d) cells([&](int i) { visit(d, i, stride[d]); }, 1 - d, d);
  }

  double divergence(const Pair& flux, int i) const {
    return (flux[0][i + 1] - flux[0][i] + flux[1][i + row] - flux[1][i]) / h;
  }

  void mirror(Values& q, int odd_axis = -1) const {
    for (int d = 0; d < 2; ++d) {
      const int s = stride[d];
      for (int k = 0; k < n * ghosts; ++k) {
        const int first = index(0, 0) + k / ghosts * stride[1 - d], last = first + (n - 1) * s, depth = k % ghosts * s;
        q[first - s - depth] = (d == odd_axis ? -1 : 1) * q[first + depth];
        q[last + s + depth] = (d == odd_axis ? -1 : 1) * q[last - depth];
      }
    }
  }

  double kinetic_energy() const {
    double sum = 0;
    cells([&](int i) { sum += density(i) * (velocity[0][i] * velocity[0][i] + velocity[1][i] * velocity[1][i]); });
    return sum * h * h / 2;
  }

  Values psi = phi;
  Pair normal = velocity;

  void find_normals() {
    cells([&](int i) {
      const double fraction = std::clamp(phi[i], 0.0, 1.0);
      psi[i] = std::log((fraction + 1e-100) / (1 - fraction + 1e-100));
    });
    mirror(psi);
    cells([&](int i) {
      const double dx = psi[i + 1] - psi[i - 1], dy = psi[i + row] - psi[i - row];
      normal[0][i] = dx / (std::hypot(dx, dy) + 1e-100);
      normal[1][i] = dy / (std::hypot(dx, dy) + 1e-100);
    });
    for (int d = 0; d < 2; ++d) mirror(normal[d], d);
  }

  void find_fluxes(double dt) {
    find_normals();
    double fastest = 0;
    faces([&](int d, int i, int) { fastest = std::max(fastest, std::abs(face_velocity[d][i])); });
    for (int d = 0; d < 2; ++d) mirror(velocity[d], d);
    faces([&](int d, int i, int s) {
      const double sharpening =
          (normal[d][i] + normal[d][i - s]) / 8 / std::pow(std::cosh((psi[i] + psi[i - s]) / 4), 2);
      volume_flux[d][i] =
          dt * (fastest * (phi[i] - phi[i - s] - sharpening) - face_velocity[d][i] * (phi[i] + phi[i - s]) / 2);
      const double mass = (heavy - light) * volume_flux[d][i] - light * face_velocity[d][i] * dt;
      const int up = mass < 0 ? i - s : i, ahead = mass < 0 ? s : -s;
      for (int c = 0; c < 2; ++c) {
        const Values& u = velocity[c];
        const double a = u[up] - u[up - ahead], b = u[up + ahead] - u[up], small = 1e-6 * fastest * fastest + 1e-40;
        const double weight = 1 / (1 + 2 * std::pow((small + a * a) / (small + b * b), 2));
        momentum_flux[c][d][i] = mass * (u[up] + (weight * a + (1 - weight) * b) / 2);
      }
    });
  }

  void transport() {
    cells([&](int i) {
      const double old_density = density(i);
      phi[i] += divergence(volume_flux, i);
      for (int c = 0; c < 2; ++c)
        velocity[c][i] = (old_density * velocity[c][i] + divergence(momentum_flux[c], i)) / density(i);
    });
  }

  void find_force(double dt) {
    find_normals();
    const auto curvature = [&](int i) {
      return (normal[0][i - 1] - normal[0][i + 1] + normal[1][i - row] - normal[1][i + row]) / (2 * h);
    };
    faces([&](int d, int i, int s) {
      const double mean = (phi[i] + phi[i - s]) / 2;
      force[d][i] = dt * 3 * mean * (1 - mean) * sigma * (curvature(i) + curvature(i - s)) * (phi[i] - phi[i - s]) / h;
    });
  }

  // Conjugate gradients, scaled by the diagonal, for −div(c grad p) = b.
  void solve(const Pair& c, Values residual) {
    const auto apply = [&](const Values& p, int i) {
      return c[0][i] * (p[i] - p[i - 1]) + c[0][i + 1] * (p[i] - p[i + 1]) + c[1][i] * (p[i] - p[i - row]) +
             c[1][i + row] * (p[i] - p[i + row]);
    };
    const auto dot = [](const Values& a, const Values& b) {
      return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
    };
    const double goal = 1e-14 * dot(residual, residual);
    Values scaled(phi.size()), direction = scaled, image = scaled;
    cells([&](int i) { residual[i] -= apply(pressure, i); });
    for (double last = 1; dot(residual, residual) > goal;) {
      cells([&](int i) { scaled[i] = residual[i] / (c[0][i] + c[0][i + 1] + c[1][i] + c[1][i + row]); });
      const double now = dot(residual, scaled);
      cells([&](int i) { direction[i] = scaled[i] + now / last * direction[i]; });
      cells([&](int i) { image[i] = apply(direction, i); });
      const double length = now / dot(direction, image);
      cells([&](int i) {
        pressure[i] += length * direction[i];
        residual[i] -= length * image[i];
      });
      last = now;
    }
  }

  void project(double dt) {
    Values inflow(phi.size());
    Pair kick{inflow, inflow}, coupling = kick;
    faces([&](int d, int i, int s) {
      kick[d][i] = force[d][i] / face_density(d, i);
      face_velocity[d][i] = (velocity[d][i] + velocity[d][i - s]) / 2 + kick[d][i];
      coupling[d][i] = dt / (face_density(d, i) * h * h);
    });
    cells([&](int i) { inflow[i] = -divergence(face_velocity, i); });
    solve(coupling, inflow);
    faces([&](int d, int i, int s) {
      const double push = coupling[d][i] * h * (pressure[i - s] - pressure[i]);
      face_velocity[d][i] += push;
      velocity[d][i] += (kick[d][i] + push) / 2;
      velocity[d][i - s] += (kick[d][i] + push) / 2;
    });
  }

  void step(double dt) {
    find_fluxes(dt);
    transport();
    find_force(dt);
    project(dt);
  }
};
