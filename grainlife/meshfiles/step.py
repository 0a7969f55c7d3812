"""STEP files: checked here, since the CAD kernel passes over damage, and then meshed in a child process."""

import math
import re
import tempfile
from dataclasses import replace
from pathlib import Path

from grainlife.errors import GrainlifeError
from grainlife.isolation import call_isolated
from grainlife.meshfiles.contents import FileMesh
from grainlife.meshfiles.source import CUT_SHORT, Source
from grainlife.textfiles import lenient_text

MESHING_SECONDS = 900
_PREFIX_MM = {"$": 1e3, ".KILO.": 1e6, ".DECI.": 100, ".CENTI.": 10, ".MILLI.": 1, ".MICRO.": 1e-3, ".NANO.": 1e-6}
_UNIT_NAMES = {1: "mm", 10: "cm", 1000: "m", 25.4: "in", 304.8: "ft"}
_TEXTS_AND_COMMENTS = re.compile(r"""'[^']*'|"[^"]*"|/\*.*?\*/""", re.DOTALL)
_PARAMETERS = re.compile(
    r"(?:[(),]|!?[A-Z_]\w*+\(|(?:#\d++|[+-]?\d++(?:\.\d*+)?(?:E[+-]?\d{1,3})?|\.\w++\.|[$*])(?=[,)]))*+"
)


def read_step(source: Source, unit_mm: float, size: float | None) -> FileMesh:
    if size is not None and not 0 < size < math.inf:
        raise source.fault(0, f"the size of its cells must be above 0, not {size:g}.")
    text = lenient_text(source.data())
    entities = _entities(source, text)
    units = _length_units(entities)
    if units and not any(math.isclose(unit, unit_mm, rel_tol=1e-4) for unit in units):
        stated, given = (_UNIT_NAMES.get(round(each, 4), f"units of {each:g} mm") for each in (units[0], unit_mm))
        raise source.fault(0, f"the file is drawn in {stated}, but its unit is given as {given}. Give {stated}.")
    solids = sum(bool(re.search(r"\b(MANIFOLD_SOLID_BREP|BREP_WITH_VOIDS)\(", body)) for body in entities.values())
    # gmsh gets a copy in a folder of its own, so that no file beside the user's can be run as its options.
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / "model.step"
        copy.write_text(text.lstrip(), encoding="utf-8")
        arguments = (copy, source.paths[0], solids, unit_mm if units else 1.0, size)
        try:
            mesh = call_isolated("grainlife.meshfiles.step_meshing", "mesh_step", *arguments, seconds=MESHING_SECONDS)
        except GrainlifeError as error:
            if not str(error).startswith("mesh_step"):
                raise
            raise source.fault(
                0, f"gmsh could not mesh it: {error} Simplify the model, or mesh it elsewhere."
            ) from None
    return replace(mesh, path=source.paths[0])


def _entities(source: Source, text: str) -> dict[str, str]:
    """What follows each "#12 =", without blanks, and with $ for each string."""
    bare = _TEXTS_AND_COMMENTS.sub(lambda found: "$" * (found[0][0] != "/") + "\n" * found[0].count("\n"), text).upper()
    if not re.match(r"\s*ISO-10303-21\s*;", bare):
        raise source.fault(1, "a STEP file starts with ISO-10303-21; and this does not. Export the model as STEP.")
    if not re.search(r"END-ISO-10303-21\s*;", bare):
        raise source.fault(text.rstrip().count("\n") + 1, f"END-ISO-10303-21; is missing. {CUT_SHORT}")
    entities, line, in_data = {}, 1, False
    places: dict[str, int] = {}
    for statement in bare.split(";"):
        place = line + statement[: len(statement) - len(statement.lstrip())].count("\n")
        line += statement.count("\n")
        name, _, body = "".join(statement.replace("\n", "").split()).replace("$$", "$").partition("=")
        if name == "ENDSEC" or re.match(r"DATA\b", name):
            in_data = name != "ENDSEC"
        elif in_data:
            is_sound = (
                re.fullmatch(r"#\d+", name) and _PARAMETERS.fullmatch(body) and body.count("(") == body.count(")")
            )
            if not is_sound or not body:
                raise source.fault(place, "this entity is damaged. Export the model again.")
            if name in entities:
                raise source.fault(place, f"{name} is already defined at line {places[name]}. Export the model again.")
            entities[name], places[name] = body, place
    for name, body in entities.items():
        if missing := next((each for each in re.findall(r"#\d+", body) if each not in entities), None):
            raise source.fault(places[name], f"{name} names {missing}, which is not defined. Export the model again.")
    return entities


def _length_units(entities: dict[str, str]) -> list[float]:
    """In mm. The parts of an assembly may each have their own."""

    def length(name: str, depth: int = 0) -> float | None:
        if metric := re.search(r"SI_UNIT\((?:\*,)?([^,]*),\.METRE\.\)", entities[name]):
            return _PREFIX_MM.get(metric[1])
        derived = re.search(r"CONVERSION_BASED_UNIT\(\$,(#\d+)\)", entities[name])
        measure = derived and re.search(r"\(([\d.]+(?:E[+-]?\d+)?)\)?,(#\d+)\)", entities[derived[1]])
        base = length(measure[2], depth + 1) if measure and depth < 5 else None
        return float(measure[1]) * base if measure and base else None

    contexts = (re.search(r"GLOBAL_UNIT_ASSIGNED_CONTEXT\(\(([^)]*)\)", body) for body in entities.values())
    names = [name for context in contexts if context for name in re.findall(r"#\d+", context[1])]
    return [unit for name in names if (unit := length(name))]
