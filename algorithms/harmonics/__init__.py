"""Global models of the gravity field in spherical harmonics."""

from .field import DisturbingField
from .model import GravityModel
from .quantities import ModelValues, synthesise_grid, synthesise_points

__all__ = ["DisturbingField", "GravityModel", "ModelValues", "synthesise_grid", "synthesise_points"]
