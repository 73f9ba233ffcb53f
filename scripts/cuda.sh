# shellcheck shell=bash
# Builds for CUDA. A Kokkos or hypre of the user's own, in Kokkos_ROOT or HYPRE_ROOT, wins.

# provide_cuda_kokkos CAPABILITY
provide_cuda_kokkos() {
  local capability=$1 source=$CACHE/kokkos-source-cuda prefix=$CACHE/kokkos-cuda-openmp-$1
  local flags="-arch=sm_$capability -DKOKKOS_CUDA_HALF_HPP_"
  if [[ ! -f $prefix/complete ]]; then
    fetch_kokkos_source
    rm -rf "$source"
    cp -r "$CACHE/kokkos-source" "$source"
    # This Kokkos knows no architecture after Ampere.
    sed -i "s/sm_80/sm_$capability/" "$source/cmake/kokkos_arch.cmake"
    if (($(nvcc --version | sed -n 's/.*release \([0-9]*\).*/\1/p') >= 13)); then
      perl -0pi -e 's/cudaMemPrefetchAsync\(\s*ptr, bytes, space.cuda_device\(\),/cudaMemPrefetchAsync(ptr, bytes, cudaMemLocation{cudaMemLocationTypeDevice, space.cuda_device()}, 0,/' \
        "$source/core/src/Cuda/Kokkos_CudaSpace.cpp"
    fi
    build_kokkos "$source" "$prefix" -DKokkos_ENABLE_OPENMP=ON -DKokkos_ENABLE_CUDA=ON \
      -DKokkos_ENABLE_CUDA_LAMBDA=ON -DKokkos_ARCH_AMPERE80=ON \
      "-DCMAKE_CXX_COMPILER=$source/bin/nvcc_wrapper" "-DCMAKE_CXX_FLAGS=$flags"
  fi
  export Kokkos_ROOT=$prefix
  CUDA_FLAGS=$flags
}

# provide_cuda_hypre CAPABILITY. The source is Debian 13's, since that of Debian 12 is too old for today's CUDA.
provide_cuda_hypre() {
  local source=$CACHE/hypre-source prefix=$CACHE/hypre-cuda-$1
  if [[ ! -f $prefix/complete ]]; then
    [[ -d $source ]] || unpack_source hypre trixie "$source" --strip-components=1 ||
      die "could not download the source of hypre. Build hypre for CUDA, and set HYPRE_ROOT."
    # Unqualified, this name is ambiguous in CUDA 13.
    sed -i -E 's/([^:])make_reverse_iterator/\1thrust::make_reverse_iterator/g' "$source"/src/IJ_mv/*_device.c
    say "Building hypre for CUDA into $prefix (up to an hour, once)"
    logged "$prefix.log" cmake -S "$source/src" -B "$prefix.build" -G Ninja -DCMAKE_BUILD_TYPE=Release \
      -DCMAKE_INSTALL_PREFIX="$prefix" -DHYPRE_INSTALL_PREFIX="$prefix" -DHYPRE_WITH_CUDA=ON "-DHYPRE_CUDA_SM=$1" \
      -DHYPRE_SHARED=ON \
      -DCMAKE_CXX_STANDARD=17 -DCMAKE_CUDA_STANDARD=17 "-DCMAKE_CUDA_FLAGS=-include $ROOT/scripts/retired_cuda_names.hpp"
    logged "$prefix.log" cmake --build "$prefix.build" -j "$(build_jobs)" --target install
    rm -rf "$prefix.build"
    touch "$prefix/complete"
  fi
  export HYPRE_ROOT=$prefix
}

has_gpu_aware_mpi() { ompi_info --parsable --all 2>/dev/null | grep -c 'mpi_built_with_cuda_support:value:true' >/dev/null; }

# configure_for_cuda CAPABILITY [device-hypre]
configure_for_cuda() {
  PATH=$PATH:/usr/local/cuda/bin
  command -v nvcc >/dev/null || die "nvcc was not found. Install the CUDA toolkit, and put its bin folder on the PATH."
  provide_libraries
  CUDA_FLAGS=
  [[ -n ${Kokkos_ROOT:-} ]] || provide_cuda_kokkos "$1"
  if [[ -n ${2:-} ]]; then
    [[ -n ${HYPRE_ROOT:-} ]] || provide_cuda_hypre "$1"
    has_gpu_aware_mpi && CONFIGURE_OPTIONS+=(-DMENISCUS_GPU_AWARE_MPI=ON)
  fi
  CONFIGURE_OPTIONS+=("-DCMAKE_CXX_COMPILER=$Kokkos_ROOT/bin/nvcc_wrapper" -DMENISCUS_NATIVE=OFF
    "-DCMAKE_CXX_FLAGS=$CUDA_FLAGS --resource-usage")
  configure
}

# compile_for_cuda [--arch CAPABILITY] [--device-hypre] [TARGET...]
compile_for_cuda() {
  local hypre='' capability=''
  while [[ ${1:-} == --* ]]; do
    case $1 in
      --device-hypre) hypre=device-hypre ;;
      --arch)
        [[ ${2:-} =~ ^[0-9]{2,3}$ ]] || die "--arch takes a compute capability without its point, like 90 for an H100"
        capability=$2
        shift
        ;;
      *) die "./do cuda knows --arch and --device-hypre, but not $1" ;;
    esac
    shift
  done
  BUILD=$ROOT/build/cuda$capability$hypre
  if [[ -n $capability ]]; then
    (($#)) || set -- "${BUNDLED_TARGETS[@]}"
  else
    (($#)) || set -- sphere_packing
    CONFIGURE_OPTIONS+=(-DCMAKE_CXX_FLAGS_RELEASE=-DNDEBUG) # optimises only the device code, to save time
  fi
  configure_for_cuda "${capability:-80}" "$hypre"
  say "Compiling $* for CUDA, in $BUILD"
  logged "$BUILD/build.log" cmake --build "$BUILD" -j "$(build_jobs)" --target "$@"
  c++filt <"$BUILD/build.log" | python3 "$ROOT/benchmarks/registers.py"
}

try_the_gpu() {
  local capability
  capability=$(nvidia-smi --query-gpu=compute_cap --format=csv,noheader | head -n 1 | tr -d .) ||
    die "no GPU was found: nvidia-smi failed. ./do cuda --arch 90 builds without one."
  BUILD=$ROOT/build/gpu
  configure_for_cuda "$capability" device-hypre
  run_tests
  build substep_benchmark
  python_in_tests "$ROOT/benchmarks/bench.py" kernels
}
