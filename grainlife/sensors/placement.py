"""Gauges on the grain's exposed surface where its strain is highest (Xie et al. 2012)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from grainlife.arrays import FloatArray, IntArray
from grainlife.errors import InputError
from grainlife.fem.tensors import as_matrix
from grainlife.geometry.motor import Motor
from grainlife.geometry.sizing import TUBE_SECTOR
from grainlife.mesh.faces import exposed_normals
from grainlife.mesh.mesh import Mesh
from grainlife.mesh.symmetry import cylindrical_frame, sector_images
from grainlife.results import Direction, Gauge, SensorPlan
from grainlife.sensors.hot_spots import LEAST_SHARE, summits
from grainlife.sensors.survey import Body, Survey, cylindrical, shown_position

# Places whose strains differ by less than this share are equally good, so a hot spot's copy goes first.
EQUALLY_GOOD = 1e-3
MOST_STATIONS = 50


@dataclass(frozen=True, eq=False)
class _Sites:
    """Where a gauge can go on the whole motor: each is a copy of a grain node, made by `images[image]`."""

    points: FloatArray
    node: IntArray
    image: IntArray
    images: FloatArray


def place_gauges(
    motor: Motor, mesh: Mesh, grain: Body, surveys: Mapping[str, Survey], count: int, spacing: float
) -> SensorPlan:
    """First one gauge on each distinct hot spot, and then on the highest strains that are still free."""
    nodes, outward = exposed_normals(mesh, grain.region)
    normals = np.zeros_like(grain.points)
    normals[nodes] = outward
    usable = grain.clear.copy()
    usable[[node for survey in surveys.values() for node in survey.summits[0]]] = True
    usable &= normals.any(axis=1)
    if not motor.open_ends:
        usable &= np.isclose(grain.points[:, 2], motor.length / 2)
    strains = np.array([np.where(usable, each.envelopes[0].strain, -np.inf) for each in surveys.values()])
    highest, worst_load = strains.max(axis=0), strains.argmax(axis=0)
    spots = [
        (node, load)
        for load, strain in enumerate(strains)
        for node in summits(grain.region.local_cells, strain, usable, grain.tie_break)
        if strain[node] >= LEAST_SHARE * highest.max()
    ]
    spots.sort(key=lambda spot: -strains[spot[1], spot[0]])
    sites = _sites(motor, mesh, grain, np.flatnonzero(usable), spacing)
    room = np.full(len(sites.node), np.inf)
    names, gauges = list(surveys), list[Gauge]()

    def place(options: IntArray, load: int, purpose: str) -> None:
        if not motor.open_ends:
            # Plane strain holds best in the middle, so gauges fill outward from there.
            offsets = np.round(np.abs(sites.points[options, 2] - motor.length / 2), 6)
            options = options[offsets == offsets.min()]
        site = options[np.round(room[options], 6).argmax()]
        node = sites.node[site]
        name = names[load]
        survey = surveys[name]
        strain = survey.response.coefficients[survey.envelopes[0].step[node]] @ grain.modes.strain[node]
        reading, along = _principal_along_surface(strain, normals[node])
        r, angle, z = cylindrical(sites.points[site])
        direction = _shown_direction(cylindrical_frame(angle) @ sites.images[sites.image[site]] @ along)
        where = motor.place(r, angle, z)
        gauges.append(
            Gauge(f"G{len(gauges) + 1}", *shown_position(r, angle, z), direction, where, name, reading, purpose)
        )
        np.minimum(room, np.linalg.norm(sites.points - sites.points[site], axis=1), out=room)

    covered: list[int] = []
    for node, load in spots:
        options = np.flatnonzero((sites.node == node) & (room >= spacing))
        if len(gauges) < count and len(options) and node not in covered:
            covered.append(node)
            place(options[:1], load, f"hot spot {len(covered)}")
    while len(gauges) < count:
        free = np.flatnonzero(room >= spacing)
        if not len(free):
            raise InputError(
                f"sensors.count is {count}, but only {len(gauges)} gauges fit on the grain's surface with "
                f"sensors.min_spacing = {spacing:g} mm. Lower either."
            )
        strain = highest[sites.node[free]]
        best = sites.node[free[strain >= strain.max() - EQUALLY_GOOD * abs(strain.max())]]
        twins = best[np.isin(best, covered)]
        if len(twins):
            node, purpose = twins[0], f"hot spot {covered.index(twins[0]) + 1} again, by symmetry"
        else:
            node, purpose = sites.node[free[strain.argmax()]], "highest strain still free"
        place(free[sites.node[free] == node], worst_load[node], purpose)
    return SensorPlan(gauges)


def _sites(motor: Motor, mesh: Mesh, grain: Body, nodes: IntArray, spacing: float) -> _Sites:
    images = sector_images(mesh.sector or TUBE_SECTOR / 2)
    shifts = np.zeros(1)
    if not motor.open_ends:
        pitch = max(spacing * (1 + 1e-9), motor.length / MOST_STATIONS)
        steps = np.arange(1, np.ceil(motor.length / 2 / pitch))
        shifts = pitch * np.concatenate([[0], steps, -steps])
    turned = grain.points[nodes] @ images.transpose(0, 2, 1)
    points = turned + np.multiply.outer(shifts, [0, 0, 1])[:, None, None]
    _, image, node = np.indices(points.shape[:3]).reshape(3, -1)
    return _Sites(points.reshape(-1, 3), nodes[node], image, images)


def _principal_along_surface(strain: FloatArray, normal: FloatArray) -> tuple[float, FloatArray]:
    """The principal strain of the largest size in the tangent plane, and its direction."""
    tangents = np.linalg.svd(normal[None])[2][1:]
    values, vectors = np.linalg.eigh(tangents @ as_matrix(strain) @ tangents.T)
    largest = np.abs(values).argmax()
    return float(values[largest]), vectors[:, largest] @ tangents


def _shown_direction(vector: FloatArray) -> Direction:
    """A gauge has no sense, so its largest component is made positive."""
    signed = vector * np.sign(vector[np.abs(vector).argmax()])
    return Direction(*(np.round(signed, 6) + 0.0).tolist())
