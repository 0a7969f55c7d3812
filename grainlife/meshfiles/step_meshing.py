"""Curved tetrahedra in the solids of a STEP file. This runs in a child process, where lengths are in mm."""

import math
import re
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from grainlife.arrays import IntArray
from grainlife.errors import GrainlifeError, InputError
from grainlife.geometry.libraries import import_gmsh
from grainlife.meshfiles.contents import FileCells, FileMesh
from grainlife.meshfiles.msh import GMSH_TYPES
from grainlife.meshfiles.shapes import padded

MOST_CELLS = 300_000
# At the default size.
CELLS_PER_TURN = 24
FEWEST_PER_TURN = 6
# The default size is at most these shares of the model's diagonal and of the cube root of its volume.
SHARE_OF_DIAGONAL, SHARE_OF_BULK = 1 / 10, 1 / 8
# The tip of a cone has no radius, so cells stop shrinking at this share of the size.
SMALLEST_SHARE = 1 / 500
# Counted in gmsh's meshes of blocks, tubes and slotted grains: per cube of the size, and per triangle of a face.
CELLS_PER_CUBE, CELLS_PER_TRIANGLE = 4.5, 4.0
# Of a cell's least Jacobian to that of the straight cell.
GOOD_JACOBIAN, LEAST_JACOBIAN = 0.2, 0.01
_TETRAHEDRON, _TRIANGLE = 11, 9
_NO_NAME = re.compile(r"|Shapes|NONE|SOLID|COMPOUND|FACE|SHELL|Open CASCADE STEP translator.*|=>.*|[\d ]+")

Entity = tuple[int, int]


def mesh_step(copy: Path, path: Path, solid_count: int, unit_mm: float, size: float | None) -> FileMesh:
    """`copy` is read, and `path` is named in refusals. `size` and the result are in the unit of `unit_mm`."""
    gmsh = import_gmsh()
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.option.setNumber("General.NumThreads", 1)
        left_out = _load(gmsh, copy, solid_count)
        groups = _joined(gmsh)
        largest = _mesh(gmsh, size and size * unit_mm, unit_mm)
        return _contents(gmsh, path, groups, unit_mm, largest, left_out)
    except GrainlifeError as error:
        raise InputError(f"{path}: {error}") from None
    except Exception as error:
        # gmsh raises nothing narrower.
        cause = str(error).replace(str(copy), path.name).rstrip(". ")
        raise InputError(
            f"{path}: gmsh could not mesh it ({cause}). Try a smaller cell size, or repair the model."
        ) from None
    finally:
        gmsh.finalize()


def _load(gmsh: Any, copy: Path, solid_count: int) -> list[str]:
    """Keeps only the solids, and says what else there was."""
    gmsh.option.setString("Geometry.OCCTargetUnit", "MM")
    gmsh.model.occ.importShapes(str(copy), highestDimOnly=False, format="step")
    gmsh.model.occ.synchronize()
    solids = gmsh.model.getEntities(3)
    if len(solids) < solid_count or any(gmsh.model.occ.getMass(*solid) <= 0 for solid in solids):
        raise InputError("some of its solids are not closed. Repair them in the CAD program, and export again.")
    if not solids:
        raise InputError("there are no solids. Export solid bodies, not surfaces or sketches.")
    sheets = [face for face in gmsh.model.getEntities(2) if not len(gmsh.model.getAdjacencies(*face)[0])]
    for dimension in (2, 1, 0):
        loose = [each for each in gmsh.model.getEntities(dimension) if not len(gmsh.model.getAdjacencies(*each)[0])]
        gmsh.model.occ.remove(loose)
        gmsh.model.occ.synchronize()
    return [f"Faces that bound no solid are not meshed: there are {len(sheets):,}."] if sheets else []


def _joined(gmsh: Any) -> dict[tuple[int, str], list[Entity]]:
    """Makes touching solids share their faces. Gives what has become of each solid and face, by dimension and name."""
    solids, faces = gmsh.model.getEntities(3), gmsh.model.getEntities(2)
    names = [
        _own_name(gmsh, entity) or f"{word} {number}"
        for word, entities in (("solid", solids), ("face", faces))
        for number, entity in enumerate(entities, 1)
    ]
    pieces = [[entity] for entity in solids + faces]
    if len(solids) > 1:
        pieces = gmsh.model.occ.fragment(solids, faces)[1]
        gmsh.model.occ.synchronize()
    owners: dict[Entity, str] = {}
    groups: dict[tuple[int, str], list[Entity]] = defaultdict(list)
    for (dimension, _), name, own in zip(solids + faces, names, pieces, strict=True):
        groups[dimension, name] += own
        for piece in own if dimension == 3 else ():
            if piece in owners:
                raise InputError(
                    f'"{owners[piece]}" and "{name}" overlap by {gmsh.model.occ.getMass(*piece):.3g} mm³. '
                    "Cut one from the other in the CAD program."
                )
            owners[piece] = name
    return groups


