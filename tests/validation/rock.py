"""Two fluids in pieces of generated voxel rock."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from .figures import Figure, Findings, percent_off
from .runs import Case, Result, Runner, domain, two_fluids

VOXEL = 5.3e-6
Pores = NDArray[np.bool_]


def grains(cells: int, dimension: int, seed: int) -> Pores:
    """Overlapping balls with rough skins, which leave a quarter of the box open, much of it in crevices."""
    rng = np.random.default_rng(seed)
    places = np.moveaxis(np.indices([cells] * dimension), 0, -1)
    centres = rng.uniform(-6, cells + 6, ((cells // 12 + 1) ** dimension, dimension))
    distance = np.min([np.linalg.norm(places - centre, axis=-1) for centre in centres], axis=0)
    distance += 3 * ndimage.gaussian_filter(rng.normal(size=distance.shape), 1)
    return np.asarray(distance > np.quantile(distance, 0.75))


def sealed_case(run: Runner, pores: Pores, angle: float, end: float) -> Case:
    """CO₂ in one half and brine in the other, on the voxels' own grid."""
    size = list(pores.shape[::-1])
    run.folder.mkdir(parents=True, exist_ok=True)
    file = run.folder / f"{len(run.results)}.raw"
    pores.astype(np.uint8).tofile(file)
    half = {"fluid": "light", "shape": "formula", "inside": f"{size[0] * VOXEL / 2} - x"}
    return {
        "domain": domain([0] * len(size), [count * VOXEL for count in size], size),
        "fluids": two_fluids((600, 5e-5), (1050, 6e-4)),
        "surface_tension": 0.03,
        "contact_angle": {"heavy": angle},
        "boundaries": {"default": "no_slip"},
        "solids": [{"shape": "image", "file": str(file), "size": size, "voxel": VOXEL, "pore": 1}],
        "initial": {"fill": "heavy", "regions": [half]},
        "time": {"end": end},
    }


def pore_volume_error(run: Runner, pores: Pores) -> float:
    return percent_off(run(sealed_case(run, pores, 90, 1e-9)).pore_volume(), pores.sum() * VOXEL**pores.ndim)


def voxel_samples() -> list[Pores]:
    channel = np.zeros((24, 32), dtype=bool)
    channel[4:20] = True
    return [channel, np.stack([channel] * 8), grains(96, 2, 0), grains(32, 3, 0), grains(32, 3, 1)]


def last_speed(run: Runner, pores: Pores, angle: float, end: float) -> float:
    result = run(sealed_case(run, pores, angle, end))
    return float(result["max_speed"][result.time > 0.9 * end].max())


def sealed_rock(run: Runner) -> Findings:
    error = max(pore_volume_error(run, pores) for pores in voxel_samples())
    findings: Findings = [Figure("Voxel channels and rock: the fluids' volumes, % off the pores'", error, 1)]
    angles = (60, 60, 45, 20, 45, 70)
    speed = max(last_speed(run, grains(20, 3, seed), angle, 0.012) for seed, angle in enumerate(angles))
    findings.append(Figure("Sealed rough grains, six of 20³, 20° to 70°: largest speed after 11 ms, m/s", speed, 0.02))
    for seed, angle in enumerate((20, 45, 90)):
        speed = last_speed(run, grains(32, 3, seed), angle, 0.04)
        findings.append(Figure(f"Sealed rough grains, 32³, {angle}°: largest speed after 36 ms, m/s", speed, 0.02))
    return findings


def crevice_case(run: Runner, seed: int) -> Case:
    """Menisci rush through crevices: in 3D and 2D, with CO₂, air and oil, sealed and between reservoirs."""
    pores = grains(96, 2, seed) if seed % 2 else grains(28, 3, seed)
    case = sealed_case(run, pores, np.random.default_rng(seed).uniform(20, 160), 1.5e-4)
    case["fluids"] = two_fluids(((600, 5e-5), (1.2, 1.8e-5), (850, 2e-3))[seed // 2 % 3], (1050, 6e-4))
    if seed // 6 % 2:
        for side, fluid, pressure in (("xmin", "light", 3000), ("xmax", "heavy", 0)):
            case["boundaries"][side] = {"type": "reservoir", "pressure": pressure, "fluid": fluid}
    return case


def misplaced_fluid(result: Result, reference: Result) -> float:
    """In percent of the pores' volume."""
    difference = np.abs(result.field("phi") - reference.field("phi"))
    return float(100 * np.average(difference, weights=1 - result.field("solid")))


def crevice_steps(run: Runner) -> Findings:
    cases = (crevice_case(run, seed) for seed in range(12))
    worst = max(misplaced_fluid(run(case), run(case, {"scheme.advective_multiple": 0.3})) for case in cases)
    return [
        Figure("Menisci in crevices, twelve cases: fluid misplaced against short substeps, % of the pores", worst, 0.5)
    ]
