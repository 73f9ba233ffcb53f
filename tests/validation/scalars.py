"""Scalars, and bodies that grow or dissolve."""

import numpy as np
from scipy import optimize, special
from scipy.integrate import quad, solve_ivp

from . import exact
from .figures import Figure, Findings, percent_off
from .runs import Array, Case, Result, Runner, domain, example, two_fluids

FARADAY = 96485.33


def sphere(fluid: str, radius: float, center: list[float]) -> Case:
    return {"fluid": fluid, "shape": "sphere", "center": center, "radius": radius}


def flat_error(run: Runner, partition: float, ratio: float, tilt: bool = False, cells: int = 256) -> float:
    """The light fluid starts with none. `ratio` is its diffusivity over the heavy one's."""
    scalar = {"name": "dye", "diffusivity": {"light": ratio, "heavy": 1}, "initial": {"heavy": 1}}
    end = 0.09 / max(ratio, 1)
    result = run(
        {
            "domain": domain([-1, -1], [1, 1], [cells, cells]) if tilt else domain([-1, 0], [1, 8 / cells], [cells, 4]),
            "fluids": two_fluids((1, 1e-3), (2, 1e-3)),
            "surface_tension": 0,
            "scalars": [scalar | {"partition": {"light": partition}}],
            "initial": {"fill": "light", "regions": [{"fluid": "heavy", "shape": "formula", "inside": "x - 0.001"}]},
            "time": {"end": end},
        }
    )
    effusivity = partition * np.sqrt(ratio)
    crossed = 2 * np.sqrt(end / np.pi) * effusivity / (1 + effusivity) * (2 if tilt else 8 / cells)
    return percent_off(result["light_dye_amount"][-1], crossed)


def sphere_error(run: Runner, dimension: int, cells: int) -> float:
    """An octant, or the upper half about the axis, with that many cells in the radius."""
    result = run(
        {
            "domain": domain([0] * dimension, [4] * dimension, [4 * cells] * dimension, dimension == 2),
            "fluids": two_fluids((1, 0.01), (2, 0.01)),
            "surface_tension": 0,
            "scalars": [{"name": "dye", "diffusivity": {"light": 1, "heavy": 1}, "initial": {"heavy": 1}}],
            "initial": {"fill": "light", "regions": [sphere("heavy", 1, [0] * dimension)]},
            "time": {"end": 0.25},
            "output": {"interval": 0.0625},
        }
    )
    times = np.array([0.0625, 0.125, 0.25])
    left = special.erf(times**-0.5) + np.sqrt(times / np.pi) * ((1 - 2 * times) * np.exp(-1 / times) + 2 * times - 3)
    return percent_off(result.at("heavy_dye_amount", times) / result["dye_amount"][0], left)


def diffusion(run: Runner) -> Findings:
    flat = max(flat_error(run, partition, ratio) for partition in (0.01, 0.1, 1, 10, 100) for ratio in (0.5, 1, 2))
    return [
        Figure("Diffusion across a flat interface, partitions 0.01 to 100: amount, % off", flat, 2),
        Figure("Diffusion out of a sphere, axisymmetric: amount left, % off", sphere_error(run, 2, 32), 2),
        Figure("The same in 3D", sphere_error(run, 3, 20), 2),
    ]


def carried_drop(run: Runner, diameters: float, stream: list[float], diffusivity: float, fluid: str) -> Result:
    dye = {"name": "dye", "diffusivity": {fluid: diffusivity}, "initial": {fluid: "x > 0"}}
    other = "light" if fluid == "heavy" else "heavy"
    return run(
        {
            "domain": domain([-1] * len(stream), [1] * len(stream), [48 if len(stream) == 2 else 32] * len(stream)),
            "fluids": two_fluids((0.1, 1e-3), (1, 1e-2)),
            "surface_tension": 2,
            "scalars": [dye],
            "boundaries": {"default": "periodic"},
            "initial": {"fill": other, "regions": [sphere(fluid, 0.5, [0] * len(stream))], "velocity": stream},
            "time": {"end": diameters / np.linalg.norm(stream)},
            "output": {"interval": diameters / np.linalg.norm(stream) / 10},
        }
    )


def carried_figures(results: list[Result]) -> list[Figure]:
    def outside(result: Result) -> float:
        """Beyond the interface's own tail."""
        phi = result.field("phi")
        solvent = phi if "heavy" in result.summary["case"]["scalars"][0]["diffusivity"] else 1 - phi
        return float(100 * result.field("dye")[solvent < 1e-3].sum() / result.field("dye").sum())

    drift = max(np.ptp(result["dye_amount"]) / result["dye_amount"][0] for result in results)
    lowest = min(result.field("dye", n).min() for result in results for n in range(len(result.snapshot_times())))
    return [
        Figure("A scalar in a carried drop: change of its amount", float(drift), 1e-10),
        Figure("A scalar in a carried drop: its lowest value", float(lowest), at_least=0),
        Figure("A scalar in a carried drop: % outside", max(map(outside, results)), 0.1),
    ]


