"""The plane mesh of a motor, by gmsh. This module runs in a child process."""

import math
from itertools import pairwise

import numpy as np

from grainlife.arrays import FloatArray, IntArray
from grainlife.errors import SolveError
from grainlife.geometry.libraries import import_gmsh
from grainlife.geometry.motor import Slots
from grainlife.geometry.sizing import Sizing

gmsh = import_gmsh()
geo = gmsh.model.geo

QUAD9 = 10
# The least ratio of the smallest to the largest Jacobian in a cell.
LEAST_QUALITY = 0.02
GOOD_QUALITY = 0.15
# Pairs of gmsh's surface algorithm and a factor on the sizes, tried until the cells are good.
ATTEMPTS = [(algorithm, factor) for factor in (1.0, 0.9, 0.8, 0.7) for algorithm in (6, 8, 5)]

PlaneMesh = tuple[FloatArray, list[IntArray]]


def mesh_plane(sizing: Sizing) -> PlaneMesh:
    """Points and each region's nine-node quadrilaterals: in (r, z) if axisymmetric, else in (x, y)."""
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        tried = []
        for algorithm, factor in ATTEMPTS:
            tried.append(_attempt(sizing, algorithm, factor))
            if tried[-1][0] >= GOOD_QUALITY:
                break
        quality, plane = max(tried, key=lambda outcome: outcome[0])
    finally:
        gmsh.finalize()
    if plane is None or quality < LEAST_QUALITY:
        raise SolveError("gmsh could not fill this grain with sound cells. Try a smaller mesh.size.")
    return plane


def _attempt(sizing: Sizing, algorithm: int, factor: float) -> tuple[float, PlaneMesh | None]:
    options = {
        "General.Terminal": 0,
        "Geometry.Tolerance": 1e-11,
        "Mesh.Algorithm": algorithm,
        "Mesh.RecombinationAlgorithm": 3,
        "Mesh.MeshSizeExtendFromBoundary": 0,
        "Mesh.MeshSizeFromPoints": 0,
        "Mesh.LcIntegrationPrecision": 1e-4,
        "Mesh.Smoothing": 5,
        "Mesh.ElementOrder": 2,
    }
    for name, value in options.items():
        gmsh.option.setNumber(name, value)
    gmsh.clear()
    regions = _draw(sizing)
    geo.synchronize()
    if sizing.motor.slots:
        gmsh.model.mesh.setSizeCallback(lambda _d, _t, x, y, *_: factor * float(sizing.near_slot(x, y)))
    try:
        gmsh.model.mesh.generate(2)
    except Exception:  # gmsh raises nothing more specific
        return -1.0, None
    if list(gmsh.model.mesh.getElementTypes(2)) != [QUAD9]:
        return -1.0, None
    plane = _read(regions)
    if sizing.model != "axisymmetric":
        _curve_rings(plane, sizing.ring_start)
    if not sizing.motor.slots:
        return 1.0, plane
    core, _ = gmsh.model.mesh.getElementsByType(QUAD9, regions[0][-1])
    low, high = (gmsh.model.mesh.getElementQualities(core, name) for name in ("minDetJac", "maxDetJac"))
    quality = float(np.min(low / np.abs(high)))
    if quality >= LEAST_QUALITY and not _fillet_is_regular(sizing.motor.slots, plane):
        return LEAST_QUALITY, plane
    return quality, plane


def _curve_rings(plane: PlaneMesh, ring_start: float) -> None:
    """Put the rings' middle nodes on their circles. gmsh leaves inner edges straight, which inverts thin cells."""
    points, blocks = plane
    polar = np.column_stack([np.hypot(*points.T), np.arctan2(points[:, 1], points[:, 0])])
    cells = np.concatenate(blocks)
    cells = cells[polar[cells[:, :4], 0].min(axis=1) > ring_start * (1 - 1e-9)]
    corners = polar[cells[:, :4]]
    middles = np.hstack([(corners + np.roll(corners, -1, axis=1)) / 2, corners.mean(axis=1, keepdims=True)])
    radius, angle = middles.transpose(2, 0, 1)
    points[cells[:, 4:]] = np.stack([radius * np.cos(angle), radius * np.sin(angle)], axis=-1)


