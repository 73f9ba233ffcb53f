# shellcheck shell=bash
# Messages, and the installation of the distribution's packages.

CACHE=${MENISCUS_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/meniscus}

say() { printf '==> %s\n' "$*" >&2; }

die() {
  printf 'error: %s\n' "$*" >&2
  exit 1
}

# logged FILE COMMAND...: keeps the command's output in FILE, and shows it only on failure.
logged() {
  local log=$1
  shift
  mkdir -p "$(dirname "$log")"
  "$@" >"$log" 2>&1 || {
    tail -n 40 "$log" >&2
    die "$1 failed; its whole output is in $log"
  }
}

has_apt() { command -v apt-get >/dev/null && command -v dpkg-query >/dev/null; }

as_root() {
  if ((EUID == 0)); then
    "$@"
  elif command -v sudo >/dev/null; then
    sudo "$@"
  else
    die "this needs root, and there is no sudo. As root, run: $*"
  fi
}

refresh_package_lists() {
  [[ -n ${PACKAGE_LISTS_FRESH:-}${MENISCUS_ONLY_NAME_PACKAGES:-} ]] && return
  as_root apt-get update -qq || say "Some package lists could not be refreshed"
  PACKAGE_LISTS_FRESH=1
}

install_packages() {
  if ! has_apt; then
    say "No apt here. If the build fails, install your system's equivalents of: $*"
    say "You also need Kokkos with OpenMP; set Kokkos_ROOT to where it is installed."
    return
  fi
  local package missing=()
  for package in "$@"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  [[ -z ${MENISCUS_ONLY_NAME_PACKAGES:-} ]] || die "packages are missing. As root, run: apt-get install ${missing[*]}"
  say "Installing ${missing[*]}"
  refresh_package_lists
  logged "$CACHE/install.log" as_root env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y --no-install-recommends "${missing[@]}"
}

# unpack_source PACKAGE SUITE FOLDER [TAR_ARGUMENTS...]: a package's upstream source, from this system's own suites if
# SUITE is empty. apt gets a private list of sources and private state, so that no system file changes.
unpack_source() {
  local package=$1 suite=$2 folder=$3 work
  shift 3
  mkdir -p "$CACHE"
  work=$(mktemp -d "$CACHE/download.XXXXXX")
  mkdir -p "$work/lists/partial" "$work/cache/archives/partial" "$work/parts" "$work/unpacked"
  # shellcheck disable=SC2016 # the fields are apt's, not the shell's
  apt-get indextargets --no-release-info --format '$(REPO_URI) $(RELEASE) $(COMPONENT)' 'Created-By: Packages' |
    awk -v suite="$suite" '$3 == "main" || $3 == "universe" { print "deb-src", $1, suite ? suite : $2, $3 }' |
    sort -u >"$work/sources.list"
  local apt=(apt-get -qq -o "Dir::Etc::sourcelist=$work/sources.list" -o "Dir::Etc::sourceparts=$work/parts"
    -o "Dir::State::lists=$work/lists" -o "Dir::Cache=$work/cache" -o "APT::Sandbox::User=$(id -un)")
  # A third party's repository may have no sources; only the download has to succeed.
  "${apt[@]}" update 2>"$work/update.log" || true
  if ! (cd "$work" && "${apt[@]}" source --download-only "$package" >/dev/null); then
    cat "$work/update.log" >&2
    return 1
  fi
  tar -xf "$work/$package"_*.orig.tar.* -C "$work/unpacked" "$@" && mv "$work/unpacked" "$folder" && rm -rf "$work"
}
