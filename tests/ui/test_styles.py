"""Results load named and styled, and are drawn as the style intends."""

import numpy as np
import pytest

from geoidkit.algorithms.grids import Extent, Grid, Lattice, Metadata, Quantity


@pytest.fixture
def project(qgis_app):
    from qgis.core import QgsProject

    yield QgsProject.instance()
    QgsProject.instance().clear()


@pytest.fixture
def load(toolbox, project):
    """Runs an algorithm as its dialog would, and returns the layer of one output."""
    from qgis import core

    def run(algorithm, output="OUTPUT", **parameters):
        parameters[output] = core.QgsProcessingOutputLayerDefinition("TEMPORARY_OUTPUT", project)
        outcome = toolbox.run(algorithm, **parameters)
        details = outcome.context.layerToLoadOnCompletionDetails(outcome[output])
        layer = core.QgsProcessingUtils.mapLayerFromString(outcome[output], outcome.context)
        layer = project.addMapLayer(outcome.context.takeResultLayer(layer.id()))
        layer.setName(details.name)
        details.postProcessor().postProcessLayer(layer, outcome.context, None)
        return layer

    return run


def drawn(layer, extent):
    """The layer as rows and columns of red, green and blue, on white."""
    from qgis import core
    from qgis.PyQt.QtCore import QSize

    settings = core.QgsMapSettings()
    settings.setLayers([layer])
    settings.setDestinationCrs(layer.crs())
    settings.setOutputSize(QSize(200, 200))
    settings.setExtent(core.QgsRectangle(extent.west, extent.south, extent.east, extent.north))
    job = core.QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    image = job.renderedImage()
    pixels = np.frombuffer(image.constBits().asstring(200 * 200 * 4), np.uint8)
    return pixels.reshape(200, 200, 4)[..., 2::-1].astype(int)


def test_a_signed_quantity_is_centred_on_zero(load, raster_file):
    lattice = Lattice.over(Extent(0, 4, 0, 4), 1)
    grid = Grid(10 * lattice.nodes()[0] - 10, lattice, Metadata(Quantity.BOUGUER_ANOMALY))
    layer = load("importgrid", INPUT=raster_file("b.tif", grid))
    red, _, blue = drawn(layer, Extent(-0.5, 4.5, -0.5, 4.5))[100, [20, 60, 180]].T
    assert np.sign(red - blue).tolist() == [-1, 0, 1]


def test_an_arrow_points_to_the_astronomical_zenith(load, csv_file):
    """ξ = −3″ and η = +4″ point south-east."""
    stars = csv_file("a.csv", lon=[0], lat=[0], phi=[-3 / 3600], lam=[4 / 3600])
    layer = load("astrodeflections", INPUT=stars, LATITUDE_FIELD="phi", LONGITUDE_FIELD="lam")
    rows, columns = np.nonzero(drawn(layer, Extent(-1, 1, -1, 1)).sum(axis=2) < 400)
    assert (rows.mean() - 100) / (columns.mean() - 100) == pytest.approx(3 / 4, abs=0.1)
    assert columns.mean() > 110
    assert "″" in layer.attributeDisplayName(layer.fields().indexOf("xi"))


def test_a_grid_of_deflections_brings_its_arrows(load, sample, project):
    layer = load("deflectionsfromgeoid", GEOID=sample / "true_geoid.tif")
    (arrows,) = project.mapLayersByName(f"{layer.name()} (arrows)")
    assert 300 < arrows.featureCount() < 1000


def test_an_outlier_is_ringed(load, csv_file, raster_file):
    lattice = Lattice.over(Extent(0, 5, 0, 5), 1)
    lon, lat = (coordinate.ravel() for coordinate in lattice.nodes())
    misfit = np.random.default_rng(0).normal(0, 0.01, lon.size) + 0.5 * ((lon == 2) & (lat == 3))
    layer = load(
        "fitgnss",
        "RESIDUALS",
        GEOID=raster_file("n.tif", Grid(np.zeros(lattice.shape), lattice)),
        INPUT=csv_file("p.csv", lon=lon, lat=lat, n=misfit),
        FIELD="n",
    )
    is_red = (drawn(layer, Extent(0, 5, 0, 5)) == (0xC0, 0x26, 0x2D)).all(axis=2)
    assert np.mean(np.nonzero(is_red), axis=1) == pytest.approx((80, 80), abs=2)


def test_the_menu_loads_the_sample_and_the_manual_and_goes_away(project, tmp_path):
    from qgis.PyQt.QtWidgets import QMainWindow, QMenu

    from geoidkit.ui.manual import Manual
    from geoidkit.ui.menu import Menu

    window, plugins = QMainWindow(), QMenu()

    class Interface:
        mainWindow, pluginMenu = (lambda _: window), (lambda _: plugins)

        def newProject(self, ask):
            return True

    menu = Menu(Interface())
    menu.load_sample(tmp_path / "sample")
    layers = project.mapLayers().values()
    assert len(layers) == 11
    assert all(layer.isValid() and not layer.extent().isEmpty() for layer in layers)
    menu.entries.actions()[-1].trigger()
    assert "scripts/demo" in window.findChild(Manual).pages.toPlainText()
    menu.remove()
    assert plugins.isEmpty()
