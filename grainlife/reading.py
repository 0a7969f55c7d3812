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
from grainlife.geometry.imported import ImportedMotor
from grainlife.geometry.motor import Motor
from grainlife.geometry.plan import Plan
from grainlife.geometry.profile import Profile
from grainlife.mesh.fittings import DIRECTIONS
from grainlife.version import FORMAT, VERSION

# For each history: the unit in its key, the size of that unit, and its zero.
_SHOWN = {
    "pressure": ("MPa", 1.0, 0.0),
    "acceleration": ("g", units.STANDARD_GRAVITY, 0.0),
    "outside_pressure": ("MPa", 1.0, 0.0),
    "lateral_acceleration": ("g", units.STANDARD_GRAVITY, 0.0),
    "temperature": ("degC", 1.0, units.ZERO_CELSIUS),
}


def check(case: CaseSource) -> dict[str, Any]:
    """Validate a case without solving it, and return how it was read. Keys carry their unit."""
    case = as_case(case)
    reading: dict[str, Any] = {
        "format": FORMAT,
        "version": VERSION,
        "title": case.title,
        "stress_free_temperature_degC": _celsius(case.stress_free_temperature),
        **(_structure(case, case.plan) if case.plan else {}),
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


def _structure(case: Case, plan: Plan) -> dict[str, Any]:
    source, mesh = plan.source, plan.mesh
    geometry = _imported(source, plan) if isinstance(source, ImportedMotor) else _parametric(source.motor)
    held = {way: mesh.points[nodes, 2] for way, nodes in zip(DIRECTIONS, mesh.held, strict=True) if len(nodes)}
    return {
        "geometry": geometry | {"web_mm": plan.proportions.web},
        "mesh": {
            "model": mesh.model,
            "sector_deg": round(math.degrees(mesh.symmetry.sector), 9),
            "size_mm": plan.size,
            "tolerance": case.mesh.tolerance,
            "estimated_unknowns": int(float(f"{source.estimated_unknowns():.2g}")),
        },
        "held": {
            way: {"nodes": len(z), "from_z_mm": float(z.min()), "to_z_mm": float(z.max())} for way, z in held.items()
        },
        "peaks": {"measure": case.peaks.measure, "averaging_length_mm": plan.averaging_length},
        "probes": {
            name: {
                "material": mesh.regions[probe.bodies(plan)[0][0]].material,
                "r_mm": probe.r,
                "angle_deg": math.degrees(probe.angle),
                "z_mm": sum(mesh.span) / 2 if probe.z is None else probe.z,
            }
            for name, probe in case.probes.items()
        },
    }


def _parametric(motor: Motor) -> dict[str, Any]:
    geometry: dict[str, Any] = {
        "kind": "star" if motor.slots else "tube",
        "ends": "plane_strain" if not motor.ends else "closed" if motor.ends[0].closure else "open",
        "material": None if motor.joints else motor.materials[0],
        "segments": [
            {"material": material, "until_mm": until}
            for material, until in zip(motor.materials, [*motor.joints, motor.length], strict=True)
            if motor.joints
        ],
        "length_mm": motor.length,
        "bore_radius_mm": _profile(motor.bore),
        "outer_radius_mm": motor.outer_radius,
        "corner_radius_mm": motor.bore.corner_radius or (motor.slots and motor.slots.radius.corner_radius) or None,
        "layers": [{"material": each.material, "thickness_mm": _profile(each.thickness)} for each in motor.layers],
        "grooves": [{f"{key}_mm": value for key, value in asdict(each).items()} for each in motor.grooves],
    }
    for name, end in zip(("head", "aft"), motor.ends, strict=False):
        sizes = (asdict(end.closure) if end.closure else {}) | {"flap": end.flap}
        kind = {"closure": "ellipsoidal" if end.closure.depth else "flat"} if end.closure else {}
        geometry[name] = kind | {f"{key}_mm": value for key, value in sizes.items() if value}
    if slots := motor.slots:
        geometry |= {
            "points": slots.count,
            "slot_radius_mm": _profile(slots.radius),
            "fillet_radius_mm": _profile(slots.fillet_radius),
            "flank_angle_deg": math.degrees(slots.flank_angle),
        }
    return geometry


def _profile(profile: Profile) -> float | dict[str, float]:
    return {f"z = {z:g}:": value for z, value in profile.points} if profile.varies else profile.values[0]


def _imported(motor: ImportedMotor, plan: Plan) -> dict[str, Any]:
    mesh = plan.mesh
    return {
        "kind": "mesh",
        "file": f"{motor.solid.file.path.name} ({motor.solid.file.format})",
        "from_z_mm": mesh.span[0],
        "to_z_mm": mesh.span[1],
        "largest_radius_mm": float(mesh.radii.max()),
        "bodies": {
            f"{region.material} ({region.role})": {
                key: sum(len(block.cells) for block in blocks)
                for key, blocks in (("cells", region.blocks), ("faces_under_pressure", region.exposed))
            }
            for region in mesh.regions
        },
    }


def _material(case: Case, section: MaterialSection) -> dict[str, Any]:
    reading: dict[str, Any] = {}
    if wall := section.orthotropic:
        reading |= {
            f"{key}_MPa" if key.endswith("modulus") else key.replace("expansion", "expansion_per_K"): value
            for key, value in wall
        }
    elif section.has_stiffness:
        material = section.mechanical
        shear = material.shear
        states = {"glassy_": shear.glassy, "long_term_": shear.long_term} if material.relaxes else {"": shear.glassy}
        for state, modulus in states.items():
            reading |= {f"{state}shear_MPa": modulus, f"{state}bulk_MPa": material.bulk(modulus)}
        reading |= {"prony_terms": len(shear.times) or None, "shift": section.shift.kind if section.shift else None}
    if section.has_stiffness:
        reading |= {
            "density_kg_per_m3": section.density and section.density / units.KG_PER_CUBIC_METRE,
            "expansion_per_K": section.expansion,
            "cure_shrinkage": section.cure_shrinkage or None,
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
    if case.applied_loads[name].is_lateral:
        reading["lateral_angle_deg"] = math.degrees(case.loads[name].lateral_angle)
    reading["gravity"] = case.loads[name].gravity
    for key, history in case.loads[name].histories.items():
        unit, size, zero = _SHOWN[key]
        values = (history.values - zero) / size
        reading[f"{key}_{unit}"] = {"least": float(values.min()), "most": float(values.max())}
        if isinstance(history, FileHistory):
            reading[f"{key}_from"] = history.reading
    return reading
