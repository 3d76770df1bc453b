"""The algorithm ``deflectionpoints``."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...algorithms.errors import InputError
from ...algorithms.metadata import Quantity
from ..common import CROP, W0, read_ellipsoid
from ..framework import Algorithm, Column, Field, Help, LayerOutput, PointInput, Run
from ..stokes_parameters import ANOMALIES, INPUTS, KERNEL_OPTIONS, OPTIONS, read_stokes_options
from .deflection_grid import SURFACE

if TYPE_CHECKING:
    from ...algorithms.gravity.gridding_stations import GravityStations

INPUT = PointInput("INPUT", "Points", help="Where the deflections are wanted.")
FIELD = Field(
    "FIELD", "Free-air anomaly (mGal)", likely="free_air", help="Without terrain corrections."
)
SD_FIELD = Field(
    "SD_FIELD",
    "Standard deviation of each station (mGal)",
    optional=True,
    advanced=True,
    help="Without it one noise is fitted for all.",
)
HEIGHT_FIELD = Field(
    "HEIGHT_FIELD",
    "Height of each station above sea level (m)",
    optional=True,
    help="Used with a DEM. Without it the DEM's height is taken.",
)
STATIONS = PointInput(
    "STATIONS",
    "Gravity stations for the inner zone",
    fields=[FIELD, SD_FIELD, HEIGHT_FIELD],
    optional=True,
    help="They add the detail that is finer than the grid, and may be those that it was made from.",
)
OUTPUT = LayerOutput("OUTPUT", "Deflections")


class DeflectionPoints(Algorithm):
    """Vening Meinesz's integral at points, with an inner zone from gravity stations."""

    ID = "deflectionpoints"
    TITLE = "Deflections from gravity (points)"
    TAGS = ("vening meinesz", "gravimetric", "xi", "eta", "inner zone", "plumb line", "stations")
    HELP = Help(
        purpose="Computes deflections of the vertical at points from gravity anomalies.",
        needs="The points, a grid of free-air anomalies, a global model, and a DEM wherever there "
        "are hills. Gravity stations around the points help most where the grid is coarse.",
        gives="xi and eta in arcseconds on a geocentric datum, with xi_sd and eta_sd. With "
        "stations, xi_inner and eta_inner are what the inner zone added. A note marks points off "
        "the anomalies, on their rim, or with too few stations around them.",
        method="The same integral as the grid of deflections. Where at least four stations lie in "
        "three quadrants within two cells or 10 km, their differences from the grid are added by "
        "collocation, and so is the relief inside the cells.",
        next_step="Compare them with astronomical deflections, or level a profile with them.",
    )
    PARAMETERS = (
        *(INPUT, *INPUTS, STATIONS, SURFACE),
        CROP.but(help="Only the points inside it are computed."),
        *(*KERNEL_OPTIONS, *OPTIONS, W0, OUTPUT),
    )
    HEAVY = True

    def compute(self, run: Run) -> None:
        from ...algorithms.deflections.station_deflections import (
            compute_point_deflections,
            working_area,
        )

        points = run[INPUT]
        _, area = working_area(points.longitude, points.latitude, run[ANOMALIES], run.get(CROP))
        found = compute_point_deflections(
            points.longitude,
            points.latitude,
            run[ANOMALIES],
            stations=_read_stations(run),
            surface=run[SURFACE],
            progress=run.progress.part(0.1, 1),
            **read_stokes_options(run, extent=area) | {"extent": run.get(CROP)},
        )
        of_errors = found.metadata.for_sd()
        columns = [
            Column("xi", "ξ, north–south (″)", found.xi, found.metadata),
            Column("eta", "η, east–west (″)", found.eta, found.metadata),
            Column("xi_sd", "Standard deviation of ξ (″)", found.xi_sd, of_errors),
            Column("eta_sd", "Standard deviation of η (″)", found.eta_sd, of_errors),
        ]
        if run.has(STATIONS):
            columns += [
                Column("xi_inner", "What the inner zone added to ξ (″)", found.xi_inner),
                Column("eta_inner", "What the inner zone added to η (″)", found.eta_inner),
            ]
        run.write_points(OUTPUT, points, columns, found.notes)


def _read_stations(run: Run) -> GravityStations | None:
    from ...algorithms.gravity.gridding_stations import GravityStations

    if not run.has(STATIONS):
        if given := [field.name for field in STATIONS.fields if run.has(field)]:
            raise InputError(f"{given[0]} belongs to the stations: give STATIONS, or leave it out.")
        return None
    stations = run[STATIONS]
    stations.metadata(FIELD).require(FIELD.name, Quantity.FREE_AIR_ANOMALY)
    stations.metadata(FIELD).require_ellipsoid(FIELD.name, read_ellipsoid(run).name)
    stations.metadata(HEIGHT_FIELD).require(HEIGHT_FIELD.name, Quantity.ELEVATION)
    return GravityStations(
        stations.longitude,
        stations.latitude,
        stations[FIELD],
        height=stations.get(HEIGHT_FIELD),
        sd=stations.get(SD_FIELD),
    )
