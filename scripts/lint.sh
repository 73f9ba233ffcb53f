# shellcheck shell=bash
# ./do lint

sources() { git -C "$ROOT" ls-files --cached --others --exclude-standard "$@"; }

# The flags with which the build compiles a program that uses all of the library.
library_flags() {
  "$PYTHON" -c 'import json, sys
commands = [entry["command"] for entry in json.load(open(sys.argv[1])) if entry["file"].endswith("sphere_packing.cpp")]
print(*commands[0].split(" -o ")[0].split()[1:])' "$BUILD/compile_commands.json"
}

# A header that another includes before all else is compiled alone within that one.
headers_to_check() {
  sources 'include/*.hpp' |
    grep -vxFf <(sources 'include/*.hpp' | xargs grep -h -m 1 '^#include' | sed 's|#include <\(.*\)>|include/\1|')
}

check_each_header_alone() {
  local flags precompiled=$BUILD/lint/dependencies.hpp
  read -ra flags <<<"$(library_flags)"
  echo '#include <Kokkos_Core.hpp>' >"$precompiled"
  g++ "${flags[@]}" -x c++-header "$precompiled"
  # shellcheck disable=SC2016 # for the inner shell
  headers_to_check | xargs -P "$(cores)" -I {} bash -c 'echo "#include \"$0\"" | g++ "$@" -x c++ -' \
    "$ROOT/{}" "${flags[@]}" -Werror -fsyntax-only -include "$precompiled"
}

# tidy_together NAME CHECKS SOURCE...: as one translation unit, since clang-tidy spends its time on what they all include.
tidy_together() {
  local unit=$BUILD/lint/$1.cpp checks=$2 source flags
  shift 2
  read -ra flags <<<"$(library_flags)"
  for source in "$@"; do
    printf '#undef main\n#define main main_of_%s\n#include "%s"\n' "${source//[^a-z0-9]/_}" "$ROOT/$source"
  done >"$unit"
  logged "$unit.log" clang-tidy-19 --quiet --config-file="$ROOT/.clang-tidy" --checks="$checks" "$unit" -- "${flags[@]}" \
    -Wno-return-type -isystem /usr/include/eigen3 -isystem "$("$PYTHON" -m nanobind --include_dir)" \
    -isystem "$("$PYTHON" -c 'import sysconfig; print(sysconfig.get_path("include"))')"
}

# One check takes a time that grows as the square of a unit's size, so only the small one has it.
run_clang_tidy() {
  local all
  mapfile -t all < <(sources 'tests/*_test.cpp' tests/io/fuzz.cpp tests/release/readme_program.cpp python/bindings.cpp \
    src/c_interface.cpp 'examples/*.cpp' 'benchmarks/*.cpp')
  # Those that open the namespace `detail` come last, or its names would reach the others.
  mapfile -t all < <(grep -L '^using namespace.*detail' "${all[@]}"; grep -l '^using namespace.*detail' "${all[@]}")
  tidy_together all -performance-unnecessary-value-param tests/main.cpp "${all[@]}"
  tidy_together device '' tests/loops/device_access.cpp
}

# A folder includes only those before it in this list.
check_layers() {
  local folders=(core fluids mesh fields loops geometry linear passes boundaries interface momentum pressure flow
    diagnostics stepping physics laboratory io simulation) k later
  for ((k = 0; k + 1 < ${#folders[@]}; ++k)); do
    later=$(IFS='|' && echo "${folders[*]:k+1}")
    ! git grep --untracked -nE "#include <meniscus/($later)/" -- "include/meniscus/${folders[k]}" ||
      die "${folders[k]} includes a folder below it"
  done
  ! git grep --untracked -nE 'HYPRE_' -- include ':!include/meniscus/linear' || die "only linear/ may name hypre"
  ! git grep --untracked -nw detail -- examples python/bindings.cpp tests/release || die "examples may use only what is public"
}

lint() {
  install_packages clang-format-19 clang-tidy-19 libomp-19-dev shellcheck git
  provide_python
  configure
  cd "$ROOT" || return
  say "Checking format, shell and Python"
  sources '*.h' '*.hpp' '*.cpp' | xargs clang-format-19 --dry-run --Werror
  check_layers
  shellcheck -x "do" .ci/run scripts/*.sh scripts/bundle/{check,environment}
  "$PYTHON" -m ruff check
  "$PYTHON" -m ruff format --check
  "$PYTHON" -m mypy
  say "Running clang-tidy, and compiling each header alone"
  mkdir -p "$BUILD/lint"
  run_clang_tidy &
  local tidy=$!
  check_each_header_alone
  wait "$tidy"
}
