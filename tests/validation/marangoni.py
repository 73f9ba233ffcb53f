"""Surface tension that varies, and surfactants."""

import numpy as np

from .figures import Figure, Findings, percent_off
from .runs import Case, Result, Runner, domain, example, two_fluids
from .scalars import sphere


def migration_error(run: Runner, settings: Case, ratio: float = 1) -> float:
    """Young, Goldstein and Block (J. Fluid Mech. 6, 1959), for equal conductivities."""
    result = run(example("marangoni-drop"), settings | {"fluids.0.viscosity": 0.1 * ratio})
    return percent_off(result["drop_velocity_y"][-1], 2 * 1e-3 * 0.3 / (3 * 0.1 * (2 + 3 * ratio)))


def marangoni_drop(run: Runner) -> Findings:
    profile = {"drop": "300 + 1000*y", "oil": "300 + 1000*y"}
    heated = {
        "scalars": [{"name": "temperature", "diffusivity": {"drop": 2e-5, "oil": 2e-5}, "initial": profile}],
        "surface_tension": "0.02 - 3e-4*(temperature - 300)",
        "boundaries.ymin": {"type": "slip", "scalars": {"temperature": {"value": 292}}},
        "boundaries.ymax": {"type": "slip", "scalars": {"temperature": {"value": 308}}},
    }
    in_space = {
        "domain": domain([0, -8e-3, 0], [8e-3] * 3, [128, 256, 128]),
        "initial.regions.0.center": [0, 0, 0],
        "time.end": 0.5,
    }
    unlike = max(migration_error(run, {}, ratio) for ratio in (0.01, 0.3, 3))
    return [
        Figure("A drop in a gradient of surface tension: speed, % off", migration_error(run, {}), 3),
        Figure("The same with a temperature", migration_error(run, heated), 3),
        Figure("The same in 3D", migration_error(run, in_space), 3),
        Figure("The same at viscosity ratios of 0.01 to 3", unlike, 5),
    ]


def covered_bubble(run: Runner, surfactant: Case | None) -> Result:
    """At a Reynolds number of 0.01, far from the sides."""
    case = {
        "domain": domain([0, -0.064], [0.064, 0.064], [1024, 2048], axisymmetric=True),
        "fluids": two_fluids((1.2, 5e-3), (1000, 0.5)),
        "surface_tension": 0.06,
        "gravity": [0, -9.81],
        "initial": {"fill": "heavy", "regions": [sphere("light", 1e-3, [0, 0])]},
        "time": {"end": 1.5},
        "output": {"grid": "levels"},
    }
    return run(case | ({"surfactant": surfactant} if surfactant else {}))


def surfactant_bubble(run: Runner) -> Findings:
    stokes = 2 / 9 * 998.8 * 9.81 * 1e-3**2 / 0.5
    clean, covered = covered_bubble(run, None), covered_bubble(run, {"coverage": 0.6, "elasticity": 0.3})

    def speed(result: Result) -> float:
        return float(np.diff(result.at("light_centroid_y", np.array([1, 1.5])))[0] / 0.5)

    return [
        Figure("A clean bubble: speed, % off Hadamard's", percent_off(speed(clean), stokes * 3.03 / 2.03), 5),
        Figure("A bubble with much surfactant: speed, % off a rigid sphere's", percent_off(speed(covered), stokes), 5),
        Figure(
            "Its surfactant: change of the amount", np.ptp(covered["covered_area"]) / covered["covered_area"][0], 1e-10
        ),
    ]


def resting_drop(run: Runner, more: Case, end: float) -> Result:
    case = {
        "domain": domain([-2, -2], [2, 2], [64, 64]),
        "fluids": two_fluids((1, 0.1), (1, 0.2)),
        "surface_tension": 1,
        "initial": {"fill": "light", "regions": [sphere("heavy", 1, [0, 0])]},
        "time": {"end": end},
    }
    return run(case | more)


def surface_diffusion(run: Runner) -> Findings:
    """On a circle of radius 1, cos θ decays as exp(−Dt)."""
    surfactant = {"coverage": "0.3 + 0.2*x/max(hypot(x, y), 0.1)", "elasticity": 0, "diffusivity": 0.05}
    result = resting_drop(run, {"surfactant": surfactant}, 10)
    first, last = ((result.field("surfactant", n) * result.centers()[0]).sum() for n in (0, -1))
    return [
        Figure("Surfactant that diffuses around a drop: its rate, % off", percent_off(np.log(first / last), 0.5), 3)
    ]


def adsorption(run: Runner) -> Findings:
    soap = {"name": "soap", "diffusivity": {"light": 1}, "initial": {"light": 1}}
    surfactant = {"coverage": 0, "elasticity": 0.2, "scalar": "soap", "capacity": 1, "adsorption": 3, "desorption": 1}
    result = resting_drop(run, {"scalars": [soap], "surfactant": surfactant}, 8)
    total = result["soap_amount"] + result["covered_area"]
    left = result["soap_amount"][-1] / result["light_volume"][-1]
    return [
        Figure(
            "A soluble surfactant: coverage, % off Langmuir's",
            percent_off(result["coverage"][-1], 3 * left / (1 + 3 * left)),
            1,
        ),
        Figure("A soluble surfactant: change of the whole amount", np.ptp(total) / total[0], 1e-10),
    ]
