"""Deflections of the vertical."""

from .astrogeodetic import AstrogeodeticGeoid, geoid_from_deflections
from .astronomical import AstroDeflections, astro_deflections
from .fitting import DeflectionFit, fit_deflections
from .fixed_heights import FixedHeights
from .interpolation import InterpolatedDeflections, interpolate_deflections
from .plumb_line import ReducedDeflections, reduce_deflections
from .profile import GeoidProfile, level_profile
from .slopes import deflections_from_geoid
from .station_deflections import PointDeflections, compute_point_deflections
from .vening_meinesz import GravimetricDeflections, compute_deflections

__all__ = [
    "AstroDeflections",
    "AstrogeodeticGeoid",
    "DeflectionFit",
    "FixedHeights",
    "GeoidProfile",
    "GravimetricDeflections",
    "InterpolatedDeflections",
    "PointDeflections",
    "ReducedDeflections",
    "astro_deflections",
    "compute_deflections",
    "compute_point_deflections",
    "deflections_from_geoid",
    "fit_deflections",
    "geoid_from_deflections",
    "interpolate_deflections",
    "level_profile",
    "reduce_deflections",
]
