"""What the geoid does with the grids and the metadata that people really have."""

from dataclasses import replace

import numpy as np
import pyproj
import pytest
from geoid_fields import QUIET, sample_region
from numpy.testing import assert_allclose

from geoidkit.algorithms import InputError
from geoidkit.algorithms.arrays import rms
from geoidkit.algorithms.earth.tides import geoid_shift
from geoidkit.algorithms.geoid.regridding import coarsened
from geoidkit.algorithms.geoid.stokes import compute_geoid
from geoidkit.algorithms.gravity.atmosphere import atmospheric_correction
from geoidkit.algorithms.grids import Extent, Grid, Lattice, Metadata, Quantity
from geoidkit.algorithms.sample.region import INNER
from geoidkit.algorithms.terrain.grid import terrain_grid

UTM = pyproj.CRS.from_epsg(32727)


def halved(name):
    grid = sample_region().grids[name]
    lattice = grid.lattice
    coarse = replace(
        lattice, dx=0.05, dy=0.05, rows=lattice.rows // 2 + 1, columns=lattice.columns // 2 + 1
    )
    return Grid(grid.values[::2, ::2], coarse, grid.metadata)


def geoid(anomalies=None, **options):
    defaults = {"model": sample_region().model, "dem": halved("dem"), "progress": QUIET}
    return compute_geoid(anomalies or halved("anomalies"), **{**defaults, **options})


@pytest.fixture(scope="module")
def usual():
    return geoid()


def test_the_result_describes_itself(usual):
    metadata = usual.grid.metadata
    assert (metadata.quantity, metadata.level) == (Quantity.GEOID, "geoid")
    assert (metadata.ellipsoid, metadata.tide_system) == ("grs80", "tide-free")
    assert metadata.corrections == ("atmosphere", "terrain")
    chosen = {"KERNEL": "auto", "CAP": 1.5, "KERNEL_DEGREE": 90, "MAX_DEGREE": 180}
    assert chosen.items() <= metadata.settings.items()


def test_an_extent_changes_no_value(usual):
    extent = Extent(-24.5, -23.9, -42, -41.5)
    part, whole = geoid(extent=extent), usual.grid.crop(extent)
    assert part.grid.lattice == whole.lattice
    assert_allclose(part.grid.values, whole.values, atol=2e-4, rtol=0)


def test_longitudes_from_0_to_360_give_the_same(usual):
    anomalies = halved("anomalies")
    turned = replace(anomalies, lattice=replace(anomalies.lattice, x0=335.0))
    result = geoid(turned, extent=INNER).grid
    assert result.lattice.x0 == pytest.approx(336.8)
    assert_allclose(result.values, usual.grid.crop(INNER).values, atol=1e-4, rtol=0)


def test_projected_anomalies_and_dem_keep_their_nodes(usual):
    grids = sample_region().grids
    lattice = Lattice(190e3, 5260e3, 5e3, 5e3, 102, 92, UTM)
    anomalies = grids["anomalies"].resample(lattice, average=False)
    dem = grids["dem"].resample(Lattice(140e3, 5210e3, 4e3, 4e3, 150, 140, UTM))
    result = geoid(anomalies, dem=dem).grid
    assert result.lattice == lattice
    assert np.array_equal(np.isnan(result.values), np.isnan(anomalies.values))
    assert rms(result.sample(*INNER.mesh()) - usual.grid.sample(*INNER.mesh())) < 0.003


def test_the_rim_keeps_its_values_and_is_reported(log):
    result = geoid(progress=log)
    assert np.isfinite(result.grid.values).all()
    (warning,) = log.warnings
    assert (
        f"{result.grid.metadata.settings['rim_share']:.1%} of the nodes are on the rim" in warning
    )
    bounds = [float(bound) for bound in result.grid.metadata.settings["full_caps"].split(",")]
    assert_allclose(bounds, [-23.1, -20.9, -41.6, -39.4], atol=0.11)
    assert_allclose(
        result.coverage.sample([-22, -22, -25], [-40.5, -43, -43]), [1, 0.5, 0.26], atol=0.02
    )
    assert log.fractions == sorted(log.fractions)
    log.warnings.clear()
    geoid(progress=log, extent=Extent(-23, -21, -41.4, -39.6))
    assert not log.warnings


def test_gaps_get_no_value_and_small_ones_hardly_harm_their_neighbours(usual, log):
    anomalies = halved("anomalies")
    values = anomalies.values.copy()
    values[50, 60] = values[5:25, 80:110] = np.nan
    result = geoid(anomalies.with_values(values), progress=log, with_sd=True)
    for grid in (result.grid, result.grid_sd, result.separation):
        assert np.array_equal(np.isnan(grid.values), np.isnan(values))
    assert result.coverage.values[50, 60] == 0
    assert "601 of the 12,221 nodes lie in gaps" in log.warnings[0]
    assert result.grid.values[51, 60] == pytest.approx(usual.grid.values[51, 60], abs=0.01)
    assert result.grid_sd.values[25, 95] > 2 * result.grid_sd.values[55, 60]


