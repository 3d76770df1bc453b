"""The sample region: every kind of input, and its exact truth."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..earth.ellipsoid import GRS80
from ..grids import Extent, Grid, Lattice, Metadata, Quantity
from ..harmonics.model import GravityModel
from ..progress import UNWATCHED, Progress
from .landscape import Landscape
from .surveys import Survey, Surveyors

# In the South Atlantic, so that nobody takes it for real and both coordinates are negative.
SURVEYED = Extent(-25, -19, -43, -38)
INNER = Extent(-23.2, -20.8, -41.4, -39.6)
_TORSION_BALANCE = Extent(-21.25, -20.85, -41.35, -41.05)
_MAPPED = Extent(-27.2, -16.8, -44.6, -36.4)  # 167 km beyond the survey, for terrain corrections
_SPACING = 0.025
_SEED = 11


@dataclass(frozen=True, eq=False)
class SampleRegion:
    """A global model, and grids and surveys by name.

    The grids are ``dem``, ``anomalies``, ``true_geoid``, ``true_quasigeoid`` and
    ``true_deflections``. Each survey is a dictionary of columns: ``gravity``, ``gnss``, ``astro``,
    ``torsion``, ``torsion_control``, ``levelling`` and ``sight_lines``.
    """

    model: GravityModel
    grids: dict[str, Grid]
    surveys: dict[str, Survey]


def make_sample_region(*, progress: Progress = UNWATCHED) -> SampleRegion:
    """Make the same region of 500 × 550 km every time: a mountain chain on GRS80."""
    landscape = Landscape.around(SURVEYED, _TORSION_BALANCE, _SEED)
    model = landscape.model(180)
    progress.update(0.2)

    wide, lattice = Lattice.over(_MAPPED, _SPACING), Lattice.over(SURVEYED, _SPACING)
    dem = Grid(landscape.height(*wide.nodes()), wide, Metadata(Quantity.ELEVATION))
    progress.update(0.4)
    longitude, latitude = lattice.nodes()
    truth = landscape.on_the_ground(longitude, latitude)
    progress.update(0.8)

    def grid(values: np.ndarray, quantity: Quantity, level: str) -> Grid:
        return Grid(values, lattice, Metadata(quantity, GRS80.name, model.tide_system, level=level))

    free_air = truth["gravity"] - GRS80.normal_gravity(latitude, truth["height"])
    # Gravimetric deflections are those of T alone, without the normal plumb line's curvature.
    xi = truth["xi"] - GRS80.plumb_line_curvature(latitude, truth["height"] + truth["geoid"])
    grids = {
        "dem": dem,
        "anomalies": grid(free_air, Quantity.FREE_AIR_ANOMALY, "surface"),
        "true_geoid": grid(truth["geoid"], Quantity.GEOID, "geoid"),
        "true_quasigeoid": grid(truth["zeta"], Quantity.HEIGHT_ANOMALY, "surface"),
        "true_deflections": grid(np.stack([xi, truth["eta"]]), Quantity.DEFLECTIONS, "surface"),
    }

    surveyors = Surveyors(landscape, _SEED)
    torsion, control = surveyors.torsion_balance(_TORSION_BALANCE, 300)
    surveys = {
        "gravity": surveyors.gravity(SURVEYED, 8000),
        "gnss": surveyors.gnss(INNER, 40),
        "astro": surveyors.astronomy(INNER, 25),
        "torsion": torsion,
        "torsion_control": control,
        "levelling": surveyors.levelling(*INNER.centre, 181),
        "sight_lines": surveyors.sight_lines(INNER, 12),
    }
    return SampleRegion(model, grids, surveys)
