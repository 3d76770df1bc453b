"""What a release stored opens whole: see docs/releasing.md. The files are never rewritten."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from geoidkit.algorithms import InputError
from geoidkit.algorithms.grids import Extent, Lattice, Quantity
from geoidkit.formats import read_grid
from geoidkit.formats.tags import FORMAT_VERSION, from_tags

RELEASED = Path(__file__).resolve().parents[1] / "released"
LATTICE = Lattice.over(Extent(-22.2, -21.8, -40.6, -40.4), 0.05)


def plane(longitude, latitude):
    """The geoid that was stored."""
    return 5 + 2 * (longitude + 22) - 3 * (latitude + 40.5)


def test_every_format_version_has_its_files():
    assert [(RELEASED / str(n)).is_dir() for n in range(1, FORMAT_VERSION + 1)] == [
        True
    ] * FORMAT_VERSION


def test_a_raster_keeps_its_values_and_its_description():
    grid = read_grid(RELEASED / "1" / "fitted.tif")
    assert np.flatnonzero(np.isnan(grid.values)).tolist() == [0]
    assert_allclose(grid.values.ravel()[1:], plane(*LATTICE.nodes()).ravel()[1:], atol=1e-9)
    known = grid.metadata
    assert (known.quantity, known.ellipsoid) == (Quantity.HEIGHT_ANOMALY, "wgs84")
    assert (known.tide_system, known.corrections) == ("zero-tide", ("atmosphere", "terrain"))
    assert (known.level, known.fitted_to) == ("surface", "GNSS/levelling")
    assert (known.inputs["INPUT"], known.settings["TREND"]) == ("gnss.csv", "bias")


@pytest.mark.parametrize("suffix", ["tif", "gtx", "isg", "gri", "gdf"])
def test_an_export_comes_back(suffix, log):
    grid = read_grid(RELEASED / "1" / f"export.{suffix}", progress=log)
    assert_allclose(grid.values.ravel()[1:], plane(*LATTICE.nodes()).ravel()[1:], atol=1e-5)
    assert np.isnan(grid.values[0, 0])


@pytest.mark.parametrize("name", ["anomalies.gpkg", "anomalies.csv"])
def test_a_layer_still_says_what_its_fields_hold(toolbox, name):
    nodes = {"EXTENT": "-22,-22,-40.5,-40.5", "SPACING": 1}
    means = toolbox.run("blockmeans", INPUT=RELEASED / "1" / name, FIELD="bouguer", **nodes).grid()
    assert means.metadata.quantity is Quantity.BOUGUER_ANOMALY
    assert means.metadata.corrections == ("atmosphere",)


def test_a_users_model_still_runs(toolbox, sample):
    from qgis.core import QgsProcessingModelAlgorithm

    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(RELEASED / "1" / "users.model3"))
    files = {
        "ANOMALIES": "anomalies.tif",
        "MODEL": "model.gfc",
        "DEM": "dem.tif",
        "GNSS": "gnss.csv",
    }
    given = {name: sample / file for name, file in files.items()}
    heights = toolbox.run(model, **given, **{"convert:Heights": "TEMPORARY_OUTPUT"})
    table = heights.table("convert:Heights")
    assert_allclose(table["height_out"], table["height"], atol=0.03)


def test_a_file_from_a_later_release_is_named_as_such():
    with pytest.raises(InputError, match="update geoidkit"):
        from_tags({"GEOIDKIT_FORMAT": str(FORMAT_VERSION + 1)}, "n.tif")