def test_neither_the_atmosphere_nor_the_terrain_is_applied_twice():
    anomalies, dem = halved("anomalies"), halved("dem")
    terrain = terrain_grid(dem, extent=anomalies.lattice.extent, progress=QUIET)
    air = atmospheric_correction(dem.crop(anomalies.lattice.extent).values)
    faye = anomalies.with_values(
        anomalies.values + terrain.values + air,
        quantity=Quantity.FAYE_ANOMALY,
        corrections=("atmosphere", "terrain"),
    )
    expected = geoid(topography="terrain-correction").grid.values
    for given in (None, terrain):
        result = geoid(faye, terrain=given, topography="terrain-correction")
        assert_allclose(result.grid.values, expected, atol=1e-3, rtol=0)
    assert_allclose(geoid(faye).grid.values, geoid().grid.values, atol=1e-3, rtol=0)
    alone = geoid(faye, dem=None).grid.values
    assert_allclose(geoid(faye, dem=None, terrain=terrain).grid.values, alone, atol=1e-9)


@pytest.mark.parametrize("topography", ["first-order", "terrain-correction"])
def test_cells_too_wide_for_a_terrain_correction_still_give_a_geoid(usual, log, topography):
    coarse = halved("anomalies").resample(Lattice(-24.5, -42.5, 1.0, 1.0, 5, 6))
    result = geoid(coarse, topography=topography, progress=log).grid
    assert rms(result.values - usual.grid.resample(coarse.lattice).values) < 0.5
    geoid(halved("anomalies").resample(Lattice(-24.5, -42.9, 1.0, 1.6, 4, 6)), progress=log)
    assert any("The model is finer than the grid" in warning for warning in log.warnings)


def test_depths_count_as_sea_level():
    dem = halved("dem")
    sea, flat = (dem.with_values(np.where(dem.values < 160, z, dem.values)) for z in (-4000, 0))
    assert_allclose(geoid(dem=sea).grid.values, geoid(dem=flat).grid.values, atol=1e-9)


def test_a_missing_or_partial_dem_is_warned_of(log):
    geoid(dem=None, progress=log)
    assert "Without a DEM" in log.warnings[0]
    partial = geoid(dem=halved("dem").crop(Extent(-30, -22, -50, -30)), progress=log)
    assert any("(49.6%) lie outside the DEM" in warning for warning in log.warnings)
    assert np.isfinite(partial.grid.values).all()


def test_the_tide_system_and_w0_move_the_result(usual):
    mean_tide = geoid(tide_system="mean-tide").grid
    shift = geoid_shift(mean_tide.lattice.nodes()[1], "tide-free", "mean-tide")
    assert_allclose(mean_tide.values - usual.grid.values, shift, atol=1e-9)
    assert mean_tide.metadata.tide_system == "mean-tide"
    lower, same = (geoid(model=None, w0=w0).grid.values for w0 in (62636870.65, None))
    assert_allclose(lower - same, -1.0, atol=1e-3)


def test_mismatches_that_leave_a_result_are_warned_of(log):
    anomalies = halved("anomalies")
    height = halved("dem").crop(anomalies.lattice.extent).values
    geoid(anomalies.with_values(anomalies.values, tide_system="mean-tide"), progress=log)
    geoid(Grid(anomalies.values - 0.112 * height, anomalies.lattice), progress=log)
    geoid(model=None, progress=log)
    for words in (
        "mean-tide and the model is tide-free",
        "not Bouguer's",
        "Without a global model",
    ):
        assert any(words in warning for warning in log.warnings)
    mirrored = 2 * anomalies.values.mean() - anomalies.values
    geoid(Grid(mirrored, anomalies.lattice), progress=log)
    assert "unlike the model's" in log.warnings[-2]


def described(**metadata):
    anomalies = halved("anomalies")
    return Grid(anomalies.values, anomalies.lattice, Metadata(**metadata))


def scaled(name, factor):
    return Grid(halved(name).values * factor, halved(name).lattice)


def far_away():
    return Grid(np.ones((5, 5)), Lattice(10.0, 50.0, 1.0, 1.0, 5, 5))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (lambda: {"anomalies": described(quantity=Quantity.BOUGUER_ANOMALY)}, "holds Bouguer"),
        (lambda: {"anomalies": described(quantity=Quantity.GEOID)}, "holds geoid heights"),
        (lambda: {"anomalies": described(ellipsoid="grs67")}, "grs67, but this .* uses grs80"),
        (lambda: {"anomalies": described(level="aloft")}, "continue them down"),
        (lambda: {"anomalies": scaled("anomalies", 1000)}, "check their unit"),
        (lambda: {"anomalies": scaled("anomalies", 1e-5)}, "check their unit"),
        (lambda: {"dem": scaled("dem", 100)}, "no ground does in metres"),
        (lambda: {"dem": far_away()}, "the DEM covers 10…14° E.* misses the anomalies"),
        (lambda: {"dem": halved("dem").crop(Extent(-27, -26, -44, -38))}, "misses the anomalies"),
        (lambda: {"terrain": far_away()}, "terrain corrections covers"),
        (lambda: {"terrain": scaled("dem", -0.01)}, "positive"),
        (lambda: {"dem": None, "topography": "second-order"}, "give a DEM"),
        (lambda: {"model": None, "tide_system": "zero-tide"}, "give the model"),
        (lambda: {"extent": Extent(0, 1, 0, 1)}, "no node in"),
        (lambda: {"anomaly_sd": far_away(), "with_sd": True}, "where there are no anomalies"),
    ],
)
def test_mistakes_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        geoid(**options())


def test_block_means_lie_in_the_middle_of_their_blocks():
    lattice = Lattice(500e3, 5000e3, 30.0, 30.0, 12, 9, UTM, x_skew=4.0, y_skew=-4.0)
    x, y = lattice.coordinates(*np.indices(lattice.shape))
    means = coarsened(Grid(x - 2 * y, lattice), 3)
    x, y = means.lattice.coordinates(*np.indices((4, 3)))
    assert_allclose(means.values, x - 2 * y)
