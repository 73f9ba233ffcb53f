"""Exact solutions."""

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special
from scipy.integrate import cumulative_trapezoid, solve_ivp
from scipy.special import ellipe

from .runs import Array


def capillary_wave(time: Array, light: tuple[float, float], heavy: tuple[float, float]) -> Array:
    """a(t)/a(0) for a wave of length 1 with σ = 1, released from rest (Prosperetti, Phys. Fluids 24, 1981).

    His closed form needs equal kinematic viscosities, so this inverts the Laplace transform that it comes from.
    """
    (rho_u, mu_u), (rho_l, mu_l), k = light, heavy, 2 * np.pi
    omega_squared = k**3 / (rho_u + rho_l)
    period = 4 * time.max()
    s = 16 / period + 2j * np.pi / period * np.arange(4000)
    layer_u, layer_l = k - np.sqrt(k * k + s * rho_u / mu_u), k - np.sqrt(k * k + s * rho_l / mu_l)
    numerator = -rho_l * rho_u * s + k * (mu_u - mu_l) * (rho_u * layer_l - rho_l * layer_u)
    numerator += k * k * (mu_l - mu_u) ** 2 * layer_l * layer_u / s
    damping = 4 * k * numerator / ((rho_l + rho_u) * (rho_l * layer_u + rho_u * layer_l))
    transform = -omega_squared / (s * (s * s + damping * s + omega_squared))
    transform[0] /= 2
    return np.asarray(1 + 2 / period * (np.exp(np.outer(time, s)) @ transform).real)


def lamb_mode(radius: float, sigma: float, rho_in: float, rho_out: float, mu_in: float) -> tuple[float, float]:
    """The angular frequency and damping rate of a drop's second mode (Lamb, Hydrodynamics, §275 and §355)."""
    return (24 * sigma / ((3 * rho_in + 2 * rho_out) * radius**3)) ** 0.5, 5 * mu_in / (rho_in * radius**2)


def ellipse_excess_energy(a: float, b: float, sigma: float) -> float:
    """The surface energy that an ellipse sets free on becoming a circle."""
    return float(sigma * (4 * a * ellipe(1 - (b / a) ** 2) - 2 * np.pi * np.sqrt(a * b)))


def layered_flow(y: Array, below: tuple[float, float], above: tuple[float, float], gravity: float, lid: float) -> Array:
    """u(y) between walls at 0 and 1, with the interface at ½:  (μ u')' = −ρ g."""
    fine = np.linspace(0, 1, 200_000)
    rho, mu = (np.where(fine < 0.5, below[k], above[k]) for k in (0, 1))
    weight = cumulative_trapezoid(rho * gravity, fine, initial=0)
    driven, sheared = (cumulative_trapezoid(stress / mu, fine, initial=0) for stress in (-weight, 1))
    return np.asarray(np.interp(y, fine, driven + sheared * (lid - driven[-1]) / sheared[-1]))


def cap_curvature(volume: float, angle: Array, dimension: int) -> Array:
    """Of a circular or spherical cap on a plane."""
    cosine = np.cos(angle)
    if dimension == 2:
        return np.asarray(np.sqrt((angle - np.sin(angle) * cosine) / volume))
    return np.asarray(2 * np.cbrt(np.pi * (2 - 3 * cosine + cosine**3) / (3 * volume)))


def cylinder_array_drag(solid_fraction: float) -> float:
    """F/(μU) in a dilute square array (Sangani and Acrivos, Int. J. Multiphase Flow 8, 1982)."""
    c = solid_fraction
    return float(4 * np.pi / (-0.5 * np.log(c) - 0.738 + c - 0.887 * c**2 + 2.038 * c**3))


