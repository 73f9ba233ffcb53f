# shellcheck shell=bash
# Runs a case on the mix of ranks and threads that is fastest, unless OMP_NUM_THREADS asks for threads.

physical_cores() {
  local count
  count=$(lscpu --parse=SOCKET,CORE | grep -v '^#' | sort -u | wc -l)
  echo $((count < $(cores) ? count : $(cores)))
}

# mpirun kills its ranks a second after Ctrl-C, which may be before they have saved. SIGUSR1 it only passes on.
run_on_ranks() {
  local ranks=$1 launcher status=0
  shift
  # The ranks cannot see the terminal, and draw a progress bar only if told its width.
  if [[ -t 1 ]]; then COLUMNS=$(tput cols || echo 80) && export COLUMNS; else unset COLUMNS; fi
  OMP_NUM_THREADS=1 setsid mpirun --quiet --allow-run-as-root --oversubscribe --bind-to none -n "$ranks" "$@" &
  launcher=$!
  trap 'kill -USR1 "$launcher"' INT TERM HUP
  while kill -0 "$launcher" 2>/dev/null; do wait "$launcher" && status=0 || status=$?; done
  return "$status"
}

run_case() {
  local words=("$BUILD/bin/meniscus" run "$@") ranks
  [[ -n ${OMP_NUM_THREADS:-} || " $* " =~ \ (-h|--help)\  ]] && exec "${words[@]}"
  ranks=$("${words[@]}" --print-best-ranks-for "$(physical_cores)")
  ((ranks > 1)) || exec "${words[@]}"
  run_on_ranks "$ranks" "${words[@]}"
}
