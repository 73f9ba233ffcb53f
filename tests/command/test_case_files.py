"""Case files as people write them."""

import csv
import json
import os
import re

import jsonschema
import pytest

from validation import settings_table
from validation.runs import ROOT, Result, example

EXAMPLES = sorted((ROOT / "examples/cases").glob("*.json"))


def test_ordinary_variants_give_the_same_result(meniscus, drop):
    drop |= {"boundaries": {"ymin": "no_slip"}, "title": "Goutte à 20 °C", "time": {"end": 1e-4}}
    clean = json.dumps(drop, indent=1, ensure_ascii=False)
    variants = [clean.encode(name) for name in ("utf-8", "utf-8-sig")]
    texts = [
        clean.replace("\n", "\r\n"),
        clean.replace("\n", ' // it\'s a "comment"\n').replace('"domain"', '/* {\n */ "domain"'),
        re.sub(r"(\n *[]}])", r",\1", clean),
        re.sub(r'"\w+":', lambda key: key[0].upper(), clean).replace("no_slip", "No-Slip"),
        re.sub(r"(?<= )-?\d[\d.e-]*(?=,?\n)", r'"\g<0>"', clean),
        clean.replace(" 30,", " 30.0,").replace(" 0.072", " .072"),
    ]
    results = set()
    for variant in variants + [text.encode() for text in texts]:
        meniscus.run(variant, "--overwrite", out="résultats été")
        folder = meniscus.folder / "résultats été"
        results.add(((folder / "diagnostics.csv").read_text(), json.dumps(Result(folder).summary["case"])))
    assert len(results) == 1


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"time.end": None}, "time.end is missing"),
        ({"surface_tensoin": 1}, 'Did you mean "surface_tension"'),
        ({"fluids.1.density": -1}, "fluids.1.density must be greater than 0"),
        ({"fluids.1.density": "1,5"}, "decimal point"),
        ({"fluids.1.density": True}, "must be a number"),
        ({"domain.cells": [30.5, 24]}, "whole number"),
        ({"gravity": [0, -9, 8]}, "gravity must be a list of 2"),
        ({"boundaries.xmin": "inflow"}, "boundaries.xmin.fluid is missing"),
        ({"boundaries.xmin": "periodic"}, "both be periodic"),
        ({"boundaries.xmin": {"type": "inflow", "velocity": [1, 0], "fluid": "air"}}, "no path to an outlet"),
        ({"initial.fill": "watter"}, 'Did you mean "water"'),
        ({"initial.velocity": ["0,5*x", 0]}, "stray comma"),
        ({"initial.velocity": ["x = 0", 0]}, "To compare, write =="),
        ({"initial.velocity": ["r0*x", 0]}, 'unknown name "r0"'),
        ({"initial.velocity": ["x+" * 2500 + "x", 0]}, "limit for a formula is 4000"),
        ({"output.probes": {"water": [0, 0]}}, "two columns"),
        ({"output.probes": {"far": [1, 0]}}, "outside the domain"),
        ({"domain.cells": [10**7, 10**7]}, "GB of memory"),
        ({"solids": [{"shape": "formula", "inside": "1"}]}, "fill the whole domain"),
        ({"scheme.sweeps": 1000}, "scheme.sweeps must be at most 24"),
    ],
)
def test_bad_input_gets_one_message_with_its_cause(meniscus, drop, settings, words):
    message = meniscus.run(drop, settings=settings, status=2)
    assert words in message
    assert message.count("\n") == 1
    assert not (meniscus.folder / "out").exists()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (b'{\n"surface_tension": 0,072}', "line 2: the number that starts 0,0 has a comma"),
        (b'{"title": "a",\n"title": "b"}', '"title" appears twice'),
        (b'{"title": "a", "Title": "b"}', "appears twice"),
        (b'{"title": "a"\n\n"time": 1}', "line 3"),
        (b"[" * 100000, "nested more than 32"),
        (b" " * (17 << 20), "the limit for a case file"),
        (b"", "is empty"),
        ('{"title": "20 °C"}'.encode("cp1252"), "UTF-8"),
        ('{"title": "a"}'.encode("utf-16"), "UTF-8"),
    ],
    ids=range(9),
)
def test_unclear_text_is_refused(meniscus, text, words):
    assert words in meniscus.run(text, status=2)


