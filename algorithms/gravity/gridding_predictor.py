"""Remove, predict and restore: from gravity stations to the anomalies at nodes and at points."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Flags, Floats, batches
from ..collocation.fitting import MIN_OBSERVATIONS
from ..collocation.reference import Reference
from ..collocation.surface import Surface
from ..errors import InputError
from ..grids import Lattice
from ..progress import Progress
from .atmosphere import atmospheric_correction
from .gridding_relief import Landscape, Relief
from .gridding_stations import GravityStations, Repeats

_NODES_A_STRIP = 2_000_000


@dataclass(frozen=True)
class Settings:
    """``lacks_atmosphere`` says that the anomalies are known to be without that correction."""

    reject: bool
    max_distance: float | None
    lacks_atmosphere: bool


class Predictor:
    """The stations' anomalies less the model and, with a ``relief``, less the topography.

    ``cross``, ``cross_sd`` and ``outlier`` have one value for each station.
    """

    def __init__(
        self,
        stations: GravityStations,
        reference: Reference,
        relief: Relief | None,
        settings: Settings,
        progress: Progress,
    ) -> None:
        self._reference, self._settings = reference, settings
        self.uses_heights, self._has_sd = relief is not None, stations.sd is not None
        known, doubts = self._known(stations, relief, progress.part(0, 0.1))
        residual, repeats = stations.anomaly - known, Repeats(stations)
        if len(repeats) < MIN_OBSERVATIONS:
            raise InputError(
                f"The stations lie at only {len(repeats)} place(s), which show no covariance: give "
                f"at least {MIN_OBSERVATIONS}."
            )
        progress.check()
        merged = repeats.observations(residual)
        self.residual, self.places = residual, len(repeats)
        self.surface = surface = Surface(
            merged,
            np.reshape([repeats.mean(doubt) for doubt in doubts.T], (-1, self.places)).T,
            centre=reference.field is None,
            reject=settings.reject,
            progress=progress.part(0.1, 1),
        )
        self.reach = settings.max_distance or surface.reach
        self.cross = residual + (surface.cross - merged.values)[repeats.place]
        self.cross_sd = surface.cross_sd[repeats.place]
        self.outlier = surface.blunder[repeats.place]

    def at_points(
        self, points: GravityStations, relief: Relief | None, progress: Progress
    ) -> tuple[Floats, Floats]:
        """What new observations at the points should be, and the SD of their misfits."""
        known, doubts = self._known(points, relief, progress.part(0, 0.2))
        values, sd = self.surface.predict(
            points.longitude,
            points.latitude,
            doubts,
            noise=self.surface.nugget,
            reach=self.reach,
            progress=progress.part(0.2, 1),
        )
        return known + values, sd if points.sd is None else np.hypot(sd, points.sd)

    def at_nodes(
        self, lattice: Lattice, wanted: Flags, ground: Floats, progress: Progress
    ) -> tuple[Floats, Floats]:
        """The anomalies on ``ground`` and their SD: NaN unless wanted, or too far to be known."""
        reference = self._reference
        height, attraction = np.zeros((2, *lattice.shape))
        if self.uses_heights:
            height = reference.surface(np.nan_to_num(ground))
            attraction = reference.terrain_on("disturb", lattice, ground, progress.part(0, 0.3))
        values = self._model(lattice, height, progress.part(0.3, 0.4)) + attraction
        wanted = wanted & np.isfinite(values)
        values[~wanted], sd = np.nan, np.full(lattice.shape, np.nan)
        for rows in batches(lattice.rows, _NODES_A_STRIP // lattice.columns):
            chosen = wanted[rows]
            longitude, latitude = (coordinate[chosen] for coordinate in lattice.nodes(rows))
            effect = attraction[rows][chosen]
            residual, error = self.surface.predict(
                longitude,
                latitude,
                Relief(effect, effect, 0 * effect).doubts[:, : 2 * self.uses_heights],
                # What the stations' own errors do not explain is signal that no node can know.
                noise=self.surface.nugget if self._has_sd else 0.0,
                reach=self.reach,
                fade=reference.field is not None,
                progress=progress.part(0.4, 1).part(
                    rows.start / lattice.rows, rows.stop / lattice.rows
                ),
            )
            values[rows][chosen] += residual
            sd[rows][chosen] = error
        return values, sd

    def _known(
        self, points: GravityStations, relief: Relief | None, progress: Progress
    ) -> tuple[Floats, Floats]:
        """The model plus the topography at the points, and the doubts about it."""
        place = points.longitude, points.latitude
        if relief is None:
            return self._model(place, np.zeros(len(points)), progress), np.empty((len(points), 0))
        return self._model(place, relief.surface, progress) + relief.attraction, relief.doubts

    def _model(
        self, where: tuple[Floats, Floats] | Lattice, height: Floats, progress: Progress
    ) -> Floats:
        model = self._reference.model("anomaly", where, height, progress)
        if self._reference.field is not None and self._settings.lacks_atmosphere:
            model -= atmospheric_correction(height)
        return model


class Predictors:
    """One predictor with the topography, and one without it for wherever no height is known.

    ``main`` is the first if it can be had, and ``used`` says which stations it rests on.
    """

    def __init__(
        self,
        stations: GravityStations,
        reference: Reference,
        settings: Settings,
        progress: Progress,
    ) -> None:
        self._stations, self._reference, self._settings = stations, reference, settings
        self._landscape = Landscape(reference, stations)
        relief = self._landscape.relief(stations, progress.part(0, 0.3))
        self.used = np.isfinite(relief.attraction)
        has_heights = self.used.sum() >= MIN_OBSERVATIONS
        self.used |= not has_heights
        self.main = Predictor(
            stations.part(self.used),
            reference,
            relief.part(self.used) if has_heights else None,
            settings,
            progress.part(0.3, 1),
        )
        self._plain = None if has_heights else self.main

    def at_points(self, points: GravityStations, progress: Progress) -> tuple[Floats, Floats]:
        """What new observations at the points should be, and the SD of their misfits."""
        result = np.full((2, len(points)), np.nan)
        if self.main.uses_heights:
            relief = self._landscape.relief(points, progress.part(0, 0.3))
            if (known := np.isfinite(relief.attraction)).any():
                part = points.part(known), relief.part(known), progress.part(0.3, 1)
                result[:, known] = self.main.at_points(*part)
        if (rest := np.isnan(result[0])).any():
            result[:, rest] = self._without_heights(progress).at_points(
                points.part(rest), None, progress
            )
        return result[0], result[1]

    def at_nodes(self, lattice: Lattice, progress: Progress) -> tuple[Floats, Floats, Flags]:
        """The anomalies, their SD, and which nodes were predicted with the topography."""
        ground = self._reference.ground_under(lattice, average=True)
        on_dem = np.isfinite(ground) & self.main.uses_heights
        values, sd = np.full((2, *lattice.shape), np.nan)
        share = 1.0 if on_dem.all() else float(on_dem.mean()) / 2
        if on_dem.any():
            values, sd = self.main.at_nodes(lattice, on_dem, ground, progress.part(0, share))
        if (rest := ~on_dem).any():
            later = progress.part(share, 1)
            plain = self._without_heights(later.part(0, 0.5))
            found = plain.at_nodes(lattice, rest, ground, later.part(0.5, 1))
            values[rest], sd[rest] = found[0][rest], found[1][rest]
        return values, sd, on_dem

    def _without_heights(self, progress: Progress) -> Predictor:
        if self._plain is None:
            kept = np.ones(len(self._stations), dtype=bool)
            kept[self.used] = ~(self.main.outlier & self._settings.reject)
            # Without heights every summit would look like a blunder.
            settings = replace(self._settings, reject=False)
            self._plain = Predictor(
                self._stations.part(kept), self._reference, None, settings, progress
            )
        return self._plain
