import json

import numpy as np
import pyproj
import pytest
from exact_survey import seconds_between, sight_lines
from numpy.testing import assert_allclose

FIELDS = {"AZIMUTH_FIELD": "azimuth", "ZENITH_FIELD": "zenith", "DISTANCE_FIELD": "distance"}
HEIGHTS = {"HEIGHT_FIELD": "height", "TARGET_HEIGHT_FIELD": "target_height"}


@pytest.fixture(scope="module")
def survey():
    return sight_lines(-70.1, -32.7)


@pytest.fixture
def inputs(survey, raster_file, tmp_path):
    def write(epsg, heights="heights", **metadata):
        move = pyproj.Transformer.from_crs(4326, epsg, always_xy=True).transform
        ends = np.transpose([move(*survey["ends"][:2]), move(*survey["ends"][2:])], (2, 0, 1))
        columns = survey["observed"] | survey[heights]
        features = [
            {
                "type": "Feature",
                "geometry": {"type": "LineString", "coordinates": line},
                "properties": {name: values[row] for name, values in columns.items()},
            }
            for row, line in enumerate(ends.tolist())
        ]
        crs = {"type": "name", "properties": {"name": f"EPSG:{epsg}"}}
        path = tmp_path / f"lines{epsg}.geojson"
        path.write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}))
        grid = survey["deflections"].with_values(survey["deflections"].values, **metadata)
        return {"INPUT": path, "DEFLECTIONS": raster_file("deflections.tif", grid)}

    return write


def test_projected_lines_with_levelled_heights_are_reduced(toolbox, survey, inputs, raster_file):
    outcome = toolbox.run(
        "reduceobservations",
        **inputs(32719, "levelled") | FIELDS | HEIGHTS,
        DIRECTION_FIELD="azimuth",
        GEOID=raster_file("geoid.tif", survey["geoid"]),
    )
    table = outcome.table()
    assert seconds_between(table["azim_out"], survey["azimuth"]).max() < 0.01
    assert seconds_between(table["dir_out"], survey["azimuth"] + survey["laplace"]).max() < 0.01
    assert seconds_between(table["zenith_out"], survey["zenith"]).max() < 0.01
    assert_allclose(table["dist_out"], 20_000, atol=1e-3, rtol=0)
    assert_allclose(table["target_h"], survey["heights"]["target_height"], atol=1e-3)
    assert not outcome.warnings


def test_only_what_was_observed_is_written(toolbox, survey, inputs):
    options = {"ZENITH_FIELD": "zenith", "HEIGHT_FIELD": "height", "REFRACTION": 0.13}
    table = toolbox.run("reduceobservations", **inputs(4326), **options).table()
    assert not {"azim_out", "dir_out", "dist_out"} & table.keys()
    assert_allclose((table["zenith_out"] - survey["zenith"]) * 3600, 42.1, atol=0.1)


def test_the_datum_is_that_of_the_deflections(toolbox, inputs):
    given = FIELDS | HEIGHTS
    assert "on PSAD56" in toolbox.refusal(
        "reduceobservations", **inputs(4326, datum="PSAD56"), **given
    )
    local = toolbox.run("reduceobservations", **inputs(24879, datum="PSAD56"), **given)
    assert not local.warnings
    mixed = toolbox.run("reduceobservations", **inputs(24879), **given)
    assert "taken to be geocentric" in mixed.warnings[0]
    # Hayford's ellipsoid is 250 m larger, so lines at a height shrink a little less.
    longer = local.table()["dist_out"] - mixed.table()["dist_out"]
    assert ((longer > 5e-5) & (longer < 5e-4)).all()
    grs67 = inputs(4326, ellipsoid="grs67")
    assert "grs67" in toolbox.refusal("reduceobservations", **grs67, **given, ELLIPSOID="grs80")


@pytest.mark.parametrize("is_drawn", [False, True], ids=["stations", "lines as WKT"])
def test_a_field_book_may_be_a_text_table(toolbox, survey, inputs, tmp_path, is_drawn):
    given = inputs(4326) | FIELDS | HEIGHTS
    if is_drawn:
        toolbox.run("reduceobservations", **given, OUTPUT=tmp_path / "book.csv")
    else:
        book = dict(zip(("lon", "lat"), survey["ends"])) | survey["observed"] | survey["heights"]
        rows = np.column_stack(np.broadcast_arrays(*book.values()))
        np.savetxt(tmp_path / "book.csv", rows, header=" ".join(book), comments="")
    given |= {"INPUT": tmp_path / "book.csv", "OUTPUT": tmp_path / "reduced.gpkg"}
    table = toolbox.run("reduceobservations", **given).table()
    suffix = "_2" if is_drawn else ""
    assert seconds_between(table[f"azim_out{suffix}"], survey["azimuth"]).max() < 0.01
    assert_allclose(table[f"dist_out{suffix}"], 20e3, atol=1e-3, rtol=0)
