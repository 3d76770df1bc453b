import struct
from dataclasses import replace

import numpy as np
import pyproj
import pytest
import rasterio
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from geoidkit.algorithms import InputError
from geoidkit.algorithms.grids import Extent, Grid, Lattice, Metadata, Quantity
from geoidkit.formats.grids.export import write_grid
from geoidkit.formats.grids.raster import read_raster
from geoidkit.formats.grids.reading import read_grid

pytestmark = pytest.mark.filterwarnings("ignore:The limits in the ISG header")

SUFFIXES = [".tif", ".gtx", ".isg", ".gri", ".gdf"]
LATTICE = Lattice(179.5, -41, 0.5, 0.25, 2, 3)
METADATA = Metadata(Quantity.HEIGHT_ANOMALY, "grs80", "zero-tide", fitted_to="GNSS/levelling")
GEOID = Grid([[1, 2, np.nan], [4, 5, 6.5]], LATTICE, METADATA)
DEFLECTIONS = Grid([GEOID.values, -GEOID.values], LATTICE, Metadata(Quantity.DEFLECTIONS))


@st.composite
def geoids(draw):
    dx, dy = (draw(st.sampled_from([1, 0.25, 0.1, 1 / 60, 1 / 40, 1 / 120])) for _ in "xy")
    x0 = draw(st.sampled_from([-180, -66, -0.5, 179, 300])) + draw(st.sampled_from([0, dx / 2]))
    y0, shape = draw(st.integers(-89, 75)), (draw(st.integers(2, 12)), draw(st.integers(2, 20)))
    random = np.random.default_rng(draw(st.integers(0, 1000)))
    values = np.where(random.random(shape) < 0.1, np.nan, random.uniform(-110, 90, shape))
    values[0, 0] = 0
    return Grid(values, Lattice(x0, y0, dx, dy, *shape), METADATA)


@pytest.mark.parametrize("suffix", SUFFIXES)
@settings(derandomize=True, database=None, deadline=None, max_examples=20)
@given(geoids())
def test_any_geoid_comes_back_through_us_and_through_gdal(tmp_path_factory, suffix, geoid):
    path = tmp_path_factory.getbasetemp() / f"any{suffix}"
    write_grid(path, geoid)
    grids = [read_grid(path)]
    if suffix == ".isg":
        grids.append(read_raster(path))
    for back in grids:
        assert_allclose(back.values, geoid.values, rtol=0, atol=5e-6)
        assert_allclose(back.lattice.nodes(), geoid.lattice.nodes(), rtol=0, atol=1e-9)


@pytest.mark.parametrize("suffix", [".tif", ".isg", ".gdf"])
def test_metadata_is_kept_where_the_format_has_room(tmp_path, suffix):
    write_grid(tmp_path / f"g{suffix}", GEOID)
    assert read_grid(tmp_path / f"g{suffix}").metadata == METADATA


@pytest.mark.parametrize("suffix", [".tif", ".gri", ".gdf"])
def test_deflections_come_back(tmp_path, suffix):
    write_grid(tmp_path / f"d{suffix}", DEFLECTIONS)
    assert_allclose(read_grid(tmp_path / f"d{suffix}").values, DEFLECTIONS.values)


def test_the_tags_of_a_geodetic_tiff(tmp_path):
    write_grid(tmp_path / "g.tif", GEOID, target_crs="EPSG:4326+5720")
    with rasterio.open(tmp_path / "g.tif") as file:
        assert file.tags()["TYPE"] == "VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL"
        assert (file.tags()["AREA_OR_POINT"], file.tags()["target_crs_epsg_code"]) == (
            "Point",
            "5720",
        )
        assert (file.descriptions, file.units) == (("geoid_undulation",), ("metre",))
        assert (file.dtypes, file.nodata, file.xy(0, 0)) == (("float32",), -32768, (179.5, -40.75))
    write_grid(tmp_path / "d.tif", DEFLECTIONS)
    with rasterio.open(tmp_path / "d.tif") as file:
        assert (file.descriptions, file.units) == (("xi", "eta"), ("arc-second",) * 2)
        assert [file.tags(band)["positive_value"] for band in (1, 2)] == ["north", "east"]
    write_grid(tmp_path / "sd.tif", replace(GEOID, metadata=METADATA.for_sd()))
    with rasterio.open(tmp_path / "sd.tif") as file:
        assert "TYPE" not in file.tags()


