"""The displacements that the supports and the mirror planes leave free."""

import numpy as np
from scipy import sparse

from grainlife.fem.assembly import scatter
from grainlife.mesh.fittings import restraints
from grainlife.mesh.mesh import Mesh


def free_motions(mesh: Mesh) -> sparse.csr_array:
    """Orthonormal columns that span the free motions, in the rows of the nodal displacements."""
    directions, held = restraints(mesh)
    numbers = np.arange(mesh.coordinates.size).reshape(mesh.coordinates.shape)
    columns = directions[:, mesh.axes][:, :, mesh.axes].transpose(0, 2, 1)
    motions = scatter(columns, numbers, numbers, (numbers.size,) * 2)
    motions.eliminate_zeros()
    return motions[:, np.flatnonzero(~held[:, mesh.axes])]
