"""Writes sandstone.raw.gz beside this file: round grains that have grown together, and one dissolved. Pores are 1."""

import gzip
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

SIZE, GRAINS, POROSITY = 64, 27, 0.3


def separation(a: NDArray[np.float64], b: NDArray[np.float64]) -> NDArray[np.float64]:
    """The sample is periodic."""
    return np.asarray((a - b + SIZE / 2) % SIZE - SIZE / 2)


def pores() -> NDArray[np.uint8]:
    centers = np.random.default_rng(1).uniform(0, SIZE, (GRAINS, 3))
    contact = 1.1 * SIZE / GRAINS ** (1 / 3)
    for _ in range(200):  # the grains push each other apart
        offsets = separation(centers[:, None], centers[None])
        distances = np.linalg.norm(offsets, axis=-1, keepdims=True) + 1e-9
        centers += 0.2 * (np.maximum(contact - distances, 0) * offsets / distances).sum(axis=1)
    centers = np.delete(centers, np.argmin(np.linalg.norm(centers - SIZE / 2, axis=-1)), axis=0)
    voxels = np.moveaxis(np.indices([SIZE] * 3) + 0.5, 0, -1).astype(np.float64)
    distance = np.min([np.linalg.norm(separation(voxels, center), axis=-1) for center in centers], axis=0)
    return np.asarray(distance > np.quantile(distance, 1 - POROSITY), dtype=np.uint8)


if __name__ == "__main__":
    Path(__file__).with_name("sandstone.raw.gz").write_bytes(gzip.compress(pores().tobytes(), mtime=0))
