"""Abaqus files of mapped blocks, with any kind of cell, for the tests of imported meshes."""

from itertools import permutations

import numpy as np

from grainlife.mesh.cells import HEXAHEDRON, QUADRILATERAL, TETRAHEDRON, TRIANGLE, WEDGE


def _tetrahedra():
    """Kuhn's six, which match those of every neighbour."""
    paths = [np.vstack([np.zeros(3), np.eye(3)[list(order)].cumsum(axis=0)]) for order in permutations(range(3))]
    return [path if np.linalg.det(path[1:]) > 0 else path[[0, 2, 1, 3]] for path in paths]


_HALVES = np.array([[[0, 0], [1, 0], [1, 1]], [[0, 0], [1, 1], [0, 1]]])
# For each kind: its cell type, the corners of its cells in a unit box, and Abaqus's linear and quadratic element.
KINDS = {
    "quadrilateral": (QUADRILATERAL, [QUADRILATERAL.nodes[:4]], "CAX4H", "CAX8RH"),
    "triangle": (TRIANGLE, _HALVES, "CAX3", "CAX6H"),
    "brick": (HEXAHEDRON, [HEXAHEDRON.nodes[:8]], "C3D8H", "C3D20RH"),
    "tetrahedron": (TETRAHEDRON, _tetrahedra(), "C3D4", "C3D10H"),
    # Their triangles face along the first axis, where they match the tetrahedra's.
    "wedge": (
        WEDGE,
        [np.array([[x, *corner] for x in (0, 1) for corner in half]) for half in _HALVES],
        "C3D6",
        "C3D15",
    ),
}


def draw(path, counts, place, kind, order=2, region=lambda *_: "body", sets=None, plane="CAX"):
    """`counts` boxes, whose corner (i, j, k) is at `place(i, j, k)`. `kind` and `region` may depend on the box.

    `sets` maps names to tests of a node's (i, j, k).
    """
    shape = 2 * np.array(counts) + 1
    grid = np.indices(shape).reshape(len(shape), -1).T / 2
    groups, used, number = {}, set(), 0
    for box in np.ndindex(*counts):
        cell_type, pieces, *names = KINDS[kind(*box) if callable(kind) else kind]
        weights = cell_type.from_corners[np.count_nonzero(cell_type.from_corners, axis=1) <= order]
        for corners in pieces:
            nodes = 1 + np.ravel_multi_index((2 * (weights @ corners + box)).astype(int).T, shape)
            used |= set(nodes)
            number += 1
            row = [str(each) for each in (number, *nodes)]
            text = ",\n".join(", ".join(part) for part in (row[:16], row[16:]) if part)
            groups.setdefault((names[order - 1].replace("CAX", plane), region(*box)), []).append(text)
    lines = ["*NODE", *(f"{n}, " + ", ".join(f"{x:.12g}" for x in place(*grid[n - 1])) for n in sorted(used))]
    for (element, name), rows in groups.items():
        lines += [f"*ELEMENT, TYPE={element}, ELSET={name}", *rows]
    for name, test in (sets or {}).items():
        lines += [f"*NSET, NSET={name}", *(str(n) for n in sorted(used) if test(*grid[n - 1]))]
    path.write_text("\n".join(lines) + "\n")
    return str(path)


def ring(radii, degrees, length, counts):
    """The `place` of a tube's sector with these radii, and so many cells around and along it."""

    def place(i, j, k):
        r, angle = np.interp(i, range(len(radii)), radii), np.radians(degrees * j / counts[0])
        return r * np.cos(angle), r * np.sin(angle), length * k / counts[1]

    return place
