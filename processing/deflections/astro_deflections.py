"""The algorithm ``astrodeflections``."""

from __future__ import annotations

from ...algorithms.metadata import Metadata, Quantity
from ..common import OBSERVED_AT
from ..framework import Algorithm, Column, Field, Help, LayerOutput, Number, PointInput, Run

LATITUDE_FIELD = Field(
    "LATITUDE_FIELD",
    "Astronomical latitude, Φ (°)",
    likely="astro_lat",
    angle="latitude",
    gaps=True,
    help="Decimal, or degrees, minutes and seconds.",
)
LONGITUDE_FIELD = Field(
    "LONGITUDE_FIELD",
    "Astronomical longitude, Λ (°)",
    likely="astro_lon",
    angle="longitude",
    gaps=True,
    optional=True,
    help="Positive to the east. Where it is empty, the two azimuths give η.",
)
ASTRO_AZIMUTH_FIELD = Field(
    "ASTRO_AZIMUTH_FIELD",
    "Astronomical azimuth, A (°)",
    angle="direction",
    gaps=True,
    optional=True,
    help="Of a nearly level sight, clockwise from north.",
)
GEODETIC_AZIMUTH_FIELD = ASTRO_AZIMUTH_FIELD.but(
    name="GEODETIC_AZIMUTH_FIELD",
    label="Geodetic azimuth, α (°)",
    help="Of the same sight, on the layer's datum. It is not the bearing from a map's grid north.",
)
INPUT = PointInput(
    "INPUT",
    "Astronomical stations",
    fields=[LATITUDE_FIELD, LONGITUDE_FIELD, ASTRO_AZIMUTH_FIELD, GEODETIC_AZIMUTH_FIELD],
    help="Their positions are the geodetic coordinates, on the datum of the layer's CRS.",
)
LATITUDE_SD = Number(
    "LATITUDE_SD",
    "Standard deviation of Φ (″)",
    positive=True,
    optional=True,
    advanced=True,
    help="Gives xi_sd.",
)
LONGITUDE_SD = LATITUDE_SD.but(
    name="LONGITUDE_SD",
    label="Standard deviation of Λ (″)",
    help="In seconds of arc, not of time. Gives eta_sd, which is cos φ times as large.",
)
AZIMUTH_SD = LATITUDE_SD.but(
    name="AZIMUTH_SD",
    label="Standard deviation of A − α (″)",
    help="Gives eta_sd where there is no Λ, and with LONGITUDE_SD tests Laplace's condition.",
)
OUTPUT = LayerOutput("OUTPUT", "Astrogeodetic deflections")


class AstroDeflections(Algorithm):
    """Compares astronomical with geodetic coordinates."""

    ID = "astrodeflections"
    TITLE = "Deflections from astronomical observations"
    TAGS = ("astrogeodetic", "zenith camera", "laplace", "azimuth", "xi", "eta", "helmert")
    HELP = Help(
        purpose="Turns astronomical latitudes, longitudes and azimuths into deflections.",
        needs="Stations at their geodetic positions, with Φ, and with Λ or a pair of azimuths.",
        gives="The stations with xi and eta, on the layer's own datum, and laplace, the misclosure "
        "of Laplace's condition where both Λ and the azimuths were observed. All are in "
        "arcseconds, and hold where the observations do. The angles' standard deviations add "
        "xi_sd, eta_sd and laplace_sd.",
        method="ξ = Φ − φ. η = (Λ − λ) cos φ, or (A − α) cot φ where there is no Λ. The misclosure "
        "is (A − α) − (Λ − λ) sin φ.",
        next_step="Interpolate deflections, Geoid from deflections and Fit geoid to deflections "
        "take the result, and reduce it for the curvature of the plumb line.",
    )
    PARAMETERS = (INPUT, LATITUDE_SD, LONGITUDE_SD, AZIMUTH_SD, OBSERVED_AT, OUTPUT)

    def compute(self, run: Run) -> None:
        from ...algorithms.deflections.astronomical import astro_deflections

        points = run[INPUT]
        result = astro_deflections(
            *points.on_own_datum(),
            points.get(LONGITUDE_FIELD),
            points[LATITUDE_FIELD],
            astronomical_azimuth=points.get(ASTRO_AZIMUTH_FIELD),
            geodetic_azimuth=points.get(GEODETIC_AZIMUTH_FIELD),
            longitude_sd=run.get(LONGITUDE_SD),
            latitude_sd=run.get(LATITUDE_SD),
            azimuth_sd=run.get(AZIMUTH_SD),
            progress=run.progress,
        )
        run.progress.info(f"The deflections refer to {points.datum or 'a geocentric datum'}.")
        metadata = Metadata(Quantity.DEFLECTIONS, level=run[OBSERVED_AT], datum=points.datum)
        columns = [
            Column("xi", "ξ, north–south (″)", result.xi, metadata),
            Column("eta", "η, east–west (″)", result.eta, metadata),
            Column("laplace", "Misclosure of Laplace's condition (″)", result.laplace),
        ]
        if any(map(run.has, (LATITUDE_SD, LONGITUDE_SD, AZIMUTH_SD))):
            columns += [
                Column("xi_sd", "SD of ξ (″)", result.xi_sd, metadata.for_sd()),
                Column("eta_sd", "SD of η (″)", result.eta_sd, metadata.for_sd()),
                Column("laplace_sd", "SD of the misclosure (″)", result.laplace_sd),
            ]
        run.write_points(OUTPUT, points, columns, result.notes)
