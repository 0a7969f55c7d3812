"""The grain's strain along its port, at the time of each load's peak."""

from dataclasses import dataclass

import numpy as np

from grainlife.arrays import FloatArray, IntArray
from grainlife.mesh.faces import face_nodes
from grainlife.structure import Structure


@dataclass(frozen=True, eq=False)
class Profile:
    """`strains` has an array for each load, at each `position` in mm."""

    title: str
    abscissa: str
    position: FloatArray
    strains: dict[str, FloatArray]


def port_profiles(structure: Structure) -> list[Profile]:
    """Along the axis where the model has one, around the slot of a star, and else through the web."""
    motor, mesh, grain = structure.sizing.motor, structure.mesh, structure.bodies[0]
    x, y, z = grain.points.T
    near = 1e-6 * motor.outer_radius

    def profile(title: str, abscissa: str, nodes: IntArray, position: FloatArray) -> Profile:
        strains = {
            name: structure.measure(survey.response.coefficients[survey.peak_step] @ grain.modes.strain[nodes])
            for name, survey in structure.surveys.items()
        }
        return Profile(title, abscissa, position, strains)

    profiles = []
    if mesh.model != "section":
        line = np.flatnonzero(np.hypot(x - motor.port_radius, y) < near)
        line = line[z[line].argsort()]
        title = f"Strain along the {'slot bottom' if motor.slots else 'bore'}"
        profiles.append(profile(title, "z, from the head end", line, z[line]))
    if motor.slots:
        levels = np.unique(z)
        level = levels[len(levels) // 2]
        exposed = np.unique(face_nodes(mesh, grain.region.local_cells, grain.region.exposed))
        wall = exposed[z[exposed] == level]
        wall = wall[np.arctan2(y[wall], x[wall]).argsort()]
        path = np.append(0, np.hypot(np.diff(x[wall]), np.diff(y[wall])).cumsum())
        title = "Strain around the slot at mid-length"
        profiles.append(profile(title, "distance along the wall, from the slot bottom", wall, path))
    elif mesh.model == "section":
        ray = np.flatnonzero(np.abs(y) < near)
        ray = ray[x[ray].argsort()]
        profiles.append(profile("Strain through the web", "radius", ray, x[ray]))
    return profiles
