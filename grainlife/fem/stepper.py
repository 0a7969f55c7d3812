"""The plain full stepper: the slow twin against which the reduced model is tested.

It keeps each Prony branch's stress at every quadrature point, and factorizes anew at each step.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from grainlife.arrays import FloatArray
from grainlife.fem.assembly import corner_numbers
from grainlife.fem.kinematics import cell_batches, displacement_numbers
from grainlife.fem.system import Part, System
from grainlife.fem.tensors import DEVIATOR, IDENTITY
from grainlife.loads import Load
from grainlife.materials.material import Material
from grainlife.mesh.mesh import Region


@dataclass(frozen=True, eq=False)
class FullStep:
    """A state of the system, and each region's stress in MPa as (cell, quadrature point, component)."""

    state: FloatArray
    stress: list[FloatArray]


class _Points:
    """The quadrature points of a region, with their stress."""

    def __init__(self, system: System, region: Region, part: Part) -> None:
        points, weights = system.mesh.cell_type.quadrature
        batches = list(cell_batches(system.mesh, region.cells, points))
        self.system, self.part, self.material = system, part, part.material
        self.operator = np.concatenate([batch.strain for batch in batches])
        self.volumes = np.concatenate([batch.volume for batch in batches]) * weights
        self.moves = displacement_numbers(system.mesh, region.cells)
        self.corners = corner_numbers(system.mesh, region)
        self.linear = system.mesh.cell_type.corner_shapes(points)
        self.lasting = np.zeros((*self.volumes.shape, 6))
        self.branches = np.zeros((len(self.material.shear.times), *self.lasting.shape))

    def stress(self) -> FloatArray:
        return self.lasting + self.branches.sum(axis=0)

    def forces(self) -> FloatArray:
        each = np.einsum("cq,cqi,cqid->cd", self.volumes, self.stress(), self.operator)
        total = np.bincount(self.moves.ravel(), each.ravel(), minlength=self.system.motions.shape[0])
        return self.system.motions.T @ total

    def strain_by(self, change: FloatArray, gain: FloatArray) -> None:
        moves = (self.system.motions @ change[self.system.displacement])[self.moves]
        distortion = 2 * np.einsum("cqid,cd->cqi", self.operator, moves) @ DEVIATOR
        swelling = (change[self.part.dilatation][self.corners] @ self.linear.T)[..., None] * IDENTITY
        long_term = self.material.shear.long_term
        self.lasting += long_term * distortion + self.material.bulk(long_term) * swelling
        self.branches += np.multiply.outer(gain, distortion + self.material.bulk_per_shear * swelling)


def step_fully(system: System, load: Load, times: FloatArray) -> Iterator[FullStep]:
    """The response at given times, which start at 0 and hold every time at which the load turns."""
    regions = [_Points(system, *pair) for pair in zip(system.mesh.regions, system.parts, strict=True)]

    def advance(gains: Mapping[Material, FloatArray], forces: FloatArray, warming: float) -> FloatArray:
        loads = system.forces @ forces + system.heat[:, 0] * warming
        loads[system.displacement] -= sum(region.forces() for region in regions)
        moduli = system.moduli({each: each.shear.long_term + gain.sum() for each, gain in gains.items()})
        with system.solver(moduli) as solve:
            change = solve(loads[:, None])[:, 0]
        for region in regions:
            region.strain_by(change, gains[region.material])
        return change

    state: FloatArray = np.zeros(system.unknowns)
    if load.warming(0):
        settled = {region.material: 0 * region.material.shear.moduli for region in regions}
        state = advance(settled, np.zeros(2), load.warming(0))
    for start, end in zip([0.0, *times[:-1]], times, strict=True):
        gains = {}
        for region in regions:
            temperatures = load.temperature.at(start), load.temperature.at(end)
            decay, gains[region.material] = region.material.branch_update(end - start, *temperatures)
            region.branches *= decay[:, None, None, None]
        state = state + advance(gains, load.forces(end), load.warming(end) - load.warming(start))
        yield FullStep(state, [region.stress() for region in regions])
