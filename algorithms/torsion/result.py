"""What a torsion balance survey gives."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..arrays import Flags, Floats, Notes, batches, rms
from ..constants import MEAN_RADIUS
from ..deflections.network import LevellingNetwork
from ..grids import Extent, Grid, Lattice, Metadata, Quantity
from ..limits import require_memory
from ..progress import UNWATCHED, Progress
from .adjustment import Solved
from .control import from_stations
from .nets import has_side

_BATCH = 20_000  # nodes


@dataclass(frozen=True, eq=False)
class AdjustedSides:
    """The sides' two ends in degrees, of shape (sides, 2), and their ``length`` in m.

    ``observed`` is the change of ξ sin α − η cos α that the gradients give, and ``residual`` is
    that less the adjusted change, in arcseconds.
    """

    longitude: Floats
    latitude: Floats
    length: Floats
    observed: Floats
    residual: Floats


@dataclass(frozen=True, eq=False)
class TorsionGrids:
    """The geoid in m and ξ and η in arcseconds between the stations, and their errors."""

    geoid: Grid
    geoid_sd: Grid
    deflections: Grid
    deflections_sd: Grid


@dataclass(frozen=True, eq=False)
class TorsionSurvey:
    """Deflections in arcseconds and geoid heights in m at the stations, with their quality.

    ``blunders`` has the error in Eötvös of each W_Δ and W_xy that failed its test, and else 0, in
    the shape (2, stations). ``control_misses`` and ``check_misses`` are known minus computed ξ and
    η, in the shape (2, points). ``gradient_sd`` is the noise in Eötvös, as given or estimated, and
    ``variance_factor`` the squared ratio of the misclosures to those that are expected.
    """

    xi: Floats
    eta: Floats
    geoid: Floats
    xi_sd: Floats
    eta_sd: Floats
    geoid_sd: Floats
    blunders: Floats
    notes: Notes
    sides: AdjustedSides
    control_misses: Floats
    check_misses: Floats
    gradient_sd: float
    variance_factor: float
    _levelling: LevellingNetwork = field(repr=False)
    _solved: Solved = field(repr=False)

    @property
    def outlier(self) -> Flags:
        """Which stations have a blunder."""
        return np.any(self.blunders != 0, axis=0)

    @property
    def check_rms(self) -> float:
        """The RMS miss of a component at the check points; NaN without any."""
        return rms(self.check_misses)

    @property
    def check_notes(self) -> Notes:
        """Why a check point has no miss."""
        unused = np.isnan(self.check_misses).all(axis=0)
        return np.where(unused, "it has no value, or no solved station is near", "").astype(object)

    def grids(
        self,
        *,
        extent: Extent | None = None,
        spacing: float | None = None,
        progress: Progress = UNWATCHED,
    ) -> TorsionGrids:
        """The geoid and the deflections between the stations, with no-data outside the net.

        By default the nodes cover the net, a third of its median side apart.
        """
        net = self._levelling.net
        spacing = spacing or float(f"{np.degrees(np.median(net.length) / 3 / MEAN_RADIUS):.1g}")
        stations = net.longitude[has_side(net)], net.latitude[has_side(net)]
        lattice = Lattice.over(extent or Extent.around(*stations).grown(spacing), spacing)
        require_memory(56 * lattice.size, "The grids", "give a larger spacing or a smaller extent")
        values = np.full((6, *lattice.shape), np.nan)
        for rows in batches(lattice.rows, _BATCH // lattice.columns):
            progress.update(rows.start / lattice.rows)
            longitude, latitude = lattice.nodes(rows)
            inside = net.locate(longitude.ravel(), latitude.ravel())[0].reshape(latitude.shape)
            if inside.any():
                values[:, rows][:, inside] = self._between(longitude[inside], latitude[inside])
        if np.isnan(values).all():
            progress.warn("No node of the grids lies inside the net: check the extent and spacing.")
        metadata = Metadata(Quantity.GEOID, net.ellipsoid.name, settings={"SPACING": spacing})
        geoid = Grid(values[0], lattice, metadata)
        deflections = geoid.with_values(values[1:3], quantity=Quantity.DEFLECTIONS)
        return TorsionGrids(
            geoid,
            geoid.with_values(values[3], is_sd=True),
            deflections,
            deflections.with_values(values[4:], is_sd=True),
        )

    def _between(self, longitude: Floats, latitude: Floats) -> Floats:
        """N, ξ and η at points in the net, and then their standard deviations, as six rows.

        Neighbouring stations share nearly all of their errors, so those are simply interpolated.
        """
        net, solved = self._levelling.net, self._solved
        _, by_height, by_deflection = self._levelling.surface(longitude, latitude)
        geoid = by_height @ solved.geoid + by_deflection @ solved.deflections
        deflections = from_stations(net, longitude, latitude) @ solved.deflections.reshape(2, -1).T
        sd = np.vstack([solved.geoid_sd, solved.deflection_sd.reshape(2, -1)])
        return np.vstack([geoid, deflections.T, np.sqrt(abs(by_height) @ sd.T**2).T])
