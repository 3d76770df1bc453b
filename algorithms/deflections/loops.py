"""Whether a line of stations returns to its start."""

from __future__ import annotations

from ..arrays import Floats
from ..earth.ellipsoid import GRS80
from ..errors import require_choice
from ..progress import Progress
from .triangulation import SAME_PLACE


def end_gap(longitude: Floats, latitude: Floats) -> float:
    """The distance in m from a line's last station back to its first."""
    return float(GRS80.geod.inv(longitude[0], latitude[0], longitude[-1], latitude[-1])[2])


def is_loop(loop: str, gap: float, progress: Progress) -> bool:
    """As ``loop`` says with ``yes`` or ``no``; with ``auto``, if the ``gap`` is within a metre."""
    require_choice("The loop", loop, ("auto", "yes", "no"))
    if loop != "auto":
        return loop == "yes"
    if gap > SAME_PLACE:
        progress.info(f"The line ends {gap:,.0f} m from its start, so it is not taken as a loop.")
    return gap <= SAME_PLACE
