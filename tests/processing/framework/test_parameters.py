"""What qgis_process would misread in silence."""

import pytest

from geoidkit.algorithms.grids import Extent


@pytest.fixture(scope="module")
def echo(qgis_app):
    """An algorithm with one parameter of each kind, which keeps the values that it reads."""
    from geoidkit.processing import framework as f

    class Echo(f.Algorithm):
        __module__ = "geoidkit.processing.data.echo"
        ID, TITLE, TAGS, HELP = "echo", "Echo", (), f.Help("", "", "", "", "")
        PARAMETERS = (
            f.Number("CAP", "Cap", positive=True, maximum=180, optional=True),
            f.Integer("DEGREE", "Degree", minimum=2, optional=True),
            f.Flag("ATMOSPHERE", "Atmosphere", default=True),
            f.Choice("SURFACE", "Surface", ("geoid", "quasigeoid")),
            f.Choice("ELLIPSOID", "Ellipsoid", ("grs80", "wgs84", "grs67")),
            f.ExtentInput("EXTENT", "Extent", optional=True),
            f.Text("OUTPUT", "Unused"),
        )

        def compute(self, run):
            Echo.read = {p.name: run.get(p) for p in self.PARAMETERS}

    algorithm = Echo()
    algorithm.initAlgorithm()
    return algorithm


@pytest.mark.parametrize(
    ("name", "given", "expected"),
    [
        ("CAP", " 1.5", 1.5),
        ("CAP", "", None),
        ("DEGREE", 200.0, 200),
        ("ATMOSPHERE", "no", False),
        ("ATMOSPHERE", "FALSE", False),
        ("ATMOSPHERE", None, True),
        ("SURFACE", "Quasigeoid", "quasigeoid"),
        ("EXTENT", "178,-178,-20,-16", Extent(178, 182, -20, -16)),
        ("EXTENT", "178,182,-20,-16 [EPSG:4326]", Extent(178, 182, -20, -16)),
        ("EXTENT", "1.5,4.5,45,47 [EPSG:4258]", Extent(1.5, 4.5, 45, 47)),
    ],
)
def test_values_are_read_as_meant(toolbox, echo, name, given, expected):
    toolbox.run(echo, **{name: given})
    assert type(echo).read[name] == expected


@pytest.mark.parametrize(
    ("name", "given", "remedy"),
    [
        ("CAP", "1,5", "decimal point"),
        ("CAP", "1deg", "no unit"),
        ("CAP", "nan", "one number"),
        ("CAP", ["1", "2"], "one number"),
        ("CAP", "0", "above 0"),
        ("CAP", "200", "at most 180"),
        ("DEGREE", "2.5", "whole number"),
        ("ATMOSPHERE", "nope", "true or false"),
        ("SURFACE", "1", "choose from geoid, quasigeoid"),
        ("EXTENT", "1,5,4,5,45,47", "decimal points"),
        ("EXTENT", "4,1,45,47", "west before east"),
        ("EXTENT", "1,4,47,45", "not on the Earth"),
        ("EXTENT", "490000,500000,5150000,5160000", "which CRS"),
        ("EXTENT", "1,4,45,47 [EPSG:999999]", "a CRS that QGIS knows"),
        ("ATMOSFERE", "false", "did you mean ATMOSPHERE?"),
        ("cap", "1", "did you mean CAP?"),
    ],
)
def test_slips_are_refused(toolbox, echo, name, given, remedy):
    assert remedy in toolbox.refusal(echo, **{name: given})


def test_a_projected_extent_becomes_degrees(toolbox, echo):
    toolbox.run(echo, EXTENT="500000,510000,0,10000 [EPSG:32632]")
    extent = type(echo).read["EXTENT"]
    assert (extent.west, extent.south) == pytest.approx((9, 0), abs=1e-9)
    assert extent.east == pytest.approx(9.08987, abs=1e-5)


def test_the_extent_of_a_layer(toolbox, echo):
    from qgis import core

    layer = core.QgsVectorLayer("LineString?crs=EPSG:4326", "area", "memory")
    feature = core.QgsFeature()
    feature.setGeometry(core.QgsGeometry.fromWkt("LINESTRING(1 45, 4 47)"))
    layer.dataProvider().addFeatures([feature])
    toolbox.run(echo, EXTENT=layer)
    assert type(echo).read["EXTENT"] == Extent(1, 4, 45, 47)


@pytest.mark.parametrize(
    ("word", "in_project", "expected"),
    [("GRS67", False, "grs67"), ("grs67", True, "grs67"), ("WGS84", True, "grs80")],
)
def test_an_ellipsoid_that_qgis_process_took_for_its_own_option(echo, word, in_project, expected):
    from qgis import core

    context = core.QgsProcessingContext()
    context.setProject(core.QgsProject.instance() if in_project else None)
    context.setEllipsoid(word)
    echo.run({"OUTPUT": "unused"}, context, core.QgsProcessingFeedback())
    assert type(echo).read["ELLIPSOID"] == expected
