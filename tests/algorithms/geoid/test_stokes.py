"""The geoid against exact fields and against Auvergne's GNSS/levelling."""

import numpy as np
import pytest
from geoid_fields import (
    PLATE,
    QUIET,
    auvergne,
    auvergne_scores,
    buried_masses,
    gaussian_mountain,
    model,
    sample_region,
)
from numpy.testing import assert_allclose
from scipy import signal

from geoidkit.algorithms.arrays import rms
from geoidkit.algorithms.earth import GRS80
from geoidkit.algorithms.geoid.options import KERNELS, TOPOGRAPHY
from geoidkit.algorithms.geoid.stokes import compute_geoid
from geoidkit.algorithms.grids import Extent, Grid, Lattice, Metadata, Quantity
from geoidkit.algorithms.harmonics.field import DisturbingField
from geoidkit.algorithms.sample.point_masses import PointMasses
from geoidkit.algorithms.sample.region import INNER
from geoidkit.formats.grids.raster import read_raster


def geoid(anomalies, **options):
    return compute_geoid(anomalies, **{"atmosphere": False, "progress": QUIET, **options})


@pytest.mark.parametrize("topography", TOPOGRAPHY)
@pytest.mark.parametrize("with_terrain", [False, True])
def test_auvergne(data, topography, with_terrain):
    anomalies, dem, terrain = auvergne(data)
    result = geoid(
        anomalies,
        model=model(data, "ITU_GGC16.gfc"),
        dem=dem,
        terrain=terrain if with_terrain else None,
        topography=topography,
        atmosphere=True,
    )
    quasigeoid = result.grid.with_values(result.grid.values - result.separation.values)
    assert np.less(auvergne_scores(data, quasigeoid), (3.3, 2.9)).all()
    assert np.less(auvergne_scores(data, result.grid), (3.8, 2.7)).all()


@pytest.mark.parametrize(
    ("extent", "options"),
    [
        (Extent(0, 8, 43, 49), {}),
        (Extent(0, 8, 43, 49), {"topography": "terrain-correction"}),
        (Extent(-74, -66, -25, -19), {"topography": "second-order", "w0": 62636853.4}),
    ],
)
def test_the_mountain_with_no_mean_removed(data, extent, options):
    itu, dem = model(data, "ITU_GGC16.gfc"), gaussian_mountain(Lattice.over(extent, 0.05))
    field = DisturbingField(itu, w0=options.get("w0"))
    ground = field.on_lattice(["anomaly_ell", "zeta"], dem.lattice, dem.values)
    true_geoid = field.on_lattice(["zeta"], dem.lattice)["zeta"] - PLATE * dem.values**2 / 9.8e5
    anomalies = Grid(ground["anomaly_ell"], dem.lattice)
    for surface, truth in (("geoid", true_geoid), ("quasigeoid", ground["zeta"])):
        result = geoid(anomalies, model=itu, dem=dem, surface=surface, **options)
        assert_allclose(result.grid.values, truth, atol=0.02, rtol=0)


@pytest.mark.parametrize("name", ["anomaly", "anomaly_ell"])
def test_a_models_anomalies_with_no_metadata_show_their_approximation(data, log, name):
    """In the Himalaya the two differ by 0.7 mGal, or 4 cm of the geoid."""
    itu, dem = model(data, "ITU_GGC16.gfc"), gaussian_mountain(Lattice(82, 26, 0.1, 0.1, 61, 61))
    truth = DisturbingField(itu).on_lattice([name, "zeta"], dem.lattice, dem.values)
    options = {"model": itu, "dem": dem, "surface": "quasigeoid", "progress": log}
    result = geoid(dem.with_values(truth[name]), **options)
    assert_allclose(result.grid.values, truth["zeta"], atol=0.001, rtol=0)
    assert any("spherical" in info for info in log.infos) == (name == "anomaly")


@pytest.mark.parametrize("radius", [20e3, 167e3])
def test_the_mountain_with_terrain_corrections_of_a_flat_earth(data, radius):
    """They fall short of the DEM's own by up to 3 mGal, which is no relief inside the cells."""
    itu, dem = model(data, "ITU_GGC16.gfc"), gaussian_mountain(Lattice(-1, 43, 0.1, 0.1, 61, 81))
    (dy, dx), height = dem.lattice.steps, dem.values
    distance = np.hypot(*np.meshgrid(dx * np.arange(-25, 26), dy * np.arange(-25, 26)))
    weights = dx * dy / np.where((distance > 0) & (distance < radius), distance, np.inf) ** 3
    of_squares, of_heights = (signal.fftconvolve(height**n, weights, "same") for n in (2, 1))
    flat = PLATE / (4 * np.pi) * (of_squares - 2 * height * of_heights + height**2 * weights.sum())
    truth = DisturbingField(itu).on_lattice(["anomaly_ell", "zeta"], dem.lattice, height)
    options = {"model": itu, "dem": dem, "terrain": dem.with_values(flat), "surface": "quasigeoid"}
    result = geoid(dem.with_values(truth["anomaly_ell"]), **options)
    assert_allclose(result.grid.values, truth["zeta"], atol=0.01, rtol=0)


