"""Meshes for the tests and the benchmarks. Triangles are indexed [triangle, corner, axis]."""

import struct

import numpy as np
from scipy.spatial import ConvexHull

from .runs import Array


def hull(points: Array) -> tuple[Array, float]:
    """Its triangles, facing outwards, and its volume."""
    body = ConvexHull(points)
    triangles = np.array(points, dtype=float)[body.simplices]
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    faces_in = (normals * body.equations[:, :3]).sum(axis=1) < 0
    triangles[faces_in] = triangles[faces_in, ::-1]
    return triangles, body.volume


def unit_ball(triangles: int) -> Array:
    points = np.random.default_rng(0).normal(size=(triangles // 2 + 2, 3))
    return hull(points / np.linalg.norm(points, axis=1, keepdims=True))[0]


def as_binary(triangles: Array, header: bytes = b"solid, although it is binary") -> bytes:
    facets = (struct.pack("<12fH", 0, 0, 0, *triangle.ravel(), 0) for triangle in triangles)
    return header.ljust(80) + struct.pack("<I", len(triangles)) + b"".join(facets)
