"""Displacement, strain and stress at the nodes, so that values on a surface are taken on it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from grainlife.arrays import FloatArray, IntArray
from grainlife.fem.assembly import corner_numbers
from grainlife.fem.kinematics import CellBatch, cell_batches
from grainlife.fem.marching import Response
from grainlife.fem.system import System
from grainlife.fem.tensors import DEVIATOR, IDENTITY, as_mandel, as_matrix
from grainlife.materials.material import Material
from grainlife.mesh.faces import exposed_normals
from grainlife.mesh.locate import Location
from grainlife.mesh.mesh import Mesh, Region


@dataclass(frozen=True, eq=False)
class Fields:
    """At each place and time: displacement (x, y, z) in mm, mechanical strain, and stress in MPa."""

    displacement: FloatArray
    strain: FloatArray
    stress: FloatArray


@dataclass(frozen=True, eq=False)
class Modes:
    """The fields of every basis vector at some places of one material: (place, vector, component)."""

    material: Material
    displacement: FloatArray
    strain: FloatArray
    dilatation: FloatArray

    def at(self, location: Location) -> "Modes":
        fields = (self.displacement, self.strain, self.dilatation)
        return Modes(self.material, *(np.tensordot(location.weights, each[location.nodes], 1)[None] for each in fields))

    def fields(self, response: Response, steps: slice | list[int]) -> Fields:
        """As (place, time, component)."""
        material, coefficients = self.material, response.coefficients[steps]
        memory = response.memory[material][steps] if material.relaxes else material.shear.long_term * coefficients
        mean_stress = (material.elastic_bulk * coefficients + material.bulk_per_shear * memory) @ self.dilatation
        stress = 2 * (memory @ self.strain) @ DEVIATOR + mean_stress * IDENTITY
        return Fields(coefficients @ self.displacement, coefficients @ self.strain, stress)


def recover(system: System, basis: FloatArray) -> list[Modes]:
    """The modes at each region's nodes. The first basis vector is that of a unit warming."""
    mesh, cell_type, count = system.mesh, system.mesh.cell_type, basis.shape[1]
    moves = system.motions @ basis[system.displacement]
    displacement = np.zeros((len(mesh.points), count, 3))
    displacement[..., mesh.axes] = moves.reshape(len(mesh.points), -1, count).transpose(0, 2, 1)
    regions = []
    for region, part in zip(mesh.regions, system.parts, strict=True):
        dilatation = np.empty((len(region.nodes), count, 1))
        at_corners = basis[part.dilatation][corner_numbers(mesh, region)]
        dilatation[region.local_cells, :, 0] = cell_type.corner_shapes(cell_type.nodes) @ at_corners
        moved = displacement[region.nodes]
        strain = _averaged_strain(mesh, region, part.material, moved)
        _correct_exposed_surface(mesh, region, strain, dilatation)
        regions.append(Modes(part.material, moved, strain, dilatation))
    return regions


def cell_strain(
    mesh: Mesh, region: Region, material: Material, displacement: FloatArray, rows: IntArray, points: FloatArray
) -> Iterator[tuple[CellBatch, FloatArray]]:
    """The mechanical strain modes (cell, point, vector, component) at reference points of some cells."""
    by_axis = displacement.transpose(0, 2, 1)[:, mesh.axes]
    for batch in cell_batches(mesh, region.cells[rows], points):
        moves = by_axis[region.local_cells[rows[batch.rows]]]
        cells, count = len(moves), moves.shape[-1]
        total = batch.strain.reshape(cells, 6 * len(points), -1) @ moves.reshape(cells, -1, count)
        strain = total.reshape(cells, len(points), 6, count).transpose(0, 1, 3, 2)
        strain[:, :, 0] -= material.expansion * IDENTITY
        yield batch, strain


def _averaged_strain(mesh: Mesh, region: Region, material: Material, displacement: FloatArray) -> FloatArray:
    """Each cell's strain at its own nodes, averaged over the region's cells that meet there."""
    cells = region.local_cells
    total = np.zeros((len(region.nodes), displacement.shape[1] * 6))
    for batch, strain in cell_strain(mesh, region, material, displacement, np.arange(len(cells)), mesh.cell_type.nodes):
        touched, slots = np.unique(cells[batch.rows].ravel(), return_inverse=True)
        gather = sparse.csr_array((np.ones(len(slots)), (slots, np.arange(len(slots)))))
        total[touched] += gather @ strain.reshape(len(slots), -1)
    return (total / np.bincount(cells.ravel())[:, None]).reshape(len(total), -1, 6)


def _correct_exposed_surface(mesh: Mesh, region: Region, strain: FloatArray, dilatation: FloatArray) -> None:
    """Replace the derivatives across the surface, which a cell gives worst and too low.

    A surface under pressure alone carries no shear, and its normal strain is the dilatation less
    the strains along it.
    """
    nodes, normals = exposed_normals(mesh, region)
    across = normals[:, None, :, None] * normals[:, None, None, :]
    along = np.eye(3) - across
    in_surface = along @ as_matrix(strain[nodes]) @ along
    normal_strain = dilatation[nodes] - np.einsum("...ii", in_surface)[..., None]
    strain[nodes] = as_mandel(in_surface + normal_strain[..., None] * across)
