import numpy as np
import pytest

from geoidkit.algorithms.grids import Extent, Grid, Lattice, Metadata, Quantity


@pytest.fixture
def convert(toolbox, raster_file):
    """The parameters of convertheights, bar its points, on a geoid with N = longitude."""
    lattice = Lattice.over(Extent(8, 10, 45, 47), 0.5)
    geoid = Grid(lattice.nodes()[0], lattice, Metadata(Quantity.GEOID, "grs80"))
    return {"GEOID": raster_file("geoid.tif", geoid), "HEIGHT_FIELD": "h"}


@pytest.fixture
def points(csv_file):
    """Writes a table of so many points inside that geoid."""

    def write(count):
        lon = np.linspace(8.1, 9.9, count)
        return csv_file(f"points{count}.csv", lon=lon, lat=lon + 37, h=100 * lon)

    return write


@pytest.fixture
def fit(convert, csv_file):
    """The inputs of fitgnss, which writes a grid and a report."""
    control = csv_file("control.csv", lon=[8.5, 9, 9.5], lat=[46, 46.5, 45.5], n=[8.6, 9, 9.4])
    return {"GEOID": convert["GEOID"], "INPUT": control, "FIELD": "n", "TREND": "bias"}
