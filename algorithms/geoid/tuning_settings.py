"""The kernels, caps and degrees that tuning tries."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from ..constants import MEAN_RADIUS
from ..errors import InputError
from ..grids import Lattice
from ..harmonics.field import DisturbingField
from ..parallel import map_tasks
from ..progress import UNWATCHED, Progress
from .anomalies import typical_sd
from .degree_variances import DegreeVariances
from .kernel_choice import WITHOUT_DEGREE, choose_kernel
from .kernels import WHOLE_SPHERE, StokesKernel
from .options import KERNELS, StokesOptions

MAX_SETTINGS = 5000

_MULTIPLES = (0.5, 1.0, 1.5, 2.0)  # of auto's cap, and of its degree
_SHARES = (1 / 16, 1 / 8, 1 / 4, 1 / 2)  # of the grid's width: the caps when there is no model
_FEWEST_CELLS = 2.5  # in the radius of a cap that was not asked for


class Setting(NamedTuple):
    """A kernel's name, its cap in degrees, and its degree if it has one."""

    kernel: str
    cap: float
    degree: int | None

    @classmethod
    def of(cls, kernel: StokesKernel) -> Setting:
        """The setting that gives this kernel."""
        return cls(kernel.name, kernel.cap, kernel.degree or None)

    def __str__(self) -> str:
        degree = f" of degree {self.degree}" if self.degree else ""
        return f"{self.kernel}{degree} with a cap of {self.cap:g}°"


def candidates(
    lattice: Lattice,
    options: StokesOptions,
    names: Sequence[str] | None,
    caps: Sequence[float] | None,
    degrees: Sequence[int] | None,
    progress: Progress,
) -> tuple[StokesKernel, list[StokesKernel]]:
    """The kernel that ``auto`` chooses, and every distinct combination of the three lists.

    A list that is None is spread about auto's own choice, which it includes.
    """
    if any(values is not None and not len(values) for values in (names, caps, degrees)):
        raise InputError("A list of settings is empty: give at least one value, or no list.")
    variances = _variances(options)
    make = partial(_make, variances, lattice)
    auto = make(("auto", None, None))
    if names is None:
        names = WITHOUT_DEGREE if options.model is None and degrees is None else KERNELS
        if degrees is not None and len(degrees) == 1:  # it is held, so each kernel must have it
            names = [name for name in KERNELS if name not in WITHOUT_DEGREE]
    if degrees is None and variances.model_degree:
        degrees = [min(max(round(k * auto.degree), 2), variances.model_degree) for k in _MULTIPLES]
    combinations = dict.fromkeys(
        (name, float(cap), None if name in WITHOUT_DEGREE else degree)
        for name in names
        for cap in (_caps(auto, lattice) if caps is None else caps)
        for degree in ([None] if degrees is None else degrees)
    )
    if len(combinations) > MAX_SETTINGS:
        raise InputError(
            f"The lists make {len(combinations):,} settings, and the limit is {MAX_SETTINGS:,}: "
            "give shorter ones."
        )
    kernels = map_tasks(make, list(combinations), progress)
    return auto, list({Setting.of(kernel): kernel for kernel in kernels}.values())


def _variances(options: StokesOptions) -> DegreeVariances:
    field = None
    if options.model is not None:
        field = DisturbingField(
            options.model,
            options.ellipsoid,
            max_degree=options.max_degree,
            w0=options.w0,
            progress=UNWATCHED.quiet(),
        )
    return DegreeVariances.of(field, typical_sd(options.anomaly_sd), options.correlation_length)


def _make(
    variances: DegreeVariances, lattice: Lattice, wanted: tuple[str, float | None, int | None]
) -> StokesKernel:
    return choose_kernel(*wanted, variances, lattice, UNWATCHED.quiet())


def _caps(auto: StokesKernel, lattice: Lattice) -> list[float]:
    width = min(step * count for step, count in zip(lattice.steps, lattice.shape))
    caps = [k * auto.cap for k in _MULTIPLES]
    if auto.cap >= WHOLE_SPHERE:
        caps = [share * math.degrees(width / MEAN_RADIUS) for share in _SHARES]
    smallest = _FEWEST_CELLS * math.degrees(max(lattice.steps) / MEAN_RADIUS)
    return sorted({auto.cap, *(round(c, 2) for c in caps if smallest <= c <= WHOLE_SPHERE)})
