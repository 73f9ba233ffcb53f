# shellcheck shell=bash
# Provides Kokkos. Debian 12 packages only a serial one, so its source is rebuilt with OpenMP.

# Unpacks Kokkos from the distribution's Trilinos source.
fetch_kokkos_source() {
  [[ -d $CACHE/kokkos-source ]] && return
  say "Downloading the distribution's source of Kokkos (166 MB, once)"
  unpack_source trilinos "" "$CACHE/kokkos-source" --strip-components=3 --wildcards '*/packages/kokkos/*' ||
    die "could not download the source of Kokkos. Build Kokkos with OpenMP and set Kokkos_ROOT."
}

# build_kokkos SOURCE PREFIX [CMAKE_ARGUMENTS...]
build_kokkos() {
  local source=$1 prefix=$2
  shift 2
  say "Building Kokkos into $prefix (about a minute, once)"
  rm -rf "$prefix.build"
  logged "$prefix.log" cmake -S "$source" -B "$prefix.build" -G Ninja -DCMAKE_BUILD_TYPE=Release \
    -DCMAKE_INSTALL_PREFIX="$prefix" -DCMAKE_CXX_STANDARD=17 -DCMAKE_POSITION_INDEPENDENT_CODE=ON \
    -DKokkos_ENABLE_SERIAL=ON "$@"
  logged "$prefix.log" cmake --build "$prefix.build" --target install
  rm -rf "$prefix.build"
  touch "$prefix/complete"
}

is_kokkos_packaged() {
  refresh_package_lists
  apt-cache policy libkokkos-dev | grep -q 'Candidate: [0-9]'
}

must_build_kokkos() {
  [[ -z ${Kokkos_ROOT:-} && ! -f $CACHE/kokkos-openmp/complete ]] && has_apt && ! is_kokkos_packaged
}

# Leaves a Kokkos with OpenMP where CMake finds it. The user's own, in Kokkos_ROOT, wins.
provide_kokkos() {
  [[ -n ${Kokkos_ROOT:-} ]] && return
  local prefix=$CACHE/kokkos-openmp
  if [[ ! -f $prefix/complete ]]; then
    has_apt || return 0
    if is_kokkos_packaged; then
      install_packages libkokkos-dev
      grep -qs '^#define KOKKOS_ENABLE_OPENMP$' /usr/include/{,kokkos/}KokkosCore_config.h && return
    fi
    fetch_kokkos_source
    build_kokkos "$CACHE/kokkos-source" "$prefix" -DKokkos_ENABLE_OPENMP=ON
  fi
  export Kokkos_ROOT=$prefix
}
