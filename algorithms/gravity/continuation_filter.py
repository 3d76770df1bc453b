"""A field at another height, or its vertical gradient there, as a filter on a grid.

Long waves feel the Earth's curvature, so they go through Poisson's integral on the sphere, at
heights where the nodes resolve its kernel. What the wanted filter has beyond those integrals acts
only on short waves and over short distances, and is applied by FFT.

Source: Heiskanen and Moritz (1967), sections 1-16, 2-15 and 8-10.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import fft

from ..arrays import Floats
from ..constants import MEAN_RADIUS
from ..earth.ellipsoid import GRS80
from ..grids import Grid, Lattice
from ..grids.convolution import convolve
from ..grids.quadrature import Kernel
from ..harmonics.chebyshev import Axis
from ..progress import Progress
from .continuation_spectrum import Spectrum, wavenumbers

_RESOLVED = 1.5  # steps: the height from which the nodes resolve Poisson's kernel to 1e-4
_MIRRORED = 16  # rows
_LARGEST_GAIN = math.log(1e6)


@dataclass(frozen=True)
class Continuation:
    """A step of ``height`` m upwards, damped by Wiener's filter if a ``spectrum`` is given.

    With ``gradient`` it gives the derivative downwards at that height, in mGal/m.
    """

    height: float
    gradient: bool = False
    spectrum: Spectrum | None = None

    def log_gain(self, k: Floats) -> Floats:
        """The logarithm of the undamped factor (R/r)ⁿ⁺², times (n + 2)/r for a gradient."""
        power = np.hypot(k * MEAN_RADIUS, 0.5) + 1.5  # n + 2, from k²R² = n(n + 1)
        gain = -power * math.log1p(self.height / MEAN_RADIUS)
        return gain + np.log(power / (MEAN_RADIUS + self.height)) if self.gradient else gain

    def response(self, k: Floats) -> Floats:
        """The factor on a wave of k rad/m."""
        kept = 0.0 if self.spectrum is None else self.spectrum.log_kept(k)
        return np.exp(np.minimum(self.log_gain(k) + kept, _LARGEST_GAIN))

    def apply(self, grid: Grid, progress: Progress) -> Floats:
        """The filtered values of a grid that has no gaps, and falls to zero at its edges."""
        spacing = _RESOLVED * max(grid.lattice.steps)
        lower = self.height if self.height >= spacing else 0.0
        # The straight line through the field at two heights has the long waves right.
        share = (self.height - lower) / spacing
        shares = (1 / spacing, -1 / spacing) if self.gradient else (1 - share, share)
        terms = [term for term in zip((lower, lower + spacing), shares) if term[1]]
        long_waves = _poisson_integrals(grid, terms, progress.part(0, 0.7))
        if terms == [(self.height, 1)] and not self.gradient:
            return long_waves
        return long_waves + self._remainder(grid, terms, progress.part(0.7, 1))

    def _remainder(
        self, grid: Grid, terms: list[tuple[float, float]], progress: Progress
    ) -> Floats:
        """The rest of the filter, made for a few rows' cells and interpolated between them."""
        along, across = row_steps(grid.lattice)
        size, order = np.log(across), np.argsort(across)
        sizes = Axis.between(size.min(), size.max(), math.ceil(np.ptp(size) * 8 + 2))
        columns = grid.lattice.period or grid.lattice.columns
        # No margin fits beyond a pole, and the FFT must not join it to the grid's other end.
        rows = fft.next_fast_len(size.size + 2 * _MIRRORED)
        mirrored = (_MIRRORED, rows - size.size - _MIRRORED), (0, 0)
        waves = fft.rfft2(np.pad(grid.values[:, :columns], mirrored, "reflect"))
        total = np.zeros_like(waves[: size.size])
        for done, (node, weights) in enumerate(zip(sizes.nodes, sizes.weights(size))):
            progress.update(done / sizes.nodes.size)
            steps = float(np.interp(node, size[order], along[order])), math.exp(node)
            k = wavenumbers((rows, columns), steps)
            rest = self.response(k) - sum(
                share * Continuation(height).response(k) for height, share in terms
            )
            total += (
                weights[:, np.newaxis] * fft.ifft(waves * rest, axis=0)[_MIRRORED:][: size.size]
            )
        return fft.irfft(total, columns)[:, np.arange(grid.lattice.columns) % columns]


def row_steps(lattice: Lattice) -> tuple[Floats, Floats]:
    """The distances in m between rows and between columns, in the middle of each row."""
    row, column = np.arange(lattice.rows), (lattice.columns - 1) / 2
    row = np.clip(row, 0.25, lattice.rows - 1.25)  # a row on a pole has no length
    here, up, right = (
        GRS80.to_cartesian(*lattice.locate(row + north, column + east))
        for north, east in ((0, 0), (0.01, 0), (0, 0.01))
    )
    along, across = 100 * np.linalg.norm([up - here, right - here], axis=-1)
    return along, across


def _poisson_integrals(grid: Grid, terms: list[tuple[float, float]], progress: Progress) -> Floats:
    """The sum of the field at some heights, each times its share."""
    own = sum(share for height, share in terms if height == 0) * grid.values
    above = [(height, share) for height, share in terms if height > 0]
    if not above:
        return own
    source = grid.resample(grid.lattice.graticule(), average=False, progress=progress.part(0, 0.2))
    kernel = Kernel(partial(_poisson_kernel, above))
    integrals = source.with_values(convolve(source, kernel, progress=progress.part(0.2, 0.9)))
    return (
        own + integrals.resample(grid.lattice, average=False, progress=progress.part(0.9, 1)).values
    )


def _poisson_kernel(terms: list[tuple[float, float]], psi: Floats) -> Floats:
    """R²(r² − R²)/(4πr l³), Poisson's kernel for rΔg, which is harmonic."""
    chord_squared, total = (2 * np.sin(psi / 2)) ** 2, np.zeros_like(psi)
    for height, share in terms:
        r = 1 + height / MEAN_RADIUS
        total += share * (r**2 - 1) / (4 * np.pi * r) / ((r - 1) ** 2 + r * chord_squared) ** 1.5
    return total
