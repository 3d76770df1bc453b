"""Curvature gradients as archives hold them, and the one form in which the methods take them.

That form is an array of shape (2, stations): T_Δ = T_yy − T_xx and T_xy in Eötvös, with the
normal field's part taken out, x to true north and y to the east.
"""

from __future__ import annotations

import numpy as np
import pyproj
from numpy.typing import ArrayLike

from ..arrays import Floats, floats, rms
from ..earth.ellipsoid import GRS80, Ellipsoid
from ..earth.frames import GEOGRAPHIC, transform
from ..errors import InputError, require_choice
from ..progress import Progress

COMPONENTS = ("W_Δ", "W_xy")

_PLAUSIBLE = 0.01, 2000.0  # E RMS; plains give about 10, and alpine valleys a few hundred


def disturbing_gradients(
    latitude: Floats,
    w_delta: Floats,
    w_xy: Floats,
    xy_form: str,
    normal_part: str,
    axis_azimuth: Floats,
    ellipsoid: Ellipsoid,
    progress: Progress,
) -> Floats:
    """T_Δ and T_xy from the two fields of an archive. The log repeats how they were read."""
    require_choice("The normal part", normal_part, ("included", "removed"))
    require_choice("The form of the second field", xy_form, ("w-xy", "2w-xy"))
    doubled_xy = xy_form == "2w-xy"
    size = rms([w_delta, w_xy])
    if not _PLAUSIBLE[0] < size < _PLAUSIBLE[1]:
        raise InputError(
            f"The gradients are about {size:.2g} in size, which no survey gives in Eötvös: "
            "convert them (1 E = 1e-9/s²), and leave out markers of missing values."
        )
    gradients = turned(np.stack([w_delta, w_xy / 2 if doubled_xy else w_xy]), axis_azimuth)
    axis, normal = "true north", "has already been taken out"
    if axis_azimuth.any():
        axis = f"an azimuth of {axis_azimuth.min():+.2f}° to {axis_azimuth.max():+.2f}°"
    if normal_part == "included":
        u_delta = ellipsoid.curvature_gradient(latitude)
        gradients[0] -= u_delta
        normal = f"is included, and is taken out: U_Δ = {u_delta.mean():.2f} E"
    progress.info(
        f"The fields are read as W_Δ = W_yy − W_xx and {'2' * doubled_xy}W_xy in Eötvös, with x "
        f"to {axis}. The normal part {normal}."
    )
    return gradients


def turned(gradients: Floats, azimuth: ArrayLike) -> Floats:
    """The gradients along true north and east, from those whose x axis has an ``azimuth`` in °.

    (W_Δ, 2W_xy) turns by twice the angle of the axes.

    >>> turned(np.array([[10.0], [0.0]]), 45.0).round(9)
    array([[ 0.],
           [-5.]])
    """
    pair = (gradients[0] + 2j * gradients[1]) * np.exp(-2j * np.radians(floats(azimuth)))
    return np.stack([pair.real, pair.imag / 2])


def grid_north(crs: pyproj.CRS, longitude: ArrayLike, latitude: ArrayLike) -> Floats:
    """The true azimuth of a map's north at points, in degrees: the convergence of the meridians."""
    if not crs.is_projected:
        raise InputError(
            f"{crs.name} is not a map projection, so it has no grid north: give the stations in "
            "the CRS that their axes followed, or choose true north."
        )
    x, y = transform(GEOGRAPHIC, crs, longitude, latitude)
    ends = [transform(crs, GEOGRAPHIC, x, y + step) for step in (0.0, 1.0)]
    return floats(GRS80.geod.inv(*ends[0], *ends[1])[0])
