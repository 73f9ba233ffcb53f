"""Scans in the forms in which programs save them."""

import gzip
import os
import subprocess
import zlib

import numpy as np
import pytest
import tifffile
from PIL import Image
from scipy import ndimage
from test_images import make_rock, rock_case

from validation.runs import COMMAND, Result

SHAPE = (11, 9, 14)
AT_ONCE = {"time.end": 1e-3, "boundaries": {}}


def write_scans(folder, pores):
    """Returns the keys of each. All have voxels of 1."""
    values, sizes = 255 * pores.astype(np.uint8), " ".join(map(str, pores.shape[::-1]))
    signed, raw = np.where(pores, -300, 7).astype(">i2"), {"size": list(pores.shape[::-1])}
    nrrd = f"NRRD0004\n# a: comment\ndimension: 3\nsizes: {sizes}\n"
    meta = f"ObjectType = Image\r\nNDims = 3\r\nDimSize = {sizes}\r\nElementSpacing = 1 1 1\r\n"
    directions = "space directions: (-1,0,0) (0,1,0) (0,0,1)\n"
    packed = "CompressedData = True\r\nElementByteOrderMSB = True\r\n"
    files = {
        "plain.raw": (values.tobytes(), raw),
        "packed.raw.gz": (gzip.compress(values[:4].tobytes()) + gzip.compress(values[4:].tobytes()), raw),
        "signed.raw": (signed.tobytes(), raw | {"type": "int16", "endian": "big", "pore": -300}),
        "float.raw": ((0.1 * pores).astype("<f4").tobytes(), raw | {"type": "float32", "pore": 0.1}),
        "packed.nrrd": (
            f"{nrrd}type: uint8\nencoding: gzip\n{directions}\n".encode() + gzip.compress(values.tobytes()),
            {"voxel": None},
        ),
        "signed.nrrd": (
            f"{nrrd}type: signed short\nendian: big\nencoding: raw\n\n".encode() + signed.tobytes(),
            {"pore": -300},
        ),
        "detached.nhdr": (
            f"{nrrd}type: unsigned char\nencoding: raw\nspacings: 1 1 1\ndata file: plain.raw\n".encode(),
            {"voxel": None},
        ),
        "detached.mhd": (f"{meta}ElementType = MET_UCHAR\r\nElementDataFile = plain.raw\r\n".encode(), {"voxel": None}),
        "packed.mha": (
            f"{meta}{packed}ElementType = MET_SHORT\r\nElementDataFile = LOCAL\r\n".encode()
            + zlib.compress(signed.tobytes()),
            {"pore": -300},
        ),
    }
    for name, (content, _) in files.items():
        (folder / name).write_bytes(content)
    keys = [{"file": name} | more for name, (_, more) in files.items()]
    two_pores = np.where(pores, 1 + np.arange(pores.shape[2]) % 2, 0)
    for name, array, more in (
        ("bool.npy", pores, {"pore": 1}),
        ("fortran.npy", np.asfortranarray(signed), {"pore": -300}),
        ("labels.npy", two_pores, {"pore": [1, 2]}),
        ("rock.npy", two_pores.astype(float), {"pore": None, "label": 0}),
        ("larger.npy", np.pad(values, (1, 2)), {"crop": {"lower": [1, 1, 1], "upper": [n + 1 for n in raw["size"]]}}),
    ):
        np.save(folder / name, array)
        keys.append({"file": name} | more)
    for kind in ("<f4", ">f8", "<i8", ">i4"):
        tifffile.imwrite(
            folder / f"{kind[1:]}.tif", -values[:, ::-1].astype(kind), byteorder=kind[0], photometric="minisblack"
        )
        keys.append({"file": f"{kind[1:]}.tif", "pore": -255})
    (folder / "slices").mkdir()
    (folder / "slices/._slice1.png").write_text("left by a Mac")
    for number, page in enumerate(values):
        Image.fromarray(page[::-1]).save(folder / f"slices/slice{number + 1}.png")
    return [*keys, {"file": "slices"}]


