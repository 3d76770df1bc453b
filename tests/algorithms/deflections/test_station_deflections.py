from functools import lru_cache

import numpy as np
import pytest
from geoid_fields import QUIET, sample_region
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from geoidkit.algorithms import InputError
from geoidkit.algorithms.arrays import rms
from geoidkit.algorithms.deflections.slopes import deflections_from_geoid
from geoidkit.algorithms.deflections.station_deflections import compute_point_deflections
from geoidkit.algorithms.deflections.vening_meinesz import compute_deflections
from geoidkit.algorithms.earth import GRS80
from geoidkit.algorithms.gravity.gridding_stations import GravityStations
from geoidkit.algorithms.grids import Extent, Grid, Lattice, Quantity
from geoidkit.algorithms.sample.point_masses import PointMasses

BARE = {"atmosphere": False, "cap": 1.0, "kernel": "stokes", "progress": QUIET}


@lru_cache
def shallow_masses(step, count, seed=2):
    """Across 180° in the south: points, their true ξ and η, a grid, and stations to 0.1 mGal."""
    generator = np.random.default_rng(seed)
    area = Extent(179.4, 180.6, -40.5, -39.5)
    masses = PointMasses.random(area, count=100, depths=(4, 12), anomaly=8, seed=seed)
    points = generator.uniform(179.65, 180.35, 120), generator.uniform(-40.3, -39.7, 120)
    lattice = Lattice.over(Extent(178.5, 181.5, -41.25, -38.75), step)
    place = generator.uniform(-180.6, -179.4, count), generator.uniform(-40.5, -39.5, count)
    observed = masses.at(*place)["anomaly"] + generator.normal(0, 0.1, count)
    truth = masses.at(*points)
    grid = Grid(masses.at(*lattice.nodes())["anomaly"], lattice)
    stations = GravityStations(*place, observed, sd=0.1)
    return points, np.array([truth["xi"], truth["eta"]]), grid, stations


def errors(points, truth, grid, stations, **options):
    found = compute_point_deflections(*points, grid, stations=stations, **options)
    return np.array([found.xi, found.eta]) - truth


def mountain_options():
    return {"model": sample_region().model, "dem": sample_region().grids["dem"], "progress": QUIET}


@pytest.mark.parametrize("surface", ["geoid", "quasigeoid"])
def test_on_nodes_it_is_the_grid_of_deflections(surface):
    anomalies = sample_region().grids["anomalies"]
    options = {**mountain_options(), "surface": surface, "kernel": "featherstone", "cap": 0.8}
    area = Extent(-22.2, -21.9, -40.6, -40.4)
    expected = compute_deflections(anomalies, **options).grid.crop(area)
    # The signal that the model lacks is judged over the area that is computed.
    gridded = compute_deflections(anomalies, with_sd=True, extent=area.grown(0.68), **options)
    found = compute_point_deflections(*expected.lattice.nodes(), anomalies, **options)
    assert_allclose([found.xi, found.eta], expected.values.reshape(2, -1), atol=0.001, rtol=0)
    assert_allclose(
        [found.xi_sd, found.eta_sd], gridded.grid_sd.crop(area).values.reshape(2, -1), 0.01
    )
    assert found.metadata.level == expected.metadata.level


def test_stations_improve_a_coarse_grid():
    points, truth, grid, stations = shallow_masses(1 / 6, 700)
    alone, joint = (rms(errors(points, truth, grid, s, **BARE)) for s in (None, stations))
    assert joint < 0.1 < alone / 4


def test_stations_do_no_harm_to_a_fine_grid():
    points, truth, grid, stations = shallow_masses(1 / 50, 700)
    unweighted = GravityStations(stations.longitude, stations.latitude, stations.anomaly)
    alone, *joint = (
        rms(errors(points, truth, grid, s, **BARE)) for s in (None, stations, unweighted)
    )
    assert max(joint) < alone + 0.001 < 0.015


@pytest.mark.parametrize(
    ("step", "surface", "share"),
    [(0.025, "quasigeoid", 1.05), (0.125, "quasigeoid", 0.3), (0.125, "geoid", 0.75)],
)
def test_in_mountains_stations_help_a_coarse_grid_and_spare_a_fine_one(step, surface, share):
    region, generator = sample_region(), np.random.default_rng(1)
    survey, anomalies = region.surveys["gravity"], region.grids["anomalies"]
    free_air = survey["gravity"] - GRS80.normal_gravity(survey["lat"], survey["height"])
    stations = GravityStations(survey["lon"], survey["lat"], free_air, height=survey["height"])
    points = generator.uniform(-22.6, -21.4, 150), generator.uniform(-41, -40, 150)
    truth = region.grids["true_deflections"]
    if surface == "geoid":
        truth = deflections_from_geoid(region.grids["true_geoid"])
    grid = anomalies.resample(Lattice.over(anomalies.lattice.extent, step))
    alone, joint = (
        rms(errors(points, truth.sample(*points), grid, s, surface=surface, **mountain_options()))
        for s in (None, stations)
    )
    assert joint < share * alone


