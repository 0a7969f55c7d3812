"""A cross-section swept along the axis into bricks."""

import numpy as np

from grainlife.arrays import FloatArray, IntArray
from grainlife.mesh.cells import HEXAHEDRON, QUADRILATERAL


def sweep(points: FloatArray, blocks: list[IntArray], stations: FloatArray) -> tuple[FloatArray, list[IntArray]]:
    """From (x, y) points and blocks of quadrilaterals, with a layer of bricks between the z stations."""
    levels = np.interp(np.arange(2 * len(stations) - 1) / 2, np.arange(len(stations)), stations)
    swept = np.column_stack([np.tile(points, (len(levels), 1)), np.repeat(levels, len(points))])
    below = (HEXAHEDRON.nodes[:, None, :2] == QUADRILATERAL.nodes).all(axis=2).argmax(axis=1)
    level = 2 * np.arange(len(stations) - 1)[:, None, None] + (2 * HEXAHEDRON.nodes[:, 2]).astype(int)
    return swept, [(cells[:, below] + len(points) * level).reshape(-1, len(below)) for cells in blocks]
