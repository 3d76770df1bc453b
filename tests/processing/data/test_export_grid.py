import shlex
import subprocess

import numpy as np
import pytest
from numpy.testing import assert_allclose

from geoidkit.algorithms.grids import Extent, Grid, Lattice, Metadata, Quantity

GEOID = Metadata(Quantity.GEOID)
ACROSS_180 = [178.13, 179.99, -179.99, -178.4]
PLACES = {
    "across 180°": (Extent(178, 182, -42, -39), ACROSS_180),
    "across −180°": (Extent(-182, -178, -42, -39), ACROSS_180),
    "in 0…360": (Extent(288, 294, -42, -39), [-71.9, -70.01, -68.3, 293.2]),
    "all of 0…360": (Extent(0, 359.5, -42, -39), [-100.3, -0.2, 0.2, 179.9]),
    "0…360 repeated": (Extent(0, 360, -42, -39), [-100.3, -0.2, 0.2, 179.9]),
    "±180° repeated": (Extent(-180, 180, -42, -39), ACROSS_180),
}


def plane(extent):
    lattice = Lattice.over(extent, 0.5)
    longitude, latitude = lattice.nodes()
    return Grid(20 + 0.2 * ((longitude - extent.west) % 360) - 3 * (latitude + 40), lattice, GEOID)


@pytest.mark.parametrize("suffix", [".tif", ".gtx"])
@pytest.mark.parametrize("place", PLACES)
def test_cct_agrees_with_convertheights(toolbox, raster_file, csv_file, tmp_path, place, suffix):
    extent, longitude = PLACES[place]
    latitude, geoid = [-41.9, -40.33, -39.6, -39.07], raster_file("geoid.tif", plane(extent))
    outcome = toolbox.run("exportgrid", INPUT=geoid, OUTPUT=tmp_path / f"my geoid{suffix}")
    assert outcome["PIPELINE"] in outcome.infos[-1]
    applied = subprocess.run(
        ["cct", "-d", "7", *shlex.split(outcome["PIPELINE"])],
        input="".join(f"{x} {y} 100 0\n" for x, y in zip(longitude, latitude)),
        capture_output=True,
        text=True,
        check=True,
    )
    points = csv_file("p.csv", lon=longitude, lat=latitude, h=[100] * 4)
    ours = toolbox.run("convertheights", INPUT=points, HEIGHT_FIELD="h", GEOID=geoid).table()
    theirs = np.loadtxt(applied.stdout.splitlines())[:, 2]
    assert_allclose(theirs, ours["height_out"], rtol=0, atol=1e-4, equal_nan=False)


@pytest.mark.parametrize("suffix", [".tif", ".gtx", ".isg", ".gri", ".gdf"])
def test_every_format_comes_back_with_its_gaps(toolbox, raster_file, tmp_path, suffix):
    from osgeo import gdal

    geoid, path = plane(Extent(178, 182, -42, -39)), tmp_path / f"out{suffix}"
    geoid.values[1, 2] = np.nan
    toolbox.run("exportgrid", INPUT=raster_file("geoid.tif", geoid), OUTPUT=path)
    back = toolbox.run("importgrid", INPUT=path).grid()
    assert back.lattice == geoid.lattice
    assert_allclose(back.values, geoid.values, rtol=0, atol=5e-6)
    if suffix in (".tif", ".gtx", ".isg"):
        dataset = gdal.Open(str(path))
        assert dataset.GetGeoTransform() == (177.75, 0.5, 0, -38.75, 0, -0.5)
        marked = np.nan_to_num(geoid.values, nan=dataset.GetRasterBand(1).GetNoDataValue())
        assert_allclose(dataset.ReadAsArray()[::-1], marked, rtol=0, atol=5e-6)


def test_the_target_crs_is_recorded_and_only_proj_files_have_a_pipeline(
    toolbox, raster_file, tmp_path
):
    inputs = {
        "INPUT": raster_file("g.tif", plane(Extent(2, 3, 45, 46))),
        "OUTPUT": tmp_path / "g.isg",
    }
    assert not toolbox.run("exportgrid", **inputs, TARGET_CRS="EPSG:5720")["PIPELINE"]
    assert "height datum   : NGF-IGN69 height" in (tmp_path / "g.isg").read_text()
    assert "PROJ knows no CRS" in toolbox.refusal("exportgrid", **inputs, TARGET_CRS="IGN sixty")
