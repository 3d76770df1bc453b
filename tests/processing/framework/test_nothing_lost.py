"""A failure, a cancel, a kill or a full disk leaves the earlier result whole."""

import contextlib
import resource
import sqlite3
import subprocess
import time

import pytest


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def row_counts(package):
    with contextlib.closing(sqlite3.connect(package)) as database:
        assert database.execute("pragma integrity_check").fetchone() == ("ok",)
        names = [name for (name,) in database.execute("select table_name from gpkg_contents")]
        return {n: database.execute(f'select count(*) from "{n}"').fetchone()[0] for n in names}


@contextlib.contextmanager
def room_for(size):
    """No file can grow past `size` bytes: each write then fails as it does on a full disk."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.fixture(params=[False, True], ids=["GDAL returns errors", "GDAL raises"])
def either_gdal(request):
    """Later versions of QGIS, and other plugins, turn GDAL's exceptions on for everyone."""
    from osgeo import gdal, ogr

    for module in (gdal, ogr) if request.param else ():
        module.UseExceptions()
    yield
    for module in (ogr, gdal) if request.param else ():
        module.DontUseExceptions()


@pytest.fixture
def results(tmp_path):
    (tmp_path / "results").mkdir()
    return tmp_path / "results"


@pytest.fixture
def package(toolbox, convert, points, results):
    """A GeoPackage with the layers `other` and `heights`."""
    for name, count in (("other", 3), ("heights", 5)):
        output = f"ogr:dbname='{results / 'heights.gpkg'}' table=\"{name}\" (geom)"
        toolbox.run("convertheights", INPUT=points(count), **convert, OUTPUT=output)
    return results / "heights.gpkg"


@pytest.mark.usefixtures("either_gdal")
def test_a_geopackage_keeps_its_other_layers(toolbox, convert, points, package):
    outcome = toolbox.run("convertheights", INPUT=points(7), **convert, OUTPUT=package)
    assert row_counts(package) == {"other": 3, "heights": 7}
    assert outcome.layer().featureCount() == 7
    again = toolbox.run("convertheights", INPUT=outcome["OUTPUT"], **convert)
    assert "note_2" not in again.table()  # so the layer's record came along


def test_an_output_never_replaces_an_input(toolbox, convert, points, package, tmp_path):
    table = points(3)
    (tmp_path / "link.csv").symlink_to(table)
    for output in (table, tmp_path / "link.csv"):
        refusal = toolbox.refusal("convertheights", INPUT=table, **convert, OUTPUT=output)
        assert "would replace INPUT" in refusal
    as_layer = f"delimitedtext://{table.as_uri()}?type=csv&xField=lon&yField=lat&crs=EPSG:4326"
    assert "would replace" in toolbox.refusal(
        "convertheights", INPUT=as_layer, **convert, OUTPUT=table
    )
    layer = f"{package}|layername=heights"
    assert "would replace" in toolbox.refusal(
        "convertheights", INPUT=layer, **convert, OUTPUT=package
    )
    toolbox.run("convertheights", INPUT=layer, **convert, OUTPUT=f"{package}|layername=third")
    assert row_counts(package) == {"other": 3, "heights": 5, "third": 5}


def test_an_output_never_replaces_a_part_of_a_virtual_raster(toolbox, convert, tmp_path):
    from osgeo import gdal

    mosaic, part = str(tmp_path / "mosaic.vrt"), str(convert["GEOID"])
    gdal.BuildVRT(mosaic, [part]).FlushCache()
    assert "would replace INPUT" in toolbox.refusal("exportgrid", INPUT=mosaic, OUTPUT=part)


def test_a_place_that_cannot_be_written_is_refused_before_the_work(
    toolbox, convert, results, monkeypatch
):
    def refusal(name):
        return toolbox.refusal("convertheights", INPUT="unread", **convert, OUTPUT=results / name)

    (results / "folder.gpkg").mkdir()
    assert "it is a folder" in refusal("folder.gpkg")
    assert "does not exist" in refusal("nowhere/o.gpkg")
    assert "end its name with .gpkg" in refusal("o.dxf")
    monkeypatch.setattr("os.access", lambda path, mode: False)  # root may write anywhere
    assert "choose another place" in refusal("o.gpkg")


