"""Effects of the terrain on all the nodes of a DEM."""

from __future__ import annotations

from dataclasses import asdict

import numpy as np

from ..arrays import Floats
from ..constants import CRUST_DENSITY
from ..errors import InputError
from ..grids import Extent, Grid, Lattice, Metadata, Quantity
from ..limits import require_memory
from ..progress import UNWATCHED, Progress
from .coverage import warn_of_coarseness, warn_of_gaps
from .geometry import Box, region_shape, within
from .masses import (
    HAYFORD_RADIUS,
    REFERENCE_RESOLUTION,
    USUAL_COMPENSATION,
    Compensation,
    Masses,
)
from .multilevel import effect_on_nodes
from .tiles import split
from .topography import Topography

_REGION = 1500  # nodes along a side: bounds the memory


def terrain_grid(
    dem: Grid,
    *,
    effect: str = "terrain-correction",
    quantity: str = "gravity",
    density: float = CRUST_DENSITY,
    radius: float = HAYFORD_RADIUS,
    extent: Extent | None = None,
    far_dem: Grid | None = None,
    negative_heights: str = "sea",
    reference: Grid | float = REFERENCE_RESOLUTION,
    compensation: Compensation = USUAL_COMPENSATION,
    progress: Progress = UNWATCHED,
) -> Grid:
    """An effect of the masses within ``radius`` km, on the DEM's nodes inside ``extent``.

    ``quantity`` is ``gravity`` (mGal, positive down), ``geoid`` (potential over γ, m) or
    ``deflections`` (ξ and η, arcseconds). Each is the field *of* the masses below, to be
    subtracted from an observation. The one exception is the terrain correction to gravity, which
    has its customary sign and is added.

    ``terrain-correction``
        The ground less a level cap through the node (Heiskanen and Moritz 1967, section 3-3).
    ``residual-terrain``
        The ground less the ``reference`` surface: a grid, or the resolution in km to which
        :func:`smooth_ground` smooths the far DEM, or else the DEM. Below that surface the result
        includes the harmonic correction (Forsberg 1984).
    ``airy``, ``pratt``
        The topography and the sea with their ``compensation`` (sections 3-4 and 3-5).
    ``rudzki``, ``helmert``
        The masses above sea level, less their mirror image or less their layer condensed at sea
        level (section 3-7).

    Values hold on the ground or the sea's surface, but the last four effects on the geoid are the
    indirect effects, at sea level. ``negative_heights`` in a DEM are the floor of the ``sea``, dry
    ``land``, or taken as ``zero``. ``far_dem`` serves wherever the DEM has no heights. Ground that
    neither has is taken to be level with the node, or on the reference surface, and is warned of.

    >>> lattice = Lattice.over(Extent(9.9, 10.1, 45.9, 46.1), 0.001)
    >>> slope = Grid(2000 + 11_115 * (lattice.nodes()[1] - 46), lattice)  # 1 in 10
    >>> terrain_grid(slope, radius=5, extent=Extent(10, 10, 46, 46)).values.round(1)
    array([[1.4]])
    """
    masses = Masses(effect, quantity, density, radius, negative_heights, compensation)
    topography = Topography.checked(masses, dem, far_dem, reference)
    lattice, box = _nodes_inside(dem.lattice, extent)
    require_memory(
        8 * (masses.components + 2) * lattice.size, "The result", "give a smaller extent"
    )
    values = np.full((masses.components, *lattice.shape), np.nan)
    gaps: Floats = np.zeros((2, *lattice.shape), np.float32)
    regions = split(box, *region_shape(dem.lattice, _REGION))
    for number, region in enumerate(regions):
        part = progress.part(number / len(regions), (number + 1) / len(regions))
        index = within(box, region)
        values[index], gaps[index] = effect_on_nodes(topography, masses, region, part)

    known = np.isfinite(values[0])
    if not known.any():
        raise InputError(
            f"The DEM{' or the reference surface' if topography.reference else ''} has no heights "
            f"in {lattice.extent}: give data and an extent that overlap."
        )
    if not known.all():
        progress.warn(f"{known.size - known.sum():,} nodes have no height, and so get no value.")
    warn_of_coarseness(dem.lattice, masses, progress)
    warn_of_gaps(gaps[:, known], masses, "nodes", progress)
    return Grid(
        values if masses.components > 1 else values[0], lattice, _described(masses, reference)
    )


def _nodes_inside(lattice: Lattice, extent: Extent | None) -> tuple[Lattice, Box]:
    if extent is None:
        return lattice, (range(lattice.rows), range(lattice.columns))
    part, rows, columns = lattice.window(extent)
    return part, (range(rows.start, rows.stop), range(columns[0], columns[0] + columns.size))


def _described(masses: Masses, reference: Grid | float) -> Metadata:
    quantity = {
        "gravity": Quantity.GRAVITY_EFFECT,
        "geoid": Quantity.GEOID_EFFECT,
        "deflections": Quantity.DEFLECTIONS,
    }[masses.quantity]
    if masses.is_correction:
        quantity = Quantity.TERRAIN_CORRECTION
    settings = {"effect": masses.effect, "density": masses.density, "radius": masses.radius}
    settings["negative_heights"] = masses.below_sea_level
    if masses.effect in ("airy", "pratt"):
        settings.update(asdict(masses.compensation), beyond_radius="not included")
    if masses.effect == "residual-terrain" and not isinstance(reference, Grid):
        settings["resolution"] = reference
    return Metadata(quantity, level="geoid" if masses.on_geoid else "surface", settings=settings)
