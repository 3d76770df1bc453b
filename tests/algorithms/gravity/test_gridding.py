from dataclasses import replace

import numpy as np
import pytest
from made_up_models import kaula_model
from numpy.testing import assert_allclose
from scattered_surveys import PLATE, Hills, even_field, exact, scatter, square

from geoidkit.algorithms import InputError, Progress
from geoidkit.algorithms.arrays import rms
from geoidkit.algorithms.collocation.reference import Reference
from geoidkit.algorithms.earth import GRS80
from geoidkit.algorithms.gravity.gridding import grid_anomalies
from geoidkit.algorithms.gravity.gridding_predictor import Predictor, Settings
from geoidkit.algorithms.gravity.gridding_relief import Landscape
from geoidkit.algorithms.gravity.gridding_stations import GravityStations
from geoidkit.algorithms.grids import Extent, Grid, Lattice, Metadata, Quantity
from geoidkit.algorithms.harmonics.field import DisturbingField
from geoidkit.formats.grids.reading import read_grid

QUIET = Progress().quiet()
PLACE = 180.0, -44.0
AREA, NODES = square(*PLACE, 90), Lattice.over(square(*PLACE, 60), 0.04)
MASSES = even_field(*PLACE, 90, 0)
MODEL = kaula_model(40)


def stations(count=350, noise=0.3, seed=0):
    random = np.random.default_rng(seed)
    place = scatter(AREA, count, random)
    return *place, random.normal(exact(MASSES, "anomaly", *place), noise)


def error(result):
    return rms(result.grid.values - exact(MASSES, "anomaly", *NODES.nodes()))


def test_south_africa_with_every_tenth_station_left_out(data):
    latitude, longitude, height, gravity = np.loadtxt(data / "south-africa/gravity.ast").T
    free_air = gravity - GRS80.normal_gravity(latitude, height.clip(0))
    every = GravityStations(longitude, latitude, free_air, height=height)
    reference = Reference(None, read_grid(data / "south-africa/topography.tif"))
    # The terrain is the slow part of grid_anomalies, and is the same in every fold.
    relief, folds = Landscape(reference, every).relief(every, QUIET), []
    for fold in range(10):
        out = np.arange(len(every)) % 10 == fold
        kept = ~every.coincide_with(every.part(out))
        settings = Settings(reject=True, max_distance=None, lacks_atmosphere=False)
        predictor = Predictor(every.part(kept), reference, relief.part(kept), settings, QUIET)
        values, sd = predictor.at_points(every.part(out), relief.part(out), QUIET)
        folds.append([free_air[out] - values, sd])
    misfit, sd = np.hstack(folds)
    assert rms(misfit) < 3.75  # 4.1 is required
    assert 0.60 <= np.mean(np.abs(misfit) < sd) <= 0.76


@pytest.mark.parametrize("is_stated", [True, False])
def test_true_errors_at_the_nodes_lie_within_the_standard_deviations(is_stated):
    within = []
    for seed in range(6):
        random, masses = np.random.default_rng(seed), even_field(*PLACE, 90, seed)
        place = scatter(AREA, 260, random)
        sd = random.choice([0.2, 2.0], 260) if is_stated else None
        values = random.normal(exact(masses, "anomaly", *place), sd if is_stated else 1.0)
        result = grid_anomalies(*place, values, NODES, sd=sd, progress=QUIET)
        errors = result.grid.values - exact(masses, "anomaly", *NODES.nodes())
        within.append(np.abs(errors) < result.grid_sd.values)
    assert 0.60 <= np.mean(within) <= 0.76


def test_each_station_counts_by_its_own_error():
    sd = np.where(np.arange(350) % 2, 0.2, 5.0)
    weighted, plain = (
        grid_anomalies(*stations(noise=sd), NODES, sd=given, progress=QUIET) for given in (sd, None)
    )
    assert error(weighted) < 0.5 * error(plain)


@pytest.fixture(scope="module")
def hilly():
    hills, (longitude, latitude, bouguer) = Hills(*PLACE), stations(300)
    height = hills.height(longitude, latitude)
    model = DisturbingField(MODEL).at_points(["anomaly"], longitude, latitude)["anomaly"]
    ground = hills.dem.resample(NODES).values
    truth = exact(MASSES, "anomaly", *NODES.nodes()) + PLATE * ground
    truth += DisturbingField(MODEL).on_lattice(["anomaly"], NODES)["anomaly"]
    return hills.dem, (longitude, latitude, bouguer + model + PLATE * height), height, truth


