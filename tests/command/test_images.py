"""Scans as geometry."""

import os
import subprocess

import numpy as np
import pytest
import tifffile
from PIL import Image
from scipy import ndimage

from validation.runs import COMMAND, ROOT, Result, domain, two_fluids


def make_rock(shape, seed=1):
    """True where it is open, with y up. It has dead ends, isolated pores and throats of one voxel."""
    noise = np.random.default_rng(seed).normal(size=shape)
    return (ndimage.gaussian_filter(noise, 1.6) > -0.02) ^ (noise > 2.6)


def rock_case(shape, refinement=1, **image):
    size = list(shape[::-1])
    inflow = {"type": "inflow", "velocity": [0.01] + [0] * (len(size) - 1), "fluid": "light"}
    return {
        "domain": domain([0] * len(size), size, [refinement * count for count in size]),
        "fluids": two_fluids((0.5, 0.01), (1, 0.05)),
        "surface_tension": 1,
        "contact_angle": {"heavy": 45},
        "boundaries": {"default": "no_slip", "xmin": inflow, "xmax": "outflow"},
        "solids": [{"shape": "image", "voxel": 1, "pore": 255} | image],
        "initial": {"fill": "heavy", "regions": [{"fluid": "light", "shape": "formula", "inside": "3 - x"}]},
        "time": {"end": 1},
    }


def write_images(folder, pores):
    """Returns the keys of each."""
    picture = (255 * pores[::-1]).astype(np.uint8)
    grey, deep, binary = (
        Image.fromarray(picture),
        Image.fromarray(257 * picture.astype(np.uint16)),
        Image.fromarray(picture > 0),
    )
    (folder / "a.raw").write_bytes(picture[::-1].tobytes())
    keys = [{"file": "a.raw", "size": list(pores.shape[::-1])}]
    for name, image, options, pore in [
        ("grey.png", grey, {}, 255),
        ("deep.png", deep, {}, 65535),
        ("binary.png", binary, {}, 1),
        ("colour.png", grey.convert("RGBA"), {}, 255),
        ("grès.tif", grey, {"compression": "tiff_lzw"}, 255),
        ("packed.tif", grey, {"compression": "packbits", "strip_size": 200}, 255),
        ("deep.tif", deep, {"compression": "tiff_adobe_deflate"}, 65535),
        ("binary.tif", binary, {"compression": "group4"}, 255),
    ]:
        image.save(folder / name, **options)
        keys.append({"file": name, "pore": pore})
    return keys


def test_every_format_gives_the_same_solid_the_right_way_up(meniscus):
    pores = make_rock((27, 35))
    solids = []
    for keys in write_images(meniscus.folder, pores):
        meniscus.run(rock_case(pores.shape, 3, **keys), "--overwrite", settings={"time.end": 0.01, "boundaries": {}})
        solids.append(Result(meniscus.folder / "out").field("solid"))
    assert all(np.array_equal(solid, solids[0]) for solid in solids)
    assert np.mean((solids[0][1::3, 1::3] < 0.5) == pores) > 0.98
    assert 1 - solids[0].mean() == pytest.approx(pores.mean(), abs=0.003)


def write_stacks(folder, pores):
    """Returns the keys of each, and the words of its warning."""
    stack = 255 * pores[:, ::-1].astype(np.uint8)
    deep, channels = (256 * stack.astype(np.uint16)).astype(">u2"), np.stack([stack, 255 - stack], axis=1)
    imagej = {"imagej": True, "metadata": {"axes": "ZYX"}}
    stacks = []
    for name, values, options, pore, words in [
        ("plain.tif", stack, {}, 255, ""),
        ("inverted.tif", stack, {"photometric": "miniswhite"}, 255, ""),
        ("deep-inverted.tif", deep, {"photometric": "miniswhite"}, 65280, ""),
        ("bits.tif", stack > 0, {"photometric": "minisblack"}, 1, ""),
        ("boolean.tif", stack > 0, {}, 1, ""),
        ("one-directory.tif", stack, imagej | {"truncate": True}, 255, ""),
        ("deep-one-directory.tif", deep, imagej | {"truncate": True, "byteorder": ">"}, 65280, ""),
        ("slices-as-channels.tif", stack, {"imagej": True}, 255, ""),
        ("channels.tif", channels, {"imagej": True, "metadata": {"axes": "ZCYX"}}, 255, "2 channels"),
        ("frames.tif", np.stack([stack, 255 - stack]), {"imagej": True, "metadata": {"axes": "TZYX"}}, 255, "2 frames"),
    ]:
        tifffile.imwrite(folder / name, values, **options)
        stacks.append(({"file": name, "pore": pore}, words))
    return stacks


