"""A whole case."""

from functools import cached_property
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, PrivateAttr, model_validator

from grainlife import units
from grainlife.case.fields import Count, Duration, Fraction, KeyFault, Length, Name, Section, Temperature, Text
from grainlife.case.geometry import GeometrySection, MeshSection, ProbeSection
from grainlife.case.loads import FileHistory, LoadSection
from grainlife.case.materials import MaterialSection
from grainlife.fem.tensors import MeasureName
from grainlife.geometry.sizing import Sizing, default_size
from grainlife.life.rules import Rule
from grainlife.loads import History, Load

# Stands in where the case names no temperature, in which event nothing depends on it.
ANY_TEMPERATURE = 293.15


class PeaksSection(Section):
    measure: MeasureName = "von_mises"
    averaging_length: Length | None = None


class SensorsSection(Section):
    count: Annotated[Count, Field(ge=1, le=500)]
    min_spacing: Length


class StorageSection(Section):
    temperature: Temperature


class LifeSection(Section):
    rule: Rule
    margins: Annotated[tuple[Fraction, ...], Field(min_length=1, max_length=100)]
    strain: Literal["computed", "monitored"] = "computed"
    bond_ends: Literal["included", "ignored"] = "included"
    horizon: Duration = 100 * units.YEAR

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.rule == "drop" and not all(0 < margin < 1 for margin in self.margins):
            raise KeyFault("margins", "must lie between 0 and 100 % for the drop rule.")
        if len(set(self.margins)) < len(self.margins):
            raise KeyFault("margins", "lists a margin twice. Keep one.")
        if self.horizon > 1e4 * units.YEAR:
            raise KeyFault("horizon", "is over the limit of 10,000 years.")
        return self


class Case(Section):
    """A checked case, from `load_case` or `make_case`. Values are floats in mm, s, K, t, MPa and radians."""

    format: Literal[1]
    title: Text = ""
    stress_free_temperature: Temperature | None = None
    geometry: GeometrySection | None = None
    mesh: MeshSection = Field(default_factory=MeshSection)
    materials: dict[Name, MaterialSection]
    loads: dict[Name, LoadSection] = Field(default_factory=dict)
    probes: dict[Name, ProbeSection] = Field(default_factory=dict)
    peaks: PeaksSection = Field(default_factory=PeaksSection)
    sensors: SensorsSection | None = None
    storage: dict[Name, StorageSection] = Field(default_factory=dict)
    life: LifeSection | None = None

    _path: Path | None = PrivateAttr(default=None)

    @property
    def label(self) -> str:
        """How messages name this case."""
        return str(self._path or "case")

    @property
    def input_files(self) -> list[Path]:
        histories = (history for load in self.loads.values() for history in load.histories.values())
        tables = [history.path for history in histories if isinstance(history, FileHistory)]
        return [self._path, *tables] if self._path else tables

    @cached_property
    def sizing(self) -> Sizing | None:
        """The motor, its model and its cell sizes, with the defaults filled in."""
        if not self.geometry:
            return None
        motor = self.geometry.motor()
        model = self.mesh.model_for(motor)
        averaging_length = self.peaks.averaging_length or min(motor.web / 10, motor.length / 20)
        return Sizing(motor, model, self.mesh.size or default_size(motor, model), averaging_length)

    @cached_property
    def applied_loads(self) -> dict[str, Load]:
        stress_free, nothing = self.stress_free_temperature or ANY_TEMPERATURE, History.constant(0)
        return {
            name: Load(
                load.pressure or nothing,
                load.acceleration or nothing,
                load.temperature or History.constant(stress_free),
                stress_free,
                load.report_times,
            )
            for name, load in self.loads.items()
        }
