"""Scans that tifffile, SimpleITK and pynrrd write."""

import nrrd
import numpy as np
import pytest
import SimpleITK
import tifffile
from test_images import make_rock

from validation.runs import Result

SHAPE = (16, 18, 20)
SPACING = (2.0, 3.0, 5.0)  # along x, y and z, in µm
PORES = make_rock(SHAPE).astype(np.uint8)


@pytest.fixture
def read(meniscus):
    """Gives the solid's fractions and the domain's size."""

    def solid_of(file, **keys):
        case = {
            "solids": [{"shape": "image", "file": file, "pore": 1, **keys}],
            "experiment": {"type": "permeability", "axis": "x"},
        }
        meniscus.run(case, "--overwrite", settings={"output.pictures": 1})
        result = Result(meniscus.folder / "out")
        return result.field("solid"), result.summary["case"]["domain"]["upper"]

    np.save(meniscus.folder / "plain.npy", PORES)
    return solid_of


def test_what_simpleitk_and_pynrrd_write(read, tmp_path):
    solid, size = read("plain.npy", voxel=SPACING)
    assert size == pytest.approx(np.multiply(SHAPE[::-1], SPACING))
    for kind, name, is_packed in (("u1", "a.mha", 0), ("i2", "b.mha", 1), ("f4", "c.mhd", 1), ("u2", "d.nrrd", 1)):
        image = SimpleITK.GetImageFromArray(PORES.astype(kind))
        image.SetSpacing(SPACING)
        SimpleITK.WriteImage(image, str(tmp_path / name), bool(is_packed))
        assert read(name) == (pytest.approx(solid), pytest.approx(size)), name
    directions = {"space": "left-posterior-superior", "space directions": np.diag(SPACING)}
    for name, kind, header, unit in (
        ("e.nrrd", ">i4", {"spacings": SPACING, "units": ["mm"] * 3, "encoding": "raw"}, 1e-3),
        ("f.nhdr", "<u2", directions | {"space units": ["um"] * 3, "note": "sizes: 1 2 3"}, 1e-6),
    ):
        nrrd.write(str(tmp_path / name), PORES.astype(kind), header, index_order="C")
        assert read(name) == (pytest.approx(solid, abs=1e-5), pytest.approx(unit * np.array(size))), name
    assert read("a.mha", voxel=4) == (pytest.approx(solid, abs=1e-5), pytest.approx(2 * np.array(size)))


def test_what_tifffile_writes(read, tmp_path):
    solid, size = read("plain.npy", voxel=[1e-6 * edge for edge in SPACING])
    stack, (x, y, z) = PORES[:, ::-1], SPACING
    image_j = {"imagej": True, "resolution": (1 / x, 1 / y), "metadata": {"axes": "ZYX", "spacing": z, "unit": "um"}}
    ome = {"ome": True, "metadata": {"axes": "ZYX", "PhysicalSizeX": x, "PhysicalSizeY": y, "PhysicalSizeZ": z}}
    for options in (image_j, image_j | {"truncate": True}, ome):
        tifffile.imwrite(tmp_path / "a.tif", stack, **options)
        assert read("a.tif") == (pytest.approx(solid, abs=1e-5), pytest.approx(size)), options
    volume = {"volumetric": True, "tile": (16, 16, 16)}
    for values, options in (
        (stack > 0, {}),
        (stack, {"truncate": True}),
        (stack, {"bigtiff": True, "tile": (16, 16), "compression": "zlib"}),
        (stack, volume),
        (stack.astype(">u2"), volume | {"compression": "zlib", "byteorder": ">"}),
    ):
        tifffile.imwrite(tmp_path / "a.tif", values, **options)
        assert read("a.tif", voxel=SPACING)[0] == pytest.approx(solid, abs=1e-5), options