def thread_growth(k: float, ohnesorge: float) -> float:
    """Of a thread with radius, density and surface tension 1 in a vacuum (Rayleigh 1892)."""
    nu, (i0, i1) = ohnesorge, special.iv([0, 1], k)

    def residual(rate: float) -> float:
        m = np.sqrt(k * k + rate / nu)
        viscous = special.ivp(1, k) / i0 - 2 * k * m / (k * k + m * m) * i1 / i0 * special.ivp(1, m) / special.iv(1, m)
        driving = k * (1 - k * k) * i1 / i0 * (m * m - k * k) / (m * m + k * k)
        return float((rate * rate + 2 * nu * k * k * rate * viscous - driving) / rate)

    return float(optimize.brentq(residual, 1e-2 / (1 + 6 * nu), 1))


def womersley(radius: Array, number: float, is_pipe: bool) -> NDArray[np.complex128]:
    """The velocity's amplitude under the pressure gradient −exp(iωt), with ω the number squared."""
    k = np.sqrt(1j) * number
    shape = special.iv(0, k * radius) / special.iv(0, k) if is_pipe else np.cosh(k * radius) / np.cosh(k)
    return np.asarray((1 - shape) / k**2)


def cap_angle(volume: Array, base: Array, is_round: bool) -> Array:
    """In degrees, of a spherical cap or a circular segment with that radius of its base."""
    angles = np.radians(np.linspace(1, 179, 1000))
    sine, cosine = np.sin(angles), np.cos(angles)
    shape = np.pi / 3 * (1 - cosine) ** 2 * (2 + cosine) / sine**3 if is_round else (angles - sine * cosine) / sine**2
    return np.degrees(np.interp(volume / base ** (3 if is_round else 2), shape, angles))


def line_friction(slip: float) -> float:
    """What a flat meniscus adds to the drag of a wall with Navier's slip, in a slit of half-width 1, per viscosity and
    speed. Its plane is a mirror, so the flow is that between walls whose speed changes its sign there."""
    k = np.geomspace(1e-2, 1e4 / slip, 20000)
    held = np.minimum(k, 20)
    stress = 2 * k * np.sinh(held) ** 2 / (np.sinh(held) * np.cosh(held) - held)
    return float(2 / np.pi * np.trapezoid((stress / (1 + slip * stress) - 3 / (1 + 3 * slip)) / k**2, k))


def cox(degrees: float) -> float:
    """G of Cox's law against a gas (J. Fluid Mech. 168, 1986)."""
    angles = np.linspace(1e-6, np.radians(degrees), 400)
    return float(np.trapezoid((angles - np.sin(angles) * np.cos(angles)) / (2 * np.sin(angles)), angles))


def washburn_speed(length: float, degrees: float, slip: float) -> float:
    """In a slit with half-width, viscosity and surface tension 1. Cox's logarithm is that of a flat meniscus, but
    for the inner length, which grows with the stress in the wedge: by 3/θ at small angles, and by 4/π at 90°."""
    wedge = np.radians(degrees)
    inner = 2 * np.sin(wedge) ** 2 / (wedge - np.sin(wedge) * np.cos(wedge))
    logarithm = line_friction(slip * inner * np.pi / 4) * np.pi / 4

    def speed(angle: float) -> float:
        return float(np.cos(np.radians(angle)) / (3 * length))

    return speed(optimize.brentq(lambda angle: cox(angle) - cox(degrees) - speed(angle) * logarithm, degrees, 90))


def largest_pinned_volume(radius: float) -> float:
    """Of a bubble on a rim, by Young and Laplace's equation, in units of the capillary length."""

    def volumes(tip: float) -> list[float]:
        def slopes(_: float, state: Array) -> list[float]:
            r, depth, angle, _volume = state
            return [np.cos(angle), np.sin(angle), 2 / tip - depth - np.sin(angle) / r, np.pi * r * r * np.sin(angle)]

        start = [1e-6, 0, 1e-6 / tip, 0]
        curve = solve_ivp(slopes, (0, 5), start, events=lambda _, state: state[0] - radius, rtol=1e-8, atol=1e-10)
        # Up to where it widens again above its first neck.
        return [state[3] for state in curve.y_events[0][:3]]

    return max(volume for tip in np.linspace(0.4, 1.2, 161) for volume in volumes(float(tip)))
