"""The discrete equations of a motor, for any shear moduli.

A state holds the free displacements u, and then each region's mechanical dilatation e, a linear
field. With A, B and C the shear, divergence and mass matrices, and θ the warming above the
stress-free temperature,

    Σ G A u + K Bᵀ e = f,        B u - C e = 3 α θ C 1  in each region.

This is the Taylor-Hood method with the mean stress K e. The second equation holds no modulus, so
states found at any moduli can be combined, and Σ G uᵀAu + K eᵀCe is an energy for all of them.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from grainlife.arrays import FloatArray
from grainlife.fem.assembly import assemble_region
from grainlife.fem.constraints import free_motions
from grainlife.fem.linear import factorized
from grainlife.materials.material import Material
from grainlife.mesh.faces import exposed_area_vectors
from grainlife.mesh.mesh import Mesh

# The shear and the bulk modulus of each region, as rows.
Moduli = FloatArray


@dataclass(frozen=True, eq=False)
class Part:
    """A region's matrices on the free displacements, and where its dilatation stands in a state."""

    material: Material
    shear: sparse.csr_array
    divergence: sparse.csr_array
    mass: sparse.csr_array
    dilatation: slice


@dataclass(frozen=True, eq=False)
class System:
    """Both load arrays have the rows of a state: `forces` has a column for a unit pressure and one
    for a unit acceleration, and `heat` is the one column of a unit warming."""

    mesh: Mesh
    motions: sparse.csr_array
    parts: tuple[Part, ...]
    forces: FloatArray
    heat: FloatArray

    @property
    def unknowns(self) -> int:
        return len(self.heat)

    @property
    def displacement(self) -> slice:
        return slice(0, self.motions.shape[1])

    def moduli(self, shear: Mapping[Material, float]) -> Moduli:
        """With these shear moduli for some materials, and the long-term ones for the others."""
        values = [shear.get(part.material, part.material.shear.long_term) for part in self.parts]
        return np.array([[g, part.material.bulk(g)] for part, g in zip(self.parts, values, strict=True)])

    def per_shear(self, material: Material) -> Moduli:
        """How the moduli change with one material's shear modulus."""
        return np.outer([part.material is material for part in self.parts], [1, material.bulk_per_shear])

    def internal_forces(self, moduli: Moduli, states: FloatArray) -> FloatArray:
        """Σ G A u + K Bᵀ e for each column, in the displacement rows."""
        forces = np.zeros_like(states)
        for part, (shear, bulk) in zip(self.parts, moduli, strict=True):
            if shear:
                forces[self.displacement] += shear * (part.shear @ states[self.displacement])
            if bulk:
                forces[self.displacement] += bulk * (part.divergence.T @ states[part.dilatation])
        return forces

    def energy_gradients(self, moduli: Moduli, states: FloatArray) -> FloatArray:
        """G A u and K C e for each column, whose product with a second state is their mutual energy."""
        gradients = self.internal_forces(moduli * [1, 0], states)
        for part, (_, bulk) in zip(self.parts, moduli, strict=True):
            gradients[part.dilatation] = bulk * (part.mass @ states[part.dilatation])
        return gradients

    @contextmanager
    def solver(self, moduli: Moduli) -> Iterator[Callable[[FloatArray], FloatArray]]:
        """Factorize at these moduli, and yield a function from columns of loads to states."""
        pairs = list(zip(self.parts, moduli, strict=True))
        stiffness = sum(shear * part.shear for part, (shear, _) in pairs)
        divergence = sparse.vstack([part.divergence for part in self.parts], format="csr")
        compliance = sparse.block_diag([part.mass / bulk for part, (_, bulk) in pairs], format="csr")
        matrix = sparse.block_array([[stiffness, divergence.T.tocsr()], [divergence, -compliance]], format="csr")
        diagonal = matrix.diagonal()[self.displacement]
        schur_diagonal = divergence.power(2) @ (1 / diagonal) + compliance.diagonal()
        with factorized(matrix, np.concatenate([diagonal, schur_diagonal]) ** -0.5) as solve:
            del matrix, stiffness

            def states(loads: FloatArray) -> FloatArray:
                solution = solve(loads)
                for part, (_, bulk) in pairs:
                    solution[part.dilatation] /= bulk
                return solution

            yield states


def assemble(mesh: Mesh, materials: Mapping[str, Material]) -> System:
    motions = free_motions(mesh)
    onto_free = motions.T.tocsr()
    forces = np.zeros((motions.shape[0], 2))
    parts, heat, start = [], [np.zeros(motions.shape[1])], motions.shape[1]
    for region in mesh.regions:
        material, matrices = materials[region.material], assemble_region(mesh, region)
        forces[:, 0] -= exposed_area_vectors(mesh, region).ravel()
        forces[:, 1] += material.density * matrices.axial_weight
        heat.append(3 * material.expansion * matrices.mass.sum(axis=1))
        rows = slice(start, start := start + len(heat[-1]))
        shear = onto_free @ matrices.shear @ motions
        parts.append(Part(material, shear, matrices.divergence @ motions, matrices.mass, rows))
    padded = np.pad(onto_free @ forces, ((0, start - motions.shape[1]), (0, 0)))
    return System(mesh, motions, tuple(parts), padded, np.concatenate(heat)[:, None])
