"""Reads ptxas's demangled report, and lists each kernel's registers and spills.

Fails if a kernel spills, if each of its threads copies it onto the stack, or if Kokkos would copy it to the device in
place of passing it as an argument.
"""

import re
import sys

REPORT = re.compile(
    r"Compiling entry function '([^\n]*)' for.*?"
    r"(\d+) bytes stack frame, (\d+) bytes spill stores.*?Used (\d+) registers",
    re.DOTALL,
)
WRAPPERS = {
    "OnThreads",
    "LoopPair",
    "DeviceLoop",
    "OnPlacedCells",
    "Values",
    "MarkOnDevice",
    "AddCells",
    "Walls",
    "Tile",
    "State",
    "Tiles",
    "Span",
    "Array",
    "Field",
}
# Enough for a few arrays that are indexed by a variable. A kernel's copy is larger, and makes it ten times as slow.
MOST_STACK = 128


def main() -> int:
    kernels: dict[str, tuple[int, int, int]] = {}
    copied: set[str] = set()
    for symbol, stack, spilled, registers in REPORT.findall(sys.stdin.read()):
        names = [name for name in re.findall(r"meniscus::detail::(\w+)", symbol) if name not in WRAPPERS]
        if names:
            most = kernels.get(names[0], (0, 0, 0))
            kernels[names[0]] = (max(most[0], int(registers)), max(most[1], int(spilled)), max(most[2], int(stack)))
            if re.search(r"cuda_parallel_launch_(constant|global)_memory", symbol):
                copied.add(names[0])
    if not kernels:
        print("No kernel was compiled: the build was up to date.")
        return 0
    print("| Kernel | Registers | Bytes spilled | Bytes of stack |\n|---|---|---|---|")
    for name, (registers, spilled, stack) in sorted(kernels.items()):
        print(f"| {name} | {registers} | {spilled} | {stack} |")
    if copied:
        print("These would be copied to the device before each launch:", *sorted(copied))
    return int(bool(copied) or any(spilled or stack > MOST_STACK for _, spilled, stack in kernels.values()))


if __name__ == "__main__":
    sys.exit(main())