def carried_scalar(run: Runner) -> Findings:
    cases: list[tuple[list[float], float, str]] = [
        ([1, 0], 0, "heavy"),
        ([1, 1], 0, "light"),
        ([1, 0.4], 1e-3, "heavy"),
        ([1, 0.6, 0.3], 1e-4, "heavy"),
    ]
    return list(carried_figures([carried_drop(run, 20, *case) for case in cases]))


def scriven(excess: float, density_ratio: float) -> float:
    """β of R = 2β√(Dt), for Δc/ρ_gas (Chem. Eng. Sci. 10, 1959)."""

    def residual(beta: float) -> float:
        def integrand(z: float) -> float:
            return float(np.exp(-(beta**2) * ((1 - z) ** -2 - 2 * (1 - 1 / density_ratio) * z - 1)))

        return float(2 * beta**2 * quad(integrand, 0, 1)[0] - excess)

    return float(optimize.brentq(residual, 1e-3, 10))


def radius_of(result: Result) -> Array:
    """Of a bubble of which the domain holds half."""
    return np.asarray((1.5 * result["gas_volume"] / np.pi) ** (1 / 3))


def growth_error(run: Runner, excess: float, end: float) -> float:
    result = run(example("growing-bubble"), {"scalars.0.initial.water": 1.5 + 1.8 * excess, "time.end": end})
    late = result.time > 0.6 * end
    slope = np.polyfit(result.time[late], radius_of(result)[late] ** 2, 1)[0]
    return percent_off(np.sqrt(slope / 2e-9) / 2, scriven(excess, 554))


def growing_bubble(run: Runner) -> Findings:
    return [
        Figure("A bubble grows, β = 0.42: % off Scriven's", growth_error(run, 0.2, 15), 3),
        Figure("The same at β = 0.106", growth_error(run, 0.019, 150), 3),
    ]


def dissolving_bubble(run: Runner) -> Findings:
    """Epstein and Plesset (J. Chem. Phys. 18, 1950) leave out the interface's motion, so the gas is barely soluble."""
    lack, first, last = 1e-3, 4e-5, 6 * 1.6e-3 / 512

    def slope(root_of_time: float, radius: Array) -> Array:
        return np.asarray(-2 * lack * (2e-9 * root_of_time / radius + np.sqrt(2e-9 / np.pi)))

    def is_small(_: float, radius: Array) -> float:
        return float(radius[0] - last)

    is_small.terminal = True  # type: ignore[attr-defined]
    curve = solve_ivp(slope, (0, 100), [first], events=is_small, rtol=1e-9, atol=1e-15, max_step=0.1)
    far = {"type": "outflow", "scalars": {"dissolved": {"value": 0}}}
    result = run(
        example("growing-bubble") | {"boundaries": {"xmax": far, "ymax": far}},
        {"scalars.0.initial.water": 0, "scalars.0.dissolves.saturation": 1.8 * lack, "time.end": curve.t[-1] ** 2},
    )
    error = percent_off(np.interp(curve.t**2, result.time, radius_of(result)), curve.y[0])
    return [Figure("A bubble dissolves, to six cells in its radius: % off Epstein and Plesset's radius", error, 3)]


def electrode(run: Runner) -> Findings:
    """Its rim holds the bubble."""
    case = example("electrode")
    result, (gas, water), rim = run(case), case["fluids"], case["constants"]["rim"]
    made = case["constants"]["current"] / (2 * FARADAY) * 2.016e-3 * np.pi * rim**2 * result.time
    free = gas["density"] * (result["hydrogen_volume"] - result["ymax_hydrogen_volume"])
    # The water that leaves is saturated.
    lost = -case["scalars"][0]["dissolves"]["saturation"] * result["ymax_water_volume"]
    found = free + result["dissolved_amount"] + lost
    length = np.sqrt(case["surface_tension"] / ((water["density"] - gas["density"]) * -case["gravity"][1]))
    stable = exact.largest_pinned_volume(rim / length) * length**3
    return [
        Figure(
            "Electrode: gas, % off Faraday's law", float(100 * np.abs(found - found[0] - made).max() / made[-1]), 0.1
        ),
        Figure(
            "Electrode: the bubble as it leaves, % off the largest stable volume",
            percent_off(result["hydrogen_volume"].max(), stable),
            5,
        ),
    ]


def sphere_arrays(run: Runner) -> Findings:
    errors = []
    for share in (0.05, 0.2, 0.4):
        solid = {"shape": "sphere", "center": [0.5, 0.47, 0.52], "radius": (0.75 * share / np.pi) ** (1 / 3)}
        result = run(
            {
                "domain": domain([0] * 3, [1] * 3, [32] * 3),
                "solids": [solid],
                "boundaries": {"default": "periodic"},
                "experiment": {"type": "diffusivity", "axis": "x"},
            }
        )
        # Rayleigh (Phil. Mag. 34, 1892), with Runge's coefficient. Its first term is Maxwell's.
        rayleigh = 1 - 3 * share / (2 + share - 0.3938 * share ** (10 / 3))
        errors.append(percent_off(result.summary["results"]["relative_diffusivity"], rayleigh))
    return [Figure("Diffusivity of cubic arrays of spheres, 5 to 40% solid: % off Rayleigh's", max(errors), 2)]
