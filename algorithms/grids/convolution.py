"""The spherical convolution behind the integrals of Stokes, Vening Meinesz and Poisson.

Along a parallel the weights depend only on the difference in longitude, so an FFT sums them
exactly (Haagmans, de Min and van Gelderen 1993). From one parallel to the next they change slowly.
They are therefore computed on four parallels of each zone and interpolated, which turns the sum
across the parallels into an FFT too.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, signal

from ..arrays import Floats, Integers, batches
from ..constants import KILOMETRE, MEAN_RADIUS
from ..earth.ellipsoid import GRS80, Ellipsoid
from ..errors import InputError
from ..limits import require_memory
from ..parallel import core_count, map_tasks
from ..progress import UNWATCHED, Progress
from .grid import Grid
from .lattice import Lattice
from .quadrature import ZONE_RATIO, Kernel, Quadrature, zone_edge

_ANCHORS = (1 - np.cos(np.pi * (np.arange(4) + 0.5) / 4)) / 2  # Chebyshev's nodes on 0…1
_BAND_NODES = 1_000_000


def convolve(
    grid: Grid,
    kernel: Kernel,
    *,
    ellipsoid: Ellipsoid | None = GRS80,
    progress: Progress = UNWATCHED,
) -> Floats:
    """∬ K(ψ) f dσ over the unit sphere, at every node of the grid.

    The grid is a graticule, and its gaps and all that lies beyond it add nothing. The result has
    its bands; an odd kernel puts an axis of two in front, for cos α and sin α. Distances and areas
    are those of the ``ellipsoid`` over the mean radius, or a sphere's for None.

    Interpolating the weights changes the result by under 0.1 %, even for white noise, if the kernel
    falls to zero at the edge of its cap. Otherwise it blurs that edge by about a cell.

    >>> ones = Grid(np.ones((36, 72)), Lattice(0.0, -87.5, 5.0, 5.0, 36, 72))
    >>> sphere = convolve(ones, Kernel(np.ones_like), ellipsoid=None)
    >>> round(float(sphere[20, 0]) / np.pi, 2)
    4.0
    """
    quadrature = Quadrature(kernel, grid.lattice.dx, grid.lattice.dy, ellipsoid)
    known = np.isfinite(grid.bands)
    values = np.where(known, grid.bands, 0.0)
    if kernel.differences:
        both = _sum(np.concatenate([values, known]), grid.lattice, quadrature, progress)
        sums, weights = np.split(both, 2, axis=1)
        sums = sums - weights * grid.bands
    else:
        sums = _sum(values, grid.lattice, quadrature, progress)
    sums = sums if grid.values.ndim == 3 else sums[:, 0]
    return sums if kernel.odd else sums[0]


def convolve_variance(
    variance: Grid,
    kernel: Kernel,
    correlation_length: float,
    *,
    ellipsoid: Ellipsoid | None = GRS80,
    progress: Progress = UNWATCHED,
) -> Floats:
    """The variance of :func:`convolve`, from that of the errors of a grid of one band.

    Their correlation is a Gaussian that falls to ½ at ``correlation_length`` km. The covariance
    of two nodes takes the mean of their variances, which is exact where these are equal.
    """
    lattice = variance.lattice
    quadrature = _VarianceQuadrature(kernel, lattice.dx, lattice.dy, ellipsoid, correlation_length)
    sums = _sum(np.nan_to_num(variance.bands), lattice, quadrature, progress)
    return np.maximum(sums[:, 0] if kernel.odd else sums[0, 0], 0)


@dataclass(frozen=True)
class _VarianceQuadrature(Quadrature):
    correlation_length: float

    def weights(self, latitude: float, rows: Integers, width: int) -> Floats:
        weights = smoothed = super().weights(latitude, rows, width)
        length = max(math.degrees(self.correlation_length * KILOMETRE / MEAN_RADIUS), 1e-12)
        steps = self.dy, self.dx * math.cos(math.radians(latitude))
        for axis, step in zip((1, 2), steps):
            reach = int(min(5 * length / step, weights.shape[axis]))
            correlation = 0.5 ** (np.arange(-reach, reach + 1) * step / length) ** 2
            shape = (1, -1, 1) if axis == 1 else (1, 1, -1)
            smoothed = signal.fftconvolve(smoothed, correlation.reshape(shape), "same", axis)
        return weights * smoothed


@dataclass(frozen=True, eq=False)
class _Band:
    """Neighbouring parallels that share their anchors, with the values that reach them."""

    quadrature: Quadrature
    latitudes: Floats
    anchors: Floats
    values: Floats
    first_row: int  # of the values, counted from the band's first parallel
    wraps: bool


def _sum(
    values: Floats,
    lattice: Lattice,
    quadrature: Quadrature,
    progress: Progress,
) -> Floats:
    """The weighted sums, as (components, bands, rows, columns)."""
    if not lattice.is_graticule:
        raise InputError("The grid's rows are not parallels: resample it to a graticule first.")
    if lattice.period:
        values = values[..., : lattice.period]
        quadrature = replace(quadrature, dx=360 / lattice.period)

    halo = math.ceil(quadrature.reach / lattice.dy)
    height = max(_BAND_NODES // lattice.columns, 2 * halo)
    bands = []
    for part, anchors in _zones(lattice.y, lattice.dy, height):
        start, stop = part.start, part.stop
        first = max(start - halo, 0)
        near, wraps = values[:, first : stop + halo], bool(lattice.period)
        bands.append(_Band(quadrature, lattice.y[part], anchors, near, first - start, wraps))
    require_memory(
        200 * max(band.values.size for band in bands) * min(core_count(), len(bands)),
        f"An integral over {lattice.size:,} nodes",
        "give a smaller cap or a coarser grid",
    )
    sums = np.concatenate(list(map_tasks(_sum_band, bands, progress)), axis=-2)
    repeated = lattice.columns - sums.shape[-1]
    return np.pad(sums, [(0, 0)] * 3 + [(0, repeated)], "wrap") if repeated else sums


def _zones(latitudes: Floats, step: float, height: int) -> list[tuple[slice, Floats]]:
    """Runs of at most ``height`` parallels, and the latitudes of their anchors.

    The zones are fixed on the globe, so that a result does not depend on the extent. They narrow
    towards the poles, and where one has fewer parallels than anchors each parallel is its own.
    """
    edge, sign = zone_edge(latitudes), np.where(latitudes < -1e-9, -1, 1)
    starts = np.flatnonzero(np.diff(sign * edge, prepend=0)).tolist()
    zones = []
    for start, stop in zip(starts, [*starts[1:], latitudes.size]):
        width = edge[start] * (1 - ZONE_RATIO)
        anchors = sign[start] * (90 - edge[start] + width * _ANCHORS)
        is_narrow = width < step * anchors.size
        for batch in batches(stop - start, 1 if is_narrow else height):
            part = slice(start + batch.start, start + batch.stop)
            zones.append((part, latitudes[part] if is_narrow else anchors))
    return zones


def _sum_band(band: _Band) -> Floats:
    quadrature, count = band.quadrature, band.latitudes.size
    _, source_rows, columns = band.values.shape
    halo = math.ceil(quadrature.reach / quadrature.dy)
    last_row = band.first_row + source_rows - 1
    rows = np.arange(max(band.first_row - count + 1, -halo), min(last_row, halo) + 1)
    width = quadrature.columns_within(quadrature.reach, np.abs(band.anchors).max())
    if not band.wraps and (columns + width) * quadrature.dx > 360:
        width = columns  # the cap reaches round the Earth to the grid's other end
    width = min(width, columns // 2 if band.wraps else columns - 1)

    length = columns if band.wraps else fft.next_fast_len(columns + width, real=True)
    depth = fft.next_fast_len(count + rows.size - 1)
    spectrum = fft.fft(fft.rfft(band.values, length), depth, axis=-2)
    wanted = (np.arange(count) + rows[0] - band.first_row) % depth
    total = 0.0
    for anchor in band.anchors:
        weights = quadrature.weights(float(anchor), rows, width)
        circular = np.zeros((*weights.shape[:-1], length))
        circular[..., np.arange(-width, width + 1)] = weights
        response = fft.fft(fft.rfft(circular), depth, axis=-2).conj()
        sums = fft.ifft(response[:, np.newaxis] * spectrum, axis=-2, overwrite_x=True)
        others = band.anchors[band.anchors != anchor]
        share = np.prod((band.latitudes[:, np.newaxis] - others) / (anchor - others), axis=1)
        total += share[:, np.newaxis] * sums[..., wanted, :]
    return fft.irfft(total, length)[..., :columns]
