# shellcheck shell=bash
# ./do bundle: packs programs for a machine without MPI, hypre or a network.

BUNDLED_TARGETS=(meniscus_command unit_tests substep_benchmark)

# MPI does not start with its libraries alone. Its plugins for networks and batch systems would each bring their own.
pack_open_mpi() {
  local to=$1 libraries
  libraries=$(ompi_info --parsable --path libdir | cut -d : -f 3)
  cp -L "$(command -v orterun)" "$to/bin/mpirun"
  find "$libraries/openmpi3" -name 'mca_*.so' -regextype egrep \
    -not -regex '.*(ucx|ofi|psm|openib|uct|verbs|usnic|slurm|gridengine|_tm\.|cuda|lustre|pvfs|gpfs|_ime|hcoll).*' \
    -not -regex '.*mca_(spml|sshmem|atomic|memheap|scoll)_.*' -exec cp -L -t "$to/plugins/mpi" {} +
  cp -L "$libraries"/../../pmix2/lib/pmix/*.so "$to/plugins/pmix"
  cp -rL /usr/share/openmpi "$to/share"
}

# The C library, the C++ runtime and CUDA must be the other machine's own.
pack_libraries() {
  local to=$1
  ldd "$to"/bin/* "$to"/plugins/*/*.so | awk '$3 ~ /^\// { print $3 }' | sort -u |
    grep -Ev '/lib(c|m|resolv|stdc\+\+|gcc_s|cuda|cudart|cusparse|curand|nvJitLink)\.so' | xargs cp -L -t "$to/lib"
}

# What the CPU finds for the cases that the bundle's check runs.
pack_answers() {
  local to=$1 name settings
  while read -r name settings; do
    # shellcheck disable=SC2086 # the settings are several words
    "$ROOT/build/bin/meniscus" run "$to/cases/$name.json" --out "$to/work" --overwrite --quiet $settings
    cp "$to/work/diagnostics.csv" "$to/answers/$name.csv"
  done <"$to/answers/cases.txt"
  rm -r "$to/work"
}

# bundle [FOLDER]: that of a build for CUDA. Without it, the programs are for any CPU of this kind.
bundle() {
  local from=${1:-} to=$ROOT/build/meniscus-bundle program
  build meniscus_command
  if [[ -z $from ]]; then
    from=$ROOT/build/portable
    # shellcheck disable=SC2034 # build reads them
    BUILD=$from CONFIGURE_OPTIONS=(-DMENISCUS_NATIVE=OFF)
    build "${BUNDLED_TARGETS[@]}"
  fi
  rm -rf "$to"
  mkdir -p "$to"/{bin,lib,plugins/{mpi,pmix},share,answers}
  for program in meniscus unit_tests substep_benchmark; do
    [[ -x $from/bin/$program ]] || die "$from has no bin/$program. Build it with ./do cuda --arch, and name the folder that it prints."
    strip -o "$to/bin/$program" "$from/bin/$program"
  done
  pack_open_mpi "$to"
  pack_libraries "$to"
  cp -r "$ROOT/examples/cases" "$ROOT"/scripts/bundle/{check,environment} "$to"
  cp "$ROOT/scripts/bundle/cases.txt" "$to/answers"
  pack_answers "$to"
  tar -C "$ROOT/build" -czf "$to.tar.gz" meniscus-bundle
  say "Wrote $to.tar.gz. On the other machine, unpack it and run meniscus-bundle/check."
}
