#!/usr/bin/env bash
# Installs what is missing, builds, and does what is asked.
set -euo pipefail

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
BUILD=$ROOT/build
source "$ROOT/scripts/packages.sh"
source "$ROOT/scripts/kokkos.sh"
source "$ROOT/scripts/build.sh"
source "$ROOT/scripts/run.sh"
source "$ROOT/scripts/lint.sh"
source "$ROOT/scripts/bundle.sh"
source "$ROOT/scripts/cuda.sh"
source "$ROOT/scripts/bench.sh"

usage() {
  cat <<'END'
./do run CASE.json [ARGS]   run a case; ARGS are those of `meniscus run`
./do build [TARGET...]      build build/bin/meniscus, or other targets ("all" adds the examples)
./do libraries              only install the libraries, and print where Kokkos is
./do test [CTEST_ARGS]      run the tests
./do lint                   check the format, the headers, and what the linters find
./do validate [NAME...]     compare with exact solutions and published figures
./do bench [NAME...]        measure speed and memory
./do bench --against COMMIT [NAME | CASE.json...]
                            build that commit too, and compare its speed, memory and answers
./do schema                 rewrite the published schema, and the manual's table of settings
./do cuda [TARGET...]       compile for CUDA, and list each kernel's registers and spills;
                            --arch 90 builds optimised programs for such a GPU, which may be elsewhere;
                            --device-hypre first builds the hypre that ./do gpu uses
./do bundle [FOLDER]        pack that build, or one for CPUs, for a machine without MPI, hypre or a network
./do gpu                    on a machine with a GPU: build for it, and run the tests and the benchmark
END
}

command=${1:-help}
shift || true
case $command in
  run)
    (($#)) || die "name a case, for example: ./do run examples/cases/rising-bubble.json"
    build meniscus_command
    run_case "$@"
    ;;
  build) build "${@:-meniscus_command}" ;;
  libraries)
    provide_libraries_and_kokkos
    echo "${Kokkos_ROOT:-}"
    ;;
  test) run_tests "$@" ;;
  lint) lint ;;
  validate)
    build meniscus_command
    python_in_tests -m validation "$@"
    ;;
  bench) bench "$@" ;;
  schema)
    build meniscus_command
    "$BUILD/bin/meniscus" schema >"$ROOT/docs/case.schema.json"
    python_in_tests -m validation.settings_table
    ;;
  cuda) compile_for_cuda "$@" ;;
  bundle) bundle "$@" ;;
  gpu) try_the_gpu ;;
  help | -h | --help) usage ;;
  *)
    usage >&2
    exit 2
    ;;
esac
