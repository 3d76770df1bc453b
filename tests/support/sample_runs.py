"""A small run of every algorithm on the sample region. Later runs read what earlier ones wrote."""


def thinned(source, target, keep):
    """A copy of a sample table with only the rows whose latitude and longitude pass `keep`."""
    header, *rows = source.read_text().splitlines()
    rows = [row for row in rows if keep(*map(float, row.split(",")[1:3]))]
    target.write_text("\n".join([header, *rows]))
    return target


def with_azimuths(source, target):
    header, *rows = source.read_text().splitlines()
    target.write_text("\n".join([f"{header},astro_az,az", *(f"{row},30.0001,30" for row in rows)]))
    return target


def sample_runs(sample, folder):
    """Yields (id, parameters). Each run must write its OUTPUT as `folder`/ID.gpkg or .tif."""
    model, dem, anomalies = (sample / name for name in ("model.gfc", "dem.tif", "anomalies.tif"))
    geoid, slopes = sample / "true_geoid.tif", sample / "true_deflections.tif"
    astro, gnss, loop = (sample / f"{name}.csv" for name in ("astro", "gnss", "levelling"))
    stations = thinned(
        sample / "gravity.csv",
        folder / "stations.csv",
        lambda lat, lon: abs(lat + 40.5) < 0.45 and abs(lon + 22) < 0.6,
    )
    area = {"EXTENT": "-22.6,-21.4,-40.95,-40.05"}
    nodes = {**area, "SPACING": 0.025}
    height, xi_eta = {"HEIGHT_FIELD": "height"}, {"XI_FIELD": "xi", "ETA_FIELD": "eta"}
    stars = {"LATITUDE_FIELD": "astro_lat", "LONGITUDE_FIELD": "astro_lon"}
    stokes = {"ANOMALIES": anomalies, "MODEL": model, "DEM": dem}
    observed = {**xi_eta, **height, "DEM": dem, "ANOMALIES": anomalies}
    reduced = {"INPUT": folder / "reducegravity.gpkg", "FIELD": "free_air"}
    tenths = f"{reduced['INPUT']}|subset=fid % 10 = 0"
    control = folder / "astrodeflections.gpkg"

    yield "importpoints", {"INPUT": gnss}
    yield "importgrid", {"INPUT": dem}
    yield "exportgrid", {"INPUT": geoid}
    yield "modelgrid", {"MODEL": model, "QUANTITY": "gravity-anomaly", **nodes}
    yield "modelpoints", {"INPUT": gnss, "MODEL": model}
    yield (
        "reducegravity",
        {
            **{"INPUT": stations, "GRAVITY_FIELD": "gravity", **height, "DEM": dem, "RADIUS": 50},
            **{"ISOSTASY": "airy", "GRAVITY_SD": 0.2, "HEIGHT_SD": 0.1},
        },
    )
    yield "terraingrid", {"DEM": dem, "RADIUS": 50, **area}
    yield "covariance", reduced
    yield "gridpoints", {**reduced, **height, "DEM": dem, **nodes, "CHECK": tenths}
    yield "blockmeans", {**reduced, **area, "SPACING": 0.15}
    yield "continuefield", {"INPUT": anomalies, "HEIGHT": 3000, **area}
    yield "geoid", {**stokes, **area, "TOPOGRAPHY": "second-order"}
    yield "fitgnss", {"GEOID": geoid, "INPUT": gnss, "FIELD": "separation"}
    yield "fitdeflections", {"GEOID": geoid, "INPUT": astro, **observed, "SD": 0.1}
    yield "tunegeoid", {**stokes, "CONTROL": gnss, "FIELD": "separation", "KERNEL": "auto"}
    yield (
        "collocation",
        {
            **{
                "GRAVITY": reduced["INPUT"],
                "GRAVITY_FIELD": "free_air",
                "GRAVITY_HEIGHT_FIELD": "height",
            },
            **{"DEFLECTIONS": astro, **xi_eta, **height, "MODEL": model, **nodes},
        },
    )
    yield "deflectiongrid", {**stokes, **area}
    yield (
        "deflectionpoints",
        {"INPUT": gnss, **stokes, "STATIONS": reduced["INPUT"], "FIELD": "free_air"},
    )
    yield "deflectionsfromgeoid", {"GEOID": geoid, **area}
    yield (
        "astrodeflections",
        {
            **{
                "INPUT": with_azimuths(sample / "torsion_control.csv", folder / "laplace.csv"),
                **stars,
            },
            **{"ASTRO_AZIMUTH_FIELD": "astro_az", "GEODETIC_AZIMUTH_FIELD": "az"},
            **{"LATITUDE_SD": 0.05, "LONGITUDE_SD": 0.05, "AZIMUTH_SD": 1},
        },
    )
    yield (
        "interpolatedeflections",
        {"DEFLECTIONS": slopes, "CONTROL": astro, **observed, "INPUT": gnss},
    )
    yield "geoidfromdeflections", {"INPUT": astro, **observed, **nodes}
    yield "levelprofile", {"INPUT": loop, **xi_eta, "HEIGHT_FIELD": "true_height", "DEM": dem}
    yield (
        "torsionbalance",
        {
            **{"INPUT": sample / "torsion.csv", "DELTA_FIELD": "w_delta", "XY_FIELD": "w_xy"},
            **{"CONTROL": control, "CHECK": control, **xi_eta},
        },
    )
    yield "convertheights", {"INPUT": gnss, "HEIGHT_FIELD": "h_gnss", "GEOID": geoid}
    yield (
        "levellingheights",
        {
            **{"INPUT": loop, "DIFFERENCE_FIELD": "difference", "GRAVITY_FIELD": "gravity"},
            "START_HEIGHT": 1000,
        },
    )
    yield (
        "reduceobservations",
        {
            **{
                "INPUT": sample / "sight_lines.geojson",
                "DEFLECTIONS": slopes,
                "GEOID": geoid,
                **height,
            },
            **{
                f"{name.upper()}_FIELD": name
                for name in ("azimuth", "zenith", "distance", "target_height")
            },
            "DIRECTION_FIELD": "azimuth",
        },
    )
    yield (
        "datumshift",
        {
            **{"INPUT": astro, **xi_eta, "GEOID_FIELD": "true_geoid", "SOURCE_ELLIPSOID": "intl"},
            **{"DX": 87, "DY": 98, "DZ": 121},
        },
    )
    yield "brunstransform", {"INPUT": astro, **stars, **height, "POTENTIAL_FIELD": "potential"}


def every_output(algorithm, folder):
    """A path for each of an algorithm's outputs, optional ones too."""
    outputs = {}
    for output in algorithm.destinationParameterDefinitions():
        name = algorithm.name() + ("" if output.name() == "OUTPUT" else f"_{output.name()}")
        kind = (
            ".gpkg" if output.type() == "sink" else ".html" if output.name() == "REPORT" else ".tif"
        )
        outputs[output.name()] = folder / (name + kind)
    return outputs
