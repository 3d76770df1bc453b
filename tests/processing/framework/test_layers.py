"""Points come from any layer, and go to any format with every row and field."""

import numpy as np
import pytest
from numpy.testing import assert_allclose


def memory_layer(definition, rows):
    from qgis import core

    layer = core.QgsVectorLayer(definition, "stations", "memory")
    for geometry, *attributes in rows:
        feature = core.QgsFeature(layer.fields())
        feature.setGeometry(core.QgsGeometry.fromWkt(geometry))
        feature.setAttributes(attributes)
        layer.dataProvider().addFeatures([feature])
    return layer


@pytest.mark.parametrize(
    "output", ["o.gpkg", "o.SHP", "o.geojson", "o.csv", "o.xlsx", "o.ods", None]
)
def test_every_row_and_field_is_kept_in_the_inputs_crs(toolbox, convert, tmp_path, output):
    rows = [
        ("POINT(500000 5100000)", "Zürich", "100"),
        ("", "no place", "100"),
        ("POINT(500000 5110000)", "no height", None),
        ("POINT(500000 5120000)", "words", "high"),
    ]
    layer = memory_layer("Point?crs=EPSG:32632&field=name:string&field=h:string", rows)
    given = {"OUTPUT": tmp_path / output} if output else {}
    outcome = toolbox.run("convertheights", INPUT=layer, **convert, **given)
    table = outcome.table()
    assert table["name"].tolist() == ["Zürich", "no place", "no height", "words"]
    assert float(table["height_out"][0]) == pytest.approx(91)
    assert ["geometry" in table["note"][1], table["note"][2]] == [True, "h is empty"]
    assert "'high'" in table["note"][3]
    assert len(outcome.warnings) == 1
    assert "3 of the 4 rows" in outcome.warnings[0]

    # The result can be read again, whatever its format, and knows its CRS and its fields.
    chained = outcome.layer() if output is None else outcome["OUTPUT"]
    again = toolbox.run("convertheights", INPUT=chained, **convert)
    assert again.layer().crs().authid() == "EPSG:32632"
    assert again.table()["height_o_2"][0] == pytest.approx(91)
    assert "note_2" not in again.table()


def test_an_added_field_never_replaces_the_users(toolbox, convert, csv_file):
    table = csv_file("p.csv", lon=[9], lat=[46], h=[100], Geoid=["mine"], note=["mine too"])
    outcome = toolbox.run("convertheights", INPUT=table, **convert)
    result = outcome.table()
    assert (result["Geoid"][0], result["note"][0], result["geoid_2"][0]) == ("mine", "mine too", 9)
    assert "the new one is 'geoid_2'" in outcome.warnings[0]


def test_fields_that_a_geopackage_claims_are_kept(toolbox, convert, csv_file, tmp_path):
    table = csv_file("p.csv", lon=[9, 8.5], lat=[46, 46], h=[1, 2], fid=[7, 7], geom=["a", "b"])
    result = toolbox.run(
        "convertheights", INPUT=table, **convert, OUTPUT=tmp_path / "o.gpkg"
    ).table()
    assert (result["fid"].tolist(), result["geom"].tolist()) == ([7, 7], ["a", "b"])


def test_a_projected_table_needs_its_crs(toolbox, convert, csv_file):
    table = csv_file("p.csv", east=[500_000], north=[5_100_000], h=[100])
    assert "give CRS" in toolbox.refusal("convertheights", INPUT=table, **convert)
    outcome = toolbox.run("convertheights", INPUT=table, CRS="EPSG:32632", **convert)
    assert_allclose(outcome.table()["geoid"], 9)


def test_a_table_may_hold_its_points_as_wkt(toolbox, convert, csv_file):
    table = csv_file("p.csv", WKT=["POINT(8.5 46)"], h=[100])
    outcome = toolbox.run("convertheights", INPUT=table, CRS="EPSG:4326", **convert)
    assert_allclose(outcome.table()["geoid"], 8.5)


