"""Made-up torsion balance surveys over point masses, with the truth beside them."""

from dataclasses import dataclass, replace

import numpy as np

from geoidkit.algorithms.earth import GRS80
from geoidkit.algorithms.grids import Extent
from geoidkit.algorithms.sample.point_masses import PointMasses
from geoidkit.algorithms.torsion.control import KnownDeflections
from geoidkit.algorithms.torsion.survey import adjust_torsion_survey

CORNERS = np.array([[0.15, 0.15], [0.85, 0.2], [0.5, 0.85]])


@dataclass(frozen=True)
class Survey:
    longitude: np.ndarray
    latitude: np.ndarray
    w_delta: np.ndarray
    w_xy: np.ndarray
    control: KnownDeflections
    truth: dict
    masses: PointMasses = None

    def but(self, **changes):
        return replace(self, **changes)

    def adjust(self, **options):
        return adjust_torsion_survey(
            self.longitude, self.latitude, self.w_delta, self.w_xy, self.control, **options
        )

    def known(self, longitude, latitude, sd=0.0):
        field = self.masses.at(longitude, latitude)
        return KnownDeflections(longitude, latitude, field["xi"], field["eta"], sd, sd)

    def errors(self, result, centred=True):
        """Of ξ, η and the geoid, at the stations that have a result."""
        solved = np.isfinite(result.xi)
        geoid = self.truth["zeta"] - centred * self.truth["zeta"][solved].mean()
        errors = result.xi - self.truth["xi"], result.eta - self.truth["eta"], result.geoid - geoid
        return np.array(errors)[:, solved]


def made_up(
    count=150,
    width=22.0,
    centre=(-63.0, -38.0),
    *,
    seed=0,
    noise=1.0,
    control_sd=0.1,
    depths=(3.0, 15.0),
    anomaly=6.0,
    sources=None,
):
    """Stations at random over a square of `width` km, and three control points on stations."""
    random = np.random.default_rng(seed)
    size = np.array([1 / np.cos(np.radians(centre[1])), 1]) * width / 111.2
    shares = random.random((count, 2))
    longitude, latitude = (centre + (shares - 0.5) * size).T
    masses = PointMasses.random(
        Extent.around(longitude, latitude).grown(0.05),
        count=sources or 30,
        depths=depths,
        anomaly=anomaly,
        seed=seed + 1000,
    )
    truth = masses.at(longitude, latitude, gradients=True)
    w_delta = truth["t_yy"] - truth["t_xx"] + GRS80.curvature_gradient(latitude)
    w_delta, w_xy = random.normal([w_delta, truth["t_xy"]], noise)
    at = np.linalg.norm(shares - CORNERS[:, np.newaxis], axis=-1).argmin(axis=1)
    xi, eta = random.normal([truth["xi"][at], truth["eta"][at]], control_sd)
    control = KnownDeflections(longitude[at], latitude[at], xi, eta, control_sd, control_sd)
    return Survey(longitude, latitude, w_delta, w_xy, control, truth, masses)


def closed_loop(data):
    """The survey of the reference data, with the default errors of the control."""
    stations, control = (
        np.loadtxt(data / "closed-loop" / name, delimiter=",", skiprows=1).T
        for name in ("torsion_stations.csv", "torsion_control.csv")
    )
    truth = dict(zip(("xi", "eta", "zeta"), stations[4:]))
    return Survey(*stations[:4], KnownDeflections(*control), truth)
