# shellcheck shell=bash
# ./do bench

# Builds a commit's command in a folder of its own, with that commit's own script, and prints its path.
build_commit() {
  local commit tree
  commit=$(git -C "$ROOT" rev-parse --verify --quiet "$1^{commit}") || die "this repository has no commit '$1'"
  tree=$BUILD/against/$commit
  if [[ ! -d $tree ]]; then
    mkdir -p "$tree.partial"
    git -C "$ROOT" archive "$commit" | tar -x -C "$tree.partial"
    mv "$tree.partial" "$tree"
  fi
  "$tree/do" build >&2 || die "the commit '$1' could not be built"
  echo "$tree/build/bin/meniscus"
}

bench() {
  local other
  install_packages time
  if [[ ${1:-} == --against ]]; then
    (($# >= 2)) || die "name a commit, for example: ./do bench --against HEAD~1"
    other=$(build_commit "$2")
    build meniscus_command
    python_in_tests "$ROOT/benchmarks/bench.py" --other-command "$other" "${@:3}"
  else
    build meniscus_command substep_benchmark embedding meniscus_emulated
    python_in_tests "$ROOT/benchmarks/bench.py" "$@"
  fi
}
