"""What a model's file says above its coefficients.

Source: Förste, Barthelmes and Ince (2023), The ICGEM-format.
"""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

from ...algorithms.earth.tides import TIDE_SYSTEMS
from ...algorithms.errors import InputError
from ...algorithms.limits import MAX_DEGREE
from ..tags import one_line
from .words import NUMBER, number

EARTH_GM = (3.98e14, 3.99e14)
EARTH_RADIUS = (6.3e6, 6.4e6)

_END = re.compile(rb"(?im)^[ \t]*end_of_head.*\n?")
_BEGIN = re.compile(rb"(?im)^[ \t]*begin_of_head")
_ENTRY = re.compile(r"(?m)^[ \t]*(\w+)[ \t]+(\S.*)")
_RECORD = re.compile(
    rb"(?im)^[ \t]*(gfct?[ \t]+)?(?:\d{1,5}(?:\.0+)?[ \t,;]+){2}(?=\S{1,50}\s|\S{1,50}[,;])"
    + (NUMBER + rb"[ \t,;]+[-+.\d]")
)


@dataclass(frozen=True)
class Header:
    """None is what the file does not say. ``has_keywords``: the records start with ``gfc``."""

    has_keywords: bool
    name: str | None = None
    gm: float | None = None
    radius: float | None = None
    max_degree: int | None = None
    tide_system: str | None = None
    is_normalised: bool | None = None
    has_errors: bool = True
    has_intervals: bool = False


def split_header(text: bytes, source: str) -> tuple[Header, int]:
    """The header in the first block of the file named ``source``, and where its records begin."""
    end = _END.search(text)
    record = _RECORD.search(text, end.end() if end else 0)
    if record is None:
        raise InputError(
            f"{source} holds no coefficients of a gravity field model: give a whole ICGEM .gfc "
            "file, or a table of degree, order, C and S."
        )
    head = text[: (end or record).start()]
    begin = _BEGIN.search(head)
    entries = _ENTRY.findall(head[begin.start() if begin else 0 :].decode("utf-8", "replace"))
    header = _interpret(entries, head, bool(record[1]), source)
    return header, end.end() if end else record.start()


def _interpret(entries: list[tuple[str, str]], head: bytes, keywords: bool, source: str) -> Header:
    # Free text may start with a keyword too, but it stands above the header proper.
    words = {key.lower(): value.strip().lower() for key, value in entries}
    names = [one_line(value.strip())[:80] for key, value in entries if key.lower() == "modelname"]
    product = words.get("product_type", "gravity_field").split(" ")[0]
    if not product.startswith("gravity_field"):
        raise InputError(
            f"{source} is a product of the type {product[:40]!r}: give a gravity_field model."
        )
    degree = _value(words, source, "max_degree")
    if degree is not None and not (2 <= degree <= MAX_DEGREE and degree.is_integer()):
        raise InputError(
            f"{source} has a max_degree of {degree:g}: give a model that ends between 2 and the "
            f"limit of {MAX_DEGREE}."
        )
    tides = re.sub(r"[ _]", "-", words.get("tide_system", ""))
    norm = re.match(r"(fully|un|non|not)[ _-]?normali[sz]ed", words.get("norm", ""))
    gm = _value(words, source, "earth_gravity_constant", "gravity_constant")
    radius = _value(words, source, "radius") if gm is not None or keywords else None
    return Header(
        has_keywords=keywords,
        name=names[-1] if names else None,
        gm=_in_title(head, EARTH_GM) if gm is None else gm,
        radius=_in_title(head, EARTH_RADIUS) if radius is None else radius,
        max_degree=None if degree is None else int(degree),
        tide_system=next((system for system in TIDE_SYSTEMS if tides.startswith(system)), None),
        is_normalised=norm[1] == "fully" if norm else None,
        has_errors=words.get("errors") != "no",
        has_intervals=words.get("format", "").startswith("icgem2"),
    )


def _value(words: dict[str, str], source: str, *keys: str) -> float | None:
    for key in keys:
        if words.get(key):
            value = number(words[key].encode().split()[0])
            if not 0 < value < math.inf:
                raise InputError(
                    f"The {key} in the header of {source} is not a positive number: correct it."
                )
            return value
    return None


def _in_title(head: bytes, bounds: tuple[float, float]) -> float | None:
    """GM or the radius, which tables often have on a line above the coefficients."""
    values = {number(word) for word in re.split(rb"[\s,;:=]+", head[-2000:])}
    plausible = [value for value in values if bounds[0] < value < bounds[1]]
    return plausible[0] if len(plausible) == 1 else None
