"""Strain from nodal displacements. This is all that differs between the three models."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from grainlife.arrays import FloatArray, IntArray, batches
from grainlife.fem.tensors import COMPONENT, MANDEL_FACTORS
from grainlife.mesh.blocks import Block, jacobians
from grainlife.mesh.mesh import Mesh


@dataclass(frozen=True, eq=False)
class CellBatch:
    """A run of a block's cells at some reference points, at which the shape functions have these `values`.

    `strain` maps a cell's displacements to strain: (cell, point, Mandel component, displacement).
    `volume` is the volume per reference volume: per radian if axisymmetric, per mm in a section.
    """

    rows: slice
    cells: IntArray
    values: FloatArray
    strain: FloatArray
    volume: FloatArray


def displacement_numbers(mesh: Mesh, cells: IntArray) -> IntArray:
    """Where each cell's displacements stand in a vector that runs node by node."""
    dimension = len(mesh.axes)
    return (dimension * cells[..., None] + np.arange(dimension)).reshape(len(cells), -1)


def cell_batches(mesh: Mesh, block: Block, points: FloatArray) -> Iterator[CellBatch]:
    values, slopes = block.cell_type.shapes(points)
    for rows in batches(len(block.cells), 6 * slopes.size):
        coordinates = mesh.coordinates[block.cells[rows]]
        jacobian = jacobians(coordinates, slopes)
        gradients = slopes @ np.linalg.inv(jacobian)
        volume = np.linalg.det(jacobian)
        strain = np.zeros((*volume.shape, 6, *slopes.shape[1:]))
        for moved, moved_axis in enumerate(mesh.axes):
            for along, along_axis in enumerate(mesh.axes):
                component = COMPONENT[moved_axis, along_axis]
                strain[:, :, component, :, moved] = gradients[..., along] / MANDEL_FACTORS[component]
        if mesh.model == "axisymmetric":
            radius = values @ coordinates[..., :1]
            # On the axis the hoop strain is the radial one.
            hoop = values / np.maximum(radius, mesh.tolerance)
            strain[:, :, 1, :, 0] = np.where(radius > mesh.tolerance, hoop, gradients[..., 0])
            volume = volume * radius[..., 0]
        yield CellBatch(rows, block.cells[rows], values, strain.reshape(*volume.shape, 6, -1), volume)
