"""Writes flow-focusing.stl: the inside of a cross with a throat, in micrometres, as a CAD program would save it."""

from pathlib import Path

Point = tuple[float, float]
DEPTH = 100
# One half of the outline, from the outlet back to the inlet. The other is its mirror image.
HALF: list[Point] = [(900, 75), (400, 75), (340, 40), (250, 40), (250, 150), (150, 150), (150, 50), (0, 50)]


def turn(a: Point, b: Point, c: Point) -> float:
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])


def cut_into_triangles(outline: list[Point]) -> list[tuple[Point, Point, Point]]:
    """Cuts off one convex corner after another."""
    left, triangles = list(outline), []
    while len(left) > 2:
        for n in range(len(left)):
            a, b, c = left[n - 2], left[n - 1], left[n]
            others = (p for p in left if p not in (a, b, c))
            if turn(a, b, c) > 0 and all(min(turn(a, b, p), turn(b, c, p), turn(c, a, p)) < 0 for p in others):
                break
        triangles.append((a, b, c))
        left.remove(b)
    return triangles


def stl_text() -> str:
    outline = HALF + [(x, -y) for x, y in reversed(HALF)]
    low, high, facets = -DEPTH / 2, DEPTH / 2, []
    for a, b, c in cut_into_triangles(outline):
        facets += [[(*a, high), (*b, high), (*c, high)], [(*c, low), (*b, low), (*a, low)]]
    for a, b in zip(outline, outline[1:] + outline[:1], strict=True):
        facets += [[(*a, low), (*b, low), (*b, high)], [(*a, low), (*b, high), (*a, high)]]
    lines = ["solid flow_focusing"]
    for facet in facets:
        corners = (f"vertex {x:g} {y:g} {z:g}" for x, y, z in facet)
        lines += ["facet normal 0 0 0", "outer loop", *corners, "endloop", "endfacet"]
    return "\n".join([*lines, "endsolid flow_focusing", ""])


if __name__ == "__main__":
    Path(__file__).with_name("flow-focusing.stl").write_text(stl_text())