def test_stations_that_only_repeat_the_grid_add_nothing():
    points, truth, grid, stations = shallow_masses(1 / 50, 700)
    place = stations.longitude, stations.latitude
    copies = GravityStations(*place, grid.sample(*place) + 3.0)
    alone = compute_point_deflections(*points, grid, **BARE)
    joint = compute_point_deflections(*points, grid, stations=copies, **BARE)
    assert rms([joint.xi_inner, joint.eta_inner]) < rms(truth) / 100
    assert_allclose(joint.xi_sd, alone.xi_sd, rtol=0.01)


def test_a_blunder_is_left_out(log):
    points, truth, grid, stations = shallow_masses(1 / 6, 700)
    spoilt = stations.anomaly.copy()
    spoilt[np.hypot(stations.longitude + 180, stations.latitude + 40).argmin()] += 40
    stations = GravityStations(stations.longitude, stations.latitude, spoilt, sd=0.1)
    assert rms(errors(points, truth, grid, stations, **BARE | {"progress": log})) < 0.1
    assert any("were left out, the worst by +" in warning for warning in log.warnings)
    assert log.fractions == sorted(log.fractions)


@pytest.mark.parametrize(("step", "count"), [(1 / 12, 300), (1 / 24, 0)])
def test_the_standard_deviations_hold(step, count):
    within = []
    for seed in range(6):
        points, truth, grid, stations = shallow_masses(step, 300, seed)
        # Errors of 2 mGal, whose correlation is ½ at 10 km.
        widths = 10e3 / np.sqrt(4 * np.log(2)) / np.array(grid.lattice.steps)
        white = np.random.default_rng(seed).normal(size=grid.lattice.shape)
        noise = ndimage.gaussian_filter(white, widths, mode="wrap")
        grid = grid.with_values(grid.values + 2 * noise / rms(noise))
        options = BARE | {"stations": stations if count else None, "anomaly_sd": 2.0}
        found = compute_point_deflections(*points, grid, **options)
        within.append(np.abs([found.xi, found.eta] - truth) < [found.xi_sd, found.eta_sd])
    assert 0.60 < np.mean(within) < 0.76


def test_each_point_that_is_not_served_in_full_says_why():
    _, _, grid, stations = shallow_masses(1 / 12, 300)
    values = grid.values.copy()
    values[2:5, 2:5] = np.nan
    # In the survey, beside it, on the rim, in the gap and off the grid.
    points = [180, 180, 181.3, 178.75, 170], [-40, -39.45, -40, -41, -40]
    found, alone = (
        compute_point_deflections(
            *points, grid.with_values(values), stations=s, **BARE | {"cap": 0.5}
        )
        for s in (stations, None)
    )
    assert found.notes[0] == ""
    assert found.notes[1] == "too few stations surround it within 18.5 km, so the grid stands alone"
    assert found.notes[2].startswith("it is on the rim")
    assert set(found.notes[3:]) == {"the anomalies have no value here"}
    assert_array_equal(found.xi[1:], alone.xi[1:])
    assert_array_equal(np.isnan(found.xi_sd), [0, 0, 0, 1, 1])
    assert found.xi[0] - alone.xi[0] == pytest.approx(found.xi_inner[0])
    assert found.xi_sd[1] > alone.xi_sd[1]


@pytest.mark.parametrize("count", [1, 7, 8, 40])
def test_stations_along_one_road_leave_the_grid_alone(count):
    grid = shallow_masses(1 / 12, 300)[2]
    place = np.linspace(179.9, 180.1, count), np.full(count, -40.02)
    stations = GravityStations(*place, grid.sample(*place) + np.sin(np.arange(count)))
    found = compute_point_deflections(180, -40, grid, stations=stations, **BARE)
    assert "the grid stands alone" in found.notes[0]
    assert np.isfinite([found.xi, found.xi_sd]).all()


def test_refusals():
    points, _, grid, stations = shallow_masses(1 / 12, 300)
    with pytest.raises(InputError, match="no value at any of the points"):
        compute_point_deflections(0, 0, grid, **BARE)
    with pytest.raises(InputError, match="No station lies on the anomalies"):
        compute_point_deflections(*points, grid, stations=GravityStations(0, 0, 5), **BARE)
    faye = grid.with_values(grid.values, quantity=Quantity.FAYE_ANOMALY)
    with pytest.raises(InputError, match="give the DEM too"):
        compute_point_deflections(*points, faye, stations=stations, **BARE)
