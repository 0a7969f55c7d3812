"""The [materials] tables."""

from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from grainlife import units
from grainlife.ageing.kinetics import LogPropertyLaw
from grainlife.case.fields import (
    POSITIVE,
    Duration,
    Fraction,
    KeyFault,
    Modulus,
    Number,
    Section,
    Temperature,
    TemperatureSpan,
    measured,
)
from grainlife.errors import InputError
from grainlife.materials.material import LARGEST_LOG_SHIFT, Material, bulk_per_shear
from grainlife.materials.orthotropy import Orthotropy
from grainlife.materials.prony import Prony, shear_at_constant_bulk, shear_at_constant_poisson
from grainlife.materials.shift import ArrheniusShift, NoShift, TabulatedShift, WlfShift

LARGEST_POISSON = 0.499999
LARGEST_SHRINKAGE = 0.05
# Moduli in MPa and relaxation times in s. Outside these a value can only be a slip.
MODULUS_RANGE = 1e-6, 1e7
TIME_RANGE = 1e-40, 1e40


def _plausible_modulus(modulus: float) -> float:
    if not MODULUS_RANGE[0] <= modulus <= MODULUS_RANGE[1]:
        raise InputError(f"is {modulus:g} MPa, but a modulus can be from 1 Pa to 10,000 GPa. Check its unit.")
    return modulus


def _compressible(poisson: float) -> float:
    if not -1 < poisson <= LARGEST_POISSON:
        raise InputError(
            f"is {poisson:.9g}, but it must be above -1 and at most {LARGEST_POISSON}. A bonded grain's strain "
            "depends on its compressibility, so give the measured bulk_modulus in its place, or "
            "poisson = 0.49999 for a material that is incompressible in effect."
        )
    return poisson


Stiffness = Annotated[Modulus, AfterValidator(_plausible_modulus)]
Expansion = Annotated[float, measured(units.EXPANSION)]
RelaxationTime = Annotated[Duration, Field(ge=TIME_RANGE[0], le=TIME_RANGE[1])]


class RelaxationSection(Section):
    of: Literal["shear", "tensile"]
    long_term: Modulus
    terms: Annotated[tuple[tuple[Modulus, RelaxationTime], ...], Field(max_length=200)]

    def series(self) -> Prony:
        return Prony.from_terms(self.long_term, self.terms)

    @model_validator(mode="after")
    def _stiff(self) -> Self:
        try:
            _plausible_modulus(self.series().glassy)
        except InputError as error:
            raise KeyFault("long_term", f"plus the moduli of the terms {error}") from None
        return self


class _Activated(Section):
    activation_energy: Annotated[float, measured(units.MOLAR_ENERGY), POSITIVE] | None = None
    activation_temperature: TemperatureSpan | None = None

    @property
    def activation(self) -> float:
        """E / R in K."""
        return self.activation_temperature or (self.activation_energy or 0.0) / units.GAS_CONSTANT

    @model_validator(mode="after")
    def _one_activation(self) -> Self:
        choice = "activation_energy, or activation_temperature, which is E / R"
        self.require_one_of("activation_energy", "activation_temperature", choice)
        return self


class WlfSection(Section):
    kind: Literal["wlf"]
    reference: Temperature
    c1: Annotated[Number, Field(gt=0, le=1e6)]
    c2: TemperatureSpan

    def shift(self) -> WlfShift:
        return WlfShift(self.reference, self.c1, self.c2)


class ArrheniusSection(_Activated):
    kind: Literal["arrhenius"]
    reference: Temperature

    def shift(self) -> ArrheniusShift:
        return ArrheniusShift(self.reference, self.activation)


class ShiftTableSection(Section):
    kind: Literal["table"]
    points: Annotated[tuple[tuple[Temperature, Number], ...], Field(min_length=2)]

    def shift(self) -> TabulatedShift:
        return TabulatedShift(*zip(*sorted(self.points), strict=True))

    @model_validator(mode="after")
    def _falls_with_temperature(self) -> Self:
        if (largest := max(abs(log) for _, log in self.points)) > LARGEST_LOG_SHIFT:
            raise KeyFault("points", f"has a shift of {largest:g} decades. Give log10 aT, not aT.")
        for (cold, above), (warm, below) in pairwise(sorted(self.points)):
            if cold == warm:
                raise KeyFault("points", f"lists {units.celsius(cold)} twice. Keep one.")
            if below > above:
                raise KeyFault(
                    "points",
                    f"has log10 aT rising from {units.celsius(cold)} to {units.celsius(warm)}. Relaxation "
                    "times are multiplied by aT, so it must fall with temperature; check its sign.",
                )
        return self


class AgeingSection(_Activated):
    model: Literal["log_property"] = "log_property"
    initial: Annotated[Fraction, POSITIVE]
    prefactor: Annotated[float, measured(units.RATE), Field(gt=0, le=1e100)]

    def law(self) -> LogPropertyLaw:
        return LogPropertyLaw(self.initial, self.prefactor, self.activation)


class MonitoredStrainSection(AgeingSection):
    trend: Literal["falling", "rising"] = "falling"

    def law(self) -> LogPropertyLaw:
        return LogPropertyLaw(self.initial, self.prefactor, self.activation, rises=self.trend == "rising")


