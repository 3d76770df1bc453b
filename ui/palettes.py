"""The colours of each quantity, shared by the layers' styles and the reports' maps."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..algorithms.arrays import floats
from ..algorithms.metadata import Metadata, Quantity

BLUE, ORANGE, RED, GREY, INK = "#2f6fa8", "#e8862d", "#c0262d", "#8a96a3", "#1d2733"

_SMOOTH = (Quantity.GEOID, Quantity.HEIGHT_ANOMALY, Quantity.ELEVATION)
_DIVERGING = ("#2166ac", "#67a9cf", "#d1e5f0", "#f7f7f7", "#fddbc7", "#ef8a62", "#b2182b")
_SURFACE = ("#440154", "#414487", "#2a788e", "#22a884", "#7ad151", "#fde725")
_MAGNITUDE = ("#ffffd4", "#fee391", "#fec44f", "#fe9929", "#d95f0e", "#993404")
_GROUND = ("#3f7f5f", "#a8c686", "#f0e2a6", "#c49a62", "#8b6547", "#f5f2ee")


def palette(values: ArrayLike, metadata: Metadata) -> tuple[tuple[str, ...], float, float]:
    """Evenly spaced colours, and the values at their two ends.

    A quantity whose sign means something is centred on zero. Except on smooth surfaces, the
    extreme 1 % lie beyond the ends, or a few spikes would leave the rest in one colour.
    """
    known = floats(values)[np.isfinite(floats(values))]
    is_smooth = metadata.quantity in _SMOOTH and not metadata.is_sd
    ends = [0, 100] if is_smooth else [0.5, 99.5]
    low, high = np.percentile(known, ends).tolist() if known.size else (0.0, 0.0)
    colours: tuple[str, ...]
    if metadata.is_sd or metadata.quantity in (Quantity.TERRAIN_CORRECTION, Quantity.COUNT):
        colours, low = _MAGNITUDE, min(low, 0.0)
    elif metadata.quantity in (Quantity.GEOID, Quantity.HEIGHT_ANOMALY, Quantity.GRAVITY):
        colours = _SURFACE
    elif metadata.quantity is Quantity.ELEVATION:
        colours = _GROUND
    elif metadata.quantity is None and low >= 0:
        colours = _SURFACE
        low, high = (0.0, 1.0) if 0.9 < high < 1.001 else (low, high)  # a share
    else:
        high = max(-low, high) or 1.0
        return _DIVERGING, -high, high
    return colours, low, high if high > low else low + 1.0
