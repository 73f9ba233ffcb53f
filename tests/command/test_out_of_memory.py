"""One of two ranks runs out of memory. The other must not wait for it. A preloaded library makes allocations fail."""

import shutil

import pytest

# Once TRIGGER exists, SPARED more of the second rank's allocations succeed: of fields, or large ones on the heap.
FAULTS = r"""
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>
static int runs_out(const char* kind) {
  static int count;
  const char* rank = getenv("OMPI_COMM_WORLD_RANK");
  return rank != NULL && *rank == '1' && strcmp(getenv("KIND"), kind) == 0 && access(getenv("TRIGGER"), F_OK) == 0 &&
         ++count > atoi(getenv("SPARED"));
}
static const size_t too_much = (size_t)1 << 60;
void* mmap(void* place, size_t size, int rights, int flags, int file, off_t offset) {
  void* (*next)(void*, size_t, int, int, int, off_t) = dlsym(RTLD_NEXT, "mmap");
  const int is_field = flags == (MAP_PRIVATE | MAP_ANONYMOUS) && size > (4 << 20);
  return next(place, is_field && runs_out("fields") ? too_much : size, rights, flags, file, offset);
}
void* _Znwm(size_t size) {
  static void* (*next)(size_t);
  if (next == NULL) next = dlsym(RTLD_NEXT, "_Znwm");
  return next(size > 100000 && runs_out("heap") ? too_much : size);
}
"""


@pytest.fixture
def runs_out(meniscus, drop, preload):
    """Whether the run ended for want of memory. If not, it has finished."""
    inject = preload(FAULTS)
    large = {"domain.cells": [1250, 1000], "time.end": 1e-8}  # each field then has pages of its own

    def run(kind, trigger, spared=0, adaptive=False):
        inject(KIND=kind, TRIGGER=trigger, SPARED=spared)
        shutil.rmtree(meniscus.folder / "out", ignore_errors=True)
        process = meniscus.start(*meniscus.arguments(drop, settings=large | {"domain.adaptive": adaptive}), ranks=2)
        try:
            has_run_out = "there is not enough memory" in process.communicate(timeout=120)[1]
        finally:
            process.terminate()
        assert process.returncode == (1 if has_run_out else 0)
        return has_run_out

    return run


def test_in_the_set_up(runs_out):
    assert runs_out("fields", "case.json")


@pytest.mark.parametrize("file", ["fields/000000.vtkhdf", "checkpoint.h5"])
def test_while_a_file_is_open(runs_out, file):
    assert runs_out("heap", f"out/{file}.partial")


@pytest.mark.parametrize(("file", "spared"), [("checkpoint.h5.partial", 0), ("summary.json", 0), ("summary.json", 3)])
def test_on_levels(runs_out, file, spared):
    assert runs_out("heap", f"out/{file}", spared, adaptive=True)


def test_throughout_the_first_step(runs_out):
    spared = 0
    while runs_out("fields", "out/summary.json", spared):
        spared += 2
    assert spared > 0
