"""Strain from nodal displacements. This is all that differs between the three models."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from grainlife.arrays import FloatArray, IntArray, batches
from grainlife.fem.tensors import COMPONENT, MANDEL_FACTORS
from grainlife.mesh.mesh import Mesh, jacobians


@dataclass(frozen=True, eq=False)
class CellBatch:
    """A run of cells at some reference points.

    `strain` maps a cell's displacements to strain: (cell, point, Mandel component, displacement).
    `volume` is the volume per reference volume: per radian if axisymmetric, per mm in a section.
    """

    rows: slice
    strain: FloatArray
    volume: FloatArray


def displacement_numbers(mesh: Mesh, cells: IntArray) -> IntArray:
    """Where each cell's displacements stand in a vector that runs node by node."""
    dimension = len(mesh.axes)
    return (dimension * cells[..., None] + np.arange(dimension)).reshape(len(cells), -1)


def cell_batches(mesh: Mesh, cells: IntArray, points: FloatArray) -> Iterator[CellBatch]:
    values, slopes = mesh.cell_type.shapes(points)
    coordinates = mesh.coordinates(cells)
    for rows in batches(len(cells), 6 * slopes.size):
        jacobian = jacobians(coordinates[rows], slopes)
        gradients = slopes @ np.linalg.inv(jacobian)
        volume = np.linalg.det(jacobian)
        strain = np.zeros((*volume.shape, 6, *slopes.shape[1:]))
        for moved, moved_axis in enumerate(mesh.axes):
            for along, along_axis in enumerate(mesh.axes):
                component = COMPONENT[moved_axis, along_axis]
                strain[:, :, component, :, moved] = gradients[..., along] / MANDEL_FACTORS[component]
        if mesh.model == "axisymmetric":
            radius = coordinates[rows, :, 0] @ values.T
            strain[:, :, 1, :, 0] = values / radius[..., None]
            volume = volume * radius
        yield CellBatch(rows, strain.reshape(*volume.shape, 6, -1), volume)
