"""Gauges on the grain's exposed surface where its strain is highest (Xie et al. 2012)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from grainlife.arrays import FloatArray, IntArray
from grainlife.errors import InputError
from grainlife.fem.tensors import as_matrix
from grainlife.geometry.sizing import TUBE_SECTOR
from grainlife.mesh.faces import exposed_normals
from grainlife.mesh.mesh import Mesh
from grainlife.mesh.symmetry import Symmetry, cylindrical_frame
from grainlife.mesh.touching import touching
from grainlife.results import Direction, Gauge, SensorPlan
from grainlife.sensors.bodies import Body, cylindrical, shown_position
from grainlife.sensors.hot_spots import LEAST_SHARE, summits
from grainlife.sensors.survey import Survey

# Places whose strains differ by less than this share are equally good, so a hot spot's copy goes first.
EQUALLY_GOOD = 1e-3
# Hot spots of two loads that are nearer than this share of the motor's radius are one.
SAME_SPOT = 0.01
MOST_STATIONS = 50


@dataclass(frozen=True, eq=False)
class _Surface:
    """The nodes that can take a gauge, through the grain's bodies in turn. `strains` has a row for each load.

    `spots` are the (node, load) of its summits, highest first.
    """

    body: IntArray
    node: IntArray
    points: FloatArray
    normals: FloatArray
    strains: FloatArray
    spots: list[tuple[int, int]]


@dataclass(frozen=True, eq=False)
class _Sites:
    """Where a gauge can go on the whole motor: each is a copy of a surface node, made by `images[image]`."""

    points: FloatArray
    node: IntArray
    image: IntArray
    images: FloatArray


def place_gauges(
    mesh: Mesh, grain: list[Body], length: float, surveys: Mapping[str, Survey], count: int, spacing: float
) -> SensorPlan:
    """First one gauge on each distinct hot spot, and then on the highest strains that are still free."""
    surface = _surface(mesh, grain, list(surveys.values()))
    highest, worst_load = surface.strains.max(axis=0), surface.strains.argmax(axis=0)
    sites = _sites(mesh, surface.points, length, spacing)
    room = np.full(len(sites.node), np.inf)
    names, gauges = list(surveys), list[Gauge]()

    def place(options: IntArray, load: int, purpose: str) -> None:
        if mesh.plane_strain:
            # Plane strain holds best in the middle, so gauges fill outward from there.
            offsets = np.round(np.abs(sites.points[options, 2] - np.mean(mesh.span)), 6)
            options = options[offsets == offsets.min()]
        site = options[np.round(room[options], 6).argmax()]
        index, node = surface.body[sites.node[site]], surface.node[sites.node[site]]
        survey, point = surveys[names[load]], sites.points[site]
        strain = survey.response.coefficients[survey.envelopes[index].step[node]] @ grain[index].modes.strain[node]
        reading, along = _principal_along_surface(strain, surface.normals[sites.node[site]])
        direction = _shown_direction(cylindrical_frame(cylindrical(point)[1]) @ sites.images[sites.image[site]] @ along)
        where = grain[index].place(node)
        gauges.append(
            Gauge(f"G{len(gauges) + 1}", *shown_position(point), direction, where, names[load], reading, purpose)
        )
        np.minimum(room, np.linalg.norm(sites.points - point, axis=1), out=room)

    covered: list[int] = []
    for node, load in surface.spots:
        options = np.flatnonzero((sites.node == node) & (room >= spacing))
        gaps = np.linalg.norm(surface.points[covered] - surface.points[node], axis=1)
        if len(gauges) < count and len(options) and np.all(gaps > SAME_SPOT * mesh.radii.max()):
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


def _surface(mesh: Mesh, grain: list[Body], surveys: list[Survey]) -> _Surface:
    """It is exposed, and clear of edges, flaps and singular places."""
    in_flap, columns, found, start = mesh.marked(touching(mesh).nodes), [], [], 0
    for index, body in enumerate(grain):
        exposed, outward = exposed_normals(mesh, body.region)
        normals, usable = np.zeros_like(body.points), body.clear.copy()
        normals[exposed] = outward
        usable[[node for survey in surveys for node in survey.summits[index]]] = True
        usable &= normals.any(axis=1) & ~in_flap[body.region.nodes]
        if mesh.plane_strain and usable.any():
            offsets = np.abs(body.points[:, 2] - np.mean(mesh.span))
            usable &= offsets <= offsets[usable].min() + 100 * mesh.tolerance
        nodes = np.flatnonzero(usable)
        strains = np.array([np.where(usable, each.envelopes[index].strain, -np.inf) for each in surveys])
        found += [
            (start + int(np.searchsorted(nodes, node)), load)
            for load, strain in enumerate(strains)
            for node in summits(body.region.incidence, strain, usable, body.tie_break)
        ]
        columns.append((np.full(len(nodes), index), nodes, body.points[nodes], normals[nodes], strains[:, nodes].T))
        start += len(nodes)
    owner, node, points, normals, strains = map(np.concatenate, zip(*columns, strict=True))
    spots = [spot for spot in found if strains[spot] >= LEAST_SHARE * strains.max()]
    return _Surface(owner, node, points, normals, strains.T, sorted(spots, key=lambda spot: -strains[spot]))


def _sites(mesh: Mesh, points: FloatArray, length: float, spacing: float) -> _Sites:
    images = (mesh.symmetry if mesh.symmetry.sector else Symmetry(TUBE_SECTOR / 2)).images()
    shifts = np.zeros(1)
    if mesh.plane_strain and np.isfinite(length):
        pitch = max(spacing * (1 + 1e-9), length / MOST_STATIONS)
        steps = np.arange(1, np.ceil(length / 2 / pitch))
        shifts = pitch * np.concatenate([[0], steps, -steps])
    copies = points @ images.transpose(0, 2, 1) + np.multiply.outer(shifts, [0, 0, 1])[:, None, None]
    _, image, node = np.indices(copies.shape[:3]).reshape(3, -1)
    return _Sites(copies.reshape(-1, 3), node, image, images)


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