def _own_name(gmsh: Any, entity: Entity) -> str | None:
    """The last step of the path through the assembly that is not a stand-in for a name."""
    steps = [step.strip() for step in gmsh.model.getEntityName(*entity).split("/")]
    return next(
        (step for step in (steps[::-1] if entity[0] == 3 else steps[-1:]) if not _NO_NAME.fullmatch(step)), None
    )


def _mesh(gmsh: Any, size: float | None, unit_mm: float) -> float:
    volume = sum(gmsh.model.occ.getMass(*solid) for solid in gmsh.model.getEntities(3))
    box = gmsh.model.getBoundingBox(-1, -1)
    usual = min(SHARE_OF_DIAGONAL * math.dist(box[:3], box[3:]), SHARE_OF_BULK * volume ** (1 / 3))
    size = size or usual
    per_turn = max(CELLS_PER_TURN * usual / size, FEWEST_PER_TURN)
    estimate = _estimated_cells(gmsh, volume, size, per_turn)
    if estimate > MOST_CELLS:
        raise InputError(
            f"a size of {size / unit_mm:.3g} would give about {estimate:,.0f} cells, and the limit is {MOST_CELLS:,}. "
            "Give a larger size, draw only a sector, or remove small fillets and holes."
        )
    options = {"MeshSizeMax": size, "MeshSizeMin": SMALLEST_SHARE * size, "MeshSizeFromCurvature": round(per_turn)}
    for name, value in (options | {"MeshSizeFromPoints": 0, "ElementOrder": 2}).items():
        gmsh.option.setNumber(f"Mesh.{name}", value)
    gmsh.model.mesh.generate(3)
    if any(not len(gmsh.model.mesh.getElementsByType(_TETRAHEDRON, tag)[0]) for _, tag in gmsh.model.getEntities(3)):
        raise InputError("gmsh left a solid empty. Try a smaller cell size, which thin walls need.")
    if _least_jacobian(gmsh) < GOOD_JACOBIAN:
        gmsh.option.setNumber("Mesh.HighOrderThresholdMin", GOOD_JACOBIAN)
        gmsh.model.mesh.optimize("HighOrder")
    if _least_jacobian(gmsh) < LEAST_JACOBIAN:
        raise InputError(f"some curved cells fold over at a size of {size / unit_mm:.3g}. Give a smaller size.")
    return size


def _least_jacobian(gmsh: Any) -> float:
    return min(gmsh.model.mesh.getElementQualities(gmsh.model.mesh.getElementsByType(_TETRAHEDRON)[0], "minSJ"))


def _estimated_cells(gmsh: Any, volume: float, size: float, per_turn: float) -> float:
    triangles = 0.0
    for face in gmsh.model.getEntities(2):
        low, high = gmsh.model.getParametrizationBounds(*face)
        shares = np.stack(np.meshgrid(*[np.linspace(0.1, 0.9, 5)] * 2), axis=-1).reshape(-1, 2)
        curvatures = np.abs(gmsh.model.getCurvature(*face, (low + shares * (high - low)).ravel()))
        per_length = np.clip(curvatures * per_turn / math.tau, 1 / size, 1 / (SMALLEST_SHARE * size))
        triangles += gmsh.model.occ.getMass(*face) * np.mean(per_length**2) * 4 / math.sqrt(3)
    return CELLS_PER_CUBE * volume / size**3 + CELLS_PER_TRIANGLE * triangles


def _contents(
    gmsh: Any, path: Path, groups: dict[tuple[int, str], list[Entity]], unit_mm: float, size: float, left_out: list[str]
) -> FileMesh:
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    points, position = coordinates.reshape(-1, 3) / unit_mm, np.zeros(int(tags.max()) + 1, dtype=np.int64)
    position[tags] = np.arange(len(tags))

    def rows(type_number: int, entities: list[Entity]) -> IntArray:
        columns = GMSH_TYPES[type_number][1]
        nodes = np.concatenate([gmsh.model.mesh.getElementsByType(type_number, tag)[1] for _, tag in entities])
        return position[nodes].reshape(-1, len(columns))[:, columns]

    blocks, surfaces = [], {}
    regions: dict[str, IntArray] = {}
    labels: list[str] = []
    for (dimension, name), entities in groups.items():
        if dimension == 3:
            blocks.append(rows(_TETRAHEDRON, entities))
            regions[name] = len(labels) + np.arange(len(blocks[-1]))
            centres = points[blocks[-1][:, :4]].mean(axis=1).tolist()
            labels += [f"the cell of {name} at ({x:.5g}, {y:.5g}, {z:.5g})" for x, y, z in centres]
        elif entities:
            surfaces[name] = padded(rows(_TRIANGLE, entities)[:, :3], 4)
    cells = FileCells("tetrahedron", np.concatenate(blocks), labels)
    return FileMesh(path, "STEP", points, [cells], regions, surfaces, left_out=left_out, size=size / unit_mm)
