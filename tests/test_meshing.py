"""Meshes of tubes and stars."""

import math

import numpy as np
import pytest
from samples import OPEN, STAR, case_of, mesh_of, random_stars, star

from grainlife import GrainlifeError
from grainlife.fem.assembly import assemble_region
from grainlife.geometry import libraries
from grainlife.isolation import call_isolated
from grainlife.mesh.faces import exposed_area_vectors
from grainlife.mesh.locate import locate
from grainlife.mesh.symmetry import fold_angle, sector_images


def port_area(motor):
    """Of half a point, by the polar integral of the farthest void point along each ray."""
    slots = motor.slots
    centre, sine, cosine = slots.radius - slots.fillet_radius, math.sin(slots.flank_angle), math.cos(slots.flank_angle)
    angles = (np.arange(200_000) + 0.5) * math.pi / slots.count / 200_000
    tangent = math.atan2(slots.fillet_radius * cosine, centre + slots.fillet_radius * sine)
    arc = centre * np.cos(angles) + np.sqrt(np.maximum(slots.fillet_radius**2 - (centre * np.sin(angles)) ** 2, 0))
    flank = (slots.fillet_radius + centre * sine) / np.sin(angles + slots.flank_angle)
    return (
        np.mean(np.maximum(np.where(angles < tangent, arc, flank), motor.bore_radius) ** 2) / 2 * math.pi / slots.count
    )


NARROW_TIP, SHALLOW, SPLIT_CORNER = (
    star(53, 11, 82.06, 2.161, 22.1),
    star(40.6, 7, 50.3, 17.4, 0),
    star(42, 2, 54, 19.7, 0),
)


@pytest.mark.parametrize("shape", [NARROW_TIP, SHALLOW, SPLIT_CORNER, *random_stars(6)])
def test_a_star_is_filled_exactly_and_its_fillet_is_resolved(shape):
    sizing = case_of(shape, {"mesh.model": "3d"}).sizing
    mesh, motor = mesh_of(sizing), sizing.motor
    grain = mesh.regions[0]
    area = math.pi * 100**2 / (2 * motor.slots.count) - port_area(motor)
    assert assemble_region(mesh, grain).mass.sum() == pytest.approx(400 * area, rel=2e-5)
    bottom = np.linalg.norm(mesh.points - [motor.slots.radius, 0, 0], axis=1).argmin()
    assert np.sum(grain.cells == bottom) == 1
    assert 0.4 < sizing.estimated_unknowns() / (3 * len(mesh.points)) < 2.5


def test_very_thin_layers_stay_curved():
    """Straight inner edges would invert these cells."""
    layers = [{"material": "steel", "thickness": "0.02 mm"}]
    mesh = mesh_of(case_of({"geometry.layers": layers, "mesh.model": "section"}).sizing)
    area = (100.02**2 - 100**2) * mesh.sector / 2
    assert assemble_region(mesh, mesh.regions[1]).mass.sum() == pytest.approx(area, rel=1e-6)


def test_pressure_reaches_the_bore_and_the_end_faces_but_not_the_case():
    layers = [{"material": "propellant", "thickness": "2 mm"}, {"material": "steel", "thickness": "4 mm"}]
    mesh = mesh_of(case_of(OPEN, {"geometry.layers": layers, "mesh.size": "20 mm"}).sizing)
    grain, liner, case = (exposed_area_vectors(mesh, region) for region in mesh.regions)
    aft = mesh.points[:, 2] > 399.999
    assert grain[:, 0].sum() == pytest.approx(-25 * 400)
    assert grain[aft, 1].sum() == pytest.approx((100**2 - 25**2) / 2)
    assert liner[aft, 1].sum() == pytest.approx((102**2 - 100**2) / 2)
    assert not case.any()
    assert {(end.r, end.z) for end in mesh.bond_ends} == {(102, 0), (102, 400)}
    assert np.all(mesh.radii[mesh.held_axially] > 101.999)


def test_halving_the_size_halves_every_cell():
    coarse, fine = (case_of(STAR, OPEN, {"mesh.size": f"{size} mm"}).sizing for size in (16, 8))
    assert len(fine.axial_stations()) / len(coarse.axial_stations()) == pytest.approx(2, abs=0.3)
    assert fine.near_slot(60.0, 0.0) == pytest.approx(coarse.near_slot(60.0, 0.0) / 2)


def test_points_anywhere_around_the_motor_are_located():
    mesh = mesh_of(case_of(STAR).sizing)
    grain, images = mesh.regions[0], sector_images(mesh.sector)
    for r, angle in np.random.default_rng(0).uniform([61, -7], [100, 7], (30, 2)):
        location = locate(mesh, grain, r, angle, 200)
        copies = images @ (location.weights @ mesh.points[grain.nodes[location.nodes]])
        assert np.linalg.norm(copies - [r * np.cos(angle), r * np.sin(angle), 200], axis=1).min() < 1e-8
        assert 0 <= fold_angle(angle, mesh.sector) <= mesh.sector


def test_missing_system_libraries_are_explained(monkeypatch):
    def fail(name):
        raise OSError("libGLU.so.1: cannot open shared object file")

    monkeypatch.setattr(libraries.importlib, "import_module", fail)
    monkeypatch.setattr(libraries.shutil, "which", lambda manager: manager == "apt-get")
    monkeypatch.setattr(libraries.os, "geteuid", lambda: 1000, raising=False)
    with pytest.raises(SystemExit, match=r"(?s)libGLU.*sudo .*apt-get install .*libglu1-mesa"):
        libraries.main()


def test_a_child_that_dies_is_a_plain_failure():
    with pytest.raises(GrainlifeError, match="stopped with status 3"):
        call_isolated("os", "_exit", 3, seconds=60)
