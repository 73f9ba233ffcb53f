# shellcheck shell=bash
# ./do lint

sources() { git -C "$ROOT" ls-files --cached --others --exclude-standard "$@"; }

# The flags with which the build compiles a program that uses all of the library.
library_flags() {
  "$PYTHON" -c 'import json, sys
commands = [entry["command"] for entry in json.load(open(sys.argv[1])) if entry["file"].endswith("sphere_packing.cpp")]
print(*commands[0].split(" -o ")[0].split()[1:])' "$BUILD/compile_commands.json"
}

check_each_header_alone() {
  local flags precompiled=$BUILD/lint/dependencies.hpp
  read -ra flags <<<"$(library_flags)"
  mkdir -p "$BUILD/lint"
  echo '#include <Kokkos_Core.hpp>' >"$precompiled"
  g++ "${flags[@]}" -x c++-header "$precompiled"
  # shellcheck disable=SC2016 # for the inner shell
  sources 'include/*.hpp' | xargs -P "$(cores)" -I {} bash -c 'echo "#include \"$0\"" | g++ "$@" -x c++ -' \
    "$ROOT/{}" "${flags[@]}" -Werror -fsyntax-only -include "$precompiled"
}

# Each source once, though several targets compile some of them.
run_clang_tidy() {
  "$PYTHON" -c 'import json, sys
entries = {entry["file"]: entry for entry in reversed(json.load(open(sys.argv[1])))}
json.dump(list(entries.values()), open(sys.argv[2], "w"))' "$BUILD/compile_commands.json" "$BUILD/lint/compile_commands.json"
  logged "$BUILD/lint/clang-tidy.log" run-clang-tidy-19 -quiet -j "$(build_jobs)" -p "$BUILD/lint" -config-file "$ROOT/.clang-tidy"
}

lint() {
  install_packages clang-format-19 clang-tidy-19 libomp-19-dev shellcheck git
  provide_python
  configure
  cd "$ROOT" || return
  say "Checking format, shell and Python"
  sources '*.hpp' '*.cpp' | xargs clang-format-19 --dry-run --Werror
  shellcheck -x "do" .ci/run scripts/*.sh
  "$PYTHON" -m ruff check
  "$PYTHON" -m ruff format --check
  "$PYTHON" -m mypy
  say "Compiling each header alone"
  check_each_header_alone
  say "Running clang-tidy"
  run_clang_tidy
}
