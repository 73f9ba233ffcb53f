"""File systems that lack what a local one has, and a hypre that fails. A preloaded library makes the calls fail."""

import numpy as np
import pytest

from validation.runs import Result

FAULTS = r"""
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/statvfs.h>
#include <unistd.h>
static int has(const char* fault) { return strstr(getenv("FAULTS"), fault) != NULL; }
static int fails(int code) { errno = code; return -1; }
static const char* name_of(int file) {
  static char link[64], name[4096];
  snprintf(link, sizeof link, "/proc/self/fd/%d", file);
  const ssize_t length = readlink(link, name, sizeof name - 1);
  name[length > 0 ? length : 0] = 0;
  return name;
}
#define NEXT(call) ((int (*)())dlsym(RTLD_NEXT, #call))
int flock(int file, int how) { return has("locks") ? fails(ENOLCK) : NEXT(flock)(file, how); }
int fallocate(int file, int how, long from, long size) {
  return has("reserving") ? fails(EOPNOTSUPP) : NEXT(fallocate)(file, how, from, size);
}
int fallocate64(int file, int how, long from, long size) { return fallocate(file, how, from, size); }
int fstatvfs(int file, struct statvfs* disk) {
  const int status = NEXT(fstatvfs)(file, disk);
  if (has("room")) disk->f_bavail = 0;
  return status;
}
int fsync(int file) {
  if (has("log")) fprintf(stderr, "synced %s\n", name_of(file));
  return NEXT(fsync)(file);
}
int close(int file) {
  const int is_lost = has("closing") && strstr(name_of(file), "report.html") != NULL;
  const int status = NEXT(close)(file);
  return is_lost ? fails(EDQUOT) : status;
}
static int set_up(const char* name, void* solver, void* matrix, void* right_side, void* solution) {
  void (*report)(const char*, int, int, const char*) = dlsym(RTLD_NEXT, "hypre_error_handler");
  const char* rank = getenv("OMPI_COMM_WORLD_RANK");
  int (*original)(void*, void*, void*, void*) = dlsym(RTLD_NEXT, name);
  const int status = original(solver, matrix, right_side, solution);
  if (has("hypre") && (rank == NULL || *rank == '1')) report(__FILE__, __LINE__, 2, NULL);
  return status;
}
int HYPRE_StructPFMGSetup(void* s, void* m, void* b, void* x) { return set_up(__func__, s, m, b, x); }
int HYPRE_BoomerAMGSetup(void* s, void* m, void* b, void* x) { return set_up(__func__, s, m, b, x); }
"""


@pytest.fixture
def faults(preload):
    inject = preload(FAULTS)
    return lambda names: inject(FAULTS=names)


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_run_resumes_without_locks_or_reserved_space(meniscus, drop, faults, ranks):
    meniscus.run(drop, out="whole", ranks=ranks)
    faults("locks reserving")
    meniscus.run(drop, settings={"time.end": 5e-4}, ranks=ranks)
    meniscus.run(drop, "--resume", ranks=ranks)
    assert np.array_equal(*(Result(meniscus.folder / name).field("phi") for name in ("out", "whole")))


def test_a_full_disk_is_noticed_without_reserving(meniscus, drop, faults):
    faults("reserving room")
    assert "No space left on device" in meniscus.run(drop, status=1)


def test_a_write_that_fails_on_closing_is_reported(meniscus, drop, faults):
    faults("closing")
    assert "Disk quota exceeded" in meniscus.run(drop, status=1)
    assert not list((meniscus.folder / "out").glob("report.html*"))


def test_snapshots_and_checkpoints_reach_the_disk_with_their_names(meniscus, drop, faults):
    faults("log")
    said = meniscus.run(drop)
    assert all(f"{name}\n" in said for name in ("000004.vtkhdf.partial", "out/fields", "checkpoint.h5.partial", "out"))


@pytest.mark.parametrize(("method", "ranks"), [("automatic", 1), ("pcg_boomeramg", 2)])
def test_an_error_code_of_hypre_ends_the_run_on_all_ranks(meniscus, drop, faults, method, ranks):
    faults("hypre")
    said = meniscus.run(drop, settings={"scheme.poisson_method": method}, ranks=ranks, status=1)
    assert "hypre failed to set up its solver, with the error code 2: it is out of memory" in said
