"""How far a reported strain may be from the one that ever finer meshes would give.

Each cell's own strain differs from the smooth one that is recovered at the nodes, and that difference
shrinks with the error (Zienkiewicz and Zhu 1987). An estimate is the sum of these shares of the strain:

    local      the largest such difference beside the place, or what the kinks of the smooth strain
               imply there; and any summit between its nodes
    carried    the difference over the whole body or the whole grain, which reaches the place from afar
    singular   at a singular place, the size of its cells against the averaging length
    time       what the time steps may miss of a peak

The factors were fitted on random motors, and tests/benchmarks/estimates.py tries them on others.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from grainlife.arrays import FloatArray
from grainlife.fem.marching import BEND_TOLERANCE, Response
from grainlife.fem.recovery import cell_strain
from grainlife.fem.tensors import Measure, von_mises
from grainlife.mesh.cells import LINE
from grainlife.mesh.faces import unit
from grainlife.sensors.bodies import Body
from grainlife.sensors.singular_zones import Average, Zone

# The factors on the difference at a node, in the grain and in a layer, whose bending hides more of its error.
LOCAL = {True: 0.7, False: 1.0}
# On the relative mean square of the difference; and on its root, away from singular places.
CARRIED = 2.0
CARRIED_ROOT = {True: 0.05, False: 0.5}
# On the mean difference in a singular zone, and on the size of its cells.
IN_ZONE = 0.3
SINGULAR = 0.05
# Edges that turn by less than this, in radians, are in a row.
IN_A_ROW = 0.1
# Below this a strain is rounding noise, and its error is taken as a share of this.
LEAST_STRAIN = 1e-7


@dataclass(frozen=True, eq=False)
class _Differences:
    """A body at one time: the `strain` at its nodes, the `local` error of each, and two relative mean squares."""

    strain: FloatArray
    local: FloatArray
    overall: float
    where_clear: float


class Estimator:
    def __init__(self, bodies: list[Body], response: Response, measure: Measure) -> None:
        self._bodies, self._response, self._measure = bodies, response, measure
        self._known: dict[tuple[Body, int], _Differences] = {}

    def of_peak(self, body: Body, node: int, strain: float, step: int) -> float:
        """A place that is a little lower, but less certain, may be the true peak, so it counts too."""
        found, edge = self._differences(body, step), body.clear_edge.weights
        rivals = [(found.strain + found.local)[body.clear], edge @ found.strain + abs(edge) @ found.local]
        local = max(found.local[node], np.concatenate(rivals).max() - strain)
        return self._total(body, step, local, strain)

    def of_zone(self, body: Body, zone: Zone, worst: Average) -> float:
        found, coefficients = self._differences(body, worst.step), self._response.coefficients[worst.step]
        gaps = self._measure(zone.smoothed @ (coefficients @ body.modes.strain)) - self._measure(
            coefficients @ zone.modes
        )
        averaged = zone.weights[[worst.station]]
        mean = averaged @ (self._measure(coefficients @ zone.modes) + IN_ZONE * np.abs(gaps))
        on_rim = zone.rim.weights @ found.strain + abs(zone.rim.weights) @ found.local
        local = max(np.concatenate([mean, on_rim]).max() - worst.strain, 0.0)
        return self._total(body, worst.step, local, worst.strain) + SINGULAR * zone.coarseness

    def _total(self, body: Body, step: int, local: float, strain: float) -> float:
        grain = [each for each in self._bodies if each.region.role == "grain"]
        carried = CARRIED * max(self._differences(each, step).overall for each in (body, *grain))
        carried += CARRIED_ROOT[body in grain] * np.sqrt(self._differences(body, step).where_clear)
        in_time = BEND_TOLERANCE * (len(self._response.times) > 1)
        return float(local / max(abs(strain), LEAST_STRAIN) + carried + in_time)

    def _differences(self, body: Body, step: int) -> _Differences:
        if (body, step) not in self._known:
            self._known[body, step] = _differences(body, self._response.coefficients[[step]], self._measure)
        return self._known[body, step]


def _differences(body: Body, coefficients: FloatArray, measure: Measure) -> _Differences:
    region, tensors = body.region, (coefficients @ body.modes.strain)[:, 0]
    strain, squares = measure(tensors), np.zeros((2, 2))
    local = _kinks(body, strain)
    for block in region.blocks:
        kind, (points, weights) = block.cell_type, block.cell_type.quadrature
        count, halves = (
            len(kind.nodes),
            kind.shapes((kind.from_corners @ kind.nodes[kind.children]).reshape(-1, kind.dimension))[0],
        )
        beside = np.eye(count, dtype=bool)
        beside[kind.lines[:, :2], kind.lines[:, 2:]] = beside[kind.lines[:, 2:], kind.lines[:, :2]] = True
        for batch, own in cell_strain(
            body.law, block, body.modes.displacement, np.vstack([kind.nodes, points]), coefficients
        ):
            cells = region.local(batch.cells)
            gaps = (np.abs(measure(own[:, :count, 0]) - strain[cells])[:, None] * beside).max(axis=2)
            top = strain[cells].max(axis=1, keepdims=True)
            between = ((strain[cells] @ halves.T).max(axis=1, keepdims=True) - top) * (strain[cells] == top)
            np.maximum.at(local, cells, LOCAL[region.role == "grain"] * gaps + between)
            inside, volumes = own[:, count:, 0], weights * batch.volume[:, count:]
            sizes = [
                von_mises(batch.values[count:] @ tensors[cells] - inside),
                np.maximum(von_mises(inside), LEAST_STRAIN),
            ]
            each = np.sum(volumes * np.square(sizes), axis=2)
            squares += each @ np.column_stack([np.ones(len(cells)), body.clear[cells].all(axis=1)])
    overall, where_clear = squares[0] / np.maximum(squares[1], 1e-300)
    return _Differences(strain, local, overall, where_clear)


def _kinks(body: Body, strain: FloatArray) -> FloatArray:
    """The error at each node that shows as a change of slope between cells.

    A cell's strain is linear along an edge of length h, so it misses a curved one by h² ε″ / 12 at
    both ends. Even cells in a row miss alike and so agree on the value, but their slopes differ by h ε″.
    """
    region, errors = body.region, np.zeros_like(strain)
    lines = np.concatenate(
        [region.local(block.cells)[:, block.cell_type.lines].reshape(-1, 3) for block in region.blocks]
    )
    lines = np.unique(np.vstack([lines, lines[:, [1, 0, 2]]]), axis=0)
    outward = LINE.shapes(LINE.nodes[:1])[1][0, :, 0]
    tangents = outward @ body.points[lines]
    lengths, directions = np.linalg.norm(tangents, axis=1), unit(tangents)
    slopes, starts = strain[lines] @ outward / lengths, 10.0 * lines[:, :1]
    # Each line's partner leaves the same node the opposite way.
    turn, partner = KDTree(np.hstack([starts, directions])).query(
        np.hstack([starts, -directions]), distance_upper_bound=IN_A_ROW
    )
    own = np.flatnonzero(np.isfinite(turn))
    bend = 2 * np.abs(slopes[own] + slopes[partner[own]]) / (lengths[own] + lengths[partner[own]])
    np.maximum.at(
        errors,
        lines[own][:, [0, 2]],
        (bend * lengths[own] * np.minimum(lengths[own], 2 * lengths[partner[own]]) / 12)[:, None],
    )
    return errors