@pytest.mark.parametrize("model", [None, MODEL], ids=["", "model"])
@pytest.mark.parametrize("has_dem", [False, True], ids=["", "dem"])
@pytest.mark.parametrize("has_heights", [False, True], ids=["", "heights"])
def test_any_choice_of_heights_dem_and_model(hilly, has_heights, has_dem, model, log):
    dem, points, height, truth = hilly
    given = {"height": height if has_heights else None, "dem": dem if has_dem else None}
    result = grid_anomalies(*points, NODES, model=model, **given, progress=log)
    assert rms(result.grid.values - truth) < (1.0 if has_dem else 4.0)
    assert result.cross_rms < (1.5 if has_dem or has_heights else 5.0)
    assert any("have no height" in line for line in log.warnings) == (has_heights and not has_dem)


def test_a_dem_that_covers_only_half(hilly, log):
    dem, points, height, truth = hilly
    west = dem.crop(Extent(179, 180, -45, -43))
    for heights in (height, None):
        result = grid_anomalies(*points, NODES, height=heights, dem=west, progress=log)
        errors, covered = result.grid.values - truth, NODES.nodes()[0] < 179.95
        assert rms(errors[covered]) < 1.3
        assert np.isfinite(errors).all()
        assert rms(errors[~covered]) < 4.5
    assert set(result.notes) == {"", "it has no height, so it serves only beyond the DEM"}


def test_depths_count_as_water_whether_given_or_not():
    lattice = Lattice.over(square(*PLACE, 200), 0.02)
    floor = Grid(-300 + 200 * np.sin(lattice.nodes()[0] * 20), lattice)
    longitude, latitude, bouguer = stations()
    depth = floor.sample(longitude, latitude)
    water = PLATE * 1640 / 2670
    truth = exact(MASSES, "anomaly", *NODES.nodes()) + water * floor.resample(NODES).values
    for height in (depth, 0.0):
        result = grid_anomalies(
            longitude,
            latitude,
            bouguer + water * depth,
            NODES,
            height=height,
            dem=floor,
            progress=QUIET,
        )
        assert rms(result.grid.values - truth) < 0.6


def test_far_nodes_fall_back_to_the_model_or_to_no_data(log):
    line = Lattice.over(Extent(180, 186, -44, -44), 0.1)
    longitude, latitude, values = stations()
    field = DisturbingField(MODEL)
    values = values + field.at_points(["anomaly"], longitude, latitude)["anomaly"]
    filled = grid_anomalies(longitude, latitude, values, line, model=MODEL, progress=log)
    model = field.on_lattice(["anomaly_ell"], line)["anomaly_ell"]
    assert_allclose(filled.grid.values[0, 35:], model[0, 35:], atol=0.01)
    assert filled.grid_sd.values[0, 0] < 1 < 5 < filled.grid_sd.values[0, -1]
    recorded = Metadata(Quantity.FREE_AIR_ANOMALY)
    airless = grid_anomalies(longitude, latitude, values, line, model=MODEL, metadata=recorded)
    assert airless.grid.values[0, -1] == pytest.approx(model[0, -1] - 0.87, abs=0.02)

    bare = grid_anomalies(longitude, latitude, values, line, max_distance=20, progress=log)
    assert np.isfinite(bare.grid.values[0]).tolist() == [True] * 8 + [False] * 53
    assert "get no value" in log.warnings[-1]


def test_blunders_are_flagged_and_spoil_nothing(log):
    longitude, latitude, values = stations()
    inner = np.flatnonzero(square(*PLACE, 60).contains(longitude, latitude))[:3]
    clean = grid_anomalies(longitude, latitude, values, NODES)
    values[inner] += [900, -25, 8]
    result = grid_anomalies(longitude, latitude, values, NODES, progress=log)
    assert not clean.outlier.any()
    assert np.flatnonzero(result.outlier).tolist() == inner.tolist()
    assert_allclose(result.cross[inner], [900, -25, 8], atol=1.5)
    assert error(result) < 1.2 * error(clean)
    kept = grid_anomalies(longitude, latitude, values, NODES, drop_outliers=False, progress=log)
    assert error(kept) > 10 * error(clean)