class OrthotropicSection(Section):
    hoop_modulus: Stiffness
    axial_modulus: Stiffness
    radial_modulus: Stiffness
    shear_modulus: Stiffness
    transverse_shear_modulus: Stiffness
    poisson: Number
    transverse_poisson: Number
    hoop_expansion: Expansion | None = None
    axial_expansion: Expansion | None = None
    radial_expansion: Expansion | None = None

    @property
    def expansions(self) -> dict[str, float | None]:
        return {key: getattr(self, key) for key in ("radial_expansion", "hoop_expansion", "axial_expansion")}

    def orthotropy(self) -> Orthotropy:
        radial, hoop, axial = (each or 0.0 for each in self.expansions.values())
        return Orthotropy(
            youngs=(self.radial_modulus, self.hoop_modulus, self.axial_modulus),
            shear=(self.transverse_shear_modulus, self.shear_modulus, self.transverse_shear_modulus),
            poisson=(self.transverse_poisson, self.poisson, self.transverse_poisson),
            expansion=(radial, hoop, axial),
        )

    @model_validator(mode="after")
    def _stable(self) -> Self:
        if not self.orthotropy().is_stable:
            raise KeyFault(
                "poisson",
                f"= {self.poisson:g} and transverse_poisson = {self.transverse_poisson:g} are too large for these "
                "moduli: no solid has them. poisson is the axial contraction under a hoop stress.",
            )
        return self


class MaterialSection(Section):
    orthotropic: OrthotropicSection | None = None
    youngs_modulus: Stiffness | None = None
    relaxation: RelaxationSection | None = None
    poisson: Annotated[Number, AfterValidator(_compressible)] | None = None
    bulk_modulus: Stiffness | None = None
    shift: Annotated[WlfSection | ArrheniusSection | ShiftTableSection, Field(discriminator="kind")] | None = None
    density: Annotated[float, measured(units.DENSITY), POSITIVE] | None = None
    expansion: Expansion | None = None
    cure_shrinkage: Fraction = 0.0
    elongation: AgeingSection | None = None
    monitored_strain: MonitoredStrainSection | None = None

    @property
    def has_stiffness(self) -> bool:
        return bool(self.youngs_modulus or self.relaxation or self.orthotropic)

    @property
    def expansions(self) -> dict[str, float | None]:
        """By their keys."""
        if self.orthotropic:
            return {f"orthotropic.{key}": value for key, value in self.orthotropic.expansions.items()}
        return {"expansion": self.expansion}

    @cached_property
    def mechanical(self) -> Material:
        """Only for a material with stiffness. What no load needs may be missing, and is then 0."""
        shear = self._series()
        if self._is_tensile():
            if self.poisson is not None:
                shear = shear_at_constant_poisson(shear, self.poisson)
            elif self.bulk_modulus:
                shear = shear_at_constant_bulk(shear, self.bulk_modulus)
        material = Material(
            shear,
            elastic_bulk=self.bulk_modulus or 0.0,
            bulk_per_shear=0.0 if self.poisson is None else bulk_per_shear(self.poisson),
            shift=self.shift.shift() if self.shift else NoShift(),
            density=self.density or 0.0,
            expansion=self.expansion or 0.0,
            cure_shrinkage=self.cure_shrinkage,
        )
        if not self.orthotropic:
            return material
        wall = self.orthotropic.orthotropy()
        return replace(material, shear=Prony.from_terms(wall.shear[1]), elastic_bulk=wall.bulk, orthotropy=wall)

    def _series(self) -> Prony:
        return self.relaxation.series() if self.relaxation else Prony.from_terms(self.youngs_modulus or 0.0)

    def _is_tensile(self) -> bool:
        return not self.relaxation or self.relaxation.of == "tensile"

    @model_validator(mode="after")
    def _one_elastic_law(self) -> Self:
        if self.cure_shrinkage > LARGEST_SHRINKAGE:
            raise KeyFault(
                "cure_shrinkage",
                f"is {self.cure_shrinkage:.1%}, but as a linear strain it can be at most {LARGEST_SHRINKAGE:.0%}.",
            )
        for key in ("youngs_modulus", "relaxation", "poisson", "bulk_modulus", "shift", "expansion"):
            if self.orthotropic and getattr(self, key) is not None:
                raise KeyFault(
                    key, "and orthotropic are both given. An orthotropic material is elastic, and has its own keys."
                )
        if self.orthotropic or not self.has_stiffness:
            return self
        self.require_one_of("youngs_modulus", "relaxation", "youngs_modulus if it is elastic, or relaxation")
        self.require_one_of("poisson", "bulk_modulus", "a constant poisson ratio, or a constant bulk_modulus")
        glassy = self._series().glassy
        if self.bulk_modulus and self._is_tensile() and glassy >= 9 * self.bulk_modulus:
            raise KeyFault(
                "bulk_modulus",
                f"is {self.bulk_modulus:g} MPa, but no solid has a tensile modulus ({glassy:g} MPa at the first "
                "instant) of nine times its bulk modulus or more. Check both.",
            )
        return self