def _fillet_is_regular(slots: Slots, plane: PlaneMesh) -> bool:
    """Where an extra cell meets the fillet, the strain at that node is some per cent too low."""
    points, (grain, *_) = plane
    x, y = points[:, 0] - slots.centre, points[:, 1]
    on_fillet = (np.abs(np.hypot(x, y) / slots.fillet_radius - 1) < 1e-6) & (x > y / 2)
    cells = np.bincount(grain.ravel(), minlength=len(points))
    return bool(np.all((cells <= np.where(y > 1e-6 * slots.fillet_radius, 2, 1))[on_fillet]))


def _draw(sizing: Sizing) -> list[list[int]]:
    """Rings, from a graded radial line that is turned or pushed along z; then a star's core."""
    start = point = geo.addPoint(sizing.ring_start, 0, 0)
    lines = []
    for radii in sizing.radial_stations():
        (_, point), line = geo.extrude([(0, point)], radii[-1] - radii[0], 0, 0, **_layers(radii))
        lines.append(line)
    if sizing.model == "axisymmetric":
        made = geo.extrude(lines, 0, sizing.motor.length, 0, **_layers(sizing.axial_stations()))
    else:
        made = geo.revolve(lines, 0, 0, 0, 0, 0, 1, sizing.sector, **_layers(sizing.angular_stations()))
    regions = [[tag] for dimension, tag in made if dimension == 2]
    if sizing.motor.slots:
        regions[0].append(_draw_core(sizing, start, inner_arc=abs(made[3][1])))
    return regions


def _layers(stations: FloatArray) -> dict[str, object]:
    heights = (stations[1:] - stations[0]) / (stations[-1] - stations[0])
    return {"numElements": [1] * len(heights), "heights": list(heights), "recombine": True}


def _draw_core(sizing: Sizing, start: int, inner_arc: int) -> int:
    """The part of a star between the port and the first ring."""
    slots, bore = sizing.motor.slots, sizing.motor.bore_radius
    assert slots

    def on_far_plane(radius: float) -> tuple[float, float]:
        return radius * math.cos(sizing.sector), radius * math.sin(sizing.sector)

    geo.synchronize()
    (stop,) = {tag for _, tag in gmsh.model.getBoundary([(1, inner_arc)], oriented=False)} - {start}
    axis, centre, bottom = (geo.addPoint(x, 0, 0) for x in (0, slots.centre, slots.radius))
    ends = slots.wall(bore) or []
    *wall, tip = (geo.addPoint(x, y, 0) for x, y in [*ends, on_far_plane(bore)])
    outline = [
        geo.addLine(start, bottom),
        geo.addCircleArc(bottom, centre, wall[0]),
        *(geo.addLine(*flank) for flank in pairwise(wall)),
        geo.addCircleArc(wall[-1], axis, tip),
        geo.addLine(tip, stop),
        inner_arc,
    ]
    # gmsh pairs the edges, so a curve that is shorter than a cell still needs two; the fillet gets four.
    corners = [
        (sizing.ring_start, 0.0),
        (slots.radius, 0.0),
        *ends,
        on_far_plane(bore),
        on_far_plane(sizing.ring_start),
    ]
    for curve, (first, last) in zip(outline, pairwise(corners), strict=False):
        fewest = 4 if curve == outline[1] else 2
        if math.dist(first, last) < fewest * sizing.near_slot(*np.transpose([first, last])).min():
            geo.mesh.setTransfiniteCurve(curve, fewest + 1)
    core = geo.addPlaneSurface([geo.addCurveLoop(outline, reorient=True)])
    geo.mesh.setRecombine(2, core)
    return core


def _read(regions: list[list[int]]) -> PlaneMesh:
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    points = np.zeros((int(tags.max()) + 1, 2))
    points[tags] = coordinates.reshape(-1, 3)[:, :2]
    blocks = [
        np.concatenate([gmsh.model.mesh.getElementsByType(QUAD9, tag)[1] for tag in surfaces]).reshape(-1, 9)
        for surfaces in regions
    ]
    for cells in blocks:
        first, second = points[cells[:, 2]] - points[cells[:, 0]], points[cells[:, 3]] - points[cells[:, 1]]
        clockwise = first[:, 0] * second[:, 1] < first[:, 1] * second[:, 0]
        cells[clockwise] = cells[clockwise][:, [0, 3, 2, 1, 7, 6, 5, 4, 8]]
    used = np.unique(np.concatenate(blocks))
    return points[used], [np.searchsorted(used, cells) for cells in blocks]
