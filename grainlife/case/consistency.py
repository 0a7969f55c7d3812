"""Checks across the tables of a case, made before any meshing."""

import math

from grainlife.case.fields import KeyFault
from grainlife.case.geometry import ProbeSection
from grainlife.case.materials import MaterialSection
from grainlife.case.schema import Case, LifeSection
from grainlife.errors import suggest
from grainlife.geometry.motor import Motor
from grainlife.geometry.sizing import Sizing, default_size
from grainlife.loads import Load
from grainlife.materials.shift import TabulatedShift, WlfShift
from grainlife.units import celsius

MOST_UNKNOWNS = 1_000_000


def check_consistency(case: Case) -> None:
    if case.sizing:
        _check_structure(case, case.sizing)
    else:
        for key in ("loads", "probes", "sensors", "mesh", "peaks"):
            if key in case.model_fields_set:
                raise KeyFault("geometry", f"is missing, but [{key}] needs it.")
        if not case.life:
            raise KeyFault("geometry", "and life are both missing, so there is nothing to compute.")
    if case.life:
        _check_life(case, case.life)


def _check_structure(case: Case, sizing: Sizing) -> None:
    motor = sizing.motor
    keys = ["geometry.material", *(f"geometry.layers[{index}].material" for index in range(len(motor.layers)))]
    for key, name in zip(keys, motor.materials, strict=True):
        if name not in case.materials:
            raise KeyFault(key, f'is "{name}", which is not under [materials]. {suggest(name, case.materials)}')
        if not case.materials[name].has_stiffness:
            raise KeyFault(f"materials.{name}", "has no stiffness. Give youngs_modulus or relaxation.")
    if not case.loads:
        raise KeyFault("loads", "is missing. A case with a geometry needs at least one [loads.NAME].")
    _check_model(sizing)
    for name, load in case.applied_loads.items():
        if not case.stress_free_temperature:
            _check_needs_no_temperature(case, name, motor)
        if load.is_inertial and not motor.open_ends:
            raise KeyFault(
                f"loads.{name}.acceleration",
                'would be lost, because nothing moves axially with geometry.ends = "plane_strain". '
                'Remove it, or use ends = "open".',
            )
        for material in dict.fromkeys(motor.materials):
            _check_material_bears(material, case.materials[material], name, load)
    for name, probe in case.probes.items():
        _check_probe(f"probes.{name}", probe, motor)


def _check_model(sizing: Sizing) -> None:
    motor = sizing.motor
    if sizing.model == "axisymmetric" and motor.slots:
        raise KeyFault("mesh.model", 'is "axisymmetric", but a star is not. Use "section" or "3d".')
    if sizing.model == "section" and motor.open_ends:
        raise KeyFault(
            "mesh.model",
            'is "section", which is in plane strain, but geometry.ends is "open". '
            'Use model = "3d", or ends = "plane_strain".',
        )
    shortest, longest = min(motor.web, motor.length) / 1000, min(motor.web, motor.end_zone) / 2
    if motor.open_ends and not shortest <= sizing.averaging_length <= longest:
        raise KeyFault(
            "peaks.averaging_length",
            f"is {sizing.averaging_length:g} mm, but for this grain it can be from {shortest:g} to {longest:g} mm.",
        )
    unknowns = sizing.estimated_unknowns() if sizing.scale > 1e-30 else math.inf
    if unknowns > MOST_UNKNOWNS:
        raise KeyFault(
            "mesh.size",
            f"of {sizing.size:g} mm would give about {unknowns:.1e} unknowns, and the limit is {MOST_UNKNOWNS:,}. "
            f"Make it larger. The default is {default_size(motor, sizing.model):.3g} mm, and cells are "
            "already much smaller than that at the bore, the fillets and the bond ends.",
        )


def _check_needs_no_temperature(case: Case, load: str, motor: Motor) -> None:
    if case.loads[load].temperature:
        raise KeyFault("stress_free_temperature", f"is missing, but loads.{load}.temperature needs it.")
    for name in motor.materials:
        if case.materials[name].shift and case.materials[name].relaxation:
            raise KeyFault(
                "stress_free_temperature",
                f"is missing, so materials.{name}.shift has no temperature under loads.{load}.",
            )


def _check_material_bears(name: str, section: MaterialSection, load_name: str, load: Load) -> None:
    key = f"loads.{load_name}.temperature"
    if load.is_thermal and section.expansion is None:
        raise KeyFault(f"materials.{name}.expansion", f"is missing, but {key} needs it.")
    if load.is_inertial and section.density is None:
        raise KeyFault(f"materials.{name}.density", f"is missing, but loads.{load_name}.acceleration needs it.")
    material = section.mechanical
    if material.shear.long_term == 0 and load.warming(0):
        raise KeyFault(
            key,
            f"starts away from the stress-free temperature, but materials.{name}.relaxation.long_term is 0, so "
            "the motor has no relaxed shape there. Start the history at stress_free_temperature.",
        )
    coldest, warmest, shift = load.temperature.values.min(), load.temperature.values.max(), material.shift
    if isinstance(shift, WlfShift) and coldest <= shift.pole + 1e-6:
        raise KeyFault(
            key,
            f"reaches {celsius(coldest)}, but the WLF shift of materials.{name} has its pole at "
            f"{celsius(shift.pole)} and means nothing from there down. Check the temperature, or use an "
            "Arrhenius or tabulated shift.",
        )
    if isinstance(shift, TabulatedShift):
        low, high = shift.temperatures[0], shift.temperatures[-1]
        if coldest < low - 1e-6 or warmest > high + 1e-6:
            raise KeyFault(
                key,
                f"reaches {celsius(coldest if coldest < low else warmest)}, but materials.{name}.shift.points "
                f"covers only {celsius(low)} to {celsius(high)}. Extend the table; it is never extrapolated.",
            )


def _check_probe(key: str, probe: ProbeSection, motor: Motor) -> None:
    if probe.z is None and motor.open_ends:
        raise KeyFault(f"{key}.z", "is missing. With open ends the strain varies along the axis.")
    if not -motor.tolerance <= probe.axial_position(motor) <= motor.length + motor.tolerance:
        raise KeyFault(f"{key}.z", f"is {probe.z:g} mm, but the motor runs from 0 to {motor.length:g} mm.")
    if not probe.regions(motor):
        there = " and ".join(motor.materials[index] for index in motor.regions_at(probe.r, probe.angle))
        found = f'lies in {there}, not in "{probe.material}"' if there else "lies in the port or outside the motor"
        raise KeyFault(key, f"at r = {probe.r:g} mm and {math.degrees(probe.angle):g} deg {found}.")


def _check_life(case: Case, life: LifeSection) -> None:
    if not case.storage:
        raise KeyFault("storage", "is missing, but [life] needs at least one [storage.NAME] with a temperature.")
    ageing = {name: section for name, section in case.materials.items() if section.elongation}
    if not ageing:
        raise KeyFault("life", "needs a material with an ageing law. Add [materials.NAME.elongation].")
    for name, section in ageing.items() if life.rule != "drop" else ():
        if life.strain == "monitored" and not section.monitored_strain:
            raise KeyFault(f"materials.{name}.monitored_strain", 'is missing, but life.strain is "monitored".')
        if life.strain == "computed" and not (case.sizing and name in case.sizing.motor.materials):
            raise KeyFault(
                "life.strain",
                f'is "computed", but materials.{name} has an elongation and is in no geometry, so it has no '
                'strain. Put it in the geometry, remove its elongation, or use strain = "monitored".',
            )