def test_a_missing_file_and_a_wrong_flag_are_bad_input(meniscus):
    assert "nowhere.json" in meniscus("run", "nowhere.json", status=2)
    assert "--fast" in meniscus("run", "case.json", "--fast", status=2)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"initial.regions.0.radii": [1e-4, 1e-4]}, "too few cells"),
        ({"initial.regions.0.center": [1, 0]}, "outside the domain"),
        ({"solids": [{"shape": "sphere", "center": [0, 0], "radius": 3.5e-4}]}, "lies in a solid"),
        ({"fluids.1.viscosity": 0.5, "time.end": 1e-5, "scheme": "published"}, "viscosity, not capillarity"),
        ({"gravity": [0, -9.8], "boundaries.default": "periodic"}, "fall freely together"),
    ],
)
def test_warnings_come_before_the_wait(meniscus, drop, settings, words):
    assert words in meniscus.check(drop, settings)
    assert words in meniscus.run(drop, settings=settings)


@pytest.mark.parametrize("inside", ["y > 2e-4", "y >= 2e-4 ? 1 : 0", "max(y - 2e-4, 0)", "(y > 2e-4)*(x < 1)"])
def test_where_a_formula_is_flat_at_zero_is_outside(run, drop, inside):
    shape = {"shape": "formula", "inside": inside}
    filled = run(drop, {"initial.regions.0": shape | {"fluid": "water"}, "time.end": 1e-6})
    assert filled["water_saturation"][0] == pytest.approx(0.25, abs=0.005)
    assert run(drop, {"solids": [shape], "time.end": 1e-6}).field("solid").mean() == pytest.approx(0.25, abs=0.005)


def test_a_fixed_step_that_is_too_long_is_reported(meniscus, drop):
    settings = {"time.capillary_multiple": 60, "time.tolerance": 1e-5}
    [warning] = [line for line in meniscus.run(drop, settings=settings).splitlines() if "is too large" in line]
    later = settings | {"time.end": 2 * drop["time"]["end"]}
    assert warning in meniscus.run(drop, "--resume", settings=later)
    assert "warning" not in meniscus.run(drop, "--overwrite")


def test_names_stay_text(meniscus, drop):
    name = '=1+1,"</script><b>../../x'
    drop["fluids"][1]["name"] = drop["initial"]["regions"][0]["fluid"] = drop["title"] = name
    meniscus.run(drop)
    with (meniscus.folder / "out/diagnostics.csv").open() as stream:
        header, row, *_ = csv.reader(stream)
    assert len(header) == len(row)
    assert f"'{name}_volume" in header
    assert "<b>" not in (meniscus.folder / "out/report.html").read_text()
    assert {path.name for path in meniscus.folder.iterdir()} == {"case.json", "out"}


def test_the_published_schema_is_the_readers_and_fits_the_examples(meniscus, run, drop):
    schema = json.loads((ROOT / "docs/case.schema.json").read_text())
    assert schema == json.loads(meniscus("schema")), "run ./do schema"
    assert settings_table.MANUAL.read_text() == settings_table.current_manual(), "run ./do schema"
    for case in [*(example(path.stem) for path in EXAMPLES), run(drop).summary["case"]]:
        jsonschema.validate(case, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(drop | {"surface_tension": -1}, schema)


@pytest.mark.parametrize("name", [path.stem for path in EXAMPLES])
def test_the_examples_pass_the_check(meniscus, name):
    if "experiment" in example(name):
        assert "porosity" in meniscus("check", ROOT / f"examples/cases/{name}.json")
        return
    cells = [max(count // 4, 8) for count in example(name)["domain"]["cells"]]
    assert "estimated run time" in meniscus(
        "check", ROOT / f"examples/cases/{name}.json", "--set", f"domain.cells={cells}"
    )


@pytest.mark.parametrize(
    ("key", "meant"),
    [
        ("gravtiy", "gravity"),
        ("solid", "solids"),
        ("surface", "surface_tension"),
        ("tilte", "title"),
        ("roughness", None),
        ("g", None),
    ],
)
def test_only_a_near_miss_is_suggested(meniscus, drop, key, meant):
    said = meniscus.check(drop | {key: 1}, status=2)
    assert f'Did you mean "{meant}"?' in said if meant else "Did you mean" not in said
    assert "The choices are" in said


def test_the_pores_of_a_rock_must_fit_into_the_memory(meniscus, drop):
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    half_open = {"domain.cells": [int((memory / 30) ** 0.5)] * 2, "solids": [{"shape": "formula", "inside": "x"}]}
    assert "of memory on this machine" in meniscus.run(drop, settings=half_open, status=2)
