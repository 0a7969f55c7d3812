"""Warnings about a mesh, before it is solved."""

from collections.abc import Iterator

import numpy as np

from grainlife.case.schema import Case
from grainlife.geometry.imported import ImportedMotor
from grainlife.geometry.plan import Plan
from grainlife.mesh.blocks import gathered
from grainlife.mesh.faces import nodal_areas, normals
from grainlife.mesh.mesh import Mesh
from grainlife.mesh.symmetry import cylindrical_frame
from grainlife.mesh.touching import touching
from grainlife.results import Caution
from grainlife.sensors.bodies import singular_paths

# In mm. Outside these a motor's radius suggests that its file is in another unit.
USUAL_RADII = 3.0, 3000.0


def mesh_cautions(case: Case, plan: Plan) -> Iterator[Caution]:
    source, mesh = plan.source, plan.mesh
    if isinstance(source, ImportedMotor):
        yield from _import_cautions(source, plan)
    elif source.scale > 1.001 and not case.mesh.tolerance:
        yield Caution(
            "coarse_mesh",
            f"mesh.size is {source.scale:.2g} times the default. A coarse mesh tends to give too low a peak, "
            "and so too long a life; confirm the result without mesh.size.",
        )
    materials = [case.materials[region.material].mechanical for region in mesh.regions]
    paths = singular_paths(plan, materials) if case.probes else []
    for name, probe in case.probes.items():
        index, location = probe.bodies(plan)[0]
        point = location.weights @ mesh.points[mesh.regions[index].nodes[location.nodes]]
        if near := next((path for path in paths if path.nearest(point)[0] < plan.averaging_length), None):
            yield Caution(
                "probe_at_bond_end",
                f"probes.{name} is within {plan.averaging_length:g} mm of the {near.name}, "
                "where its strain and stress depend on the mesh.",
            )


def _import_cautions(motor: ImportedMotor, plan: Plan) -> Iterator[Caution]:
    mesh, name = plan.mesh, motor.solid.file.path.name
    for message in motor.solid.file.left_out:
        yield Caution("left_out", f"{name}: {message}")
    if not USUAL_RADII[0] <= mesh.radii.max() <= USUAL_RADII[1]:
        yield Caution(
            "unusual_value",
            f"The radius of {name} is {mesh.radii.max():.4g} mm, which is unusual for a motor. Check geometry.unit.",
        )
    if len(lying := touching(mesh).nodes):
        x, y, z = mesh.points[lying[0]]
        yield Caution(
            "unbonded_faces",
            f"Faces of {name} touch but share no nodes, as at r = {np.hypot(x, y):.4g} mm and "
            f"z = {z:.4g} mm. They are taken as a flap. If they are bonded, the strain is too low: merge their nodes.",
        )
    if not plan.fittings.pressure and _has_bare_inside(mesh):
        yield Caution(
            "case_inside_unloaded",
            "The case has bare faces that look toward the axis, and no pressure acts on them. If they are "
            "inside the chamber, name all of its faces in geometry.pressure.",
        )
    unloaded = [region.material for region in mesh.regions if region.role == "grain" and region.outside]
    if unloaded and motor.case:
        yield Caution(
            "grain_faces_unloaded",
            f"geometry.pressure leaves out some free faces of {unloaded[0]}, though gas reaches all of a cased "
            "grain's. Name them too, unless they are sealed.",
        )
    if not plan.fittings.ports and _is_closed(mesh):
        yield Caution(
            "ports_not_capped",
            "The case seems to have closures, but geometry.ports is empty, so it carries no load from the pressure "
            "on any openings in them. Name the rim of each opening.",
        )


def _has_bare_inside(mesh: Mesh) -> bool:
    rims = mesh.marked(*(faces.cells for rim in mesh.ports for faces in rim))
    for faces in gathered(block for region in mesh.regions if region.role == "case" for block in region.outside):
        radial = np.sum(cylindrical_frame(mesh.angles[faces.cells])[..., 0, :] * normals(mesh, faces), axis=-1)
        if np.any((radial.mean(axis=1) < -0.5) & ~faces.is_within(rims)):
            return True
    return False


def _is_closed(mesh: Mesh) -> bool:
    """Whether the case's outside, seen along the axis, covers much of the motor but not all of it."""
    case = [region for region in mesh.regions if region.role == "case"]
    if not case or mesh.plane_strain:
        return False
    vectors, _ = nodal_areas(mesh, gathered(block for region in case for block in region.outside))
    radii = mesh.radii[np.concatenate([region.nodes for region in case])]
    disc = (mesh.symmetry.sector or 1.0) * radii.max() ** 2 / 2
    return bool(np.abs(vectors[:, 2]).sum() > disc / 2 and radii.min() > mesh.tolerance)
