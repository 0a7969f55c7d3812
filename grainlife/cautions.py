"""Warnings: where an input is doubtful or a method is stretched."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from grainlife.case.schema import Case, LifeSection
from grainlife.exposures import computed_demand
from grainlife.fem.marching import relaxed
from grainlife.geometry.sizing import Sizing
from grainlife.life.table import Exposure
from grainlife.materials.shift import WlfShift
from grainlife.results import Caution, Life, LifeRow, LoadResult
from grainlife.structure import Structure
from grainlife.units import KG_PER_CUBIC_METRE, YEAR, ZERO_CELSIUS, celsius

LARGE_STRAIN = 0.1
# A load is cut short if holding its last values would add this share to its peak.
CREEP_TO_COME = 0.1
# The WLF pole lies about this many kelvins below the glass transition, under which the law fails.
GLASS_ABOVE_POLE = 50.0
USUAL_TEMPERATURES = ZERO_CELSIUS - 100, ZERO_CELSIUS + 120


def input_cautions(case: Case) -> Iterator[Caution]:
    """Those that need no solve."""
    for key, shown in _unusual_values(case):
        yield Caution("unusual_value", f"{key} is {shown}, which is unusual for a motor. Check it and its unit.")
    if case.sizing:
        yield from _model_cautions(case, case.sizing)


def _unusual_values(case: Case) -> Iterator[tuple[str, str]]:
    temperatures = {f"storage.{name}.temperature": [each.temperature] for name, each in case.storage.items()}
    temperatures["stress_free_temperature"] = [case.stress_free_temperature] if case.stress_free_temperature else []
    for name, load in case.loads.items():
        if load.temperature:
            temperatures[f"loads.{name}.temperature"] = [load.temperature.values.min(), load.temperature.values.max()]
    for key, values in temperatures.items():
        if odd := [value for value in values if not USUAL_TEMPERATURES[0] <= value <= USUAL_TEMPERATURES[1]]:
            yield key, celsius(odd[0])
    for name, material in case.materials.items():
        if material.density and not 100 <= material.density / KG_PER_CUBIC_METRE <= 25_000:
            yield f"materials.{name}.density", f"{material.density / KG_PER_CUBIC_METRE:g} kg/m³"
        if material.expansion and not 1e-8 <= abs(material.expansion) <= 1e-3:
            yield f"materials.{name}.expansion", f"{material.expansion:g} /K"
        if material.elongation and not 0.01 <= material.elongation.initial <= 10:
            yield f"materials.{name}.elongation.initial", f"{100 * material.elongation.initial:g} %"
        if material.monitored_strain and material.monitored_strain.initial < 0.01:
            yield (f"materials.{name}.monitored_strain.initial", f"{100 * material.monitored_strain.initial:g} %")


def _model_cautions(case: Case, sizing: Sizing) -> Iterator[Caution]:
    motor, loads = sizing.motor, case.applied_loads.values()
    if sizing.scale > 1.001:
        yield Caution(
            "coarse_mesh",
            f"mesh.size is {sizing.scale:.2g} times the default. A coarse mesh tends to give too low a peak, "
            "and so too long a life; confirm the result without mesh.size.",
        )
    coldest = min(load.temperature.values.min() for load in loads)
    for name in dict.fromkeys(motor.materials):
        material = case.materials[name].mechanical
        if material.relaxes and not case.materials[name].shift and any(load.is_thermal for load in loads):
            yield Caution("no_shift", f"materials.{name} has no shift, so it is equally stiff at every temperature.")
        if isinstance(material.shift, WlfShift) and coldest < material.shift.pole + GLASS_ABOVE_POLE:
            yield Caution(
                "near_wlf_pole",
                f"A load reaches {celsius(coldest)}, within {GLASS_ABOVE_POLE:g} K of the WLF pole of {name}. "
                "That is likely below its glass transition, where WLF overstates the shift.",
            )
    for name, probe in case.probes.items() if motor.open_ends else ():
        z = probe.axial_position(motor)
        gaps = (math.hypot(probe.r - r, min(z, motor.length - z)) for r in motor.outer_radii[:-1])
        if min(gaps) < sizing.averaging_length:
            yield Caution(
                "probe_at_bond_end",
                f"probes.{name} is within {sizing.averaging_length:g} mm of a bond end, "
                "where its strain and stress depend on the mesh.",
            )


def structure_cautions(case: Case, structure: Structure) -> Iterator[Caution]:
    surveys = structure.surveys
    name = max(surveys, key=lambda each: surveys[each].hot_spots[0].strain)
    spot = surveys[name].hot_spots[0]
    if spot.strain > LARGE_STRAIN:
        yield Caution(
            "large_strain",
            f"The strain reaches {spot.strain:.1%} in {spot.material} under {name}. The theory is linear, "
            f"for small strains and no damage, and is stretched above about {LARGE_STRAIN:.0%}.",
        )
    if structure.mesh.bond_ends:
        yield Caution(
            "singular_bond_ends",
            "The strain has no finite peak where a bond ends at a free surface. These places are left out of "
            f"the peaks and listed apart, averaged over {structure.sizing.averaging_length:g} mm.",
        )
    for name, load in case.applied_loads.items():
        if not (load.is_thermal or load.is_inertial or load.pressure.values.any()):
            yield Caution("empty_load", f"loads.{name} is zero throughout, so it strains nothing.")
        elif _still_creeping(case, structure, name):
            yield Caution(
                "still_creeping",
                f"loads.{name} ends at {load.listed_times[-1]:g} s, while the strain would still grow by over "
                f"{CREEP_TO_COME:.0%} if it were held. If it lasts longer, add that time to its report_times.",
            )


def _still_creeping(case: Case, structure: Structure, name: str) -> bool:
    load, survey = case.applied_loads[name], structure.surveys[name]
    end = load.listed_times[-1]
    if any(material.shear.long_term == 0 for material in structure.model.per_shear):
        return bool(load.forces(end).any())
    held = relaxed(structure.model, load.warming(end), load.forces(end))
    return any(
        structure.measure(held @ body.modes.strain[nodes[0]]) > (1 + CREEP_TO_COME) * field.strain[nodes[0]] + 1e-9
        for body, field, nodes in zip(structure.bodies, survey.envelopes, survey.summits, strict=True)
        if body.modes.material.relaxes
    )


def life_cautions(
    case: Case, section: LifeSection, exposures: Sequence[Exposure], life: Life, loads: Mapping[str, LoadResult]
) -> Iterator[Caution]:
    if case.geometry and not case.materials[case.geometry.material].elongation:
        yield Caution(
            "grain_not_assessed",
            f"materials.{case.geometry.material} has no elongation, so the life table leaves out the grain itself.",
        )
    for material in dict.fromkeys(exposure.material for exposure in exposures):
        rows = [row for row in life.table if row.material == material]
        yield from _strain_cautions(section, material, rows, loads)
    for exposure in exposures if section.rule == "drop" else ():
        bare = exposure.criterion("factor", 0.0).life(section.horizon) if exposure.demand else None
        drop = exposure.criterion("drop", max(section.margins)).life(section.horizon)
        if bare is not None and bare < (np.inf if drop is None else drop):
            yield Caution(
                "strain_exceeds_elongation",
                f"The drop rule ignores strain, but the strain of {exposure.material} in {exposure.storage} "
                f"exceeds its elongation after {bare / YEAR:.1f} years, before a life in the table.",
            )


def _strain_cautions(
    section: LifeSection, material: str, rows: list[LifeRow], loads: Mapping[str, LoadResult]
) -> Iterator[Caution]:
    row = rows[0]
    if row.strain is None:
        return
    if row.years_without_relief is not None:
        yield Caution(
            "strain_relief_credited",
            f"The life of {material} credits a strain that falls with age. With the strain held at its first "
            f"value it is {row.years_without_relief:.1f} years at a margin of {100 * row.margin:g}% in "
            f"{row.storage}; years_without_relief gives every row.",
        )
    computed = computed_demand(material, loads, with_bond_ends=section.strain == "computed")
    if row.years_without_bond_ends is not None:
        yield Caution(
            "bond_end_governs",
            f"The life of {material} is set by the {row.place}, whose strain depends on peaks.averaging_length. "
            "years_without_bond_ends holds only if the real ends are relieved, as by flaps.",
        )
    elif computed and computed.strain > row.strain:
        code = "bond_ends_ignored" if section.strain == "computed" else "monitored_below_computed"
        yield Caution(
            code,
            f"The life of {material} rests on a strain of {row.strain:.1%}, but {computed.strain:.1%} is "
            f"computed at the {computed.place} under {computed.load}, which would shorten it.",
        )
