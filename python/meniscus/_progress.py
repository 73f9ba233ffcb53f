"""Tells how far a long run has come."""

import sys
import time


class Progress:
    """It keeps quiet for the first two seconds. A log gets a line now and then, and a terminal or notebook one line."""

    def __init__(self, share: float) -> None:
        self.first_share = share
        self.start = time.monotonic()
        self.due = self.start + 2
        self.rewrites = sys.stderr.isatty() or "ipykernel" in sys.modules
        self.has_line = False

    def show(self, share: float) -> None:
        now = time.monotonic()
        if now < self.due:
            return
        self.due = now + (0.25 if self.rewrites else 30)
        line = f"meniscus: {share:4.0%}"
        if share > self.first_share:
            left = (now - self.start) * (1 - share) / (share - self.first_share)
            line += f", {left:.0f} s left" if left < 100 else f", {left / 60:.0f} min left"
        self.has_line = self.rewrites
        print(f"\r{line:40}" if self.rewrites else f"{line}\n", end="", file=sys.stderr, flush=True)

    def end(self) -> None:
        if self.has_line:
            print(f"\r{'':40}\r", end="", file=sys.stderr, flush=True)
