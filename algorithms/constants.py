"""Physical constants, and the toolbox's units in SI: ``gravity * MGAL`` is in m/s²."""

import math

MGAL = 1e-5  # m/s²
EOTVOS = 1e-9  # 1/s²
ARCSECOND = math.pi / 648_000  # rad
KILOMETRE = 1000.0  # m

GRAVITATIONAL_CONSTANT = 6.6743e-11  # m³/(kg s²), CODATA 2018
MEAN_RADIUS = 6_371_008.8  # m, (2a + b)/3 of GRS80
CRUST_DENSITY = 2670.0  # kg/m³, the conventional density of the topography
SEA_WATER_DENSITY = 1030.0  # kg/m³
