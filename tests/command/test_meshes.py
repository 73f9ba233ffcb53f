"""STL files, cylinders and inverted shapes."""

import os
import subprocess
import sys

import numpy as np
import pytest

from validation.meshes import as_binary, hull
from validation.runs import COMMAND, ROOT, domain, two_fluids


def box(lower, upper):
    return hull([(x, y, z) for x in (lower[0], upper[0]) for y in (lower[1], upper[1]) for z in (lower[2], upper[2])])[
        0
    ]


def as_text(triangles):
    corners = ("".join(f"  vertex {x:+.9e} {y:.9e} {z:.9e}\n" for x, y, z in t) for t in triangles.astype(np.float32))
    facets = (f"facet normal 0 0 0\n outer loop\n{three} endloop\nendfacet\n" for three in corners)
    return f"solid a vertex of µ\n{''.join(facets)}endsolid\n"


def case_with(solids, dimension=3):
    return {
        "domain": domain([0] * dimension, [1] * dimension, [16] * dimension),
        "fluids": two_fluids((1, 1), (2, 1)),
        "surface_tension": 0,
        "solids": solids,
        "initial": {"fill": "heavy"},
        "time": {"end": 1e-6},
    }


@pytest.fixture
def mesh(tmp_path):
    def write(content, **keys):
        (tmp_path / "part.stl").write_bytes(content.encode() if isinstance(content, str) else content)
        return case_with([{"shape": "mesh", "file": str(tmp_path / "part.stl"), **keys}])

    return write


@pytest.mark.parametrize("seed", range(3))
def test_a_mesh_holds_its_volume_however_it_is_saved(run, mesh, seed):
    rng = np.random.default_rng(seed)
    triangles, volume = hull(rng.uniform(100, 900, (40, 3)))
    shuffled = np.array([triangle[:: rng.choice([1, -1])] for triangle in triangles])
    text = as_text(triangles)
    forms = [as_binary(triangles), as_binary(triangles[:, ::-1]), as_binary(shuffled), as_binary(triangles) + b"\n"]
    forms += [text, text.upper().replace("\n", "\r\n"), text.replace("\n", "\r")]
    forms += [as_binary(triangles) + bytes(200), bytes(84) + as_binary(triangles)[84:]]
    open_volumes = [run(mesh(form, scale=1e-3))["heavy_volume"][0] for form in forms]
    assert open_volumes == pytest.approx([open_volumes[0]] * len(forms), rel=1e-6)
    assert 1 - open_volumes[0] == pytest.approx(1e-9 * volume, rel=0.01)
    assert run(mesh(text, scale=1e-3, invert=True))["heavy_volume"][0] == pytest.approx(1e-9 * volume, rel=0.01)


def test_bodies_that_touch_or_overlap_make_one_channel_that_is_open_at_the_sides(run, mesh):
    ends = ((0, 0.25), (0.25, 0.75), (0.5, 1))
    triangles = np.concatenate([box((start, 0.2, 0.25), (end, 0.7, 0.75)) for start, end in ends])
    sides = {"xmin": {"type": "inflow", "velocity": [1, 0, 0], "fluid": "heavy"}, "xmax": "outflow"}
    result = run(mesh(as_binary(triangles), invert=True) | {"boundaries": sides})
    assert result["heavy_volume"][0] == pytest.approx(0.25, rel=0.005)
    assert -result["xmax_flow"][-1] == pytest.approx(0.25, rel=0.005)


@pytest.mark.parametrize("flaw", ["flipped triangle", "reversed body", "gaps"])
def test_overlapping_bodies_survive_what_programs_leave_wrong(run, mesh, flaw):
    first, second = box((0.1, 0.4, 0.3), (0.9, 0.6, 0.7)), box((0.4, 0.1, 0.2), (0.6, 0.9, 0.8))
    if flaw == "gaps":
        second += np.random.default_rng(0).uniform(-1e-6, 1e-6, second.shape)
    else:
        turned = slice(1 if flaw == "flipped triangle" else None)
        second[turned] = second[turned, ::-1].copy()
    result = run(mesh(as_binary(np.concatenate([first, second]))))
    assert 1 - result["heavy_volume"][0] == pytest.approx(0.064 + 0.096 - 0.016, rel=0.02)


