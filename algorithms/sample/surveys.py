"""What surveyors would have observed in a made-up landscape, with the truth beside it."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Floats
from ..constants import MGAL
from ..earth.ellipsoid import GRS80
from ..earth.frames import local_axes
from ..grids import Extent
from .landscape import Landscape

Survey = dict[str, Any]
"""Columns by name. Those that start with ``true_`` hold what a computation should find."""


class Surveyors:
    """Observes a landscape, with the noise of good modern instruments."""

    def __init__(self, landscape: Landscape, seed: int) -> None:
        self._landscape, self._generator = landscape, np.random.default_rng(seed)

    def gravity(self, area: Extent, count: int) -> Survey:
        """Observed gravity to 0.2 mGal, which stands for the error of the heights too."""
        survey, truth = self._visit("G", *self._scatter(area, count))
        return survey | {"gravity": self._noisy(truth["gravity"], 0.2), "sd": np.full(count, 0.2)}

    def gnss(self, area: Extent, count: int) -> Survey:
        """Ellipsoidal heights to 5 mm on benchmarks; ``separation`` is h − H."""
        survey, truth = self._visit("B", *self._scatter(area, count))
        separation = self._noisy(truth["geoid"], 0.005)
        return survey | {
            "h_gnss": truth["height"] + separation,
            "separation": separation,
            "true_geoid": truth["geoid"],
        }

    def astronomy(self, area: Extent, count: int) -> Survey:
        """Astronomical coordinates to 0.1″ and their deflections, with gravity and potential."""
        survey, truth = self._visit("A", *self._scatter(area, count))
        survey |= self._stars(survey, truth["xi"], truth["eta"], 0.1)
        xi, eta = (3600 * (survey[f"astro_{name}"] - survey[name]) for name in ("lat", "lon"))
        return survey | {
            "xi": xi,
            "eta": eta * np.cos(np.radians(survey["lat"])),
            "gravity": truth["gravity"],
            "potential": truth["geopotential"],
            "true_geoid": truth["geoid"],
        }

    def torsion_balance(self, area: Extent, count: int) -> tuple[Survey, Survey]:
        """Curvature gradients to 1 E, and astronomy to 0.05″ at the four outermost stations."""
        survey, truth = self._visit("T", *self._scatter(area, count))
        w_delta = truth["t_yy"] - truth["t_xx"] + GRS80.curvature_gradient(survey["lat"])
        rising, falling = survey["lon"] + survey["lat"], survey["lon"] - survey["lat"]
        corners = [rising.argmin(), falling.argmax(), rising.argmax(), falling.argmin()]
        control = {name: column[corners] for name, column in survey.items()}
        control |= self._stars(control, truth["xi"][corners], truth["eta"][corners], 0.05)
        survey |= {"w_delta": self._noisy(w_delta, 1.0), "w_xy": self._noisy(truth["t_xy"], 1.0)}
        return survey | {f"true_{name}": truth[name] for name in ("xi", "eta", "geoid")}, control

    def levelling(self, longitude: float, latitude: float, count: int) -> Survey:
        """A loop without noise, 60 km across: each step is −ΔW over the mean gravity along it."""
        angle = np.radians(np.linspace(0, 360, count) % 360)
        place = longitude + 0.36 * np.cos(angle), latitude + 0.27 * np.sin(angle)
        survey, truth = self._visit("L", *place)
        gravity = (truth["gravity"][1:] + truth["gravity"][:-1]) / 2 * MGAL
        survey["true_height"] = survey.pop("height")
        return survey | {
            "difference": np.append(0.0, -np.diff(truth["geopotential"]) / gravity),
            "gravity": truth["gravity"],
            "xi": truth["xi"],
            "eta": truth["eta"],
            "true_geoid": truth["geoid"],
        }

    def sight_lines(self, area: Extent, count: int) -> Survey:
        """Lines of 15 km as a levelled theodolite sees them, with no noise and no refraction."""
        survey, start = self._visit("S", *self._scatter(area, count))
        azimuth, length = self._generator.uniform(0, 360, count), np.full(count, 15_000.0)
        longitude, latitude, _ = GRS80.geod.fwd(survey["lon"], survey["lat"], azimuth, length)
        end = self._landscape.on_the_ground(longitude, latitude)
        line = GRS80.to_cartesian(longitude, latitude, end["height"] + end["geoid"])
        line -= GRS80.to_cartesian(survey["lon"], survey["lat"], start["height"] + start["geoid"])
        zenith_longitude = survey["lon"] + start["eta"] / 3600 / np.cos(np.radians(survey["lat"]))
        axes = local_axes(zenith_longitude, survey["lat"] + start["xi"] / 3600)
        north, east, down = np.einsum("pij,pj->ip", axes, line)
        return survey | {
            "end_lon": longitude,
            "end_lat": latitude,
            "target_height": end["height"],
            "azimuth": np.degrees(np.arctan2(east, north)) % 360,
            "zenith": np.degrees(np.arctan2(np.hypot(north, east), -down)),
            "distance": np.linalg.norm(line, axis=1),
            "true_azimuth": azimuth,
            "true_length": length,
        }

    def _scatter(self, area: Extent, count: int) -> tuple[Floats, Floats]:
        """Irregular but even cover, as a survey is planned: a golden-ratio lattice, shaken."""
        steps = np.arange(count) + 0.5
        shares = np.array([steps * (np.sqrt(5) - 1) / 2 % 1, steps / count])
        x, y = np.abs(shares + self._generator.uniform(-0.3, 0.3, shares.shape) / np.sqrt(count))
        x, y = 1 - np.abs(1 - x), 1 - np.abs(1 - y)
        longitude = area.west + x * (area.east - area.west)
        return longitude.round(6), (area.south + y * (area.north - area.south)).round(6)

    def _visit(self, prefix: str, longitude: Floats, latitude: Floats) -> tuple[Survey, Survey]:
        truth = self._landscape.on_the_ground(longitude, latitude, gradients=True)
        names = np.char.add(prefix, np.arange(1, longitude.size + 1).astype(str))
        return {"name": names, "lat": latitude, "lon": longitude, "height": truth["height"]}, truth

    def _stars(self, survey: Survey, xi: Floats, eta: Floats, sd: float) -> Survey:
        parallel = np.cos(np.radians(survey["lat"]))
        return {
            "astro_lat": survey["lat"] + self._noisy(xi, sd) / 3600,
            "astro_lon": survey["lon"] + self._noisy(eta, sd) / 3600 / parallel,
        }

    def _noisy(self, values: Floats, sd: float) -> Floats:
        return values + self._generator.normal(0, sd, values.shape)
