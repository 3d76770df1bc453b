"""The three-dimensional Bruns transformation, and its inverse.

Source: Grafarend (1980), section 2.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Flags, Floats, Notes, add_note, batches, blank_notes, columns, floats
from ..constants import ARCSECOND, KILOMETRE
from ..earth.ellipsoid import GRS80, Ellipsoid
from ..earth.frames import local_axes, unit_vectors
from ..errors import InputError, require_choice
from ..gravity.surveys import require_milligals
from ..harmonics.field import HIGHEST, LOWEST
from ..harmonics.model import GravityModel
from ..progress import UNWATCHED, Progress
from .checks import with_gaps
from .isoparametric import IsoparametricMapping, NormalCoordinates
from .natural_coordinates import fill_from_model
from .sight_lines import angles_of, longitude_near

_BATCH = 10_000  # stations
_LARGEST_TILT = 600.0  # arcsec; no deflection comes near it
# How far the third coordinate can be from its normal value, as a share: 13 km, 13 km and 1,600 km.
_LARGEST_SHARE = {"potential": 0.002, "gravity": 0.004, "gradient": 0.5}
_FAR = 10 * KILOMETRE  # beyond it the terms of second order pass 10 m
_LARGEST_DISPLACEMENT = 2000 * KILOMETRE


@dataclass(frozen=True, eq=False)
class BrunsTransformation:
    """Stations paired with their images, the points of the telluroid.

    ``displacement`` is the station less its image, with the columns X, Y and Z in m. ``local`` is
    the same as north, east and up, in the horizon halfway between the two. ``image`` has the
    columns longitude, latitude and height. ``observed`` is W in m²/s², g in mGal or W_zz in E.
    """

    displacement: Floats
    local: Floats
    image: Floats
    astronomical_longitude: Floats
    astronomical_latitude: Floats
    observed: Floats
    notes: Notes


def apply_bruns(
    longitude: ArrayLike,
    latitude: ArrayLike,
    height: ArrayLike,
    *,
    astronomical_longitude: ArrayLike | None = None,
    astronomical_latitude: ArrayLike | None = None,
    observed: ArrayLike | None = None,
    mapping: str = "potential",
    solution: str = "rigorous",
    model: GravityModel | None = None,
    ellipsoid: Ellipsoid = GRS80,
    progress: Progress = UNWATCHED,
) -> BrunsTransformation:
    """Find for each station the point whose normal coordinates are the observed ones.

    ``height`` is above the ellipsoid. ``observed`` is what the ``mapping`` names: the ``potential``
    W in m²/s², ``gravity`` in mGal, or the ``gradient`` W_zz in E (about +3086). What is None or
    NaN comes from the ``model``. The ``solution`` is ``rigorous``, or ``linear``: Δx = B δv.

    With the potential, up is T/γ, north is −ξ(M + h) and east is −η(N + h), to first order.

    >>> apply_bruns(0, 0, 0, astronomical_longitude=0, astronomical_latitude=1 / 3600,
    ...             observed=GRS80.surface_potential + 97.8).local.round(2) + 0
    array([[-30.72,   0.  ,  10.  ]])
    """
    stations = _Stations(longitude, latitude, height, mapping, solution, ellipsoid)
    given = {
        "astronomical longitude": astronomical_longitude,
        "astronomical latitude": astronomical_latitude,
        mapping: observed,
    }
    natural = np.array([with_gaps(name, column, stations.count) for name, column in given.items()])
    if mapping == "gravity" and np.isfinite(natural[2]).any() and stations.height.max() < 10e3:
        require_milligals(natural[2])
    if model is not None:
        fill_from_model(
            natural, stations.coordinates, mapping, model, ellipsoid, progress.part(0, 0.5)
        )
    notes = blank_notes(stations.count)
    for name, column in zip(given, natural):
        if np.isnan(column).all():
            raise InputError(f"No station has its {name}: give it, or a model to take it from.")
        add_note(notes, np.isnan(column), f"it has no {name}")

    displacement = np.full((stations.count, 3), np.nan)
    for rows in batches(stations.count, _BATCH):
        progress.update(0.5 + rows.start / stations.count / 2)
        displacement[rows] = stations.displace(rows, natural[:, rows], notes[rows])
    if np.isnan(displacement).all():
        raise InputError(
            f"No station can be mapped (in the first, {notes[0]}): give angles in degrees, and the "
            f"whole {mapping} in {stations.mapping.unit_name}, its normal part included."
        )
    _warn_of_conditioning(stations, displacement, notes, progress)
    return stations.paired(displacement, natural, notes)


def invert_bruns(
    longitude: ArrayLike,
    latitude: ArrayLike,
    height: ArrayLike,
    displacement: ArrayLike,
    *,
    mapping: str = "potential",
    solution: str = "rigorous",
    ellipsoid: Ellipsoid = GRS80,
    progress: Progress = UNWATCHED,
) -> BrunsTransformation:
    """The natural coordinates of stations, from their ``displacement`` in X, Y and Z in m.

    It undoes :func:`apply_bruns` with the same ``mapping`` and ``solution``.
    """
    stations = _Stations(longitude, latitude, height, mapping, solution, ellipsoid)
    displacement = np.atleast_2d(floats(displacement))
    if displacement.shape != (stations.count, 3):
        raise InputError("The displacements do not fit the stations: give X, Y and Z for each.")
    notes, natural = blank_notes(stations.count), np.empty((3, stations.count))
    usable = np.linalg.norm(displacement, axis=1) <= _LARGEST_DISPLACEMENT
    notes[~usable] = "its displacement is missing or over 2,000 km"
    displacement = np.where(usable[:, np.newaxis], displacement, np.nan)
    for rows in batches(stations.count, _BATCH):
        progress.update(rows.start / stations.count)
        natural[:, rows] = stations.restore(rows, np.nan_to_num(displacement[rows]))
    natural[:, ~usable] = np.nan
    return stations.paired(displacement, natural, notes)


class _Stations:
    def __init__(
        self,
        longitude: ArrayLike,
        latitude: ArrayLike,
        height: ArrayLike,
        mapping: str,
        solution: str,
        ellipsoid: Ellipsoid,
    ) -> None:
        require_choice("The solution", solution, ("rigorous", "linear"))
        self.coordinates = np.array(columns(longitude=longitude, latitude=latitude, height=height))
        self.height, self.count = self.coordinates[2], self.coordinates.shape[1]
        if self.height.min() < LOWEST or self.height.max() > HIGHEST:
            raise InputError(
                f"The heights run from {self.height.min():,.0f} to {self.height.max():,.0f} m: "
                "check their unit and their mark for missing values."
            )
        self.position = ellipsoid.to_cartesian(*self.coordinates)
        self.mapping, self.ellipsoid = IsoparametricMapping(mapping, ellipsoid), ellipsoid
        self.is_linear = solution == "linear"

    def displace(self, rows: slice, natural: Floats, notes: Notes) -> Floats:
        position, normal = self.position[rows], self.mapping.at(self.position[rows])
        up, value = unit_vectors(natural[0], natural[1]), natural[2]
        usable = self._screen(normal, up, value, notes)
        displacement = normal.displacement(normal.disturbance(up, value))
        if not self.is_linear and usable.any():
            # The paper's solution for a point mass, where the coordinate falls as a power of r.
            scale = (normal.value[usable] / value[usable]) ** (1 / (self.mapping.order + 1))
            start = position[usable] * scale[:, np.newaxis]
            image = self.mapping.locate(up[usable], value[usable], start)
            displacement[usable] = position[usable] - image
            add_note(notes, usable & np.isnan(displacement[:, 0]), "no point has its coordinates")
        displacement[~usable] = np.nan
        return displacement

    def restore(self, rows: slice, displacement: Floats) -> Floats:
        position = self.position[rows]
        if self.is_linear:
            normal = self.mapping.at(position)
            up, value = normal.disturbed(
                np.einsum("pij,pj->pi", normal.inverse_bruns, displacement)
            )
        else:
            normal = self.mapping.at(position - displacement)
            up, value = -normal.axes[:, 2], normal.value
        longitude, latitude = angles_of(up)
        return np.array([longitude_near(longitude, self.coordinates[0, rows]), latitude, value])

    def paired(self, displacement: Floats, natural: Floats, notes: Notes) -> BrunsTransformation:
        step = np.nan_to_num(displacement)
        longitude, latitude, height = self.ellipsoid.from_cartesian(self.position - step)
        image = np.column_stack([longitude_near(longitude, self.coordinates[0]), latitude, height])
        horizon = local_axes(*self.ellipsoid.from_cartesian(self.position - step / 2)[:2])
        local = np.einsum("pij,pj->pi", horizon, displacement) * [1, 1, -1]
        image[np.isnan(displacement[:, 0])] = np.nan
        return BrunsTransformation(
            displacement, local, image, natural[0], natural[1], natural[2], notes
        )

    def _screen(self, normal: NormalCoordinates, up: Floats, value: Floats, notes: Notes) -> Flags:
        tilt = np.linalg.norm(up + normal.axes[:, 2], axis=1) / ARCSECOND
        add_note(notes, tilt > _LARGEST_TILT, "its astronomical position is over 10′ from it")
        is_wild = np.abs(value / normal.value - 1) > _LARGEST_SHARE[self.mapping.name]
        add_note(notes, is_wild, f"its {self.mapping.name} is far from the normal one")
        return notes == ""


def _warn_of_conditioning(
    stations: _Stations, displacement: Floats, notes: Notes, progress: Progress
) -> None:
    mapping = stations.mapping
    gain = np.linalg.norm(mapping.at(stations.position[:1]).bruns[0], axis=0)
    sentence = f"An error of 1 {mapping.unit_name} moves an image by {gain[2]:.3g} m"
    if mapping.name == "gradient":
        progress.warn(
            f"The gradient mapping is ill-conditioned. {sentence}, and nearby ground changes W_zz "
            "by hundreds of E."
        )
    else:
        progress.info(f"{sentence}, and one of 1″ by {gain[0]:.3g} m.")
    add_note(
        notes,
        np.linalg.norm(displacement, axis=1) > _FAR,
        "ill-conditioned: its image is over 10 km away"
        + (", too far for the linear solution" if stations.is_linear else ""),
    )
