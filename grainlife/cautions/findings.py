"""Warnings about what a study found: its strains and its lives."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from grainlife.case.schema import Case, LifeSection
from grainlife.exposures import computed_demand
from grainlife.fem.marching import relaxed
from grainlife.life.table import Exposure
from grainlife.results import Caution, Life, LifeRow, LoadResult
from grainlife.structure import Structure
from grainlife.units import YEAR

LARGE_STRAIN = 0.1
# A load is cut short if holding its last values would add this share to its peak.
CREEP_TO_COME = 0.1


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
