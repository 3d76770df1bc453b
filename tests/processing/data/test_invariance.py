"""Results do not depend on the order of the rows, the CRS or the convention for longitudes."""

import numpy as np
import pyproj
import pytest
from numpy.testing import assert_allclose

from geoidkit.algorithms.grids import Extent, Grid, Lattice

# The middle of each survey, and a projection for it.
PLACES = {
    "across 180°": (180, -41, "EPSG:32760"),
    "across 0°": (0, 70, "EPSG:32631"),
    "in the west": (-66, -20, "EPSG:3857"),
}
# Each algorithm's parameters, and the field that is compared unless it gives a grid.
RUNS = {
    "convertheights": ("GEOID", {"HEIGHT_FIELD": "height"}, "height_out"),
    "reducegravity": (None, {"HEIGHT_FIELD": "height", "GRAVITY_FIELD": "gravity"}, "bouguer"),
    "fitgnss": ("GEOID", {"FIELD": "separation"}, None),
    "blockmeans": ("EXTENT", {"FIELD": "anomaly", "SPACING": 0.25}, None),
    "gridpoints": ("EXTENT", {"FIELD": "anomaly", "SPACING": 0.25}, None),
    "geoidfromdeflections": (
        "EXTENT",
        {"XI_FIELD": "xi", "ETA_FIELD": "eta", "SPACING": 0.25},
        None,
    ),
}


def survey(generator, parallel, count=40):
    east, north = generator.uniform(-0.5, 0.5, (2, count))
    noise = generator.normal(size=(3, count))
    height = 500 + 400 * np.sin(5 * east) * north
    columns = {
        "height": height,
        "gravity": 978_033 + 5180 * np.sin(np.radians(parallel)) ** 2 - 0.2 * height,
        "separation": 30.2 + east - 1.9 * north + 0.01 * noise[0],
        "anomaly": 30 * np.sin(4 * east + 1) * np.cos(3 * north) + noise[1],
        "xi": 3 + 2 * north + 0.1 * noise[1],
        "eta": -2 + east + 0.1 * noise[2],
    }
    return east, north, columns


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("algorithm", RUNS)
def test_a_survey_gives_one_result_however_it_is_written(
    toolbox, csv_file, raster_file, algorithm, place
):
    (middle, parallel, crs), (area, parameters, field) = PLACES[place], RUNS[algorithm]
    generator = np.random.default_rng(list(PLACES).index(place))
    east, north, columns = survey(generator, parallel)
    lon, lat = middle + east, parallel + north

    def result(order, positions, turn=0, **options):
        centre = middle + turn
        if area == "GEOID":
            lattice = Lattice.over(Extent(centre - 1, centre + 1, parallel - 1, parallel + 1), 0.25)
            row, column = np.indices(lattice.shape)
            options[area] = raster_file("geoid.tif", Grid(31 + column / 4 - row / 2, lattice))
        elif area:
            options[area] = f"{centre - 0.5},{centre + 0.5},{parallel - 0.5},{parallel + 0.5}"
        table = csv_file("p.csv", **{k: v[order] for k, v in {**positions, **columns}.items()})
        outcome = toolbox.run(algorithm, INPUT=table, **parameters, **options)
        return outcome.table()[field][np.argsort(order)] if field else outcome.grid().values

    expected = result(np.arange(lon.size), {"lon": (lon + 180) % 360 - 180, "lat": lat})
    assert np.isfinite(expected).mean() > 0.3
    x, y = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform(lon, lat)
    for other in (
        result(generator.permutation(lon.size), {"lat": lat, "lon": lon % 360}),
        result(
            generator.permutation(lon.size),
            {"east": x, "north": y},
            turn=360 if middle < 0 else -360 if middle else 0,
            CRS=crs,
        ),
    ):
        assert_allclose(other, expected, rtol=0, atol=1e-4)
