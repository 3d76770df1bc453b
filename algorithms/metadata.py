"""What a result says about itself, so that the next step neither misreads it nor repeats it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import Enum
from typing import Any

from .errors import InputError

DECLARED_UNIT = "declared_unit"
"""The setting that keeps the unit of values whose quantity is not known."""


class Quantity(str, Enum):
    """What a grid or a column of numbers holds. Its value is the name stored in files."""

    label: str
    unit: str
    bands: tuple[str, ...]

    def __new__(cls, name: str, label: str = "", unit: str = "", *bands: str) -> Quantity:
        member = str.__new__(cls, name)
        member._value_ = name
        member.label, member.unit, member.bands = label, unit, bands or (name,)
        return member

    GEOID = "geoid", "geoid heights", "m"
    HEIGHT_ANOMALY = "height-anomaly", "height anomalies", "m"
    GEOID_EFFECT = "geoid-effect", "effects on the geoid", "m"
    ELEVATION = "elevation", "heights", "m"
    GRAVITY = "gravity", "gravity values", "mGal"
    FREE_AIR_ANOMALY = "gravity-anomaly", "free-air anomalies", "mGal"
    GRAVITY_DISTURBANCE = "gravity-disturbance", "gravity disturbances", "mGal"
    FAYE_ANOMALY = "faye-anomaly", "Faye anomalies", "mGal"
    BOUGUER_ANOMALY = "bouguer-anomaly", "Bouguer anomalies", "mGal"
    ISOSTATIC_ANOMALY = "isostatic-anomaly", "isostatic anomalies", "mGal"
    TERRAIN_CORRECTION = "terrain-correction", "terrain corrections", "mGal"
    GRAVITY_EFFECT = "gravity-effect", "effects on gravity", "mGal"
    DEFLECTIONS = "deflections", "deflections of the vertical", "arcsec", "xi", "eta"
    VERTICAL_GRADIENT = "vertical-gradient", "vertical gradients", "E"
    GRADIENTS = (
        *("gradients", "gravity gradients", "E"),
        *("t_xx", "t_xy", "t_xz", "t_yy", "t_yz", "t_zz"),
    )
    COUNT = "count", "counts", ""


@dataclass(frozen=True)
class Metadata:
    """The description of a grid or a column. None means "not known", and is never a mismatch.

    ``ellipsoid``
        The normal field that the values refer to: ``grs80``, ``wgs84``, ``grs67``, ``hayford``.
    ``tide_system``
        ``tide-free``, ``zero-tide`` or ``mean-tide``.
    ``corrections``
        What has been applied, such as ``atmosphere`` or ``terrain``.
    ``level``
        Where the values hold: ``surface`` (the ground), ``geoid``, ``ellipsoid`` or ``aloft``.
    ``datum``
        For deflections and geoid heights, the datum's name unless it is a geocentric one.
    ``fitted_to``
        The kind of control that the values were fitted to, which can no longer validate them.
    ``is_sd``
        The values are the standard deviations of the quantity.
    ``inputs``, ``settings``
        The names of the inputs, and the settings that were used, chosen ones included.
    """

    quantity: Quantity | None = None
    ellipsoid: str | None = None
    tide_system: str | None = None
    corrections: tuple[str, ...] = ()
    level: str | None = None
    datum: str | None = None
    fitted_to: str | None = None
    is_sd: bool = False
    inputs: Mapping[str, str] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)

    @property
    def label(self) -> str:
        """What the values are, in words that fit inside a sentence."""
        label = self.quantity.label if self.quantity else "values"
        return f"standard deviations of {label}" if self.is_sd else label

    @property
    def unit(self) -> str:
        """The unit of the values; empty when it is not known."""
        return self.quantity.unit if self.quantity else str(self.settings.get(DECLARED_UNIT, ""))

    def for_sd(self) -> Metadata:
        """The description of these values' standard deviations."""
        return replace(self, is_sd=True)

    def require(self, role: str, *quantities: Quantity, sd: bool = False) -> None:
        """Refuse values, given as ``role``, that are known to be none of the ``quantities``.

        With ``sd`` they must be the standard deviations of one of them.
        """
        if self.quantity is None:
            if self.unit in ("", *(quantity.unit for quantity in quantities)):
                return
        elif self.quantity in quantities and self.is_sd == sd:
            return
        held = self.label if self.quantity else f"values in {self.unit}"
        wanted = " or ".join(Metadata(quantity, is_sd=sd).label for quantity in quantities)
        raise InputError(f"What was given as {role} holds {held}: give {wanted} instead.")

    def require_ellipsoid(self, role: str, ellipsoid: str) -> None:
        """Refuse values, given as ``role``, that are known to refer to another normal field."""
        if self.ellipsoid not in (None, ellipsoid):
            raise InputError(
                f"What was given as {role} refers to the ellipsoid {self.ellipsoid}, but this "
                f"computation uses {ellipsoid}: use the same ellipsoid for both."
            )
