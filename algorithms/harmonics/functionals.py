"""Each quantity as a weighted sum of derivatives of the disturbing potential T.

A derivative is named by its steps: ``z`` along the Earth's axis, and ``+`` and ``-`` for
∂/∂ρ ± i ∂/∂y, with ρ away from the axis and y east. Such derivatives of a solid harmonic are solid
harmonics again (Cunningham 1970), so nothing is ever divided by the cosine of the latitude.
``r`` stands for −r ∂/∂r, and the empty name for T itself.
"""

from __future__ import annotations

from collections import defaultdict
from itertools import product
from typing import Any

import numpy as np

from ..arrays import Floats, Integers, NDArray
from ..constants import ARCSECOND, EOTVOS, MGAL
from ..earth.ellipsoid import Ellipsoid
from ..metadata import Quantity

Recipe = dict[str, Any]
"""The factor of each derivative: a number, or an array of one for each parallel."""

FUNCTIONALS = (
    *("zeta", "anomaly", "disturb", "anomaly_ell", "xi", "eta"),
    *Quantity.GRADIENTS.bands,
)


def recipe(functional: str, ellipsoid: Ellipsoid, latitude: Floats, height: Floats) -> Recipe:
    """How to get a functional, in the toolbox's unit, at geodetic latitudes and heights.

    Source: Heiskanen and Moritz (1967), equations 2-144, 2-147, 2-153, 2-154 and 2-204.
    """
    sine, cosine = np.sin(np.radians(latitude)), np.cos(np.radians(latitude))
    along: dict[str, Recipe] = {
        "x": {"+": -sine / 2, "-": -sine / 2, "z": cosine},
        "y": {"+": -0.5j, "-": 0.5j},
        "z": {"+": -cosine / 2, "-": -cosine / 2, "z": -sine},
    }
    if functional in Quantity.GRADIENTS.bands:
        return _scaled(_both(along[functional[-2]], along[functional[-1]]), 1 / EOTVOS)
    if functional in ("disturb", "anomaly"):
        radius = ellipsoid.to_spherical(latitude, height)[1]
        return _scaled({"r": 1} if functional == "disturb" else {"r": 1, "": -2}, 1 / radius / MGAL)
    gamma = ellipsoid.normal_gravity(latitude, height) * MGAL
    if functional == "zeta":
        return {"": 1 / gamma}
    if functional == "anomaly_ell":
        gradient = ellipsoid.vertical_gradient(latitude, height)
        return {**_scaled(along["z"], 1 / MGAL), "": gradient / gamma}
    return _scaled(along["x" if functional == "xi" else "y"], -1 / gamma / ARCSECOND)


def differentiate(
    coefficients: NDArray[Any], degree: Floats, order: Integers, derivative: str, radius: float
) -> NDArray[Any]:
    """The coefficients of a derivative of Σ c (R/r)ⁿ⁺¹ P̃ₙₘ exp(imλ), still in their old places.

    Each belongs to the harmonic that :func:`shifts` names.
    """
    if derivative in ("", "r"):
        return coefficients * (degree + 1) if derivative else coefficients
    square = (2 * degree + 1) / (2 * (degree + len(derivative)) + 1)
    below, above = degree - order, degree + order
    for step in derivative:
        if step == "z":
            square = square * (below + 1) * (above + 1)
            below, above = below + 1, above + 1
        elif step == "+":
            square, above = square * (above + 1) * (above + 2), above + 2
        else:
            square, below = square * (below + 1) * (below + 2), below + 2
    sign = (-1) ** (len(derivative) - derivative.count("-"))
    return coefficients * (np.sqrt(np.abs(square)) * (sign / radius ** len(derivative)))


def shifts(derivative: str) -> tuple[int, int]:
    """By how much a derivative raises the degree and the order of a harmonic."""
    return len(derivative.strip("r")), derivative.count("+") - derivative.count("-")


def _scaled(terms: Recipe, factor: Any) -> Recipe:
    return {derivative: term * factor for derivative, term in terms.items()}


def _both(first: Recipe, second: Recipe) -> Recipe:
    """One directional derivative after another. By Laplace's equation ``+-`` is −``zz``."""
    terms: Recipe = defaultdict(float)
    for one, other in product(first, second):
        derivative, factor = "".join(sorted(one + other)), first[one] * second[other]
        derivative, factor = ("zz", -factor) if derivative == "+-" else (derivative, factor)
        terms[derivative] = terms[derivative] + factor
    return terms
