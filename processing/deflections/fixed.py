"""Fixed geoid heights, as the algorithms that level a geoid read them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...algorithms.metadata import Quantity
from ..framework import Field, PointInput, Run

if TYPE_CHECKING:
    from ...algorithms.deflections.fixed_heights import FixedHeights

FIXED_FIELD = Field("FIXED_FIELD", "Fixed geoid height (m)", likely="geoid", help="N = h − H.")
FIXED_SD_FIELD = Field(
    "FIXED_SD_FIELD",
    "Standard deviation of a fixed height (m)",
    optional=True,
    advanced=True,
    help="Without it, the heights are held exactly.",
)
FIXED = PointInput(
    "FIXED",
    "Points with a known geoid height",
    fields=[FIXED_FIELD, FIXED_SD_FIELD],
    optional=True,
    help="On the deflections' datum. Without any, the geoid has a mean of zero.",
)


def read_fixed(run: Run, datum: str | None) -> FixedHeights | None:
    """The ``FIXED`` heights, if there are any, for deflections on this ``datum``."""
    from ...algorithms.deflections.fixed_heights import FixedHeights

    if not run.has(FIXED):
        return None
    points = run[FIXED]
    known = points.metadata(FIXED_FIELD)
    known.require(FIXED_FIELD.name, Quantity.GEOID, Quantity.HEIGHT_ANOMALY)
    if known.quantity is Quantity.HEIGHT_ANOMALY:
        run.progress.warn(
            "The fixed heights are height anomalies, and are taken as geoid heights: the two "
            "differ by 10 cm for 100 mGal of Bouguer anomaly at a height of 1,000 m."
        )
    theirs = known.datum if known.quantity else points.datum
    if theirs != datum:
        first, second = (name or "a geocentric datum" for name in (datum, theirs))
        run.progress.warn(
            f"The deflections refer to {first} and the layer of fixed heights to {second}: the "
            f"heights must be above the ellipsoid of {first}."
        )
    sd = points[FIXED_SD_FIELD] if run.has(FIXED_SD_FIELD) else 0.0
    return FixedHeights(points.longitude, points.latitude, points[FIXED_FIELD], sd, datum=datum)
