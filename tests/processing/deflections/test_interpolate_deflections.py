from pathlib import Path

import numpy as np
from deflection_fields import AREA, field, nodes, scatter

from geoidkit.algorithms.arrays import rms
from geoidkit.algorithms.deflections.interpolation import interpolate_deflections
from geoidkit.algorithms.earth import GRS80, HAYFORD
from geoidkit.algorithms.grids import Grid, Metadata, Quantity

FIELDS = {"XI_FIELD": "xi", "ETA_FIELD": "eta"}


def test_new_brunswick_is_predicted_better_than_in_the_paper(toolbox, data, tmp_path, log):
    model = toolbox.run(
        "modelgrid",
        MODEL=data / "models/EGM96.gfc.gz",
        QUANTITY="deflections",
        EXTENT="-68.2,-64.5,45,48",
        SPACING=0.05,
    )
    control = data / "new-brunswick/deflections.csv"
    outcome = toolbox.run(
        "interpolatedeflections",
        DEFLECTIONS=model["OUTPUT"],
        CONTROL=control,
        CRS="EPSG:4267",
        **FIELDS,
        RESIDUALS="TEMPORARY_OUTPUT",
        REPORT=tmp_path / "report.html",
    )
    assert outcome["XI_CROSS"] < 2.14
    assert outcome["ETA_CROSS"] < 1.74
    assert rms(outcome.table("RESIDUALS")["eta_cross"]) == outcome["ETA_CROSS"]
    assert outcome.grid().metadata.datum == "NAD27"
    assert "On NAD27" in Path(outcome["REPORT"]).read_text()

    # The same holds when the station that is left out has no say in the degree either.
    rows = np.loadtxt(control, delimiter=",", skiprows=1, usecols=(2, 1, 3, 4))
    grid, misses = model.grid(), []
    for left_out, row in enumerate(rows):
        others = interpolate_deflections(*np.delete(rows, left_out, axis=0).T, grid, progress=log)
        misses.append(row[2:] - others.at(*row[:2])[0][:, 0])
    assert (np.sqrt(np.mean(np.square(misses), axis=0)) < [2.14, 1.74]).all()


def test_the_astrogravimetric_geoid_beats_the_astronomical_one(
    toolbox, csv_file, raster_file, tmp_path
):
    """From astronomical coordinates and gravity to a geoid, on a datum shifted by 200 m."""
    masses, shift = field(), np.array([175.0, -38.0, 113.0])  # Chatham Islands 1971 to WGS 84

    def on_datum(longitude, latitude):
        """The longitude, latitude and height of the geoid above the local ellipsoid."""
        geoid = GRS80.to_cartesian(longitude, latitude, masses.at(longitude, latitude)["zeta"])
        return HAYFORD.from_cartesian(geoid - shift)

    def run(algorithm, name, **parameters):
        return toolbox.run(algorithm, **parameters, OUTPUT=tmp_path / name)

    lattice = nodes(0.02, AREA.grown(0.7))
    anomalies = Grid(
        masses.at(*lattice.nodes())["anomaly"], lattice, Metadata(Quantity.FREE_AIR_ANOMALY)
    )
    gravimetric = run(
        "deflectiongrid",
        "gravimetric.tif",
        ANOMALIES=raster_file("anomalies.tif", anomalies),
        KERNEL="stokes",
        ATMOSPHERE=False,
    )
    lon, lat = scatter(20)
    exact, noise = masses.at(lon, lat), np.random.default_rng(0).normal(0, 0.1, (2, 20))
    stations = csv_file(
        "stations.csv",
        **dict(zip(("lon", "lat"), on_datum(lon, lat))),
        phi=lat + (exact["xi"] + noise[0]) / 3600,
        lam=lon + (exact["eta"] + noise[1]) / 3600 / np.cos(np.radians(lat)),
    )
    astronomical = run(
        "astrodeflections",
        "astronomical.gpkg",
        INPUT=stations,
        CRS="EPSG:4672",
        LATITUDE_FIELD="phi",
        LONGITUDE_FIELD="lam",
        OBSERVED_AT="geoid",
    )
    tied = run(
        "interpolatedeflections",
        "tied.tif",
        DEFLECTIONS=gravimetric["OUTPUT"],
        CONTROL=astronomical["OUTPUT"],
        **FIELDS,
        SD=0.1,
        INPUT=csv_file("dense.csv", **dict(zip(("lon", "lat"), scatter(600, 1)))),
        POINTS=tmp_path / "dense.gpkg",
    )
    area = {"EXTENT": "179.5,180.5,-40.4,-39.6", "SPACING": 0.05}
    both, alone = (
        run("geoidfromdeflections", f"{name}.tif", INPUT=points, **FIELDS, **area).grid()
        for name, points in (("both", tied["POINTS"]), ("alone", astronomical["OUTPUT"]))
    )
    truth = on_datum(*both.lattice.nodes())[2] + 0 * alone.values
    misses = [np.nanstd(geoid.values - truth) for geoid in (both, alone)]
    assert np.nanstd(truth - masses.at(*both.lattice.nodes())["zeta"]) > 0.1  # the datum's tilt
    assert misses[0] < min(0.01, misses[1] / 5)
    assert both.metadata.datum == alone.metadata.datum == "Chatham Islands 1971"


def test_points_need_an_input(toolbox, csv_file, raster_file):
    grid = raster_file("grid.tif", Grid(np.zeros((2, *nodes(0.5).shape)), nodes(0.5)))
    control = csv_file("control.csv", lon=[180], lat=[-40], xi=[1], eta=[2])
    assert "give INPUT" in toolbox.refusal(
        "interpolatedeflections",
        DEFLECTIONS=grid,
        CONTROL=control,
        **FIELDS,
        POINTS="TEMPORARY_OUTPUT",
    )
