"""These run on GDAL's own bindings where QGIS is, and on rasterio elsewhere."""

import numpy as np
import pyproj
import pytest
import rasterio
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import netcdf_file

from geoidkit.algorithms import InputError
from geoidkit.algorithms.grids import Extent, Quantity
from geoidkit.formats.grids import raster
from geoidkit.formats.grids.reading import read_grid

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")

NORTH_UP = (9.5, 1, 0, 53.5, 0, -1)  # nodes at 10…14° E and 50…53° N
STORED = np.add.outer([30.0, 20, 10, 0], [0, 1, 2, 3, 4])
VALUES = STORED[::-1]
GAP = STORED == 12


@pytest.fixture
def tiff(tmp_path):
    def write(values=STORED, transform=NORTH_UP, crs="EPSG:4326", nodata=None, tags=(), **bands):
        values = np.reshape(values, (-1, *np.shape(values)[-2:]))
        shape = dict(zip(("count", "height", "width"), values.shape), dtype=values.dtype)
        place = {"crs": crs, "transform": transform and rasterio.Affine.from_gdal(*transform)}
        with rasterio.open(tmp_path / "r.tif", "w", "GTiff", nodata=nodata, **shape, **place) as f:
            for number, some in enumerate(tags):
                f.update_tags(number, **some)
            for name, described in bands.items():
                setattr(f, name, described)
            f.write(values)
        return tmp_path / "r.tif"

    return write


@pytest.fixture
def netcdf(tmp_path):
    def write(**variables):
        with netcdf_file(tmp_path / "r.nc", "w") as file:
            for name, unit, start, count in (("lat", "north", 50, 4), ("lon", "east", 10, 5)):
                file.createDimension(name, count)
                axis = file.createVariable(name, "d", (name,))
                axis[:], axis.units = start + np.arange(count), f"degrees_{unit}"
            for name, (values, unit) in variables.items():
                variable = file.createVariable(name, "d", ("lat", "lon"))
                variable[:], variable.units = values, unit
        return tmp_path / "r.nc"

    return write