@pytest.mark.parametrize("name", ["o.tif", "o.gtx", "o.isg"])
def test_a_full_disk_leaves_the_earlier_export(toolbox, convert, results, name):
    (results / name).write_text("earlier")
    with room_for(100):
        refusal = toolbox.refusal("exportgrid", INPUT=convert["GEOID"], OUTPUT=results / name)
    assert f"{name} could not be written" in refusal
    assert [path.read_text() for path in results.iterdir()] == ["earlier"]


@pytest.mark.parametrize(("room", "culprit"), [(100, "o.tif"), (20_000, "o.html")])
def test_no_output_of_a_run_is_replaced_unless_all_fit(toolbox, fit, results, room, culprit):
    outputs = {"OUTPUT": results / "o.tif", "REPORT": results / "o.html"}
    toolbox.run("fitgnss", **fit, REPORT=outputs["REPORT"])
    for path in outputs.values():
        path.write_text("earlier")
    with room_for(room):
        refusal = toolbox.refusal("fitgnss", **fit, **outputs)
    assert f"{culprit} could not be written" in refusal
    assert [path.read_text() for path in results.iterdir()] == ["earlier"] * 2


@pytest.mark.parametrize("name", ["o.gpkg", "o.shp", "o.csv", "o.geojson", "o.xlsx"])
def test_a_full_disk_leaves_the_earlier_layer(toolbox, convert, points, results, name):
    given = {**convert, "OUTPUT": results / name}
    toolbox.run("convertheights", INPUT=points(3), **given)
    before, many = files_in(results), points(6000)
    with room_for(150_000):
        assert "could not be written" in toolbox.refusal("convertheights", INPUT=many, **given)
    assert files_in(results) == before
    assert all(path.is_file() for path in results.iterdir())


@pytest.mark.usefixtures("either_gdal")
def test_a_disk_that_fills_inside_a_geopackage_is_rolled_back(toolbox, convert, points, package):
    toolbox.run("convertheights", INPUT=points(6000), **convert, OUTPUT=f"{package}|layername=big")
    many = points(3000)
    with room_for(package.stat().st_size + 50_000):
        refusal = toolbox.refusal("convertheights", INPUT=many, **convert, OUTPUT=package)
    assert "could not be written" in refusal
    assert row_counts(package) == {"other": 3, "heights": 5, "big": 6000}


def test_a_cancel_at_the_last_moment_writes_nothing(toolbox, convert, points, package, results):
    from qgis.core import QgsProcessingFeedback

    class CancelsOnceWritten(QgsProcessingFeedback):
        def pushWarning(self, text):
            self.cancel()

    table = points(4)
    table.write_text(table.read_text() + "9,46,\n")  # the warning of this row comes with the output
    toolbox.attempt("convertheights", CancelsOnceWritten(), INPUT=table, **convert, OUTPUT=package)
    assert row_counts(package) == {"other": 3, "heights": 5}
    assert [path.name for path in results.iterdir()] == [package.name]


def kill_at(sign_of_writing, folder, qgis_process, algorithm, **given):
    words = ["run", f"geoidkit:{algorithm}", "--", *(f"{k}={v}" for k, v in given.items())]
    with subprocess.Popen(
        [qgis_process.program, *words], env=qgis_process.environment, stdout=subprocess.DEVNULL
    ) as process:
        while not any(folder.glob(sign_of_writing)):
            assert process.poll() is None, "the run ended before it could be killed"
            time.sleep(0.001)
        process.kill()


@pytest.mark.parametrize("sign", [".geoidkit-*/heights.gpkg", "heights.gpkg-journal"])
def test_a_kill_while_it_writes_a_layer(qgis_process, convert, points, package, results, sign):
    given = {**convert, "INPUT": points(20_000), "OUTPUT": package}
    kill_at(sign, results, qgis_process, "convertheights", **given)
    assert row_counts(package) == {"other": 3, "heights": 5}


def test_a_kill_between_the_grid_and_the_report(qgis_process, fit, results):
    outputs = {"OUTPUT": results / "o.tif", "REPORT": results / "o.html"}
    for path in outputs.values():
        path.write_text("earlier")
    kill_at(".geoidkit-*/o.tif", results, qgis_process, "fitgnss", **fit, **outputs)
    assert files_in(results) == {"o.tif": b"earlier", "o.html": b"earlier"}
