"""Writes micromodel.png: the mask of a chip with posts of many sizes. White is open."""

from pathlib import Path

import numpy as np
from PIL import Image

WIDTH, HEIGHT, MARGIN, LEAST_GAP = 600, 360, 36, 12


def main() -> None:
    rng = np.random.default_rng(3)
    posts = np.empty((0, 3))
    for radius in np.linspace(42, 16, 4000):
        x, y = rng.uniform(MARGIN + radius, WIDTH - MARGIN - radius), rng.uniform(0, HEIGHT)
        to_side = min(y, HEIGHT - y) - radius
        gaps = np.hypot(posts[:, 0] - x, posts[:, 1] - y) - posts[:, 2] - radius
        if np.all(gaps > LEAST_GAP) and not -LEAST_GAP / 2 < to_side < LEAST_GAP:
            posts = np.vstack([posts, [x, y, radius]])
    rows, columns = np.mgrid[:HEIGHT, :WIDTH] + 0.5
    is_open = np.all([np.hypot(columns - x, rows - y) > radius for x, y, radius in posts], axis=0)
    Image.fromarray(255 * is_open.astype(np.uint8)).save(Path(__file__).with_name("micromodel.png"), optimize=True)


if __name__ == "__main__":
    main()
