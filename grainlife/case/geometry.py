"""The [geometry], [mesh] and [probes] tables."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from grainlife.case.fields import Angle, Coordinate, Count, KeyFault, Length, Name, Section
from grainlife.geometry.motor import Layer, Motor, Slots
from grainlife.mesh.models import Model

# Shares of the outer radius. Beyond them a dimension is far more likely a slip of the unit than a design.
SMALLEST_FEATURE = 1e-3
THINNEST_LAYER = 1e-5
LARGEST_DIMENSION = 1e3


class LayerSection(Section):
    material: Name
    thickness: Length


class _Grain(Section):
    length: Length
    bore_radius: Length
    outer_radius: Annotated[Length, Field(ge=0.1, le=1e5)]
    material: Name
    layers: Annotated[tuple[LayerSection, ...], Field(max_length=12)] = ()
    ends: Literal["open", "plane_strain"]

    def slots(self) -> Slots | None:
        return None

    def motor(self) -> Motor:
        layers = tuple(Layer(layer.material, layer.thickness) for layer in self.layers)
        sizes = self.length, self.bore_radius, self.outer_radius
        return Motor(*sizes, self.material, layers, self.ends == "open", self.slots())

    @model_validator(mode="after")
    def _possible_grain(self) -> Self:
        self._require_web("bore_radius", self.bore_radius, "There would be no grain")
        self._require_proportion("length", self.length)
        self._require_proportion("bore_radius", self.bore_radius)
        for index, layer in enumerate(self.layers):
            self._require_proportion(f"layers[{index}].thickness", layer.thickness, THINNEST_LAYER)
        if self.ends == "open" and not self.layers:
            raise KeyFault(
                "ends",
                'is "open", where the case alone holds the motor, but geometry.layers is empty, so nothing '
                'holds it. Add a layer as the case, or use ends = "plane_strain".',
            )
        return self

    def _require_web(self, key: str, radius: float, outcome: str) -> None:
        largest = self.outer_radius * (1 - SMALLEST_FEATURE)
        if radius > largest:
            raise KeyFault(
                key,
                f"is {radius:g} mm, but the grain ends at outer_radius = {self.outer_radius:g} mm. "
                f"{outcome}; make it smaller than {largest:g} mm.",
            )

    def _require_proportion(self, key: str, value: float, least: float = SMALLEST_FEATURE) -> None:
        low, high = least * self.outer_radius, LARGEST_DIMENSION * self.outer_radius
        if not low <= value <= high:
            raise KeyFault(
                key,
                f"is {value:g} mm, out of proportion to outer_radius = {self.outer_radius:g} mm. "
                f"Check both units; it can be from {low:g} to {high:g} mm.",
            )


class TubeSection(_Grain):
    kind: Literal["tube"]


class StarSection(_Grain):
    kind: Literal["star"]
    points: Annotated[Count, Field(ge=2, le=60)]
    slot_radius: Length
    fillet_radius: Length
    flank_angle: Angle = 0.0

    def slots(self) -> Slots:
        return Slots(self.points, self.slot_radius, self.fillet_radius, self.flank_angle)

    @model_validator(mode="after")
    def _possible_star(self) -> Self:
        self._require_web("slot_radius", self.slot_radius, "The slot would cut into the case")
        self._require_proportion("fillet_radius", self.fillet_radius)
        if self.slot_radius < self.bore_radius + SMALLEST_FEATURE * self.outer_radius:
            raise KeyFault(
                "slot_radius",
                f"is {self.slot_radius:g} mm, so the slots do not reach beyond bore_radius = "
                f'{self.bore_radius:g} mm. Make it larger, or use kind = "tube".',
            )
        degrees = math.degrees(self.flank_angle)
        if not 0 <= degrees < 90:
            raise KeyFault("flank_angle", f"is {degrees:g} deg, but it must be from 0 to below 90 deg.")
        slots = self.slots()
        wall = slots.wall(self.bore_radius) if slots.centre > 0 else None
        if not wall or math.atan2(wall[-1][1], wall[-1][0]) > slots.half_pitch * (1 - SMALLEST_FEATURE):
            raise KeyFault(
                "fillet_radius",
                f"= {self.fillet_radius:g} mm and flank_angle = {degrees:g} deg make the {self.points} slots "
                f"overlap before they reach bore_radius = {self.bore_radius:g} mm. "
                "Make either smaller, use fewer points, or widen the bore.",
            )
        return self


GeometrySection = Annotated[TubeSection | StarSection, Field(discriminator="kind")]


class MeshSection(Section):
    model: Model | None = None
    size: Length | None = None

    def model_for(self, motor: Motor) -> Model:
        """The chosen model, or else the cheapest that is exact for this motor."""
        if self.model:
            return self.model
        if not motor.slots:
            return "axisymmetric"
        return "3d" if motor.open_ends else "section"


class ProbeSection(Section):
    r: Length
    z: Coordinate | None = None
    angle: Angle = 0.0
    material: Name | None = None

    def regions(self, motor: Motor) -> list[int]:
        """The bodies that the probe may mean, from the inside out. It reads the first."""
        holding = motor.regions_at(self.r, self.angle)
        return [index for index in holding if self.material in (None, motor.materials[index])]

    def axial_position(self, motor: Motor) -> float:
        return motor.length / 2 if self.z is None else self.z