def test_stacks_are_read_as_their_programs_save_them(meniscus):
    pores = make_rock((7, 10, 13))
    solids = []
    for keys, words in write_stacks(meniscus.folder, pores):
        meniscus.run(rock_case(pores.shape, **keys), "--overwrite", settings={"time.end": 0.01, "boundaries": {}})
        result = Result(meniscus.folder / "out")
        warnings = [warning for warning in result.summary["warnings"] if keys["file"] in warning]
        assert [words in warning for warning in warnings] == [True] * bool(words), warnings
        solids.append(result.field("solid"))
    assert all(np.array_equal(solid, solids[0]) for solid in solids)
    assert np.mean((solids[0] < 0.5) == pores) > 0.9


def test_a_stack_that_is_cut_off_or_unclear_is_refused(meniscus):
    pores = make_rock((7, 10, 13))
    write_stacks(meniscus.folder, pores)
    os.truncate(meniscus.folder / "one-directory.tif", (meniscus.folder / "one-directory.tif").stat().st_size - 200)
    assert "ends within page" in meniscus.run(rock_case(pores.shape, file="one-directory.tif"), status=2)
    tifffile.imwrite(meniscus.folder / "a.ome.tif", np.zeros((7, 2, 10, 13), np.uint8), metadata={"axes": "ZCYX"})
    assert "14 pages for 7 slices" in meniscus.run(rock_case(pores.shape, file="a.ome.tif"), status=2)


def test_a_dirty_stack_runs_from_another_folder(meniscus):
    pores = make_rock((14, 17, 22))
    (meniscus.folder / "scan").mkdir()
    first, *rest = (Image.fromarray(page[::-1].astype(np.uint8) * 255) for page in pores)
    first.save(meniscus.folder / "scan/stack.tif", save_all=True, append_images=rest)
    report = meniscus.check(rock_case(pores.shape, file="scan/stack.tif"))
    assert all(words in report for words in ("connected porosity", "isolated pores", "too few cells span the narrow"))
    meniscus.arguments(rock_case(pores.shape, file="stack.tif") | {"time": {"end": 60}})
    (meniscus.folder / "case.json").rename(meniscus.folder / "scan/case.json")
    meniscus("run", "scan/case.json")
    result = Result(meniscus.folder / "results/case")
    assert np.mean((result.field("solid") < 0.5) == pores) > 0.95
    assert result["xmin_light_volume"][-1] > 0
    assert result.volume_error() < 1e-10


def test_a_wrong_image_is_refused_with_the_numbers_found(meniscus):
    pores = make_rock((27, 35))
    pores[:, 20] = False
    write_images(meniscus.folder, pores)
    for keys, words in [
        ({"file": "a.raw", "size": [35, 28]}, "it has 945 bytes, but size (35, 28, 1) at 8 bits needs 980"),
        ({"file": "grey.png", "size": [27, 35]}, "it has (35, 27, 1) voxels"),
        ({"file": "grey.png", "pore": 7}, "no voxel has the pore value 7. It holds 0, 255"),
        ({"file": "a.raw"}, "give their `size`"),
        ({"file": "grey.png"}, "no path to an outlet"),
    ]:
        assert words in meniscus.run(rock_case(pores.shape, **keys), status=2)


@pytest.mark.skipif(not COMMAND.with_name("fuzz").exists(), reason="sanitisers are not built with CUDA")
def test_damaged_files_crash_no_reader(tmp_path):
    images = [tmp_path / keys["file"] for keys in write_images(tmp_path, make_rock((27, 35)))]
    images += [tmp_path / keys["file"] for keys, _ in write_stacks(tmp_path, make_rock((5, 6, 7)))]
    seconds = os.environ.get("FUZZ_SECONDS", "8")
    subprocess.run(
        [COMMAND.with_name("fuzz"), seconds, "1", *images, *(ROOT / "examples/cases").glob("*.json")], check=True
    )