def test_a_flat_case_needs_no_lids(run, mesh):
    walls = [triangle for triangle in box((0.2, 0.3, 5), (0.7, 0.7, 5.5)) if np.ptp(triangle[:, 2]) > 0]
    solids = mesh(as_binary(walls))["solids"]
    assert run(case_with(solids, dimension=2))["heavy_volume"][0] == pytest.approx(0.8, rel=0.002)


def test_a_flat_case_takes_the_cut_through_the_middle(run, mesh):
    solids = mesh(as_binary(box((0.2, 0.3, 5), (0.7, 0.7, 5.5))))["solids"]
    assert run(case_with(solids, dimension=2))["heavy_volume"][0] == pytest.approx(0.8, rel=0.002)


def test_a_seam_is_no_hole(run, mesh):
    (a, b, c), *others = box((0.2, 0.2, 0.2), (0.7, 0.7, 0.7))
    result = run(mesh(as_binary(np.array([(a, (a + b) / 2, c), ((a + b) / 2, b, c), *others]))))
    assert result["heavy_volume"][0] == pytest.approx(0.875, rel=0.002)
    assert "3 edges" in result.summary["warnings"][0]


def test_a_bad_mesh_is_refused_with_its_numbers(meniscus, mesh):
    cube = box((0.2, 0.2, 0.2), (0.7, 0.7, 0.7))
    for content, words in (
        (as_binary(cube[1:]), "3 edges of its 11 triangles"),
        (as_binary(1000 * cube), "500 times as large"),
        (as_binary(cube / 1000), "0.0005 times as large"),
        (as_binary(cube)[:-10], "12 triangles, which take 684 bytes, but it has 674"),
        (as_binary(cube * np.nan), "triangle 1 has a corner that is not finite"),
        (as_text(cube).replace(".", ",", 1), "line 4: a vertex needs three numbers"),
        (as_text(cube).rpartition("vertex")[0], "ends within its last facet"),
        (b"", "has 0"),
    ):
        assert words in meniscus.check(mesh(content), status=2)
    assert "lies outside" in meniscus.check(mesh(as_binary(cube + 2)))


def test_a_pipe_given_by_its_inside_has_poiseuilles_flow(run):
    pipe = {"shape": "cylinder", "from": [0, 0.5, 0.5], "to": [1, 0.5, 0.5], "radius": 0.4, "invert": True}
    changes = {"boundaries": {"default": "periodic"}, "pressure_gradient": [-1, 0, 0], "time": {"end": 0.6}}
    result = run(case_with([pipe]) | changes)
    assert result["heavy_volume"][0] == pytest.approx(np.pi * 0.4**2, rel=0.003)
    assert result["heavy_velocity_x"][-1] == pytest.approx(0.4**2 / 8, rel=0.02)


def test_a_tilted_cylinder_has_its_volume(run):
    rod = {"shape": "cylinder", "from": [0.3, 0.3, 0.3], "to": [0.7, 0.6, 0.7], "radius": 0.2}
    assert 1 - run(case_with([rod]))["heavy_volume"][0] == pytest.approx(np.pi * 0.04 * 0.41**0.5, rel=0.01)


def test_the_example_is_what_its_script_writes(tmp_path):
    script = tmp_path / "script.py"
    script.write_text((ROOT / "examples/cases/flow_focusing_mesh.py").read_text())
    subprocess.run([sys.executable, script], check=True)
    assert (tmp_path / "flow-focusing.stl").read_text() == (ROOT / "examples/cases/flow-focusing.stl").read_text()


@pytest.mark.skipif(not COMMAND.with_name("fuzz").exists(), reason="sanitisers are not built with CUDA")
def test_damaged_meshes_crash_no_reader(tmp_path):
    cube = box((0, 0, 0), (1, 1, 1))
    (tmp_path / "binary.stl").write_bytes(as_binary(cube))
    (tmp_path / "text.stl").write_text(as_text(cube))
    seconds = os.environ.get("FUZZ_SECONDS", "4")
    subprocess.run([COMMAND.with_name("fuzz"), seconds, "1", *tmp_path.glob("*.stl")], check=True)
