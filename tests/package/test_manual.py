"""The manual against the code that it describes."""

import json
import re

from validation.runs import ROOT, example

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
REFERENCE = [ROOT / "docs" / name for name in ("library.md", "embedding.md", "architecture.md")]
HEADERS = [re.sub(r"//.*", "", path.read_text()) for path in sorted((ROOT / "include").rglob("*.h*"))]


def quoted(pages):
    return " ".join(span for page in pages for span in re.findall(r"`+([^`]+)`+", page.read_text()))


def public_names(path):
    """What a header declares in `meniscus` itself. Its format starts those lines in the first column."""
    text = re.sub(
        r"^namespace \S*detail\S* \{$(\n[^\n]*\n\}$|.*?^\}  // namespace \S*detail\S*$)",
        "",
        path.read_text(),
        flags=re.M | re.S,
    )
    text = re.sub(r"//.*", "", text)
    types = re.findall(r"^(?:class|struct|enum class) (\w+)[^;\n]*\{", text, re.M)
    return {*types, *re.findall(r"^(?!template|static_assert)\w[^=(\n]* (\w+)\(", text, re.M)}


def test_the_reference_names_all_that_is_public():
    public = {name for path in (ROOT / "include").rglob("*.hpp") for name in public_names(path)}
    assert {"Flow", "Scalar", "mean_velocity"} <= public
    assert " ".join(sorted(public - set(re.findall(r"\w+", quoted(REFERENCE))))) == ""


def test_the_references_signatures_name_only_what_exists():
    rows = [line.split(" | ")[0] for line in REFERENCE[0].read_text().splitlines() if line.startswith("| `")]
    named = {word for row in rows for span in re.findall("`(.*?)`", row) for word in re.findall(r"(\w+)[({<]", span)}
    declared = {word for header in HEADERS for word in re.findall(r"(\w+) ?[({<:;]", header)}
    assert len(named) > 60
    assert sorted(named - declared - {"F"}) == []


def test_the_manuals_code_is_taken_from_compiled_files():
    folders = [ROOT / folder for folder in ("examples", "tests", "include")]
    files = [path for folder in folders for path in folder.rglob("*") if path.suffix in (".cpp", ".hpp", ".f90")]
    sources = "".join("".join(path.read_text().split()) for path in files)
    blocks = [block for page in PAGES for block in re.findall(r"```(?:cpp|fortran)\n(.*?)```", page.read_text(), re.S)]
    assert blocks
    assert [block for block in blocks if "".join(block.split()) not in sources] == []


def test_the_tutorial_builds_its_example():
    pieces = re.findall(r"```json\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(), re.DOTALL)
    assert json.loads("".join(pieces)) | {"title": ""} == example("drop-in-glycerol") | {"title": ""}


def test_the_manuals_links_lead_somewhere():
    for page in PAGES:
        prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
        for file, anchor in re.findall(r"]\((?!https:)([^)#]*)#?([^)]*)\)", prose):
            target = page.parent / file if file else page
            assert target.exists(), (page.name, file)
            titles = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE) if anchor else [""]
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles], page.name