@pytest.mark.parametrize("title", [[], [("Survey of 1974", "", "")]])
def test_a_sheet_of_text_has_its_header_found(toolbox, convert, tmp_path, title):
    from osgeo import ogr

    book = ogr.GetDriverByName("XLSX").CreateDataSource(str(tmp_path / "p.xlsx"))
    sheet = book.CreateLayer("stations")
    for number in (1, 2, 3):  # GDAL writes no header for these names
        sheet.CreateField(ogr.FieldDefn(f"Field{number}"))
    for cells in [*title, ("Lat", "Lon", "h"), ("46°30′", "9°15′", "100,5")]:
        row = ogr.Feature(sheet.GetLayerDefn())
        for index, cell in enumerate(cells):
            row.SetField(index, cell)
        sheet.CreateFeature(row)
    del sheet, book
    result = toolbox.run("convertheights", INPUT=tmp_path / "p.xlsx", **convert).table()
    assert_allclose(result["height_out"], [91.25])


def test_a_field_is_found_without_its_unit_and_converted(toolbox, convert, csv_file):
    table = csv_file("p.csv", lon=[9], lat=[46], **{"h [ft]": [1000], "H [ft]": [970]})
    outcome = toolbox.run("convertheights", INPUT=table, **convert)
    assert_allclose(outcome.table()["height_out"], 304.8 - 9)
    assert "from ft to m" in outcome.warnings[0]


def test_only_selected_features_are_read(toolbox, convert):
    from qgis import core

    rows = [("POINT(8.5 46)", 1.0), ("POINT(9.5 46)", 2.0)]
    layer = memory_layer("Point?crs=EPSG:4326&field=h:double", rows)
    core.QgsProject.instance().addMapLayer(layer)
    layer.selectByExpression("h = 2")
    selection = core.QgsProcessingFeatureSourceDefinition(layer.id(), True)
    result = toolbox.run("convertheights", INPUT=selection, **convert).table()
    core.QgsProject.instance().clear()
    assert_allclose(result["geoid"], [9.5])


def test_a_name_cannot_become_a_formula(toolbox, convert, csv_file, tmp_path):
    names = ["=1+1", "@SUM(A1)", "-2+cmd|x", "-0°30′", "-1.5D+02"]
    table = csv_file(
        "p.csv", lon=np.full(5, 9), lat=np.full(5, 46), h=np.ones(5), **{"=name": names}
    )
    result = toolbox.run(
        "convertheights", INPUT=table, **convert, OUTPUT=tmp_path / "o.csv"
    ).table()
    assert result["'=name"].tolist() == ["'=1+1", "'@SUM(A1)", "'-2+cmd|x", "-0°30′", "-1.5D+02"]


def test_wrong_layers_and_fields_are_named(toolbox, convert, points):
    area = memory_layer(
        "Polygon?crs=EPSG:4326&field=h:double", [("POLYGON((0 0,1 0,0 1,0 0))", 1.0)]
    )
    assert "does not hold points" in toolbox.refusal("convertheights", INPUT=area, **convert)
    assert "was not found" in toolbox.refusal("convertheights", INPUT="nowhere.gpkg", **convert)
    misspelt = convert | {"HEIGHT_FIELD": "hh"}
    assert "did you mean 'h'?" in toolbox.refusal("convertheights", INPUT=points(2), **misspelt)


@pytest.mark.parametrize("suffix", [".fgb", ".gml", ".kml", ".sqlite", ".tab"])
def test_the_other_formats_keep_the_order_of_the_rows(toolbox, convert, points, tmp_path, suffix):
    output = tmp_path / f"ré sultat{suffix}"
    result = toolbox.run("convertheights", INPUT=points(40), **convert, OUTPUT=output).table()
    assert_allclose(result["geoid"], np.linspace(8.1, 9.9, 40))


