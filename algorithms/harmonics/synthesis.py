"""The field at points and on graticules, interpolated from a few exact parallels.

A model of degree N has no wave shorter than 2π/N and no faster decay with height than exp(−Ns),
so Chebyshev's nodes in latitude, level and longitude give it to ``chebyshev.TOLERANCE``. Where
fewer values are wanted than that takes nodes, they are computed directly.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import fft

from ..arrays import Floats, Integers, batches
from ..grids.lattice import Lattice
from ..progress import Progress
from .chebyshev import Axis, neighbourhoods
from .parallels import Complexes, Potential, fourier_series, height_of, level_of, reduced_latitude

# The phases that the shortest wave turns through across a band of latitudes and across a cell of
# longitudes, and the nodes that this takes. Wider ones save nodes, but cost more at each point.
_BAND, _BAND_NODES = 160.0, 108
_CELL, _CELL_NODES = 32.0, 34
_LAYERS = 10e3 * 2.0 ** np.arange(8)  # m; the higher a layer, the smoother its field
_VALUES_AT_ONCE = 500_000


def at_points(
    potential: Potential,
    functionals: Sequence[str],
    longitude: Floats,
    latitude: Floats,
    height: Floats,
    progress: Progress,
) -> Floats:
    """The functionals at points, as (functional, point)."""
    beta = reduced_latitude(potential.ellipsoid, latitude, height)
    level = level_of(potential.ellipsoid, latitude, height)
    bands = list(_bands(potential, beta, level, np.digitize(height, _LAYERS)))
    values = np.empty((len(functionals), beta.size))
    for done, (band, frequency) in enumerate(bands):
        step = progress.part(done / len(bands), (done + 1) / len(bands))
        parallels = Axis.for_waves(beta[band], frequency)
        levels = Axis.for_decay(level[band].min(), level[band].max(), frequency)
        series = fourier_series(
            potential, functionals, parallels.nodes, levels.nodes, step.part(0, 0.6)
        )
        finished = 0
        for members, sums in _cells(
            series, np.radians(longitude[band] % 360), parallels, beta[band]
        ):
            step.update(0.6 + 0.4 * finished / band.size)
            points, finished = band[members], finished + members.size
            values[:, points] = np.einsum("flp,lp->fp", sums, levels.weights(level[points]))
    return values


def on_graticule(
    potential: Potential,
    functionals: Sequence[str],
    lattice: Lattice,
    height: Floats,
    progress: Progress,
) -> Floats:
    """The functionals as (functional, row, column), at heights given for each row or each node."""
    ellipsoid, latitude = potential.ellipsoid, np.clip(lattice.y, -90, 90)
    frequency = _frequency(potential, height.min() / ellipsoid.semimajor_axis)
    fewest = _BAND_NODES // (10 if height.any() else 1)  # each level of a row is a parallel
    size = max(int(np.degrees(_BAND / frequency) / abs(lattice.dy)) + 1, fewest)
    values = np.empty((len(functionals), *lattice.shape))
    for rows in batches(lattice.rows, size):
        step = progress.part(rows.start / lattice.rows, rows.stop / lattice.rows)
        level = level_of(ellipsoid, latitude[rows, np.newaxis], height[rows])
        levels = Axis.for_decay(level.min(), level.max(), frequency)
        crossings = height_of(ellipsoid, latitude[rows], levels.nodes[:, np.newaxis])
        beta = reduced_latitude(ellipsoid, latitude[rows], crossings)
        parallels = Axis.for_waves(beta, frequency)
        series = fourier_series(
            potential, functionals, parallels.nodes, levels.nodes, step.part(0, 0.6)
        )
        for index, one in enumerate(series):
            step.update(0.6 + 0.4 * index / len(series))
            sums = np.stack([_on_meridians(part, lattice) for part in one])
            for some in batches(len(level), _VALUES_AT_ONCE // sums[:, 0].size):
                step.check()
                on_rows = parallels.weights(beta[:, some]).transpose(1, 2, 0) @ sums
                on_rows *= levels.weights(level[some])
                values[index, rows][some] = on_rows.sum(axis=0)
    return values


def _frequency(potential: Potential, level: float) -> float:
    """A bound on waves a radian: the ellipsoid and normal gravity add a little to the degree."""
    return 1.005 * potential.degree_at(level) + 12


def _bands(
    potential: Potential, beta: Floats, level: Floats, layer: Integers
) -> Iterator[tuple[Integers, float]]:
    """The groups of points that share their parallels, each with its highest frequency."""
    for number in np.flatnonzero(np.bincount(layer)):
        points = np.flatnonzero(layer == number)
        frequency = _frequency(potential, level[points].min())
        for members in neighbourhoods(beta[points], _BAND / frequency, _BAND_NODES):
            yield points[members], frequency


def _cells(
    series: Complexes, longitude: Floats, parallels: Axis, beta: Floats
) -> Iterator[tuple[Integers, Floats]]:
    """Groups of points, and the functionals above them as (functional, level, point)."""
    *leading, count, orders = series.shape
    terms = series.view(float).reshape(-1, 2 * orders)
    for cell in neighbourhoods(longitude, _CELL / orders, _CELL_NODES):
        meridians = Axis.for_waves(longitude[cell], orders)
        waves = np.exp(-1j * np.outer(meridians.nodes, np.arange(orders)))
        sums = (waves.view(float) @ terms.T).reshape(-1, count)
        for some in batches(cell.size, _VALUES_AT_ONCE // max(len(sums), count)):
            points = cell[some]
            on_meridians = sums @ parallels.weights(beta[points])
            on_meridians = on_meridians.reshape(-1, *leading, points.size)
            weights = meridians.weights(longitude[points])
            yield points, np.einsum("mflp,mp->flp", on_meridians, weights)


def _on_meridians(series: Complexes, lattice: Lattice) -> Floats:
    """Re Σ Fₘ exp(imλ) on a lattice's meridians, at any spacing, by Bluestein's (1970) FFT."""
    orders, columns = series.shape[-1], lattice.columns
    size = fft.next_fast_len(orders + columns - 1)
    chirp = np.exp(0.5j * np.radians(lattice.dx * np.arange(max(orders, columns)) ** 2.0 % 720))
    kernel = np.zeros(size, dtype=complex)
    kernel[:columns], kernel[size - orders + 1 :] = chirp[:columns], chirp[orders - 1 : 0 : -1]
    start = np.exp(1j * np.radians(lattice.x0) * np.arange(orders))
    spectrum = fft.fft(series * (start * chirp[:orders]), size)
    spectrum *= fft.fft(kernel.conj())
    return (fft.ifft(spectrum, overwrite_x=True)[..., :columns] * chirp[:columns]).real
