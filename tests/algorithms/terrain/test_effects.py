"""Each effect against a body whose field is known, at a station and on a grid's node."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from terrain_bodies import G, R, dem_of, field_of_columns, hill, lattice_about, node_at

from geoidkit.algorithms.grids import Grid
from geoidkit.algorithms.terrain.grid import terrain_grid
from geoidkit.algorithms.terrain.masses import EFFECTS, Compensation
from geoidkit.algorithms.terrain.points import terrain_effect

PLACE = -179.95, -38.0
LATTICE = lattice_about(PLACE, 62e3, 1000)
QUANTITIES = ("gravity", "geoid", "deflections")
PLATE = 2 * np.pi * G * 2670 * 1e5  # mGal/m
MOUNTAIN, DEEP = hill(3000, 17e3, -9e3, 3500), hill(-2000, -8e3, 21e3, 3500)
COAST = dem_of(lambda n, e: MOUNTAIN(n, e) + DEEP(n, e), PLACE, LATTICE)


def both(dem, height, **options):
    """The effect at PLACE from the station's sum and from the grid's."""
    station = terrain_effect(*PLACE, height, dem, **options).values
    node = terrain_grid(dem, extent=node_at(PLACE), **options).values
    return np.squeeze(station), np.squeeze(node)


def masses_of(effect, land, floor):
    ground = [(2670 * land, 0, land), (1640 * floor, floor, 0)]
    return {
        "terrain-correction": ground,
        "residual-terrain": ground,
        "airy": [
            *ground,
            (-2670 * land, -30e3 - land * 2670 / 600, -30e3),
            (-1640 * floor, -30e3, -30e3 - floor * 1640 / 600),
        ],
        "pratt": [*ground, (-2670 * land, -100e3, 0), (-1640 * floor, -100e3, floor)],
        "rudzki": [ground[0], (-2670 * land * (1 - land / R / 2), R**2 / (R + land) - R, 0)],
        "helmert": [ground[0], (-2670 * land, 0, 0)],
    }[effect]


@pytest.mark.parametrize("effect", EFFECTS)
def test_a_mountain_and_a_deep_act_as_their_point_masses_do(effect):
    north, east = np.meshgrid(*[np.arange(-40e3, 40e3, 1000) + 500] * 2)
    layers = masses_of(effect, MOUNTAIN(north, east), DEEP(north, east))
    known = field_of_columns(north, east, 1e6, layers, 0, PLACE[1])
    if effect == "terrain-correction":
        known["gravity"] *= -1
    reference = COAST.with_values(np.zeros(LATTICE.shape))
    for quantity, least in zip(QUANTITIES, (1e-3, 3e-5, 1e-3)):
        station, node = both(
            COAST, 0, effect=effect, quantity=quantity, radius=60, reference=reference
        )
        size = np.linalg.norm(known[quantity])
        assert_allclose(station, known[quantity], atol=0.01 * size + least, err_msg=quantity)
        assert_allclose(node, known[quantity], atol=0.04 * size + least, err_msg=quantity)


def level(height):
    return Grid(np.full(LATTICE.shape, float(height)), LATTICE)


def cylinder(top, bottom, radius):
    """The attraction per 2πGρ of a flat cylinder between two depths, on its axis."""
    return bottom - top + np.hypot(radius, top) - np.hypot(radius, bottom)


@pytest.mark.parametrize("height", [1500, -3000])
def test_a_plateau_or_a_sea_and_its_compensation_act_as_cylinders(height):
    stand, rock = max(height, 0), 2670 if height > 0 else 1640
    load = np.sign(height) * rock * cylinder(0, abs(height), 20e3)
    airy = -500 * cylinder(stand + 25e3, stand + 25e3 + height * rock / 500, 20e3)
    top = abs(height)
    pratt = -rock * height / (stand + 80e3 - top) * cylinder(top, stand + 80e3, 20e3)
    options = {"radius": 20, "compensation": Compensation(25, 500, 80)}
    for effect, root in (("airy", airy), ("pratt", pratt)):
        found = both(level(height), stand, effect=effect, **options)
        assert_allclose(found, (load + root) * PLATE / 2670, rtol=0.004)
    assert_allclose(both(level(height), stand, radius=20), 0, atol=1e-3)


def test_the_indirect_effects_of_a_plateau():
    helmert = both(level(2000), 2000, effect="helmert", quantity="geoid", radius=60)
    # −πGρH²/γ, less the share 2H/3R that a disc of radius R lacks, which is half of that here
    assert_allclose(helmert, -PLATE / 2 * 2000**2 / 980_000 * (1 - 2000 / 180e3), rtol=0.005)
    rudzki = both(level(2000), 2000, effect="rudzki", quantity="geoid", radius=60)
    assert_allclose(rudzki, 0, atol=1e-4)


@pytest.mark.parametrize("residual", [300, 20, -20, -300])
def test_a_residual_plate_gives_its_outer_field_above_and_below_the_reference(residual):
    options = {"effect": "residual-terrain", "reference": level(1000 - residual), "radius": 60}
    gravity = both(level(1000), 1000, **options)
    assert_allclose(gravity, PLATE * residual, rtol=0.008)
    # The outer potential of a plate is 2πGρt times the radius less the height above its middle.
    geoid = both(level(1000), 1000, quantity="geoid", **options)
    assert_allclose(geoid, PLATE * residual * (60e3 - residual / 2) / 980_000, rtol=5e-4)


def test_deflections_below_a_sloping_reference_are_the_slopes_of_the_continued_potential():
    reference = dem_of(lambda north, east: 1500 + 0.01 * north - 0.004 * east, PLACE, LATTICE)
    options = {"effect": "residual-terrain", "quantity": "deflections", "radius": 60}
    below = both(level(1000), 1000, reference=reference, **options)
    # Seen from outside, the lacking wedge is a sheet whose density grows evenly: it pulls
    # sideways by πGρ · slope · (radius − 2d), where the station is d above it; here d = −500 m.
    pull = PLATE / 2 * np.array([0.01, -0.004]) * (60e3 + 2 * 500)
    for found in below:
        assert_allclose(found, np.degrees(pull / 980_000) * 3600, rtol=0.005)


def test_negative_heights_are_sea_dry_land_or_nothing_as_the_user_says():
    dem = dem_of(DEEP, PLACE, LATTICE)
    found = {
        meaning: both(dem, 0, quantity="deflections", radius=60, negative_heights=meaning)
        for meaning in ("sea", "land", "zero")
    }
    assert_allclose(found["sea"], np.multiply(found["land"], 1640 / 2670), rtol=1e-3)
    assert found["sea"][0][1] > 0.1  # a deficit to the east turns the zenith eastwards
    assert_allclose(found["zero"], 0)