@pytest.mark.parametrize("wavelength", [0.32, 0.08, 0.04])
def test_the_field_of_ridges_dies_away_down_to_the_geoid(wavelength):
    """By exp(−kH), which its series overshoots by several times for the shorter two."""
    lattice = Lattice.over(Extent(-71, -69, -34, -32), 0.01)
    ridges = 20 * np.cos(2 * np.pi * (lattice.nodes()[1] + 33) / wavelength)
    result = geoid(Grid(PLATE * ridges, lattice), dem=Grid(3000 + ridges, lattice))
    crest, valley = result.separation.sample(-70, [-33, -33 + wavelength / 2])
    k = 2 * np.pi / (wavelength * 110.9e3)
    amplitude = PLATE * 20 / k / 9.8e5
    exact, first_order = amplitude * np.expm1(-3000 * k), amplitude * -3000 * k
    assert abs((crest - valley) / 2 - exact) < abs(first_order - exact) / 4


def test_land_below_sea_level():
    lattice = Lattice.over(Extent(34.5, 36.5, 30.5, 32.5), 0.02)
    places = GRS80.to_cartesian(35.52, 31.47, -np.array([8e3, 14e3, 20e3]))
    masses = PointMasses(places, np.array([1, -2, 1]) * -2e5)
    dem, truth = Grid(np.full(lattice.shape, -400), lattice), masses.at(*lattice.nodes())["zeta"]
    anomalies = dem.with_values(masses.at(*lattice.nodes(), -400)["anomaly"])
    as_land, as_sea = (
        np.abs(geoid(anomalies, dem=dem, negative_heights=meaning).grid.values - truth).max()
        for meaning in ("land", "sea")
    )
    assert as_land < 0.002 < as_sea / 20


def test_residuals_at_sea_level_give_the_geoid_there_under_any_ground():
    anomalies = buried_masses(180, -40)[0]
    anomalies = anomalies.with_values(anomalies.values, level="ellipsoid")
    plateau = Grid(np.full(anomalies.lattice.shape, 2000), anomalies.lattice)
    under = geoid(anomalies, dem=plateau).grid.values + PLATE * 2000**2 / 9.8e5
    assert_allclose(under, geoid(anomalies).grid.values, atol=0.002, rtol=0)


def test_anomalies_that_a_model_gave_at_sea_level_are_not_taken_to_be_on_the_mountain(data):
    egm96, dem = (
        model(data, "EGM96.gfc.gz"),
        gaussian_mountain(Lattice(0.0, 43.0, 0.1, 0.1, 61, 81)),
    )
    field = DisturbingField(egm96)
    below = field.on_lattice(["anomaly_ell"], dem.lattice)["anomaly_ell"]
    anomalies = Grid(below, dem.lattice, Metadata(Quantity.FREE_AIR_ANOMALY, level="ellipsoid"))
    result = geoid(anomalies, model=egm96, dem=dem, surface="quasigeoid")
    truth = field.on_lattice(["zeta"], dem.lattice, dem.values)["zeta"]
    assert_allclose(result.grid.values, truth, atol=1e-4, rtol=0)


def egm96_misfit(data, extent, **options):
    """The RMS in m, 1.5° inside the edges, when EGM96 to degree 200 stands in for all of it."""
    egm96, lattice = model(data, "EGM96.gfc.gz"), Lattice.over(extent.grown(1.5), 0.1)
    truth = DisturbingField(egm96).on_lattice(["anomaly", "zeta"], lattice)
    options = {"model": egm96, "max_degree": 200, "extent": extent, **options}
    result = geoid(Grid(truth["anomaly"], lattice), **options)
    return rms(result.grid.values - Grid(truth["zeta"], lattice).crop(extent).values)


HIMALAYA, ANDES, TONGA = (
    Extent(82, 88, 26, 31),
    Extent(-73, -66, -25, -19),
    Extent(178, 188, -25, -19),
)


@pytest.mark.parametrize("extent", [HIMALAYA, ANDES, TONGA, Extent(6, 14, 43, 48)])
def test_egm96_comes_back_in_rough_regions(data, extent):
    assert egm96_misfit(data, extent) < 0.04


@pytest.mark.parametrize("kernel", KERNELS)
def test_every_kernel_recovers_most_of_what_the_model_lacks(kernel):
    region = sample_region()
    anomalies, truth = region.grids["anomalies"], region.grids["true_quasigeoid"].crop(INNER)
    options = {"model": region.model, "dem": region.grids["dem"], "atmosphere": True}
    result = geoid(anomalies, kernel=kernel, surface="quasigeoid", extent=INNER, **options)
    alone = DisturbingField(region.model).on_lattice(["zeta"], truth.lattice)["zeta"]
    share = 0.2 if kernel in ("stokes", "wong-gore", "vanicek-kleusberg") else 0.03
    assert rms(result.grid.values - truth.values) < share * rms(alone - truth.values)


