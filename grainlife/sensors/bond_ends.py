"""Bond ends, where the strain grows without limit as the mesh is refined.

They are kept out of the peak, and given a strain that converges: an average over a stated length.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from grainlife.arrays import BoolArray, FloatArray, IntArray, batches
from grainlife.fem.assembly import scatter
from grainlife.fem.recovery import Modes, cell_strain
from grainlife.fem.tensors import Measure
from grainlife.mesh.faces import exposed_normals
from grainlife.mesh.mesh import BondEnd, Mesh, Region
from grainlife.sensors.hot_spots import Envelope, measured_history

# The weight fades over this share of the length, so that the average moves smoothly with the mesh.
SOFT_EDGE = 0.4


@dataclass(frozen=True, eq=False)
class BondEndZone:
    """The quadrature points of one body near a bond end, with their strain modes.

    `weights` has a row that sums to 1 for each of the `angles` along the bond end.
    `rim` interpolates from the nodes to points on the edge of the zone.
    """

    end: BondEnd
    modes: FloatArray
    weights: FloatArray
    angles: FloatArray
    rim: sparse.csr_array

    def worst(self, coefficients: FloatArray, measure: Measure, nodal: Envelope) -> tuple[float, int, float]:
        """The largest average, with its step and angle.

        It is never less than the strain on the rim, so nothing that the peak leaves out exceeds it.
        """
        averages = sum(
            self.weights[:, rows] @ measured_history(self.modes[rows], coefficients, measure)
            for rows in batches(len(self.modes), 6 * len(coefficients))
        )
        along = Envelope.of(np.asarray(averages))
        column = along.strain.argmax()
        strain = max(along.strain[column], (self.rim @ nodal.strain).max(initial=-np.inf))
        return float(strain), int(along.step[column]), float(self.angles[column])


def distances(end: BondEnd, points: FloatArray) -> FloatArray:
    return np.hypot(np.hypot(points[..., 0], points[..., 1]) - end.r, points[..., 2] - end.z)


def regular_and_clear(
    mesh: Mesh, region: Region, ends: list[BondEnd], length: float, end_zone: float
) -> tuple[BoolArray, BoolArray]:
    """Which nodes are beyond the averaging length; and which are on the port or beyond the end zones."""
    points = mesh.points[region.nodes]
    regular, clear = np.ones((2, len(points)), dtype=bool)
    for end in ends:
        regular &= distances(end, points) >= length
        clear &= np.abs(points[:, 2] - end.z) >= end_zone * (1 - 1e-6)
    exposed, normals = exposed_normals(mesh, region)
    clear[exposed[np.abs(normals[:, 2]) < 0.5]] = True
    return regular, clear & regular


def bond_end_zone(mesh: Mesh, region: Region, modes: Modes, end: BondEnd, length: float) -> BondEndZone:
    to_nodes = distances(end, mesh.points[region.nodes])
    nearest = to_nodes[region.local_cells].min(axis=1)
    rows = np.flatnonzero(nearest < (1 + SOFT_EDGE / 2) * length)
    points, weights = mesh.cell_type.quadrature
    parts = list(cell_strain(mesh, region, modes.material, modes.displacement, rows, points))
    strain = np.concatenate([strain for _, strain in parts])
    positions = mesh.cell_type.shapes(points)[0] @ mesh.points[region.cells[rows]]
    reach = distances(end, positions)
    # However coarse the mesh, the nearest points count.
    share = np.clip((max(length, 1.1 * reach.min()) - reach) / (SOFT_EDGE * length) + 0.5, 0, 1)
    volumes = share * weights * np.concatenate([batch.volume for batch, _ in parts])
    # Each cell belongs to the nearest of the cells that touch the bond end.
    middles = mesh.angles[region.cells[rows, -1]]
    angles = np.unique(np.round(middles[nearest[rows] <= nearest.min() + 1e-6 * length], 6))
    belongs = np.abs(middles - angles[:, None]).argmin(axis=0) == np.arange(len(angles))[:, None]
    by_angle = (belongs[..., None] * volumes).reshape(len(angles), -1)
    counted = by_angle.any(axis=0)
    return BondEndZone(
        end,
        strain.reshape(-1, *strain.shape[2:])[counted],
        by_angle[:, counted] / by_angle.sum(axis=1, keepdims=True),
        angles,
        _rim(mesh, region.local_cells[rows], to_nodes - length),
    )


def _rim(mesh: Mesh, cells: IntArray, beyond: FloatArray) -> sparse.csr_array:
    """A row for each place between two neighbouring nodes at which `beyond` passes through zero."""
    nodes = mesh.cell_type.nodes
    neighbours = np.argwhere(np.abs(nodes[:, None] - nodes).sum(axis=2) == 0.5)
    pairs = cells[:, neighbours].reshape(-1, 2)
    pairs = pairs[(beyond[pairs[:, 0]] < 0) & (beyond[pairs[:, 1]] >= 0)]
    gaps = np.abs(beyond[pairs])
    weights = gaps[:, ::-1] / gaps.sum(axis=1, keepdims=True)
    return scatter(weights[:, None], np.arange(len(pairs))[:, None], pairs, (len(pairs), len(beyond)))
