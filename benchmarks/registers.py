"""Reads ptxas's demangled report, and lists each kernel's registers and spills. Fails if a kernel spills."""

import re
import sys

REPORT = re.compile(
    r"Compiling entry function '([^\n]*)' for.*?(\d+) bytes spill stores.*?Used (\d+) registers", re.DOTALL
)
WRAPPERS = {
    "OnCells",
    "OnLayers",
    "OnPlacedCells",
    "WithCell",
    "MarkOnDevice",
    "KeepLargest",
    "AddCell",
    "Tile",
    "State",
    "Tiles",
    "Span",
    "Array",
    "Field",
}


def main() -> int:
    kernels: dict[str, tuple[int, int]] = {}
    for symbol, spilled, registers in REPORT.findall(sys.stdin.read()):
        names = [name for name in re.findall(r"meniscus::detail::(\w+)", symbol) if name not in WRAPPERS]
        if names:
            most = kernels.get(names[0], (0, 0))
            kernels[names[0]] = (max(most[0], int(registers)), max(most[1], int(spilled)))
    if not kernels:
        print("No kernel was compiled: the build was up to date.")
        return 0
    print("| Kernel | Registers | Bytes spilled |\n|---|---|---|")
    for name, (registers, spilled) in sorted(kernels.items()):
        print(f"| {name} | {registers} | {spilled} |")
    return int(any(spilled for _, spilled in kernels.values()))


if __name__ == "__main__":
    sys.exit(main())
