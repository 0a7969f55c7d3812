"""The scene of a solved motor: its whole section, its meridian, or half of it cut open."""

import numpy as np

from grainlife.arrays import BoolArray, FloatArray, IntArray
from grainlife.mesh.faces import boundary_faces, face_nodes
from grainlife.mesh.mesh import Mesh
from grainlife.mesh.symmetry import sector_images
from grainlife.report.scene import Scene
from grainlife.structure import Structure

CAPTIONS = {
    "axisymmetric": "Half of the axial section, with the head end on the left and the bore below.",
    "section": "The cross-section.",
    "3d": "The motor cut open along its axis, with the head end on the left.",
}
_YAW, _TILT = np.radians(32), np.radians(22)
_TURN = np.array([[np.cos(_YAW), 0, np.sin(_YAW)], [0, 1, 0], [-np.sin(_YAW), 0, np.cos(_YAW)]])
_LEAN = np.array([[1, 0, 0], [0, np.cos(_TILT), -np.sin(_TILT)], [0, np.sin(_TILT), np.cos(_TILT)]])
# Rows: right, up and toward the viewer.
_SIDE = np.array([[0.0, 0, 1], [-1, 0, 0], [0, -1, 0]])
_VIEWS = {"axisymmetric": _SIDE * [-1, -1, 1], "section": np.eye(3), "3d": _LEAN @ _TURN @ _SIDE}


def scene_of(structure: Structure) -> Scene:
    """One field for each load, at the time of the grain's peak, whose value ends the colours."""
    mesh, bodies = structure.mesh, structure.bodies
    starts = np.cumsum([0, *(len(body.points) for body in bodies)])
    quads = np.concatenate([each + start for each, start in zip(_quads(mesh), starts, strict=False)])
    used, quads = np.unique(quads, return_inverse=True)
    quads, points = quads.reshape(-1, 4), np.concatenate([body.points for body in bodies])[used]
    images = sector_images(mesh.sector) if mesh.sector else np.eye(3)[None]
    kept = np.ones((len(images), len(quads)), dtype=bool)
    if mesh.model == "3d":
        images = images[: len(images) // 2]
        kept = _outside_faces(np.arctan2(points[:, 1], points[:, 0])[quads], mesh.sector, len(images))
    fields = []
    for survey in structure.surveys.values():
        coefficients = survey.response.coefficients[survey.peak_step]
        strain = np.concatenate([structure.measure(coefficients @ body.modes.strain) for body in bodies])
        peak = survey.envelopes[0].strain[survey.summits[0][0]]
        fields.append((np.tile(100 * strain[used], len(images)), max(100 * float(peak), 1e-6)))
    copies = points @ (_VIEWS[mesh.model] @ images).transpose(0, 2, 1)
    all_quads = quads + len(points) * np.arange(len(images))[:, None, None]
    return Scene(copies.reshape(-1, 3), all_quads[kept], fields, is_flat=mesh.model != "3d")


def _quads(mesh: Mesh) -> list[IntArray]:
    """Each body's cells, or in 3D its outer faces, cut into four on the body's own nodes."""
    if mesh.model != "3d":
        return [region.local_cells[:, _quarters(mesh.cell_type.nodes)].reshape(-1, 4) for region in mesh.regions]
    sides = mesh.cell_type.faces
    cuts = np.array([_quarters(mesh.cell_type.nodes[side.nodes][:, side.normal == 0]) for side in sides])
    return [
        np.take_along_axis(
            face_nodes(mesh, region.local_cells, faces), cuts[faces[:, 1]].reshape(-1, 16), axis=1
        ).reshape(-1, 4)
        for region, faces in zip(mesh.regions, boundary_faces(mesh), strict=True)
    ]


def _quarters(nodes: FloatArray) -> IntArray:
    """The four quadrilaterals among nine nodes of the unit square."""
    grid = np.lexsort(nodes.T).reshape(3, 3)
    return np.array([grid[[i, i, i + 1, i + 1], [j, j + 1, j + 1, j]] for i in (0, 1) for j in (0, 1)])


def _outside_faces(angles: FloatArray, sector: float, copies: int) -> BoolArray:
    """For each copy, which quadrilaterals are not buried between it and a neighbour."""
    near, far = ((np.abs(angles - plane) < 1e-6).all(axis=1) for plane in (0, sector))
    kept = np.tile(~near & ~far, (copies, 1))
    kept[0] |= near
    kept[-1] |= far if copies % 2 else near
    return kept
