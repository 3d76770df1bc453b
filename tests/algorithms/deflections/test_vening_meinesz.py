import numpy as np
import pytest
from geoid_fields import QUIET, auvergne, buried_masses, model, sample_region

from geoidkit.algorithms.arrays import rms
from geoidkit.algorithms.deflections.slopes import deflections_from_geoid
from geoidkit.algorithms.deflections.vening_meinesz import compute_deflections
from geoidkit.algorithms.geoid.stokes import compute_geoid
from geoidkit.algorithms.grids import Extent, Quantity
from geoidkit.algorithms.sample.region import INNER
from geoidkit.formats.grids.raster import read_raster


def misfit(anomalies, points, truth):
    result = compute_deflections(anomalies, kernel="stokes", atmosphere=False, progress=QUIET)
    xi, eta = result.grid.sample(*points)
    return max(rms(xi - truth["xi"]), rms(eta - truth["eta"]))


def test_the_closed_loop(data):
    truth = np.genfromtxt(data / "closed-loop" / "truth.csv", delimiter=",", names=True)
    anomalies = read_raster(data / "closed-loop" / "anomalies.tif")
    assert misfit(anomalies, (truth["lon"], truth["lat"]), truth) < 0.01


@pytest.mark.parametrize("place", [(180, -40), (20, 70)])
def test_the_closed_loop_elsewhere(place):
    assert misfit(*buried_masses(*place)) < 0.01


@pytest.mark.parametrize(
    ("topography", "limit"), [("first-order", 0.03), ("terrain-correction", 0.1)]
)
def test_on_the_ground_of_the_sample_mountains(topography, limit):
    region = sample_region()
    options = {"model": region.model, "dem": region.grids["dem"], "topography": topography}
    result = compute_deflections(
        region.grids["anomalies"], surface="quasigeoid", extent=INNER, progress=QUIET, **options
    ).grid
    assert (result.metadata.quantity, result.metadata.level) == (Quantity.DEFLECTIONS, "surface")
    assert rms(result.values - region.grids["true_deflections"].crop(INNER).values) < limit


@pytest.mark.parametrize(("topography", "limit"), [("first-order", 0.06), ("second-order", 0.04)])
def test_on_the_geoid_under_the_sample_mountains(topography, limit):
    region = sample_region()
    options = {"model": region.model, "dem": region.grids["dem"], "topography": topography}
    result = compute_deflections(region.grids["anomalies"], extent=INNER, progress=QUIET, **options)
    truth = deflections_from_geoid(region.grids["true_geoid"], extent=INNER).values
    assert result.grid.metadata.level == "geoid"
    assert rms(result.grid.values - truth) < limit
    assert rms(truth - region.grids["true_deflections"].crop(INNER).values) > 0.4


def test_auvergne_agrees_with_the_slopes_of_its_geoid(data):
    """What is left lies in the shortest waves, which differences between nodes flatten."""
    anomalies, dem, _ = auvergne(data)
    inner = Extent(1.6, 4.4, 45.1, 46.9)
    options = {"model": model(data, "ITU_GGC16.gfc"), "dem": dem, "progress": QUIET}
    integrated = compute_deflections(anomalies, extent=inner, **options).grid
    slopes = deflections_from_geoid(compute_geoid(anomalies, **options).grid, extent=inner)
    difference = integrated.values - slopes.values
    in_blocks = difference.reshape(2, 18, 5, 28, 5).mean(axis=(2, 4))
    assert rms(difference) < 0.02 * rms(slopes.values)
    assert rms(in_blocks) < 0.01
