"""Units as files spell them, and their sizes in the toolbox's."""

from __future__ import annotations

import re

from ...algorithms.constants import ARCSECOND, EOTVOS, MGAL
from ...algorithms.progress import Progress

_FACTORS = {
    "m": {
        "m metre metres meter meters": 1.0,
        "km kilometre kilometres kilometer kilometers": 1000.0,
        "dm decimetre decimeter": 0.1,
        "cm centimetre centimetres centimeter centimeters": 0.01,
        "mm millimetre millimetres millimeter millimeters": 0.001,
        "ft foot feet internationalfoot": 0.3048,
        "usft ftus footus ussurveyfoot ussurveyfeet": 1200 / 3937,
    },
    "mGal": {
        "mgal mgals milligal milligals 105m/s2 105ms2 1e5m/s2 1e5ms2": 1.0,
        "gal cm/s2": 1000.0,
        "ugal microgal microgals": 0.001,
        "m/s2 ms2 m/sec2": 1 / MGAL,
        "um/s2 ums2 gu": 0.1,
        "nm/s2 nms2": 1e-4,
    },
    "arcsec": {
        'arcsec arcsecs arcsecond arcseconds ″ "': 1.0,
        "mas milliarcsecond": 0.001,
        "deg degree degrees °": 3600.0,
        "rad radian radians": 1 / ARCSECOND,
        "urad microradian microradians": 1e-6 / ARCSECOND,
    },
    "E": {"e eotvos eötvös eoetvoes": 1.0, "1/s2 s2": 1 / EOTVOS},
    "": {"1 none unknown unspecified unitless count": 1.0},
}
_UNITS = {
    spelling: (unit, factor)
    for unit, factors in _FACTORS.items()
    for spellings, factor in factors.items()
    for spelling in spellings.split()
}
_BRACKETED = re.compile(r"(.*?) ?[(\[]([^()\[\]]*)[)\]]")
_ABOVE = re.compile(r"\s+(?:above\b.*|a\.?s\.?l\.?|a?msl)$", re.IGNORECASE)


def find_unit(text: str) -> tuple[str, float] | None:
    """The toolbox's unit of the same kind, and how many of those make this one; None if unknown.

    >>> find_unit("µm/s²"), find_unit("feet above sea level")
    (('mGal', 0.1), ('m', 0.3048))
    """
    return _UNITS.get(spelling(_ABOVE.sub("", text)))


def split_unit(name: str) -> tuple[str, str]:
    """A name such as ``height [ft]`` or ``height_ft`` without its unit, and the unit, if any."""
    if (named := _BRACKETED.fullmatch(name.strip())) and find_unit(named[2]):
        return named[1], named[2]
    stem, _, ending = name.strip().rpartition("_")
    _, size = find_unit(ending) or ("", 1.0)
    # An ending that would change nothing may be no unit at all, as in eta_e.
    return (stem, ending) if stem and size != 1 else (name, "")


def column_factor(name: str, label: str, progress: Progress) -> float:
    """What turns the column ``name`` into the unit in the ``label`` of the field that reads it."""
    given, wanted = split_unit(name)[1], split_unit(label)[1]
    kind, size = find_unit(given) or ("", 1.0)
    wanted_kind, wanted_size = find_unit(wanted) or ("", 1.0)
    if kind and kind == wanted_kind:
        if size != wanted_size:
            progress.warn(f"The field {name!r} is converted from {given} to {wanted} for this run.")
        return size / wanted_size
    if kind and (wanted_kind or size != 1):
        progress.warn(
            f"The field {name!r} is read as it is for {label!r}, though its name says {given}: "
            "check that it is the right field, in the right unit."
        )
    return 1.0


def spelling(text: str) -> str:
    """A unit or a keyword in lower case, without the signs that writers differ in."""
    return re.sub(r"[\s_.*^()\[\]-]", "", text.lower()).translate(str.maketrans("²µμ", "2uu"))