FORMS = {
    "north up": {},
    "south up": {"values": VALUES, "transform": (9.5, 1, 0, 49.5, 0, 1)},
    "east first": {"values": STORED[:, ::-1], "transform": (14.5, -1, 0, 53.5, 0, -1)},
    "transposed": {"values": VALUES.T, "transform": (9.5, 0, 1, 49.5, 1, 0)},
    "scaled": {"values": (4 * STORED - 40).astype("i2"), "scales": [0.25], "offsets": [10]},
    "pixels as points": {"tags": [{"AREA_OR_POINT": "Point"}]},
    "feet": {"values": STORED / 0.3048, "units": ["ft"]},
    "feet in the CRS": {"values": STORED * 3937 / 1200, "crs": "EPSG:4269+6360"},
    "m/s²": {"values": STORED * 1e-5, "units": ["m s-2"]},
    "three dimensions": {"crs": "EPSG:4979"},
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_values(tiff, log, form):
    grid = read_grid(tiff(**FORMS[form]), progress=log)
    assert_allclose(grid.sample([10, 14, 11.5], [50, 53, 52.25]), [0, 34, 24], atol=1e-4)
    assert len(grid.lattice.crs.axis_info) == 2
    assert not log.warnings


def test_a_rotated_and_projected_raster(tiff):
    transform = (500_000, 800, 600, 5_100_000, 600, -800)
    row, column = np.indices((20, 30)) + 0.5
    east, north = rasterio.Affine.from_gdal(*transform) * (column, row)
    path = tiff(east - 2 * north, transform, "EPSG:32632")
    place = pyproj.Proj("EPSG:32632")(east[7, 21], north[7, 21], inverse=True)
    part = read_grid(path, extent=Extent.around(*place).grown(0.01))
    assert part.values.size < 150
    assert part.sample(*place) == pytest.approx(east[7, 21] - 2 * north[7, 21], abs=1e-3)


@pytest.mark.parametrize(
    ("marker", "kind", "is_declared"),
    [
        (np.nan, "f4", False),
        (-1, "i2", True),
        (-88.8888, "f4", True),
        (-9999, "f4", False),
        (-32768, "i2", False),
        (9999, "f8", False),
        (-3.4e38, "f4", False),
    ],
)
def test_gaps(tiff, log, marker, kind, is_declared):
    path = tiff(np.where(GAP, marker, STORED).astype(kind), nodata=marker if is_declared else None)
    assert_array_equal(read_grid(path, progress=log).values, np.where(GAP, np.nan, STORED)[::-1])
    assert len(log.warnings) == (not is_declared and not np.isnan(marker))


def test_tags_need_not_be_utf_8(tiff):
    path = tiff(tags=[{"AUTEUR_X": "G_odesie"}])
    path.write_bytes(path.read_bytes().replace(b"R_X", b"R\xe9X").replace(b"G_od", b"G\xe9od"))
    assert_array_equal(read_grid(path).values, VALUES)


def test_a_signalling_nan_is_a_gap(tiff):
    stored = STORED.astype("f4")
    stored.view("u4")[GAP] = 0x7FA00000
    assert_array_equal(np.isnan(read_grid(tiff(stored)).values), GAP[::-1])


@pytest.mark.parametrize("columns", [36, 37])
def test_a_window_across_the_seam_of_0_to_360(tiff, monkeypatch, columns):
    monkeypatch.setattr(raster, "_STRIP", 10)
    values = np.add.outer(1000 * np.arange(9.0, -10, -1), np.arange(columns) % 36)
    grid = read_grid(tiff(values, (-5, 10, 0, 95, 0, -10)), extent=Extent(-10, 10, 20, 30))
    assert grid.lattice.shape == (8, 9)
    assert grid.sample([-10, 0, 370], [20, 30, 20]).tolist() == [2035, 3000, 2001]


def test_deflections_come_in_the_order_and_sign_that_they_declare(tiff, log):
    path = tiff(
        [-STORED / 3600, 2 * STORED],
        descriptions=["eta", "xi"],
        units=["degree", "arc-second"],
        tags=[{}, {"positive_value": "west"}],
    )
    grid = read_grid(path, progress=log)
    assert grid.metadata.quantity is Quantity.DEFLECTIONS
    assert_allclose(grid.values, [2 * VALUES, VALUES])


def test_the_geoid_of_a_geodetic_tiff_is_the_band_that_says_so(tiff):
    kind = [{"TYPE": "VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL"}]
    path = tiff([STORED * 0, STORED], tags=kind, descriptions=["accuracy", "geoid_undulation"])
    grid = read_grid(path)
    assert grid.metadata.quantity is Quantity.GEOID
    assert_array_equal(grid.values, VALUES)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"crs": None}, "r.tif has no CRS"),
        ({"transform": None}, "does not say where its pixels lie"),
        ({"transform": (5e5, 30, 0, 5e6, 0, -30)}, "no longitude and latitude"),
        ({"transform": (9.5, 1, 0, 53.5, 0, -1e-310)}, "does not say where its pixels lie"),
        ({"transform": (9.5, 1e-310, 0, 53.5, 0, -1)}, "does not say where its pixels lie"),
        ({"values": np.ones((101, 2, 2))}, "101 bands, over the limit"),
        ({"units": ["K"]}, "in 'K', which geoidkit cannot convert"),
        ({"tags": [{"TYPE": "HORIZONTAL_OFFSET"}]}, "shifts coordinates"),
    ],
)
def test_a_raster_that_cannot_be_understood_is_refused(tiff, options, message):
    with pytest.raises(InputError, match=message):
        read_grid(tiff(**options))


def test_a_crs_can_be_given(tiff):
    assert read_grid(tiff(crs=None), crs="EPSG:4258").lattice.extent == Extent(10, 14, 50, 53)