@pytest.mark.parametrize("output", ["o.gpkg", "o.csv", "o.shp"])
def test_names_that_differ_only_in_case_stay_apart(toolbox, convert, csv_file, tmp_path, output):
    table = csv_file("p.csv", lon=[9], lat=[46], h=[100], H=[91])
    outcome = toolbox.run("convertheights", INPUT=table, **convert, OUTPUT=tmp_path / output)
    assert [float(outcome.table()[name][0]) for name in ("h", "H_2")] == [100, 91]
    assert "'H' is 'H_2'" in outcome.warnings[0]
    again = convert | {"INPUT": outcome["OUTPUT"], "HEIGHT_FIELD": "H"}
    assert "did you mean 'H_2'?" in toolbox.refusal("convertheights", **again)


def test_a_shapefile_says_what_it_cuts_and_keeps_the_results_names(
    toolbox, convert, csv_file, tmp_path
):
    long = {"height_outside": [5.5], "Bezeichnuñg": ["é" * 200], "serial": [2**40 + 1]}
    table = csv_file("p.csv", lon=[9], lat=[46], h=[100], **long)
    outcome = toolbox.run("convertheights", INPUT=table, **convert, OUTPUT=tmp_path / "o.shp")
    row = next(outcome.layer().getFeatures())
    assert (row["height_out"], row["height_o_2"], row["serial"]) == (91, 5.5, 2**40 + 1)
    assert "'Bezeichnuñg' is 'Bezeichnu'" in outcome.warnings[0]
    assert "cuts the text" in outcome.warnings[1]


def test_coordinates_that_would_be_misread_are_refused(toolbox, convert, tmp_path):
    from qgis.core import QgsCoordinateReferenceSystem

    layer = memory_layer("PointZ?field=h:double", [("POINT Z(0 0 0)", 1.0)])
    given = {**convert, "INPUT": layer, "OUTPUT": tmp_path / "o.geojson"}
    layer.setCrs(QgsCoordinateReferenceSystem("PROJ:+proj=laea +lon_0=9 +lat_0=46 +ellps=GRS80"))
    assert "no EPSG code" in toolbox.refusal("convertheights", **given)
    layer.setCrs(QgsCoordinateReferenceSystem("EPSG:4978"))
    assert "Earth-fixed" in toolbox.refusal("convertheights", **given)


def test_one_geopackage_holds_the_grid_the_points_and_the_result(
    toolbox, convert, points, tmp_path
):
    from osgeo import gdal

    package = str(tmp_path / "all.gpkg")
    gdal.Translate(package, str(convert["GEOID"]), outputType=gdal.GDT_Float32)
    toolbox.run("convertheights", INPUT=points(3), **convert, OUTPUT=f"{package}|layername=a")
    both = {"INPUT": package, "GEOID": package, "HEIGHT_FIELD": "h"}
    toolbox.run("convertheights", **both, OUTPUT=f"{package}|layername=b")
    outcome = toolbox.run("convertheights", **both)
    assert_allclose(outcome.table()["geoid_2"], [8.1, 9, 9.9])
    assert "2 layers, of which 'a' is read" in outcome.warnings[0]


def test_a_name_cannot_become_markup_in_a_report(toolbox, fit, tmp_path):
    hostile = fit["INPUT"].rename(tmp_path / "<script>$x^$&.csv")
    toolbox.run("fitgnss", **fit | {"INPUT": hostile}, REPORT=tmp_path / "o.html")
    page = (tmp_path / "o.html").read_text(encoding="utf-8")
    assert "&lt;script&gt;" in page
    assert "<script" not in page


def test_a_raster_may_come_wrapped_as_qgis_4_wraps_it(toolbox, convert, points, monkeypatch):
    from qgis.core import QgsProperty

    from geoidkit.ui import compat

    class Definition:
        source = QgsProperty.fromValue(str(convert["GEOID"]))

    monkeypatch.setattr(compat, "RasterDefinition", Definition)
    wrapped = toolbox.run("convertheights", INPUT=points(3), **{**convert, "GEOID": Definition()})
    assert wrapped.table()["geoid"] == pytest.approx([8.1, 9, 9.9], abs=1e-5)
