# shellcheck shell=bash
# Configures, builds and runs in $BUILD.

PYTHON=$CACHE/python/bin/python
CONFIGURE_OPTIONS=()

BUILD_TOOLS=(g++ cmake ninja-build dpkg-dev xz-utils)

provide_libraries() {
  install_packages "${BUILD_TOOLS[@]}" libopenmpi-dev openmpi-bin libhypre-dev libhdf5-openmpi-dev nlohmann-json3-dev \
    libmuparser-dev libcli11-dev libpng-dev libtiff-dev libeigen3-dev catch2 python3
}

# Kokkos needs only the tools, so apt installs the rest while it builds.
provide_libraries_and_kokkos() {
  local installer
  if [[ -z ${MENISCUS_ONLY_NAME_PACKAGES:-} ]] && must_build_kokkos; then
    install_packages "${BUILD_TOOLS[@]}"
    provide_libraries &
    installer=$!
  else
    provide_libraries
  fi
  provide_kokkos
  [[ -z ${installer:-} ]] || wait "$installer"
}

# The tests, validation and benchmarks are driven from Python, in an environment of their own.
provide_python() {
  local wanted=$ROOT/scripts/requirements.txt installed=$CACHE/python/requirements.txt
  CONFIGURE_OPTIONS+=("-DPython3_EXECUTABLE=$PYTHON")
  cmp -s "$wanted" "$installed" && return
  install_packages python3-venv python3-dev git make
  say "Installing Python packages into $CACHE/python: $(xargs <"$wanted")"
  logged "$CACHE/python.log" python3 -m venv "$CACHE/python"
  logged "$CACHE/python.log" "$PYTHON" -m pip install -r "$wanted"
  cp "$wanted" "$installed"
}

python_in_tests() {
  provide_python
  MENISCUS_COMMAND=$BUILD/bin/meniscus PYTHONPATH=$ROOT/tests "$PYTHON" "$@"
}

configure() {
  provide_libraries_and_kokkos
  [[ -n ${CI:-} ]] && CONFIGURE_OPTIONS+=(-DMENISCUS_WARNINGS_AS_ERRORS=ON)
  [[ -f $BUILD/build.ninja && ${#CONFIGURE_OPTIONS[@]} == 0 ]] && return
  logged "$BUILD/configure.log" cmake -S "$ROOT" -B "$BUILD" -G Ninja "${CONFIGURE_OPTIONS[@]}"
}

# Each compiler may take 1.5 GB.
build_jobs() {
  awk -v cores="$(cores)" '/MemTotal/ { fit = int($2 / 1500000); print fit < 1 ? 1 : fit < cores ? fit : cores }' /proc/meminfo
}

cores() { env -u OMP_NUM_THREADS nproc; }

provide_fortran() {
  install_packages gfortran
  CONFIGURE_OPTIONS+=(-DMENISCUS_FORTRAN=ON)
}

build() {
  [[ $* != *fortran* ]] || provide_fortran
  configure
  say "Building $* (a few minutes the first time)"
  cmake --build "$BUILD" -j "$(build_jobs)" --target "$@" >&2
}

run_tests() {
  install_packages chromium
  provide_fortran
  provide_python
  build test_programs
  ctest --test-dir "$BUILD" --output-on-failure -j $((3 * $(cores) / 2)) "$@" # many tests wait for MPI to start
}