def test_a_raster_that_misses_the_area_or_is_not_there(tiff, tmp_path):
    with pytest.raises(InputError, match="has no node in"):
        read_grid(tiff(), extent=Extent(100, 101, 0, 1))
    with pytest.raises(InputError, match=r"nothing\.tif cannot be read"):
        read_grid(tmp_path / "nothing.tif")


def test_a_file_cut_short_is_refused(tiff, netcdf):
    for path in (tiff(np.ones((100, 100)), (0, 0.1, 0, 10, 0, -0.1)), netcdf(z=(VALUES, "m"))):
        path.write_bytes(path.read_bytes()[:-40])
        with pytest.raises(InputError, match=r"cut short|cannot be read"):
            read_grid(path)


def test_a_raster_too_large_for_memory_is_refused_but_a_window_of_it_is_read(tmp_path):
    (tmp_path / "huge.vrt").write_text(
        '<VRTDataset rasterXSize="1000000" rasterYSize="1000000"><SRS>EPSG:4326</SRS>'
        "<GeoTransform>0,1e-5,0,10,0,-1e-5</GeoTransform>"
        '<VRTRasterBand dataType="Float32" band="1"/></VRTDataset>'
    )
    with pytest.raises(InputError, match="GB of memory"):
        read_grid(tmp_path / "huge.vrt")
    assert read_grid(tmp_path / "huge.vrt", extent=Extent(5, 5.001, 5, 5.001)).values.size == 106**2


def test_netcdf_with_no_grid_mapping(netcdf):
    grid = read_grid(netcdf(z=(VALUES / 1000, "km")))
    assert grid.lattice.extent == Extent(10, 14, 50, 53)
    assert_allclose(grid.values, VALUES)


def test_netcdf_with_a_grid_mapping(tiff, tmp_path):
    from rasterio.shutil import copy

    source = tiff(transform=(5e5, 30, 0, 5e6, 0, -30), crs="EPSG:32632")
    copy(source, tmp_path / "utm.nc", driver="netCDF")
    grid = read_grid(tmp_path / "utm.nc")
    assert_array_equal(grid.values, VALUES)
    assert_allclose(grid.lattice.nodes(), read_grid(source).lattice.nodes(), rtol=1e-12)


def test_netcdf_with_several_variables(netcdf):
    path = netcdf(geoid=(VALUES, "m"), anomaly=(-VALUES, "mGal"))
    with pytest.raises(InputError, match="name one of them as VARIABLE"):
        read_grid(path)
    assert_array_equal(read_grid(path, variable="anomaly").values, -VALUES)
    assert_array_equal(read_grid(f'NETCDF:"{path}":geoid').values, VALUES)
    both = read_grid(netcdf(eta=(VALUES, "arcsec"), xi=(-VALUES, "arcsec")))
    assert_array_equal(both.values, [-VALUES, VALUES])


@pytest.mark.parametrize(
    ("order", "has_units"),
    [(("lat", "lon"), False), (("lat", "lon"), True), (("lon", "lat"), True)],
)
@pytest.mark.parametrize("longitudes", [[1, 2, 3], [300, 301, 302, 303]])
def test_netcdf_as_xarray_writes_it(tmp_path, order, has_units, longitudes):
    axes = {"lon": (longitudes, "degrees_east"), "lat": ([-40, -41, -42], "degrees_north")}
    values = np.add.outer(10 * np.array(axes["lat"][0]), longitudes)
    with netcdf_file(tmp_path / "g.nc", "w") as file:
        for name, (coordinates, unit) in axes.items():
            file.createDimension(name, len(coordinates))
            file.createVariable(name, "d", [name])[:] = coordinates
            if has_units:
                file.variables[name].units = unit
        file.createVariable("z", "d", order)[:] = values if order[0] == "lat" else values.T
    grid = raster.read_raster(tmp_path / "g.nc")
    assert grid.sample(longitudes[0], -42) == pytest.approx(longitudes[0] - 420)
    assert_allclose(grid.values, values[::-1])
