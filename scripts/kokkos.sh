# shellcheck shell=bash
# Provides Kokkos. Debian 12 packages only a serial one, so its source is rebuilt with OpenMP.

# Unpacks Kokkos from the distribution's Trilinos source. apt gets a private list of sources and
# private state, so that no system file changes.
fetch_kokkos_source() {
  local source=$CACHE/kokkos-source work
  [[ -d $source ]] && return
  say "Downloading the distribution's source of Kokkos (166 MB, once)"
  mkdir -p "$CACHE"
  work=$(mktemp -d "$CACHE/download.XXXXXX")
  mkdir -p "$work/lists/partial" "$work/cache/archives/partial" "$work/parts" "$work/unpacked"
  # shellcheck disable=SC2016 # the fields are apt's, not the shell's
  apt-get indextargets --no-release-info --format '$(REPO_URI) $(RELEASE) $(COMPONENT)' 'Created-By: Packages' |
    awk '$3 == "main" || $3 == "universe" { print "deb-src " $0 }' | sort -u >"$work/sources.list"
  local apt=(apt-get -qq -o "Dir::Etc::sourcelist=$work/sources.list" -o "Dir::Etc::sourceparts=$work/parts"
    -o "Dir::State::lists=$work/lists" -o "Dir::Cache=$work/cache" -o "APT::Sandbox::User=$(id -un)")
  # A third party's repository may have no sources; only the download has to succeed.
  "${apt[@]}" update 2>"$work/update.log" || true
  (cd "$work" && "${apt[@]}" source --download-only trilinos >/dev/null) ||
    die "could not download the source of Kokkos (see $work/update.log). Build Kokkos with OpenMP and set Kokkos_ROOT."
  tar -xf "$work"/trilinos_*.orig.tar.* -C "$work/unpacked" --strip-components=3 --wildcards '*/packages/kokkos/*'
  mv "$work/unpacked" "$source"
  rm -rf "$work"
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

# Leaves a Kokkos with OpenMP where CMake finds it. The user's own, in Kokkos_ROOT, wins.
provide_kokkos() {
  [[ -n ${Kokkos_ROOT:-} ]] && return
  local prefix=$CACHE/kokkos-openmp
  if [[ ! -f $prefix/complete ]]; then
    has_apt || return 0
    refresh_package_lists
    if apt-cache policy libkokkos-dev | grep -q 'Candidate: [0-9]'; then
      install_packages libkokkos-dev
      grep -qs '^#define KOKKOS_ENABLE_OPENMP$' /usr/include/{,kokkos/}KokkosCore_config.h && return
    fi
    fetch_kokkos_source
    build_kokkos "$CACHE/kokkos-source" "$prefix" -DKokkos_ENABLE_OPENMP=ON
  fi
  export Kokkos_ROOT=$prefix
}
