"""A torsion balance survey solved by least-squares collocation."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..collocation.observations import Observations
from ..collocation.solution import collocate
from ..deflections.network import LevellingNetwork
from ..progress import Progress
from .adjustment import Solved
from .control import Ties
from .equations import Equations, on_both
from .field_model import gradient_sets
from .nets import has_side
from .screening import Screened

# Gradients are blind to the regional field and to the datum's tilt, so their covariance lacks
# both. One deep layer supplies them: deflections of about 10″, with gradients of about 1 E.
_REGIONAL_DEPTH = 500.0  # km
_REGIONAL_VARIANCE = 70.0**2  # mGal²


def collocate_survey(
    equations: Equations,
    ties: Ties,
    screened: Screened,
    levelling: LevellingNetwork,
    progress: Progress,
) -> Solved:
    """Predict deflections and geoid from the gradients, the control and the fixed heights."""
    net, fixed = levelling.net, levelling.fixed
    sets = gradient_sets(net, screened.gradients, screened.sd)
    control = ties.points
    for name, used, values, sd in zip(("xi", "eta"), ties.used, control.values, control.sd):
        place = control.longitude[used], control.latitude[used]
        sets.append(Observations(name, *place, 0.0, values[used], sd[used]))
    if fixed is not None:
        place = fixed.longitude, fixed.latitude
        sets.append(Observations("zeta", *place, 0.0, fixed.height, fixed.sd, bias=True))
    covariance = replace(
        screened.covariance,
        depths=(*screened.covariance.depths, _REGIONAL_DEPTH),
        variances=(*screened.covariance.variances, _REGIONAL_VARIANCE),
    )
    solution = collocate(
        sets, covariance=covariance, ellipsoid=net.ellipsoid, progress=progress.part(0, 0.25)
    )

    solved = has_side(net)
    place = net.longitude[solved], net.latitude[solved]
    xi, eta, geoid = np.zeros((3, 2, net.size))
    xi[:, solved] = solution.predict("xi", *place, progress=progress.part(0.25, 0.5))
    eta[:, solved] = solution.predict("eta", *place, progress=progress.part(0.5, 0.75))
    geoid[:, solved] = solution.predict(
        "zeta",
        *place,
        like=None if fixed is None else len(sets) - 1,
        centred=fixed is None,
        progress=progress.part(0.75, 1),
    )
    deflections, deflection_sd = np.hstack([xi, eta])
    at_nodes = on_both(equations.to_stations).T @ deflections
    return Solved(at_nodes, deflections, deflection_sd, geoid[0], geoid[1])
