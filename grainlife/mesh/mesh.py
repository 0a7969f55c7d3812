"""The mesh of a motor, with what holds it and where the pressure acts. Lengths are in mm."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from grainlife.arrays import FloatArray, IntArray
from grainlife.mesh.cells import HEXAHEDRON, QUADRILATERAL, CellType
from grainlife.mesh.models import AXES, Model


@dataclass(frozen=True, eq=False)
class Region:
    """The cells of one body. `exposed` holds rows of (cell, face) on which the pressure acts."""

    material: str
    cells: IntArray
    exposed: IntArray = field(default_factory=lambda: np.empty((0, 2), dtype=int))

    @cached_property
    def nodes(self) -> IntArray:
        """The mesh nodes of this region. Fields that jump at a bond are indexed like these."""
        return np.unique(self.cells)

    @cached_property
    def local_cells(self) -> IntArray:
        """The cells, as positions in `nodes`."""
        return np.searchsorted(self.nodes, self.cells)


@dataclass(frozen=True)
class BondEnd:
    """A circle where a bond meets a free surface, so that the strain is singular."""

    r: float
    z: float
    regions: tuple[int, int]


@dataclass(frozen=True, eq=False)
class Mesh:
    """Points are (x, y, z) in every model: an axisymmetric one lies in y = 0, a section at one z.

    The regions run from the inside out. There are mirror planes at angle 0 and at `sector`,
    in radians, which is 0 for an axisymmetric model.
    """

    model: Model
    points: FloatArray
    regions: tuple[Region, ...]
    sector: float = 0.0
    held_axially: IntArray = field(default_factory=lambda: np.empty(0, dtype=int))
    bond_ends: tuple[BondEnd, ...] = ()

    @property
    def axes(self) -> list[int]:
        return AXES[self.model]

    @property
    def cell_type(self) -> CellType:
        return HEXAHEDRON if self.model == "3d" else QUADRILATERAL

    @property
    def cell_count(self) -> int:
        return sum(len(region.cells) for region in self.regions)

    @cached_property
    def radii(self) -> FloatArray:
        return np.hypot(self.points[:, 0], self.points[:, 1])

    @cached_property
    def angles(self) -> FloatArray:
        return np.arctan2(self.points[:, 1], self.points[:, 0])

    def on_plane(self, angle: float) -> IntArray:
        """The nodes on the half plane at an angle."""
        return np.flatnonzero(np.abs(self.angles - angle) < 1e-7)

    def coordinates(self, cells: IntArray) -> FloatArray:
        """(cell, node, axis) along the model's own axes."""
        return self.points[:, self.axes][cells]


def jacobians(coordinates: FloatArray, slopes: FloatArray) -> FloatArray:
    """∂x/∂ξ as (cell, point, axis, direction), from `Mesh.coordinates` and `CellType.shapes`."""
    return coordinates.transpose(0, 2, 1)[:, None] @ slopes
