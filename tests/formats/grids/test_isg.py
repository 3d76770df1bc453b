import numpy as np
import pytest
from numpy.testing import assert_allclose

from geoidkit.algorithms.grids import Extent, Grid, Lattice, Metadata, Quantity
from geoidkit.formats import read_grid, write_grid
from geoidkit.formats.grids.raster import read_raster

LATTICE = Lattice.over(Extent(-71, -69, -34, -33), 0.5)
GEOID = Grid(np.arange(15.0).reshape(3, 5), LATTICE, Metadata(Quantity.GEOID))


@pytest.mark.parametrize(("limits", "south"), [("edges", -34.25), ("nodes", -34)])
def test_either_kind_of_limits_comes_back(tmp_path, log, limits, south):
    write_grid(tmp_path / "n.isg", GEOID, isg_limits=limits, progress=log)
    line = next(line for line in (tmp_path / "n.isg").read_text().splitlines() if "lat min" in line)
    assert float(line.split("=")[1]) == south
    assert_allclose(read_grid(tmp_path / "n.isg").lattice.nodes(), LATTICE.nodes())


def test_the_gdal_at_hand_puts_the_default_in_its_place(tmp_path, log):
    write_grid(tmp_path / "n.isg", GEOID, progress=log)
    assert_allclose(read_raster(tmp_path / "n.isg").lattice.nodes(), LATTICE.nodes())
