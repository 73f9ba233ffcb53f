"""A project outside the checkout builds the README's program."""

import re
import shutil
import subprocess
import tarfile
from pathlib import Path

import pytest

from validation.runs import COMMAND, ROOT

BUILD = COMMAND.parents[1]


def call(*words, **options):
    return subprocess.run(words, check=True, text=True, stdout=subprocess.PIPE, **options).stdout


def code_blocks(page):
    return re.findall(r"```cpp\n(.*?)```", page.read_text(), re.DOTALL)


def build_and_run(folder, *options):
    shutil.copy(ROOT / "tests/package/CMakeLists.txt", folder)
    # Unoptimised and coarse, to keep the test short.
    (folder / "bubble.cpp").write_text(code_blocks(ROOT / "README.md")[0].replace("{256, 512}", "{24, 48}"))
    cache = (BUILD / "CMakeCache.txt").read_text()
    same = [
        f"-D{name}={re.search(rf'^{name}:.*?=(.*)', cache, re.MULTILINE)[1]}"
        for name in ("Kokkos_DIR", "CMAKE_CXX_COMPILER")
    ]
    call("cmake", "-S", folder, "-B", folder / "build", *same, *options)
    call("cmake", "--build", folder / "build")
    time, velocity = map(float, call(folder / "build/bubble").splitlines()[-1].split())
    assert time == 0.07
    assert velocity == pytest.approx(0.14, abs=0.05)


def test_the_archive_works_wherever_it_is_moved(tmp_path):
    call("cpack", "-B", tmp_path, cwd=BUILD)
    with tarfile.open(next(tmp_path.glob("*.tar.gz"))) as archive:
        archive.extractall(tmp_path / "unpacked")
    moved = next((tmp_path / "unpacked").iterdir()).rename(tmp_path / "moved")
    assert "is valid" in call(moved / "bin/meniscus", "check", moved / "share/meniscus/cases/static-drop.json")
    build_and_run(tmp_path, f"-DCMAKE_PREFIX_PATH={moved}")


def not_in_git(folder, names):
    return [name for name in names if Path(folder) == ROOT and name.startswith((".git", "build", "results"))]


def commit_a_copy(origin):
    shutil.copytree(ROOT, origin, ignore=not_in_git)
    git = ["git", "-C", origin, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for command in (["init", "-q", "-b", "main"], ["add", "."], ["commit", "-qm", "Copy"]):
        call(*git, *command)
    return origin


def test_fetch_content_builds_nothing_but_the_users_program(tmp_path):
    origin = commit_a_copy(tmp_path / "origin")
    build_and_run(tmp_path, f"-DMENISCUS_URL={origin.as_uri()}")
    assert len(list((tmp_path / "build").rglob("*.cpp.o"))) == 1
