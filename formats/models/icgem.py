"""Global gravity field models in files."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from datetime import date
from itertools import repeat
from operator import setitem
from pathlib import Path

import numpy as np
from scipy import special

from ...algorithms.arrays import Floats
from ...algorithms.errors import InputError
from ...algorithms.harmonics.model import GravityModel
from ...algorithms.limits import require_memory
from ...algorithms.parallel import core_count
from ...algorithms.progress import UNWATCHED, Progress
from ..staging import staged
from ..tags import one_line
from .cache import cached_contents
from .contents import packed
from .epochs import add_variable_terms, parse_epoch
from .header import EARTH_GM, EARTH_RADIUS, Header

USUAL_GM, USUAL_RADIUS = 3.986004415e14, 6378136.3

_C20, _UNNORMALISED_C20 = -4.8417e-4, -1.0826e-3
_HIGHEST_UNNORMALISED = 140  # beyond it such coefficients are too small for a double


def read_model(
    path: str | Path,
    *,
    max_degree: int | None = None,
    epoch: str | date | float | None = None,
    gm: float | None = None,
    radius: float | None = None,
    progress: Progress = UNWATCHED,
) -> GravityModel:
    """Read a model in the ICGEM format, or a table of degree, order, C, S and perhaps errors.

    The file may be gzipped or zipped. ``epoch`` is a date, its text or a decimal year; the default
    is a time-variable model's reference epoch. ``gm`` in m³/s² and ``radius`` in m are for a file
    that states none. A file that is cut short is refused. What was parsed is kept in the user's
    cache folder, or in the one that ``GEOIDKIT_CACHE`` names.
    """
    path, days = Path(path), None if epoch is None else parse_epoch(epoch)
    if max_degree is not None and max_degree < 2:
        raise InputError(f"The highest degree cannot be {max_degree}: give at least 2.")
    try:
        contents = cached_contents(path, progress)
    except OSError as error:
        raise InputError(
            f"{path.name} cannot be read ({error.strerror}): check its path and rights."
        ) from error
    header, values = contents.header, contents.static
    if contents.variable.size:
        add_variable_terms(contents, values, days, path.name, progress)
    elif epoch is not None:
        progress.info(f"{path.name} does not vary with time, so the epoch changes nothing.")
    is_normalised = _is_normalised(header, values[0, packed(2, 0)], path.name, progress)
    if contents.missing:
        progress.warn(f"{path.name} leaves out {contents.missing:,} coefficients, taken as zero.")
    if (max_degree or 0) > contents.degree:
        progress.warn(f"{path.name} ends at degree {contents.degree}, not at {max_degree}.")

    arrays = _squares(values, min(max_degree or contents.degree, contents.degree))
    if not is_normalised:
        arrays *= _normalisation(arrays.shape[1] - 1, path.name)
    cosine, sine = arrays[:2]
    cosine_sd, sine_sd = arrays[2:] if len(arrays) > 2 else (None, None)
    cosine[0, 0] = cosine[0, 0] or 1  # many files start at degree 2
    return GravityModel(
        header.name or path.name.split(".")[0],
        _constant("GM", "m³/s²", header.gm, gm, USUAL_GM, EARTH_GM, progress),
        _constant("radius", "m", header.radius, radius, USUAL_RADIUS, EARTH_RADIUS, progress),
        cosine,
        sine,
        cosine_sd,
        sine_sd,
        header.tide_system,
    )


def write_model(path: str | Path, model: GravityModel) -> None:
    """Write a model in the ICGEM format, with every digit that it has."""
    arrays = [
        a for a in (model.cosine, model.sine, model.cosine_sd, model.sine_sd) if a is not None
    ]
    header = {
        "product_type": "gravity_field",
        "modelname": "_".join(one_line(model.name).split()) or "unnamed",
        "earth_gravity_constant": f"{model.gm:.16e}",
        "radius": f"{model.radius:.16e}",
        "max_degree": model.max_degree,
        "norm": "fully_normalized",
        "tide_system": (model.tide_system or "unknown").replace("-", "_"),
        "errors": "formal" if len(arrays) > 2 else "no",
    }
    line = "gfc %4d %4d" + " %24.16e" * len(arrays) + "\n"
    with staged(path) as draft, draft.open("w", encoding="utf-8", newline="\n") as file:
        file.write("begin_of_head\n")
        file.writelines(f"{key:<23}{value}\n" for key, value in header.items())
        file.write("end_of_head\n")
        for n in range(model.max_degree + 1):
            rows = zip(*(array[n, : n + 1].tolist() for array in arrays))
            file.writelines(line % (n, m, *row) for m, row in enumerate(rows))


def _is_normalised(header: Header, c20: float, source: str, progress: Progress) -> bool:
    """What the header says or, if nothing, what the Earth's flattening shows."""
    if header.is_normalised is not None:
        return header.is_normalised
    if abs(c20 / _UNNORMALISED_C20 - 1) < 0.01:
        progress.info(f"The C20 of {source} shows that its coefficients are unnormalised.")
        return False
    if header.gm is None and abs(c20 / _C20 - 1) > 0.01:
        raise InputError(
            f"{source} has no header and a C20 of {c20:.4g}, so it is no model of the Earth's "
            "gravity field: give an ICGEM .gfc file, or a table of degree, order, C and S."
        )
    return True


def _squares(values: Floats, degree: int) -> Floats:
    """Rows of packed coefficients as arrays indexed by degree and order."""
    shape = (len(values), degree + 1, degree + 1)
    require_memory(8.0 * np.prod(shape), f"A model of degree {degree}", "lower its highest degree")
    arrays, triangle = np.zeros(shape), np.tri(degree + 1, dtype=bool)
    with ThreadPoolExecutor(core_count()) as threads:
        rows = values[:, : packed(degree + 1, 0)]
        list(threads.map(setitem, arrays, repeat(triangle), rows))
    return arrays


def _normalisation(degree: int, source: str) -> Floats:
    """C̄ₙₘ/Cₙₘ (Heiskanen and Moritz 1967, equation 1-73)."""
    if degree > _HIGHEST_UNNORMALISED:
        raise InputError(
            f"{source} is unnormalised, which holds only to degree {_HIGHEST_UNNORMALISED}: give "
            "that as the highest degree, or give a fully normalised model."
        )
    n, m = np.ogrid[: degree + 1, : degree + 1]
    m = np.minimum(m, n)
    logarithm = special.gammaln(n + m + 1) - special.gammaln(n - m + 1)
    return np.exp(logarithm / 2) / np.sqrt((2 - (m == 0)) * (2 * n + 1))


def _constant(
    name: str,
    unit: str,
    stated: float | None,
    given: float | None,
    usual: float,
    bounds: tuple[float, float],
    progress: Progress,
) -> float:
    if given is not None and not bounds[0] <= given <= bounds[1]:
        raise InputError(f"The model's {name} cannot be {given:g}: give it in {unit}.")
    if stated is None:
        origin = "as is usual" if given is None else "as given"
        stated = usual if given is None else given
        progress.info(f"The model states no {name}: it is taken as {stated:.10g} {unit}, {origin}.")
    elif given is not None and abs(given / stated - 1) > 1e-12:
        progress.warn(f"The model's own {name}, {stated:.10g} {unit}, is used, not the one given.")
    return stated
