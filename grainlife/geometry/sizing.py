"""How large the cells are. Every size comes from the motor's own dimensions, never from its loads."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from grainlife.arrays import FloatArray
from grainlife.geometry.motor import Motor
from grainlife.mesh.models import Model

# A tube needs no more of its circumference than this, in radians.
TUBE_SECTOR = math.radians(6)
# However coarse the mesh, a curved cell turns through no more than this, in radians.
LARGEST_TURN = 0.6
# gmsh fills an area with about this many times the cells that squares would take.
CORE_SURPLUS = 1.5


@dataclass(frozen=True)
class Fineness:
    """Default cell sizes, each as a share of the length that shapes the strain there."""

    largest: float  # of the grain's thickness
    bore: float  # of the distance from the axis, in a tube
    fillet: float  # of the fillet radius
    spread: float  # of the distance from the fillet
    bond_end: float  # of the averaging length
    growth: float  # of the distance from a bond end
    axial: float  # of the outer radius


FINE = Fineness(largest=1 / 16, bore=0.035, fillet=0.05, spread=0.08, bond_end=0.02, growth=0.3, axial=0.2)
# A star in 3D has cells by the thousand, so each must do more.
ECONOMICAL = Fineness(largest=1 / 6, bore=0.08, fillet=0.21, spread=0.32, bond_end=0.15, growth=0.6, axial=0.7)


def _fineness(motor: Motor, model: Model) -> Fineness:
    return ECONOMICAL if model == "3d" and motor.slots else FINE


def default_size(motor: Motor, model: Model) -> float:
    return _fineness(motor, model).largest * (motor.outer_radius - motor.bore_radius)


@dataclass(frozen=True)
class Sizing:
    """`size` is the largest cell across the grain. Every finer or stretched size scales with it."""

    motor: Motor
    model: Model
    size: float
    averaging_length: float

    @property
    def fineness(self) -> Fineness:
        return _fineness(self.motor, self.model)

    @property
    def scale(self) -> float:
        return self.size / default_size(self.motor, self.model)

    @property
    def sector(self) -> float:
        if self.model == "axisymmetric":
            return 0.0
        return self.motor.slots.half_pitch if self.motor.slots else TUBE_SECTOR

    @property
    def ring_start(self) -> float:
        """From this radius outward the cells form regular rings, which may be thin."""
        motor = self.motor
        return motor.outer_radius - 0.35 * motor.web if motor.slots else motor.bore_radius

    def near_slot(self, x: FloatArray, y: FloatArray) -> FloatArray:
        """The size in a star's cross-section, growing away from the fillet and from the bore."""
        motor, slots, fine = self.motor, self.motor.slots, self.fineness
        assert slots
        from_centre = np.hypot(x - slots.centre, y)
        from_fillet = np.maximum(from_centre - slots.fillet_radius, 0) + np.maximum(slots.centre - x, 0) / 2
        from_bottom = np.hypot(x - slots.radius, y)
        radius = np.hypot(x, y)
        sizes = np.minimum.reduce(
            [
                fine.fillet * slots.fillet_radius + fine.spread * from_fillet,
                1.5 * fine.fillet * motor.web + fine.spread * from_bottom,
                2 * fine.fillet * radius,
            ]
        )
        curved = np.minimum(LARGEST_TURN * np.minimum(from_centre, radius), motor.web + from_bottom)
        return np.minimum(np.minimum(self.scale * sizes, self.size), curved)

    def radial_stations(self) -> list[FloatArray]:
        """The radii of the rings, for the grain and for each layer."""
        motor, fine = self.motor, self.fineness

        def in_grain(r: FloatArray) -> FloatArray:
            sizes = self.near_slot(r, 0 * r) if motor.slots else self.scale * fine.bore * r
            return np.minimum(np.minimum(sizes, self.size), self._near_bond(motor.outer_radius - r))

        def in_layer(inner: float, outer: float) -> FloatArray:
            is_case = outer == motor.outer_radii[-1]

            def size(r: FloatArray) -> FloatArray:
                from_bond = r - inner if is_case else np.minimum(r - inner, outer - r)
                across = np.minimum(6 * fine.largest * (outer - inner), fine.bore * r)
                return np.minimum(self.scale * across, self._near_bond(from_bond))

            return graded(inner, outer, size)

        grain = graded(self.ring_start, motor.outer_radius, in_grain)
        return [grain, *(in_layer(inner, outer) for inner, outer in pairwise(motor.outer_radii))]

    def angular_stations(self) -> FloatArray:
        if not self.motor.slots:
            return graded(0, self.sector, lambda angle: np.full_like(angle, self.scale * TUBE_SECTOR))
        r = self.ring_start

        def size(angle: FloatArray) -> FloatArray:
            return self.near_slot(r * np.cos(angle), r * np.sin(angle)) / r

        # The mesher fills the core with quadrilaterals by pairs of edges.
        return graded(0, self.sector, size, multiple=2)

    def axial_stations(self) -> FloatArray:
        """Small cells at open ends that stretch toward the middle, with a station at each end zone."""
        motor, fine = self.motor, self.fineness
        if not motor.open_ends:
            return np.linspace(0, motor.length, 3)
        longest = fine.axial * min(max(motor.outer_radius, motor.length / 20), motor.length / 4)

        def size(z: FloatArray) -> FloatArray:
            return np.minimum(self._near_bond(z), self.scale * longest)

        half = np.union1d(graded(0, motor.end_zone, size), graded(motor.end_zone, motor.length / 2, size))
        return np.concatenate([half, motor.length - half[-2::-1]])

    def _near_bond(self, distance: FloatArray) -> FloatArray:
        if not self.motor.open_ends:
            return np.full_like(distance, np.inf)
        fine = self.fineness
        return self.scale * (fine.bond_end * self.averaging_length + fine.growth * distance)

    def estimated_unknowns(self) -> float:
        """Counted without meshing, so that an endless mesh is never begun."""
        if self.scale < 0.01:
            coarser = replace(self, size=default_size(self.motor, self.model) / 64)
            dimension = 1 + (self.model != "axisymmetric") + self.motor.open_ends
            return coarser.estimated_unknowns() * (coarser.scale / self.scale) ** dimension
        cells = float(sum(len(radii) - 1 for radii in self.radial_stations()))
        if self.model != "axisymmetric":
            cells = cells * (len(self.angular_stations()) - 1) + self._core_cells()
        if self.model != "section":
            cells *= len(self.axial_stations()) - 1
        return cells * (27 if self.model == "3d" else 9)

    def _core_cells(self) -> float:
        """∫ dA / size² over the core, on rings around the fillet, where the sizes change fastest."""
        slots = self.motor.slots
        if not slots:
            return 0.0
        edges = np.geomspace(slots.fillet_radius, 2 * self.ring_start, 200)
        distance, turns = np.sqrt(edges[1:] * edges[:-1])[:, None], (np.arange(200) + 0.5) * np.pi / 200
        x, y = slots.centre + distance * np.cos(turns), distance * np.sin(turns)
        radius = np.hypot(x, y)
        inside = (np.arctan2(y, x) < self.sector) & (radius > self.motor.bore_radius)
        inside &= (radius < self.ring_start) & ((x > slots.centre) | (y > slots.fillet_radius))
        areas = np.diff(edges)[:, None] * distance * np.pi / 200
        return CORE_SURPLUS * float(np.sum(inside * areas / self.near_slot(x, y) ** 2))


def graded(start: float, stop: float, size: Callable[[FloatArray], FloatArray], multiple: int = 1) -> FloatArray:
    """Stations from `start` to `stop` whose spacing follows `size`, in a multiple of so many cells."""
    samples = start + (stop - start) * (1 - np.cos(np.linspace(0, np.pi, 2001))) / 2
    counts = np.concatenate([[0], np.cumsum(np.diff(samples) / size((samples[1:] + samples[:-1]) / 2))])
    cells = multiple * max(1, math.ceil(counts[-1] / multiple - 1e-3))
    stations = np.interp(np.linspace(0, counts[-1], cells + 1), counts, samples)
    stations[[0, -1]] = start, stop
    return stations