def test_the_layouts_are_those_of_the_specifications(tmp_path):
    for suffix in SUFFIXES:
        write_grid(tmp_path / f"g{suffix}", GEOID, isg_limits="edges")
    gtx = struct.unpack(">4d2i6f", (tmp_path / "g.gtx").read_bytes())
    assert_allclose(gtx, [-41, 179.5, 0.25, 0.5, 2, 3, 1, 2, -88.8888, 4, 5, 6.5])
    gravsoft = np.array((tmp_path / "g.gri").read_text().split(), float)
    assert gravsoft.tolist() == [-41, -40.75, 179.5, 180.5, 0.25, 0.5, 4, 5, 6.5, 1, 2, 9999]
    nodes = np.loadtxt((tmp_path / "g.gdf").read_text().splitlines()[-6:])
    assert nodes[[0, -1]].tolist() == [[179.5, -40.75, 4], [180.5, -41, 9999999]]
    isg = (tmp_path / "g.isg").read_text().splitlines()
    assert (len(isg), isg[4]) == (30, "data type      : quasi-geoid")
    limits = [float(line.split("=")[1]) for line in isg[16:20]]
    assert limits == [-41.125, -40.625, 179.25, 180.75]
    assert np.loadtxt(isg[-2:]).tolist() == [[4, 5, 6.5], [1, 2, -9999]]


def test_a_geoid_height_equal_to_the_marker_of_gtx_is_no_gap(tmp_path):
    write_grid(tmp_path / "g.gtx", GEOID.with_values(np.full((2, 3), -88.8888)))
    assert_allclose(read_grid(tmp_path / "g.gtx").values, -88.8888, rtol=0, atol=1e-4)


def test_a_gtx_cut_short_is_refused(tmp_path):
    write_grid(tmp_path / "g.gtx", GEOID)
    (tmp_path / "g.gtx").write_bytes((tmp_path / "g.gtx").read_bytes()[:-4])
    with pytest.raises(InputError, match="cut short"):
        read_grid(tmp_path / "g.gtx")


def test_a_projected_grid_is_resampled_and_says_so(tmp_path, log):
    lattice = Lattice(800_000, 5_400_000, 2000, 2000, 30, 40, pyproj.CRS("EPSG:32760"))
    longitude, latitude = lattice.nodes()
    write_grid(
        tmp_path / "g.gtx", Grid(longitude % 360 + 2 * latitude, lattice, METADATA), progress=log
    )
    assert "resampled" in log.warnings[0]
    centre = lattice.locate(12.3, 21.7)
    expected = centre[0] % 360 + 2 * centre[1]
    assert read_grid(tmp_path / "g.gtx").sample(*centre) == pytest.approx(expected, abs=2e-5)


@pytest.mark.parametrize("suffix", [".isg", ".gdf"])
def test_a_name_cannot_become_a_line_of_the_header(tmp_path, suffix):
    name = "a\nend_of_head\nnodata = 5\ngapvalue 5"
    metadata = replace(METADATA, datum=name, inputs={"INPUT": name})
    for stem, grid in (("plain", GEOID), (name, replace(GEOID, metadata=metadata))):
        write_grid(tmp_path / f"{stem}{suffix}", grid)
        assert (tmp_path / f"{stem}{suffix}").read_text().count("end_of_head") == 1
        assert_allclose(read_grid(tmp_path / f"{stem}{suffix}").values, GEOID.values)


@pytest.mark.parametrize(
    ("name", "grid", "options", "message"),
    [
        ("g.png", GEOID, {}, "choose from .tif"),
        ("g.gtx", DEFLECTIONS, {}, "holds geoid heights"),
        ("g.isg", replace(GEOID, metadata=METADATA.for_sd()), {}, "standard deviations"),
        ("g.gri", GEOID.with_values(GEOID.values + 980_000), {}, "9999 and above"),
        ("g.tif", GEOID.with_values(GEOID.values * np.nan), {}, "all no-data"),
        ("g.tif", GEOID, {"target_crs": "EPSG:4326"}, "a vertical one"),
    ],
)
def test_a_refusal_leaves_the_earlier_file(tmp_path, name, grid, options, message):
    (tmp_path / name).write_text("earlier")
    with pytest.raises(InputError, match=message):
        write_grid(tmp_path / name, grid, **options)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_a_grid_of_no_known_quantity_is_a_geoid_to_proj_with_a_warning(tmp_path, log):
    write_grid(
        tmp_path / "g.tif", Grid(np.ones((2, 2)), Lattice.over(Extent(0, 1, 0, 1), 1)), progress=log
    )
    assert "does not say what it holds" in log.warnings[0]
