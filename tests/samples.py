"""Cases and models that several test files share."""

import copy
from functools import cache

import numpy as np
from exact import LayeredTube, Ring, wlf

import grainlife
from grainlife.fem.system import assemble
from grainlife.geometry.build import build_mesh
from grainlife.mesh.cells import HEXAHEDRON, QUADRILATERAL
from grainlife.mesh.mesh import Mesh, Region

TERMS = ((20, 1e-5), (8, 1e-4), (4, 1e-3), (2, 0.01), (1, 0.1), (0.5, 1), (0.3, 10), (0.2, 1000))
IGNITION = ((0, 0), (0.345, 13.8), (0.5, 12.7), (2, 12.7))
STRESS_FREE, COLD = 331.15, 238.15


def pairs(rows, first, second):
    return [[f"{a!r} {first}", f"{b!r} {second}"] for a, b in rows]


TUBE = {
    "stress_free_temperature": "58 degC",
    "geometry": {
        "kind": "tube",
        "length": "400 mm",
        "bore_radius": "25 mm",
        "outer_radius": "100 mm",
        "material": "propellant",
        "layers": [{"material": "steel", "thickness": "4 mm"}],
        "ends": "plane_strain",
    },
    "materials": {
        "propellant": {
            "bulk_modulus": "2000 MPa",
            "density": "1750 kg/m^3",
            "expansion": "9e-5 /K",
            "shift": {"kind": "wlf", "reference": "20 degC", "c1": 7, "c2": "170 K"},
            "relaxation": {"of": "shear", "long_term": "0.5 MPa", "terms": pairs(TERMS, "MPa", "s")},
        },
        "steel": {"youngs_modulus": "200 GPa", "poisson": 0.3, "density": "7850 kg/m^3", "expansion": "1.2e-5 /K"},
    },
    "loads": {"fire": {"temperature": "-35 degC", "pressure": pairs(IGNITION, "s", "MPa")}},
}
STAR = {
    "geometry.kind": "star",
    "geometry.points": 5,
    "geometry.slot_radius": "60 mm",
    "geometry.fillet_radius": "6 mm",
}
OPEN = {"geometry.ends": "open"}
# Xie et al. 2012, equation 5.
ELONGATION = {"initial": "54.968 %", "prefactor": "62863 /week", "activation_temperature": "5448.7 K"}
LIFE = {
    "materials.propellant.elongation": ELONGATION,
    "storage.depot.temperature": "20 degC",
    "life": {"rule": "factor", "margins": ["20 %", "30 %"]},
}
PROPELLANT_RING = Ring(0.5, TERMS, bulk=2000, expansion=9e-5, shift=wlf(293.15, 7, 170))
STEEL_RING = Ring.elastic(200e3, 0.3, 1.2e-5)


def changed(*changes, base=TUBE):
    """A case's dictionary with dotted keys set, or removed where the value is None."""
    data = copy.deepcopy(base)
    for key, value in (item for each in changes for item in each.items()):
        *above, last = key.split(".")
        table = data
        for name in above:
            table = table.setdefault(name, {})
        if value is None:
            del table[last]
        else:
            table[last] = copy.deepcopy(value)
    return data


def case_of(*changes):
    return grainlife.make_case(changed(*changes))


def solved(*changes):
    return grainlife.solve(case_of(*changes))


def exact_tube(pressure=IGNITION, temperature=((0, COLD),), grain=PROPELLANT_RING):
    return LayeredTube([25, 100, 104], [grain, STEEL_RING], pressure, temperature, STRESS_FREE)


def exact_peak(key, r=25, ring=0):
    """Under IGNITION. The grain creeps on for a moment after the pressure has turned at 0.345 s."""
    return exact_tube().series(np.linspace(0.345, 0.385, 9), r, ring)[key].max()


def at_times(series, key, times):
    return np.array([getattr(series, key)[series.time_s.index(time)] for time in times])


def codes(results):
    return {warning.code for warning in results.warnings}


mesh_of = cache(build_mesh)


def system_of(case):
    materials = {name: section.mechanical for name, section in case.materials.items()}
    return assemble(mesh_of(case.sizing), materials)


def distorted_block(model, counts=3, seed=0, bend=0.04):
    """A box of cells from 2 to 3 on each axis, whose inner nodes are moved at random so that its cells curve."""
    cell_type = HEXAHEDRON if model == "3d" else QUADRILATERAL
    shape = (2 * counts + 1,) * cell_type.dimension
    grid = np.indices(shape).reshape(len(shape), -1).T
    origins = 2 * np.indices((counts,) * len(shape)).reshape(len(shape), -1).T
    cells = np.ravel_multi_index((origins[:, None] + (2 * cell_type.nodes).astype(int)).transpose(2, 0, 1), shape)
    inner = ((grid > 0) & (grid < 2 * counts)).all(axis=1)
    moved = grid + inner[:, None] * np.random.default_rng(seed).uniform(-2 * bend, 2 * bend, grid.shape)
    mesh = Mesh(model, np.zeros((len(grid), 3)), (Region("solid", cells),))
    mesh.points[:, mesh.axes] = 2 + moved / (2 * counts)
    return mesh, inner


def star(bore, points, slot, fillet, flank):
    lengths = {"bore_radius": bore, "slot_radius": slot, "fillet_radius": fillet}
    sizes = {f"geometry.{key}": f"{value} mm" for key, value in lengths.items()}
    return STAR | sizes | {"geometry.points": points, "geometry.flank_angle": f"{flank} deg"}


def random_stars(count):
    random, found = np.random.default_rng(7), []
    while len(found) < count:
        bore = random.uniform(8, 70)
        slot, fillet = random.uniform(bore + 2, 96), 10 ** random.uniform(-0.3, 1.4)
        shape = star(bore, int(random.integers(2, 13)), slot, fillet, random.uniform(0, 35))
        try:
            case_of(shape)
        except grainlife.InputError:
            continue
        found.append(shape)
    return found
