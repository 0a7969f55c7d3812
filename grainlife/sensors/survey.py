"""A solved motor, surveyed for its peaks, hot spots and bond ends under each load."""

import math
from dataclasses import asdict, dataclass
from functools import cached_property

import numpy as np

from grainlife.arrays import BoolArray, FloatArray
from grainlife.fem.marching import Response
from grainlife.fem.recovery import Modes
from grainlife.fem.tensors import Measure
from grainlife.geometry.motor import Motor
from grainlife.mesh.mesh import Mesh, Region
from grainlife.results import BondEndStrain, Peak, Spot
from grainlife.sensors.bond_ends import BondEndZone, bond_end_zone, regular_and_clear
from grainlife.sensors.hot_spots import Envelope, envelope, ranked_hot_spots


@dataclass(frozen=True, eq=False)
class Body:
    """A region with its modes. Masks and node numbers refer to the region's own nodes."""

    region: Region
    points: FloatArray
    modes: Modes
    regular: BoolArray
    clear: BoolArray
    zones: list[BondEndZone]

    @cached_property
    def tie_break(self) -> FloatArray:
        """Among equal strains, the node nearest to angle 0 at mid-length is named."""
        z = self.points[:, 2]
        return np.abs(z - (z.min() + z.max()) / 2) + np.abs(self.points[:, 1])


@dataclass(frozen=True, eq=False)
class Survey:
    """One load. `envelopes` and `summits` have an entry for each body, and each ranking has its peak first."""

    response: Response
    envelopes: list[Envelope]
    summits: list[list[int]]
    hot_spots: list[Spot]
    bond_ends: list[BondEndStrain]

    @property
    def peak_step(self) -> int:
        """The step at which the grain has its peak."""
        return int(self.envelopes[0].step[self.summits[0][0]])

    @property
    def peaks(self) -> dict[str, Peak]:
        peaks: dict[str, Peak] = {}
        for spot in self.hot_spots:
            peaks.setdefault(spot.material, Peak(**asdict(spot)))
        return peaks


def bodies_of(motor: Motor, mesh: Mesh, modes: list[Modes], averaging_length: float) -> list[Body]:
    bodies = []
    for index, (region, own) in enumerate(zip(mesh.regions, modes, strict=True)):
        ends = [end for end in mesh.bond_ends if index in end.regions]
        masks = regular_and_clear(mesh, region, ends, averaging_length, motor.end_zone)
        zones = [bond_end_zone(mesh, region, own, end, averaging_length) for end in ends]
        bodies.append(Body(region, mesh.points[region.nodes], own, *masks, zones))
    return bodies


def survey(motor: Motor, bodies: list[Body], response: Response, measure: Measure, averaging_length: float) -> Survey:
    envelopes, summits, hot_spots, bond_ends = [], [], [], []
    for body in bodies:
        material, field = body.region.material, envelope(body.modes.strain, response.coefficients, measure)
        nodes = ranked_hot_spots(body.region.local_cells, field.strain, body.regular, body.clear, body.tie_break)
        envelopes.append(field)
        summits.append(nodes)
        for node in nodes:
            r, angle, z = cylindrical(body.points[node])
            reached = float(field.strain[node]), float(response.times[field.step[node]])
            hot_spots.append(Spot(material, motor.place(r, angle, z), *reached, *shown_position(r, angle, z)))
        for zone in body.zones:
            strain, step, angle = zone.worst(response.coefficients, measure, field)
            place = f"{'head' if zone.end.z < motor.length / 2 else 'aft'} bond end"
            position = shown_position(zone.end.r, angle, zone.end.z)
            bond_ends.append(
                BondEndStrain(material, place, strain, float(response.times[step]), *position, averaging_length)
            )
    hot_spots.sort(key=lambda spot: -spot.strain)
    bond_ends.sort(key=lambda spot: -spot.strain)
    return Survey(response, envelopes, summits, hot_spots, bond_ends)


def cylindrical(point: FloatArray) -> tuple[float, float, float]:
    """The radius, the angle in radians and z."""
    x, y, z = point
    return math.hypot(x, y), math.atan2(y, x), float(z)


def shown_position(r: float, angle: float, z: float) -> tuple[float, float, float]:
    """In mm and in degrees from 0 to 360, without the mesher's rounding noise."""
    return round(r, 6), round(round(math.degrees(angle), 6) % 360, 6), round(z, 6) + 0.0
