"""The geoid and the quasigeoid."""

from .fit_baselines import Baselines
from .fitting import GnssFit, fit_gnss
from .options import StokesOptions
from .stokes import GravimetricGeoid, compute_geoid
from .tuning import GeoidTuning, tune_geoid
from .tuning_settings import Setting

__all__ = [
    "Baselines",
    "GeoidTuning",
    "GnssFit",
    "GravimetricGeoid",
    "Setting",
    "StokesOptions",
    "compute_geoid",
    "fit_gnss",
    "tune_geoid",
]