def test_the_models_far_zone_helps(data):
    """With the same kernel, the model's degrees beyond the kernel's act only outside the cap."""
    kernel = {"kernel": "heck-gruninger", "kernel_degree": 60, "cap": 1.35}
    without = egm96_misfit(data, ANDES, max_degree=60, **kernel)
    assert egm96_misfit(data, ANDES, **kernel) < without / 5


def test_the_closed_loop(data):
    truth = np.genfromtxt(data / "closed-loop" / "truth.csv", delimiter=",", names=True)
    result = geoid(read_raster(data / "closed-loop" / "anomalies.tif"), kernel="stokes")
    assert rms(result.grid.sample(truth["lon"], truth["lat"]) - truth["geoid"]) < 0.3e-3


@pytest.mark.parametrize("place", [(180, -40), (20, 70)])
def test_the_closed_loop_elsewhere_needs_the_ellipsoid(place):
    anomalies, points, truth = buried_masses(*place)
    on_ellipsoid, on_sphere = (
        rms(geoid(anomalies, kernel="stokes", ellipsoidal=on).grid.sample(*points) - truth["zeta"])
        for on in (True, False)
    )
    assert on_ellipsoid < min(0.3e-3, on_sphere)


def test_each_term_of_the_series_brings_a_steep_mountain_closer():
    lattice = Lattice.over(Extent(-71, -69, -34, -32), 0.01)
    depths = np.array([1e3, 5e3, 9e3])  # a mass, and what makes its field die away quickly
    masses = PointMasses(GRS80.to_cartesian(-70.02, -33.01, -depths), np.array([1, -2, 1]) * 8e4)
    here, summit = GRS80.to_cartesian(*lattice.nodes()), GRS80.to_cartesian(-70, -33)
    height = 3000 + 2500 * np.exp(-np.sum((here - summit) ** 2, axis=-1) / (2 * 4e3**2))
    truth = masses.at(*lattice.nodes(), height)
    options = {"dem": Grid(height, lattice), "surface": "quasigeoid", "topography": "second-order"}
    result = geoid(Grid(truth["anomaly"], lattice), **options)
    first, second = (term.values for term in result.terms)
    error = result.grid.values - truth["zeta"]
    largest = [np.abs(e).max() for e in (error - first - second, error - second, error)]
    assert largest[1] < largest[0] / 3
    assert largest[2] < largest[1] / 2


@pytest.mark.parametrize(
    ("topography", "for_zeta", "for_n"),
    [
        ("first-order", 0.012, 0.012),
        ("second-order", 0.012, 0.012),
        ("terrain-correction", 0.05, 0.05),
    ],
)
def test_the_sample_mountains(topography, for_zeta, for_n):
    region = sample_region()
    options = {"model": region.model, "dem": region.grids["dem"], "atmosphere": True}
    result = geoid(region.grids["anomalies"], topography=topography, extent=INNER, **options)
    n, zeta = (region.grids[f"true_{name}"].crop(INNER).values for name in ("geoid", "quasigeoid"))
    assert_allclose(result.grid.values, n, atol=for_n, rtol=0)
    assert_allclose(result.grid.values - result.separation.values, zeta, atol=for_zeta, rtol=0)


def test_terrain_corrections_of_a_finer_dem_stand_in_for_the_relief_inside_the_cells():
    """Ridges that cell means hide, with anomalies that follow them."""
    fine = Lattice(9.6025, 45.7025, 0.005, 0.005, 120, 160)
    cells = Lattice(9.62, 45.72, 0.04, 0.04, 15, 20)
    longitude, latitude = fine.nodes()
    envelope = np.exp(-((longitude - 10) ** 2 + 2 * (latitude - 46) ** 2) / 0.15**2)
    ridges = 200 * envelope * np.cos(2 * np.pi * latitude / 0.04)
    dem, anomalies = Grid(1000 + ridges, fine), Grid(PLATE * ridges, fine)
    resolved = geoid(anomalies, dem=dem, surface="quasigeoid").grid.resample(cells).values
    averaged = geoid(anomalies.resample(cells), dem=dem, surface="quasigeoid").grid.values
    lowered = PLATE * Grid(ridges**2, fine).resample(cells).values / 9.8e5  # ζ follows the ridges
    assert resolved.max() > 0.02
    assert_allclose(averaged, resolved + lowered, atol=0.1 * resolved.max())


def test_a_global_grid_wraps_and_needs_no_model(data, log):
    globe = Lattice(-180.0, -90.0, 3.0, 3.0, 61, 121)
    field = DisturbingField(model(data, "EGM96.gfc.gz"), min_degree=2, max_degree=12)
    truth = field.on_lattice(["anomaly_ell", "zeta"], globe)
    result = geoid(Grid(truth["anomaly_ell"], globe), progress=log)
    assert rms(result.grid.values - truth["zeta"]) < 0.006 * rms(truth["zeta"])  # e²
    assert not any("rim" in warning or "global model" in warning for warning in log.warnings)
