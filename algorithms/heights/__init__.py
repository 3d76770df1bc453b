"""Heights, datums and frames."""

from .bruns import BrunsTransformation, apply_bruns, invert_bruns
from .cartesian_potential import CartesianPotential
from .conversion import ConvertedHeights, convert_heights
from .datum_shift import ShiftedDatum, ShiftFit, shift_datum
from .dual_network import AdjustedNetwork, adjust_dual_network
from .invariants import gravity_vectors, triangle_invariants, vorticity_vectors
from .levelling import LevelledHeights, reduce_levelling
from .network_equations import NetworkObservation
from .observation_reduction import ReducedObservations, reduce_observations

__all__ = [
    "AdjustedNetwork",
    "BrunsTransformation",
    "CartesianPotential",
    "ConvertedHeights",
    "LevelledHeights",
    "NetworkObservation",
    "ReducedObservations",
    "ShiftFit",
    "ShiftedDatum",
    "adjust_dual_network",
    "apply_bruns",
    "convert_heights",
    "gravity_vectors",
    "invert_bruns",
    "reduce_levelling",
    "reduce_observations",
    "shift_datum",
    "triangle_invariants",
    "vorticity_vectors",
]
