"""From a motor to its mesh, with the supports, the pressure faces and the bond ends."""

from dataclasses import replace

import numpy as np

from grainlife.arrays import IntArray
from grainlife.geometry.motor import Motor
from grainlife.geometry.sizing import Sizing
from grainlife.isolation import call_isolated
from grainlife.mesh.faces import boundary_faces, face_nodes
from grainlife.mesh.mesh import BondEnd, Mesh, Region
from grainlife.mesh.sweep import sweep

MESHING_SECONDS = 900


def build_mesh(sizing: Sizing) -> Mesh:
    motor = sizing.motor
    plane, blocks = call_isolated("grainlife.geometry.mesher", "mesh_plane", sizing, seconds=MESHING_SECONDS)
    if sizing.model == "3d":
        points, blocks = sweep(plane, blocks, sizing.axial_stations())
    elif sizing.model == "section":
        points = np.insert(plane, 2, motor.length / 2, axis=1)
    else:
        points = np.insert(plane, 1, 0.0, axis=1)
    mesh = Mesh(sizing.model, points, tuple(map(Region, motor.materials, blocks)), sizing.sector)
    return replace(
        mesh,
        regions=_with_exposed_faces(mesh, motor),
        held_axially=_held_axially(mesh, motor),
        bond_ends=_bond_ends(motor),
    )


def _held_axially(mesh: Mesh, motor: Motor) -> IntArray:
    if not motor.open_ends:
        return np.arange(len(mesh.points))
    case = mesh.regions[-1].nodes
    return case[np.abs(mesh.points[case, 2]) < 1e-9 * motor.length]


def _with_exposed_faces(mesh: Mesh, motor: Motor) -> tuple[Region, ...]:
    """Every outer face is exposed but those of the case, the outside, and the planes of symmetry."""
    z = mesh.points[:, 2] / motor.length
    covered: list[IntArray] = [np.flatnonzero(mesh.radii > motor.outer_radii[-1] * (1 - 1e-7))]
    if mesh.sector:
        covered += [mesh.on_plane(0), mesh.on_plane(mesh.sector)]
    if not motor.open_ends:
        covered += [np.flatnonzero(np.abs(z - end) < 1e-9) for end in (0, 1)]
    regions = []
    for region, faces in zip(mesh.regions, boundary_faces(mesh), strict=True):
        nodes = face_nodes(mesh, region.cells, faces)
        hidden = np.any([np.isin(nodes, surface).all(axis=1) for surface in covered], axis=0)
        is_case = bool(motor.layers) and region is mesh.regions[-1]
        regions.append(region if is_case else replace(region, exposed=faces[~hidden]))
    return tuple(regions)


def _bond_ends(motor: Motor) -> tuple[BondEnd, ...]:
    """Between unlike materials; and inside the case in any event, where its support and the pressure end."""
    if not motor.open_ends:
        return ()
    materials = motor.materials
    return tuple(
        BondEnd(r, z, (inner, inner + 1))
        for inner, r in enumerate(motor.outer_radii[:-1])
        if materials[inner] != materials[inner + 1] or inner + 2 == len(materials)
        for z in (0.0, motor.length)
    )