def test_repeats_are_merged_by_weight_and_rows_may_come_in_any_order(log):
    longitude, latitude, values = stations()
    once = grid_anomalies(longitude, latitude, values, NODES, sd=0.2 * 0.8**0.5)
    order = np.random.default_rng(0).permutation(700)
    pairs = (longitude, longitude - 360), (latitude, latitude), (values + 0.1, values - 0.4)
    sd = np.repeat([0.2, 0.4], 350)[order]
    twice = grid_anomalies(*(np.concatenate(p)[order] for p in pairs), NODES, sd=sd, progress=log)
    assert_allclose(twice.grid.values, once.grid.values, atol=1e-4)
    assert_allclose(
        twice.cross, np.concatenate([once.cross + 0.1, once.cross - 0.4])[order], atol=1e-4
    )
    assert any("350 stations repeat" in line for line in log.infos)


def test_check_points_never_predict_themselves():
    longitude, latitude, values = stations(noise=2.0)
    check = GravityStations(longitude[:50], latitude[:50], values[:50])
    among = grid_anomalies(longitude, latitude, values, NODES, check=check)
    apart = grid_anomalies(longitude[50:], latitude[50:], values[50:], NODES, check=check)
    assert among.check_rms == pytest.approx(apart.check_rms)
    assert 1.7 < among.check_rms < 3.5
    assert_allclose(among.cross[:50], among.check)
    assert not any(among.notes)


def test_depths_that_were_reduced_as_heights_are_named_and_mended(log):
    longitude, latitude, values = stations()
    height = 1500 * (latitude - PLACE[1]) - 200
    right = grid_anomalies(longitude, latitude, values, NODES, height=height, progress=log)
    assert not any("taken for heights" in line for line in log.warnings)
    sunk = values + 0.3086 * height.clip(max=0)
    mended = grid_anomalies(longitude, latitude, sunk, NODES, height=height, progress=log)
    assert any("taken for heights" in line for line in log.warnings)
    assert_allclose(mended.grid.values, right.grid.values, atol=0.1)


def test_tiles_leave_no_seam():
    line = Lattice.over(Extent(179.5, 180.5, -44.1, -44.1), 0.0005)
    result = grid_anomalies(*stations(1200, noise=1.0), line)
    assert np.abs(np.diff(result.grid.values[0], 2)).max() < 0.003  # nodes are 40 m apart
    assert np.abs(np.diff(result.grid_sd.values[0])).max() < 0.02


def test_around_a_pole():
    random = np.random.default_rng(1)
    masses = even_field(0, -89, 100, 1)
    place = random.uniform(-180, 180, 400), -90 + 0.5 * np.sqrt(random.uniform(size=400))
    nodes = Lattice.over(Extent(-180, 180, -90, -89.7), 0.3)
    result = grid_anomalies(*place, exact(masses, "anomaly", *place), nodes, progress=QUIET)
    truth = exact(masses, "anomaly", *nodes.nodes())
    assert rms(result.grid.values - truth) < 0.02 * truth.std()


def test_the_metadata_is_carried_and_heeded():
    given = Metadata(Quantity.BOUGUER_ANOMALY, "grs67", corrections=("atmosphere",))
    found = grid_anomalies(*stations(40), NODES, metadata=given, progress=QUIET).grid.metadata
    assert replace(found, settings={}, level=None) == given
    with pytest.raises(InputError, match="already reduced"):
        grid_anomalies(*stations(40), NODES, metadata=given, height=0.0)
    with pytest.raises(InputError, match="refers to the ellipsoid grs67"):
        grid_anomalies(*stations(40), NODES, metadata=replace(given, quantity=None), model=MODEL)


def test_awkward_stations_are_refused_or_warned_of(log):
    longitude, latitude, values = stations(40)
    with pytest.raises(InputError, match="at only 1 place"):
        grid_anomalies(180, -44, values, NODES, progress=log)
    with pytest.raises(InputError, match="which none do in mGal"):
        grid_anomalies(longitude, latitude, np.append(values[1:], -9999), NODES)
    with pytest.raises(InputError, match="far from the extent"):
        grid_anomalies(longitude, -latitude, values, NODES)
    level = grid_anomalies(180, latitude, 7.0, NODES, progress=log)
    assert "along one line" in log.warnings[0]
    assert np.nanmax(np.abs(level.grid.values - 7)) < 1e-9
