"""A straight motor: a tube or star grain inside bonded layers. Lengths in mm, angles in radians."""

import math
from dataclasses import dataclass
from itertools import accumulate, pairwise

from grainlife.mesh.symmetry import fold_angle

Point = tuple[float, float]

# A flank shorter than this share of the fillet radius is left to the arc, to spare sliver cells.
SHORTEST_FLANK = 0.02


@dataclass(frozen=True)
class Slots:
    """The slots of a star. The first is centred on the x axis."""

    count: int
    radius: float
    fillet_radius: float
    flank_angle: float

    @property
    def centre(self) -> float:
        """The distance of the fillet's centre from the axis."""
        return self.radius - self.fillet_radius

    @property
    def half_pitch(self) -> float:
        return math.pi / self.count

    def wall(self, bore_radius: float) -> list[Point] | None:
        """The end of the fillet and then of the flank, if there is one. The last lies on the bore.

        None if the wall passes the bore by.
        """
        sine, cosine = math.sin(self.flank_angle), math.cos(self.flank_angle)
        x, y = self.centre + self.fillet_radius * sine, self.fillet_radius * cosine
        if math.hypot(x, y) > bore_radius:
            clearance = self.centre * sine + self.fillet_radius
            if clearance >= bore_radius:
                return None
            flank = self.centre * cosine - math.sqrt(bore_radius**2 - clearance**2)
            if flank > SHORTEST_FLANK * self.fillet_radius:
                return [(x, y), (x - flank * cosine, y + flank * sine)]
        x = (bore_radius**2 - self.fillet_radius**2 + self.centre**2) / (2 * self.centre)
        return [(x, math.sqrt(bore_radius**2 - x**2))] if abs(x) < bore_radius else None

    def nearest_wall(self, r: float, angle: float) -> tuple[float, bool]:
        """The distance to a slot, negative inside it, and whether the fillet is its nearest part."""
        folded = fold_angle(angle, self.half_pitch)
        x, y = r * math.cos(folded) - self.centre, r * math.sin(folded)
        sine, cosine = math.sin(self.flank_angle), math.cos(self.flank_angle)
        at_fillet = x * cosine >= y * sine
        return (math.hypot(x, y) if at_fillet else x * sine + y * cosine) - self.fillet_radius, at_fillet


@dataclass(frozen=True)
class Layer:
    material: str
    thickness: float


@dataclass(frozen=True)
class Motor:
    """The layers run from the inside out, and the last is the case.

    With open ends the case is held axially at z = 0. Otherwise nothing moves axially.
    """

    length: float
    bore_radius: float
    outer_radius: float
    material: str
    layers: tuple[Layer, ...]
    open_ends: bool
    slots: Slots | None = None

    @property
    def port_radius(self) -> float:
        """The farthest that the port reaches from the axis: the slot bottom, or the bore."""
        return self.slots.radius if self.slots else self.bore_radius

    @property
    def web(self) -> float:
        return self.outer_radius - self.port_radius

    @property
    def materials(self) -> list[str]:
        """The material of the grain and of each layer."""
        return [self.material, *(layer.material for layer in self.layers)]

    @property
    def outer_radii(self) -> list[float]:
        """Where the grain and each layer end."""
        return list(accumulate((layer.thickness for layer in self.layers), initial=self.outer_radius))

    @property
    def end_zone(self) -> float:
        """How far from an open end the strain may still belong to a bond end."""
        return min((self.outer_radius - self.bore_radius) / 2, self.length / 4)

    @property
    def tolerance(self) -> float:
        """A point this near to a surface is on it."""
        return 2e-4 * self.outer_radius

    def regions_at(self, r: float, angle: float) -> list[int]:
        """The bodies that hold a point, counted from the grain outward: two on a bond, none in a void."""
        if self.slots and self.slots.nearest_wall(r, angle)[0] < -self.tolerance:
            return []
        spans = pairwise([self.bore_radius, *self.outer_radii])
        gaps = [max(inner - r, r - outer) for inner, outer in spans]
        inside = [index for index, gap in enumerate(gaps) if gap <= 1e-9 * r]
        return inside or [index for index, gap in enumerate(gaps) if gap <= self.tolerance]

    def place(self, r: float, angle: float, z: float) -> str:
        """The name of the surface on which a point lies."""
        to_slot, at_fillet = self.slots.nearest_wall(r, angle) if self.slots else (math.inf, False)
        distances = {
            "slot bottom" if at_fillet else "slot flank": to_slot,
            "bore": r - self.bore_radius,
            "bond line": min((abs(r - bond) for bond in self.outer_radii[:-1]), default=math.inf),
            "outer surface": self.outer_radii[-1] - r,
            "head end face": z if self.open_ends else math.inf,
            "aft end face": self.length - z if self.open_ends else math.inf,
        }
        return next((name for name, gap in distances.items() if abs(gap) < self.tolerance), "interior")
