"""Finding the cell that holds a point."""

from dataclasses import dataclass

import numpy as np

from grainlife.arrays import FloatArray, IntArray
from grainlife.mesh.mesh import Mesh, Region
from grainlife.mesh.symmetry import fold_angle

NEWTON_STEPS = 12


@dataclass(frozen=True, eq=False)
class Location:
    """A point, as weights on some nodes, which are positions in its region's `nodes`."""

    nodes: IntArray
    weights: FloatArray


def locate(mesh: Mesh, region: Region, r: float, angle: float, z: float) -> Location:
    """The nearest point of a region, by Newton's method on the cells that could hold it."""
    folded = fold_angle(angle, mesh.sector)
    target = np.array([r * np.cos(folded), r * np.sin(folded), z])[mesh.axes]
    offsets = mesh.coordinates(region.cells) - target
    low, high = offsets.min(axis=1), offsets.max(axis=1)
    bulge = 0.1 * (high - low)
    gaps = np.maximum(0, np.maximum(low - bulge, -high - bulge)).sum(axis=1)
    near = np.flatnonzero(gaps == gaps.min())
    offsets = offsets[near]
    reference = np.full((len(near), len(target)), 0.5)
    for _ in range(NEWTON_STEPS):
        values, slopes = mesh.cell_type.shapes(reference)
        miss = np.einsum("cn,cna->ca", values, offsets)
        jacobian = np.einsum("cna,cnd->cad", offsets, slopes)
        reference = np.clip(reference - np.linalg.solve(jacobian, miss[..., None])[..., 0], 0, 1)
    values, _ = mesh.cell_type.shapes(reference)
    best = np.linalg.norm(np.einsum("cn,cna->ca", values, offsets), axis=1).argmin()
    return Location(region.local_cells[near[best]], values[best])
