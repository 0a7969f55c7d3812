"""The outer faces of a mesh, and integrals over the exposed ones."""

import numpy as np

from grainlife.arrays import FloatArray, IntArray
from grainlife.mesh.mesh import Mesh, Region, jacobians


def face_nodes(mesh: Mesh, cells: IntArray, faces: IntArray) -> IntArray:
    """The nodes of each (cell, face) row."""
    table = np.array([face.nodes for face in mesh.cell_type.faces])
    return cells[faces[:, :1], table[faces[:, 1]]]


def boundary_faces(mesh: Mesh) -> list[IntArray]:
    """For each region, the (cell, face) rows that no second cell shares."""
    cell_type = mesh.cell_type
    # A face's last node is its middle, which belongs to that face alone.
    middles = [region.cells[:, [face.nodes[-1] for face in cell_type.faces]] for region in mesh.regions]
    uses = np.bincount(np.concatenate(middles).ravel())
    return [np.argwhere(uses[middle] == 1) for middle in middles]


def exposed_area_vectors(mesh: Mesh, region: Region) -> FloatArray:
    """∫ N n dA over the exposed faces as (mesh node, axis): per radian if axisymmetric."""
    total = np.zeros((len(mesh.points), len(mesh.axes)))
    for index, face in enumerate(mesh.cell_type.faces):
        cells = region.cells[region.exposed[region.exposed[:, 1] == index, 0]]
        coordinates = mesh.coordinates(cells)
        values, slopes = mesh.cell_type.shapes(face.points)
        jacobian = jacobians(coordinates, slopes)
        weights = face.weights * np.linalg.det(jacobian)
        if mesh.model == "axisymmetric":
            weights = weights * (coordinates[..., 0] @ values.T)
        # Nanson's formula: n dA = det(J) J⁻ᵀ N dS.
        areas = weights[..., None] * (face.normal @ np.linalg.inv(jacobian))
        np.add.at(total, cells, values.T @ areas)
    return total


def exposed_normals(mesh: Mesh, region: Region) -> tuple[IntArray, FloatArray]:
    """The exposed nodes, as positions in `region.nodes`, and their outward unit normals (x, y, z).

    A node on an edge, where the faces around it disagree, has no normal and is left out.
    """
    total = np.zeros((len(region.nodes), len(mesh.axes)))
    for index, face in enumerate(mesh.cell_type.faces):
        rows = region.exposed[region.exposed[:, 1] == index, 0]
        _, slopes = mesh.cell_type.shapes(mesh.cell_type.nodes[face.nodes])
        normals = face.normal @ np.linalg.inv(jacobians(mesh.coordinates(region.cells[rows]), slopes))
        normals /= np.linalg.norm(normals, axis=-1, keepdims=True)
        np.add.at(total, region.local_cells[rows][:, face.nodes], normals)
    uses = np.bincount(face_nodes(mesh, region.local_cells, region.exposed).ravel(), minlength=len(total))
    lengths = np.linalg.norm(total, axis=1)
    smooth = np.flatnonzero(lengths > 0.98 * uses)
    directions = np.zeros((len(smooth), 3))
    directions[:, mesh.axes] = total[smooth] / lengths[smooth, None]
    return smooth, directions
