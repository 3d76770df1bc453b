"""Random gravity field models, and their functionals as pyharm computes them."""

import numpy as np

from geoidkit.algorithms.constants import ARCSECOND, EOTVOS, MGAL
from geoidkit.algorithms.earth import GRS80
from geoidkit.algorithms.harmonics.model import GravityModel


def kaula_model(degree, seed=0, **fields):
    """GRS80's field plus random coefficients of the size 1e-5/n², with errors of a tenth."""
    random, n = np.random.default_rng(seed), np.arange(degree + 1)[:, np.newaxis]
    size = np.tri(degree + 1) * (n >= 2) * 1e-5 / np.maximum(n, 1) ** 2
    cosine, sine = size * random.standard_normal((2, degree + 1, degree + 1), dtype=np.float32)
    sine[:, 0] = 0
    cosine[:21, 0] += GRS80.zonal_coefficients(min(degree, 20))
    sd = size / 10, size / 10 * (n.T > 0)
    return GravityModel("kaula", GRS80.gm, GRS80.semimajor_axis, cosine, sine, *sd, **fields)


def by_pyharm(model, longitude, latitude, height, gradients=True):
    """The functionals of a model that has GRS80's GM and radius."""
    import pyharm

    cosine = model.cosine.copy()
    cosine[:21, 0] -= GRS80.zonal_coefficients(min(model.max_degree, 20))
    by_order = np.tri(model.max_degree + 1, dtype=bool).T
    coefficients = pyharm.shc.Shc.from_arrays(
        model.max_degree, cosine.T[by_order], model.sine.T[by_order], model.gm, model.radius
    )
    geocentric, radius = GRS80.to_spherical(latitude, height)
    points = pyharm.crd.PointSctr.from_arrays(np.radians(geocentric), np.radians(longitude), radius)
    arguments = points, coefficients, model.max_degree
    gamma = GRS80.normal_gravity(latitude, height) * MGAL
    potential = pyharm.shs.point(*arguments)
    if not gradients:
        return {"zeta": potential / gamma}

    # pyharm's axes are north, west and up on the sphere.
    tilt = np.radians(latitude - geocentric)
    cos, sin, zero = np.cos(tilt), np.sin(tilt), 0 * tilt
    turn = np.array([[cos, zero, -sin], [zero, zero - 1, zero], [-sin, zero, -cos]])
    pull = np.array(pyharm.shs.point_grad1(*arguments))
    north, east, down = np.einsum("ijp,jp->ip", turn, pull)
    xx, xy, xz, yy, yz, zz = pyharm.shs.point_grad2(*arguments)
    tensor = np.einsum("ijp,jkp,lkp->ilp", turn, [[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]], turn)
    return {
        "zeta": potential / gamma,
        "disturb": -pull[2] / MGAL,
        "anomaly": (-pull[2] - 2 * potential / radius) / MGAL,
        "anomaly_ell": down / MGAL + potential / gamma * GRS80.vertical_gradient(latitude, height),
        "xi": -north / gamma / ARCSECOND,
        "eta": -east / gamma / ARCSECOND,
        **{f"t_{'xyz'[i]}{'xyz'[j]}": tensor[i, j] / EOTVOS for i, j in zip(*np.triu_indices(3))},
    }
