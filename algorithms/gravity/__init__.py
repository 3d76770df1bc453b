"""From observed gravity to anomalies and their grids."""

from .atmosphere import atmospheric_correction
from .blocks import BlockMeans, block_means
from .continuation import ContinuedField, continue_field
from .empirical_covariance import CovarianceFunction, estimate_covariance
from .gridding import GriddedAnomalies, grid_anomalies
from .gridding_stations import GravityStations
from .reduction import GravityAnomalies, reduce_gravity

__all__ = [
    "BlockMeans",
    "ContinuedField",
    "CovarianceFunction",
    "GravityAnomalies",
    "GravityStations",
    "GriddedAnomalies",
    "atmospheric_correction",
    "block_means",
    "continue_field",
    "estimate_covariance",
    "grid_anomalies",
    "reduce_gravity",
]
