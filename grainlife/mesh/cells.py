"""Reference cells: scikit-fem's Taylor-Hood pairs, with their nodes in VTK's order."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import skfem
from skfem.quadrature import get_quadrature

from grainlife.arrays import FloatArray, IntArray

# Three Gauss points in each direction.
QUADRATURE_ORDER = 5


@dataclass(frozen=True, eq=False)
class Face:
    """A side of the reference cell: its nodes, outward normal and quadrature."""

    nodes: IntArray
    normal: FloatArray
    points: FloatArray
    weights: FloatArray


@dataclass(frozen=True, eq=False)
class CellType:
    """Reference points are rows, in the unit square or cube. The corners are the first nodes."""

    name: str
    nodes: FloatArray
    quadratic: Any
    linear: Any

    @property
    def dimension(self) -> int:
        return self.nodes.shape[1]

    @property
    def corner_count(self) -> int:
        return len(self.linear.doflocs)

    @cached_property
    def quadrature(self) -> tuple[FloatArray, FloatArray]:
        """Points and weights."""
        points, weights = get_quadrature(self.quadratic.refdom, QUADRATURE_ORDER)
        return points.T, weights

    @cached_property
    def faces(self) -> tuple[Face, ...]:
        points, weights = get_quadrature(self.quadratic.refdom.brefdom, QUADRATURE_ORDER)
        return tuple(
            Face(
                nodes=np.flatnonzero(self.nodes[:, axis] == side),
                normal=(2 * side - 1) * np.eye(self.dimension)[axis],
                points=np.insert(points.T, axis, side, axis=1),
                weights=weights,
            )
            for axis in range(self.dimension)
            for side in (0, 1)
        )

    def shapes(self, points: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The quadratic shape functions (point, node) and their slopes (point, node, direction)."""
        return _evaluate(self.quadratic, self.nodes, points)

    def corner_shapes(self, points: FloatArray) -> FloatArray:
        """The linear shape functions (point, corner)."""
        return _evaluate(self.linear, self.nodes[: self.corner_count], points)[0]


def _evaluate(element: Any, nodes: FloatArray, points: FloatArray) -> tuple[FloatArray, FloatArray]:
    order = np.abs(nodes[:, None] - element.doflocs).sum(axis=2).argmin(axis=1)
    values, slopes = zip(*(element.lbasis(points.T, index) for index in order), strict=True)
    return np.array(values).T, np.array(slopes).transpose(2, 0, 1)


def _nodes(halves: str) -> FloatArray:
    """Each word is a node, and each digit a coordinate in halves."""
    return np.array([[int(digit) / 2 for digit in word] for word in halves.split()])


QUADRILATERAL = CellType("quad9", _nodes("00 20 22 02  10 21 12 01  11"), skfem.ElementQuad2(), skfem.ElementQuad1())
HEXAHEDRON = CellType(
    "hexahedron27",
    _nodes(
        "000 200 220 020 002 202 222 022  100 210 120 010 102 212 122 012 001 201 221 021  011 211 101 121 110 112  111"
    ),
    skfem.ElementHex2(),
    skfem.ElementHex1(),
)
