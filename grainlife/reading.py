"""How a case was read: its values in plain units, with the defaults filled in."""

import math
from dataclasses import asdict
from typing import Any

from grainlife import units
from grainlife.case.loader import CaseSource, as_case
from grainlife.case.loads import FileHistory
from grainlife.case.materials import AgeingSection, MaterialSection
from grainlife.case.schema import Case
from grainlife.cautions.inputs import input_cautions
from grainlife.geometry.sizing import Sizing
from grainlife.version import FORMAT, VERSION

# For each history: the unit in its key, the size of that unit, and its zero.
_SHOWN = {
    "pressure": ("MPa", 1.0, 0.0),
    "acceleration": ("g", units.STANDARD_GRAVITY, 0.0),
    "temperature": ("degC", 1.0, units.ZERO_CELSIUS),
}


def check(case: CaseSource) -> dict[str, Any]:
    """Validate a case without meshing it, and return how it was read. Keys carry their unit."""
    case = as_case(case)
    reading: dict[str, Any] = {
        "format": FORMAT,
        "version": VERSION,
        "title": case.title,
        "stress_free_temperature_degC": _celsius(case.stress_free_temperature),
        **(_structure(case, case.sizing) if case.sizing else {}),
        "materials": {name: _material(case, section) for name, section in case.materials.items()},
        "loads": {name: _load(case, name) for name in case.loads},
        "storage": {name: {"temperature_degC": _celsius(each.temperature)} for name, each in case.storage.items()},
    }
    if case.sensors:
        reading["sensors"] = {"count": case.sensors.count, "min_spacing_mm": case.sensors.min_spacing}
    if case.life:
        reading["life"] = case.life.model_dump(mode="json", exclude={"horizon"})
        reading["life"]["horizon_years"] = case.life.horizon / units.YEAR
    return reading | {"warnings": [asdict(caution) for caution in input_cautions(case)]}


def _celsius(temperature: float | None) -> float | None:
    return None if temperature is None else round(temperature - units.ZERO_CELSIUS, 9)


def _structure(case: Case, sizing: Sizing) -> dict[str, Any]:
    motor = sizing.motor
    geometry: dict[str, Any] = {
        "kind": "star" if motor.slots else "tube",
        "ends": "open" if motor.open_ends else "plane_strain",
        "material": motor.material,
        "length_mm": motor.length,
        "bore_radius_mm": motor.bore_radius,
        "outer_radius_mm": motor.outer_radius,
        "web_mm": motor.web,
        "layers": [{"material": layer.material, "thickness_mm": layer.thickness} for layer in motor.layers],
    }
    if slots := motor.slots:
        geometry |= {
            "points": slots.count,
            "slot_radius_mm": slots.radius,
            "fillet_radius_mm": slots.fillet_radius,
            "flank_angle_deg": math.degrees(slots.flank_angle),
        }
    return {
        "geometry": geometry,
        "mesh": {
            "model": sizing.model,
            "size_mm": sizing.size,
            "estimated_unknowns": int(float(f"{sizing.estimated_unknowns():.2g}")),
        },
        "peaks": {"measure": case.peaks.measure, "averaging_length_mm": sizing.averaging_length},
        "probes": {
            name: {
                "material": motor.materials[probe.regions(motor)[0]],
                "r_mm": probe.r,
                "angle_deg": math.degrees(probe.angle),
                "z_mm": probe.axial_position(motor),
            }
            for name, probe in case.probes.items()
        },
    }


def _material(case: Case, section: MaterialSection) -> dict[str, Any]:
    reading: dict[str, Any] = {}
    if section.has_stiffness:
        material = section.mechanical
        shear = material.shear
        states = {"glassy_": shear.glassy, "long_term_": shear.long_term} if material.relaxes else {"": shear.glassy}
        for state, modulus in states.items():
            reading |= {f"{state}shear_MPa": modulus, f"{state}bulk_MPa": material.bulk(modulus)}
        reading |= {
            "prony_terms": len(shear.times) or None,
            "shift": section.shift.kind if section.shift else None,
            "density_kg_per_m3": section.density and section.density / units.KG_PER_CUBIC_METRE,
            "expansion_per_K": section.expansion,
        }
    laws = {"elongation": section.elongation, "monitored_strain": section.monitored_strain}
    return reading | {key: _ageing(case, law) for key, law in laws.items() if law}


def _ageing(case: Case, section: AgeingSection) -> dict[str, Any]:
    law = section.law()
    return {
        "initial": law.initial,
        "trend": "rising" if law.rises else "falling",
        "activation_energy_kJ_per_mol": law.activation_temperature * units.GAS_CONSTANT / 1000,
        "rate_per_year": {name: law.rate(each.temperature) * units.YEAR for name, each in case.storage.items()},
    }


def _load(case: Case, name: str) -> dict[str, Any]:
    reading: dict[str, Any] = {"lasts_s": float(case.applied_loads[name].listed_times[-1])}
    for key, history in case.loads[name].histories.items():
        unit, size, zero = _SHOWN[key]
        values = (history.values - zero) / size
        reading[f"{key}_{unit}"] = {"least": float(values.min()), "most": float(values.max())}
        if isinstance(history, FileHistory):
            reading[f"{key}_from"] = history.reading
    return reading