def test_every_form_gives_the_same_solid(meniscus):
    pores, solids = make_rock(SHAPE), []
    for keys in write_scans(meniscus.folder, pores):
        said = meniscus.run(rock_case(SHAPE, **keys), "--overwrite", settings=AT_ONCE)
        assert f"The porosity of the image {keys['file']} is {pores.mean():.4g}" in said and "the image /" not in said
        solids.append(Result(meniscus.folder / "out").field("solid"))
    assert all(np.array_equal(solid, solids[0]) for solid in solids)
    assert np.mean((solids[0] < 0.5) == pores) > 0.9


def test_a_fluid_is_placed_by_its_label(run, tmp_path):
    pores = ndimage.gaussian_filter(np.random.default_rng(2).normal(size=(20, 24, 28)), 2.5) > 0
    labels = pores * (1 + (np.arange(28) > 16)).astype(np.uint8)
    np.save(tmp_path / "labels.npy", labels)
    image = {"shape": "image", "file": str(tmp_path / "labels.npy"), "voxel": 1}
    case = rock_case(pores.shape, file=image["file"], pore=[1, 2])
    result = run(case, AT_ONCE | {"initial.regions": [image | {"label": 2, "fluid": "light"}]})
    assert result["light_saturation"][0] == pytest.approx((labels == 2).sum() / pores.sum(), rel=0.03)


def test_a_scan_that_cannot_be_right_is_refused_or_warned_of(meniscus):
    pores = make_rock(SHAPE)
    write_scans(meniscus.folder, pores)
    np.save(meniscus.folder / "grey.npy", np.arange(pores.size).reshape(SHAPE) * 37 % 201 + 55)
    os.truncate(meniscus.folder / "packed.raw.gz", 60)
    for keys, words in (
        ({"file": "grey.npy"}, "with values from 55 to 255. Segment it"),
        ({"file": "bool.npy", "pore": 1, "voxel": None}, "Give `voxel`"),
        ({"file": "bool.npy", "label": 1}, "either `pore` or `label`"),
        (
            {"file": "bool.npy", "pore": 1, "crop": {"lower": [0, 0, 0], "upper": [15, 9, 11]}},
            "it has (14, 9, 11) voxels",
        ),
        ({"file": "packed.raw.gz", "size": [14, 9, 11]}, "compressed data are damaged"),
    ):
        assert words in meniscus.check(rock_case(SHAPE, **keys), status=2)
    for size, is_permuted in (([14, 9, 11], False), ([11, 9, 14], True)):
        said = meniscus.check(rock_case(SHAPE, file="plain.raw", size=size), AT_ONCE)
        assert ("far better with the size (14, 9, 11)" in said) == is_permuted


@pytest.mark.parametrize("pieces", [{"rowsperstrip": 16}, {"tile": (16, 16)}])
def test_a_tiff_that_claims_more_rows_than_it_holds_is_refused(meniscus, pieces):
    path = meniscus.folder / "short.tif"
    tifffile.imwrite(path, 255 * make_rock((32, 16)).astype(np.uint8), **pieces)
    with tifffile.TiffFile(path, mode="r+b") as file:
        file.pages[0].tags["ImageLength"].overwrite(64)
    assert "damaged TIFF file" in meniscus.check(rock_case((64, 16), file=path.name), status=2)


@pytest.mark.skipif(not COMMAND.with_name("fuzz").exists(), reason="sanitisers are not built with CUDA")
def test_damaged_scans_crash_no_reader(tmp_path):
    files = [tmp_path / keys["file"] for keys in write_scans(tmp_path, make_rock((3, 4, 5)))[:-1]]
    seconds = os.environ.get("FUZZ_SECONDS", "5")
    subprocess.run([COMMAND.with_name("fuzz"), seconds, "1", *files], check=True)
