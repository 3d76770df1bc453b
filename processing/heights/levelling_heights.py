"""The algorithm ``levellingheights``."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...algorithms.errors import InputError
from ...algorithms.metadata import Metadata, Quantity
from ..common import ELLIPSOID, read_ellipsoid
from ..deflections.level_profile import LOOP
from ..framework import (
    Algorithm,
    Choice,
    Column,
    Field,
    Help,
    LayerOutput,
    Number,
    NumberOutput,
    PointInput,
    Run,
)

if TYPE_CHECKING:
    from ...algorithms.arrays import Floats
    from ..framework.point_layer import PointLayer

DIFFERENCE_FIELD = Field(
    "DIFFERENCE_FIELD",
    "Levelled difference (m)",
    likely="difference",
    gaps=True,
    help="From the point before, positive uphill. Empty or zero at the first point.",
)
GRAVITY_FIELD = Field(
    "GRAVITY_FIELD", "Gravity (mGal)", likely="gravity", gaps=True, help="Observed at the point."
)
ORDER_FIELD = Field(
    "ORDER_FIELD",
    "Order along the line",
    optional=True,
    help="A number that grows along the line. The default is the order of the rows.",
)
INPUT = PointInput(
    "INPUT",
    "Benchmarks",
    fields=[DIFFERENCE_FIELD, GRAVITY_FIELD, ORDER_FIELD],
    help="The points of one levelling line. A loop repeats its first point at the end.",
)
START_HEIGHT = Number(
    "START_HEIGHT",
    "Height of the first point (m)",
    help="A Helmert orthometric height, unless START_SYSTEM says otherwise.",
)
START_SYSTEM = Choice(
    "START_SYSTEM",
    "Kind of the start height",
    ("helmert", "normal", "dynamic", "geopotential"),
    help="With geopotential, START_HEIGHT is a geopotential number in m²/s².",
)
OUTPUT = LayerOutput("OUTPUT", "Levelled heights")
MISCLOSURE_BEFORE = NumberOutput("MISCLOSURE_BEFORE", "Misclosure as levelled (m)")
MISCLOSURE_AFTER = NumberOutput("MISCLOSURE_AFTER", "Misclosure with gravity (m)")


class LevellingHeights(Algorithm):
    """Sums a levelling line with its gravity."""

    ID = "levellingheights"
    TITLE = "Heights from levelling"
    TAGS = ("geopotential", "orthometric", "helmert", "normal", "dynamic", "loop", "misclosure")
    HELP = Help(
        purpose="Turns levelled differences and gravity into heights that do not depend on the "
        "route.",
        needs="The benchmarks of one line, each with the difference from the one before and its "
        "gravity, and the height of the first.",
        gives="geopot (m²/s²), the heights dynamic, helmert and normal (m), and each section's "
        "corrections dyn_corr, ortho_corr and norm_corr (m, to add to its difference). A loop "
        "also gives its misclosure before and after, which is not distributed. A missing gravity "
        "is interpolated. A missing difference breaks the line: all rows from there on get NULL.",
        method="C = Σ g Δn. The heights are C/γ at 45°, C/(g + 0.0424 H), and the height at which "
        "the normal potential has fallen by C (Heiskanen and Moritz, chapter 4).",
        next_step="Fit the geoid to GNSS/levelling: Helmert heights go with a geoid, and normal "
        "heights with a quasigeoid.",
    )
    PARAMETERS = (INPUT, START_HEIGHT, START_SYSTEM, LOOP, ELLIPSOID, OUTPUT)
    RETURNS = (MISCLOSURE_BEFORE, MISCLOSURE_AFTER)

    def compute(self, run: Run) -> None:
        from ...algorithms.heights.levelling import reduce_levelling

        points = run[INPUT]
        points.metadata(GRAVITY_FIELD).require("the gravity", Quantity.GRAVITY)
        ends_early = points.usable[-1] < len(points.notes) - 1
        if ends_early:
            run.progress.info("The last row cannot be used, so no loop is closed.")
        line = reduce_levelling(
            points.longitude,
            points.latitude,
            _differences(points),
            points[GRAVITY_FIELD],
            run[START_HEIGHT],
            start_system=run[START_SYSTEM],
            order=points.get(ORDER_FIELD),
            loop="no" if ends_early else run[LOOP],
            ellipsoid=read_ellipsoid(run),
            progress=run.progress,
        )
        height = Metadata(Quantity.ELEVATION)
        columns = [
            Column("geopot", "Geopotential number (m²/s²)", line.geopotential),
            Column("dynamic", "Dynamic height (m)", line.dynamic, height),
            Column("helmert", "Helmert orthometric height (m)", line.helmert, height),
            Column("normal", "Normal height (m)", line.normal, height),
            Column("dyn_corr", "Dynamic correction (m)", line.dynamic_correction),
            Column("ortho_corr", "Orthometric correction (m)", line.orthometric_correction),
            Column("norm_corr", "Normal correction (m)", line.normal_correction),
        ]
        run.write_points(OUTPUT, points, columns, line.notes)
        run.output(MISCLOSURE_BEFORE, line.misclosure_before)
        run.output(MISCLOSURE_AFTER, line.misclosure_after)


def _differences(points: PointLayer) -> Floats:
    """The differences, with a gap after each row that could not be read."""
    import numpy as np

    unread = np.flatnonzero(points.notes != "")
    if unread.size and (unread[0] == 0 or points.get(ORDER_FIELD) is not None):
        raise InputError(
            f"Row {unread[0] + 1} of {points.name} cannot take its place in the line "
            f"({points.notes[unread[0]]}): mend it."
        )
    return np.where(np.diff(points.usable, prepend=-1) > 1, np.nan, points[DIFFERENCE_FIELD])
