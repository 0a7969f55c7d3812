"""The Taylor-Hood matrices of one region, for unit moduli, by batched matrix products."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from grainlife.arrays import FloatArray, IntArray
from grainlife.errors import SolveError
from grainlife.fem.kinematics import cell_batches, displacement_numbers
from grainlife.fem.tensors import DEVIATOR, IDENTITY
from grainlife.mesh.mesh import Mesh, Region


@dataclass(frozen=True, eq=False)
class RegionMatrices:
    """With quadratic displacements u, v over the mesh, and linear fields p, q over this region:

    `shear` is ∫ 2 dev ε(u) : dev ε(v), `divergence` is ∫ q tr ε(u), `mass` is ∫ p q,
    and `axial_weight` is ∫ v_z.
    """

    shear: sparse.csr_array
    divergence: sparse.csr_array
    mass: sparse.csr_array
    axial_weight: FloatArray


def corner_numbers(mesh: Mesh, region: Region) -> IntArray:
    """Each cell's corners in the region's own linear field, which jumps at a bond."""
    corners = region.cells[:, : mesh.cell_type.corner_count]
    return np.searchsorted(np.unique(corners), corners)


def assemble_region(mesh: Mesh, region: Region) -> RegionMatrices:
    points, weights = mesh.cell_type.quadrature
    values, _ = mesh.cell_type.shapes(points)
    linear = mesh.cell_type.corner_shapes(points)
    moves, corners = displacement_numbers(mesh, region.cells), corner_numbers(mesh, region)
    count, width = moves.shape
    shear, divergence = np.empty((count, width, width)), np.empty((count, corners.shape[1], width))
    volumes = np.empty((count, len(weights)))
    for batch in cell_batches(mesh, region.cells, points):
        if not np.all(batch.volume > 0):
            raise SolveError(f"The mesh has an inverted cell in {region.material}. Try a smaller mesh.size.")
        volume = volumes[batch.rows] = batch.volume * weights
        root = (np.sqrt(2 * volume)[..., None, None] * (DEVIATOR @ batch.strain)).reshape(len(volume), -1, width)
        shear[batch.rows] = root.transpose(0, 2, 1) @ root
        divergence[batch.rows] = linear.T @ (volume[..., None] * (IDENTITY @ batch.strain))
    weight = np.zeros_like(mesh.points)
    np.add.at(weight[:, 2], region.cells, volumes @ values)
    size, corner_count = len(mesh.points) * len(mesh.axes), int(corners.max()) + 1
    return RegionMatrices(
        shear=scatter(shear, moves, moves, (size, size)),
        divergence=scatter(divergence, corners, moves, (corner_count, size)),
        mass=scatter(linear.T @ (volumes[..., None] * linear), corners, corners, (corner_count,) * 2),
        axial_weight=weight[:, mesh.axes].ravel(),
    )


def scatter(blocks: FloatArray, rows: IntArray, columns: IntArray, shape: tuple[int, int]) -> sparse.csr_array:
    """The sum of one dense block for each cell, at that cell's rows and columns."""
    row_of = np.broadcast_to(rows.astype(np.int32)[:, :, None], blocks.shape).ravel()
    column_of = np.broadcast_to(columns.astype(np.int32)[:, None, :], blocks.shape).ravel()
    return sparse.coo_array((blocks.ravel(), (row_of, column_of)), shape=shape).tocsr()
