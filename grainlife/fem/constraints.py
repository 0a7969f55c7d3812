"""The displacements that the supports and the mirror planes leave free."""

import numpy as np
from scipy import sparse

from grainlife.errors import SolveError
from grainlife.fem.assembly import scatter
from grainlife.mesh.mesh import Mesh
from grainlife.mesh.symmetry import cylindrical_frame


def free_motions(mesh: Mesh) -> sparse.csr_array:
    """Orthonormal columns that span the free motions, in the rows of the nodal displacements."""
    if mesh.model != "section" and not len(mesh.held_axially):
        raise SolveError("Nothing holds the model along its axis.")
    directions = np.tile(np.eye(3), (len(mesh.points), 1, 1))
    free = np.ones_like(mesh.points, dtype=bool)
    free[mesh.held_axially, 2] = False
    for angle in (0.0, mesh.sector) if mesh.sector else ():
        nodes = mesh.on_plane(angle)
        directions[nodes] = cylindrical_frame(angle).T
        free[nodes, 1] = False
    numbers = np.arange(len(mesh.points) * len(mesh.axes)).reshape(len(mesh.points), -1)
    motions = scatter(directions[:, mesh.axes][:, :, mesh.axes], numbers, numbers, (numbers.size,) * 2)
    motions.eliminate_zeros()
    return motions[:, np.flatnonzero(free[:, mesh.axes])]
