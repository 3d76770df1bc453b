"""The correction to a geoid that models of δξ and δη imply.

Separate polynomials for δξ and δη need not be the slopes of any one surface. Their two biases tilt
the geoid, as in Featherstone and Lichti (2009), and the correction's other terms are those that
bring its slopes closest to the polynomials at the stations.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag
from scipy.special import chdtr

from ..arrays import Floats, batches
from ..constants import ARCSECOND
from ..earth.ellipsoid import GRS80
from ..grids import Lattice
from ..progress import Progress
from ..statistics.least_squares import Adjustment, adjust, critical_value
from .differences import Origin, Powers

SIGNIFICANCE = 0.95
_TILTS = ((1, 0), (0, 1))


@dataclass(frozen=True, eq=False)
class Correction:
    """A polynomial in m that is zero at its ``origin``, and the covariance of its coefficients.

    ``unexplained`` is the RMS, in arcseconds, of the modelled δξ and δη that are not its slopes.
    """

    origin: Origin
    powers: Powers
    coefficients: Floats
    covariance: Floats
    unexplained: float

    def at(self, longitude: ArrayLike, latitude: ArrayLike) -> tuple[Floats, Floats]:
        """The correction and its standard deviation at points, in m."""
        terms = self.origin.terms(self.powers, longitude, latitude)
        variance = np.einsum("...i,...i->...", terms @ self.covariance, terms)
        return terms @ self.coefficients, np.sqrt(np.maximum(variance, 0))

    def on(self, lattice: Lattice, progress: Progress) -> Floats:
        """The correction and its standard deviation at every node, as two bands."""
        values = np.empty((2, *lattice.shape))
        for rows in batches(lattice.rows, 300_000 // lattice.columns):
            progress.update(rows.start / lattice.rows)
            values[:, rows] = self.at(*lattice.nodes(rows))
        return values

    def deflections(self, longitude: Floats, latitude: Floats) -> Floats:
        """What it adds to ξ and to η at points, in arcseconds."""
        return _deflection_terms(self.origin, self.powers, longitude, latitude) @ self.coefficients


def integrate_models(
    origin: Origin,
    powers: tuple[Powers, Powers],
    models: tuple[Adjustment, Adjustment],
    longitude: Floats,
    latitude: Floats,
) -> Correction:
    """The correction from the significant terms of the ``models`` of δξ and δη at stations.

    Its covariance is that of all the terms: one that fails its test is not known to be zero, only
    to be about as small as its standard deviation.
    """
    designs = [origin.terms(terms, longitude, latitude) for terms in powers]
    is_warped = _is_warped(models)
    parameters = np.concatenate(
        [significant_terms(*pair, beyond_bias=is_warped) for pair in zip(designs, models)]
    )
    # Meridians converge, so even a constant δη needs the term in φλ.
    integrals = {(i + 1, j) for i, j in powers[0]} | {(i, j + 1) for i, j in powers[1]} | {(1, 1)}
    surface = [*_TILTS, *sorted(integrals - set(_TILTS))]
    slopes = np.concatenate(_deflection_terms(origin, surface, longitude, latitude))
    modelled = block_diag(*designs)

    centre = np.array([origin.longitude]), np.array([origin.latitude])
    biases = np.eye(parameters.size)[[0, len(powers[0])]]
    tilts = np.linalg.solve(_deflection_terms(origin, _TILTS, *centre)[:, 0], biases)
    weight = 1 / np.concatenate([model.sd for model in models])[:, np.newaxis]
    higher = slopes[:, 2:] * weight
    scale = np.linalg.norm(higher, axis=0)
    scale[scale < 1e-9 * np.linalg.norm(slopes * weight)] = np.inf  # one place shows no φλ
    warps = np.linalg.lstsq(higher / scale, (modelled - slopes[:, :2] @ tilts) * weight, None)[0]
    mapping = np.concatenate([tilts, warps / scale[:, np.newaxis]])
    covariance = mapping @ block_diag(*(model.covariance for model in models)) @ mapping.T
    rest = (modelled - slopes @ mapping) @ parameters
    unexplained = float(np.sqrt(np.mean(rest**2)))
    return Correction(origin, surface, mapping @ parameters, covariance, unexplained)


def _is_warped(models: tuple[Adjustment, Adjustment]) -> bool:
    """Whether the terms beyond the two biases are significant together.

    Tested only one by one, six such terms would warp one plain tilt in four.
    """
    warps = np.concatenate([model.parameters[1:] / model.parameter_sd[1:] for model in models])
    if not warps.size:
        return False
    correlation = block_diag(
        *((m.covariance / np.outer(m.parameter_sd, m.parameter_sd))[1:, 1:] for m in models)
    )
    return bool(chdtr(warps.size, warps @ np.linalg.solve(correlation, warps)) > SIGNIFICANCE)


def significant_terms(design: Floats, model: Adjustment, *, beyond_bias: bool) -> Floats:
    """The parameters, refitted as the least significant is set to zero until all pass at 95 %."""
    observations = design @ model.parameters + model.residuals
    kept, parameters = list(range(design.shape[1] if beyond_bias else 1)), np.zeros(design.shape[1])
    while kept:
        model = adjust(design[:, kept], observations, model.sd)
        ratio = np.abs(model.parameters) / model.parameter_sd
        if ratio.min() > critical_value(SIGNIFICANCE):
            parameters[kept] = model.parameters
            break
        del kept[np.argmin(ratio)]
    return parameters


def _deflection_terms(
    origin: Origin, powers: Powers, longitude: Floats, latitude: Floats
) -> Floats:
    """ξ and η of each term, in arcseconds, as (2, points, terms)."""
    i, j = np.transpose(powers)
    by_latitude = i * origin.terms([(max(m - 1, 0), n) for m, n in powers], longitude, latitude)
    by_longitude = j * origin.terms([(m, max(n - 1, 0)) for m, n in powers], longitude, latitude)
    radii = np.array([GRS80.meridian_radius(latitude), GRS80.meridian_coordinates(latitude)[0]])
    return -np.array([by_latitude, by_longitude]) / radii[..., np.newaxis] / ARCSECOND
