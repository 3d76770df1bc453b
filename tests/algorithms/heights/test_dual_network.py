import itertools
from dataclasses import replace

import numpy as np
import pytest
from exact_survey import frame, gravity_vector, masses_about, natural, sight
from numpy.testing import assert_allclose

from geoidkit.algorithms import InputError
from geoidkit.algorithms.earth import GRS80
from geoidkit.algorithms.heights.dual_network import adjust_dual_network
from geoidkit.algorithms.heights.invariants import triangle_invariants
from geoidkit.algorithms.heights.network_equations import NetworkObservation

LON, LAT, H = np.array(
    [[-70.15, -70.05, -70.08, -70.17], [-33.05, -33.03, -32.95, -32.97], [500, 2100, 900, 1500]]
)
MASSES, POSITION = masses_about(-70.1, -33), GRS80.to_cartesian(LON, LAT, H)
FIELD, NORMAL = natural(MASSES, LON, LAT, H), natural(None, LON, LAT, H)
PLUMB = frame(FIELD["lon"], FIELD["lat"])
TILT = np.degrees(np.sum(frame(NORMAL["lon"], NORMAL["lat"])[:2] * PLUMB[2], axis=-1)) * 3600
THIRD_SD = {"potential": 0.2, "gravity": 0.01, "gradient": 0.01}


def disturbances(mapping):
    return np.column_stack([*TILT, FIELD[mapping] - NORMAL[mapping]])


def exact_observations(mapping):
    rows = [(kind, (0,), value, 0.02) for kind, value in zip("xyz", POSITION[0])]
    for i, (xi, eta, third) in enumerate(disturbances(mapping)):
        rows += [("xi", (i,), xi, 0.003), ("eta", (i,), eta, 0.003)]
        rows += [("disturbance", (i,), third, THIRD_SD[mapping])]
    for i, j in itertools.combinations(range(4), 2):
        seen = sight(PLUMB[:, i], POSITION[j] - POSITION[i])
        rows += zip(("azimuth", "zenith", "distance"), [(i, j)] * 3, seen, (0.5, 1, 0.01))
    for corners in ([0, 1, 2], [2, 3, 1]):
        shape = triangle_invariants(*POSITION[corners])
        rows += zip(("angle", "ratio"), [tuple(corners)] * 2, shape, (0.3, 1e-6))
        if mapping == "gravity":
            actual, normal = (gravity_vector(m, LON, LAT, H)[corners] for m in (MASSES, None))
            change = np.subtract(triangle_invariants(*actual), triangle_invariants(*normal))
            rows += zip(
                ("gravity-angle", "gravity-ratio"), [tuple(corners)] * 2, change, (0.3, 1e-6)
            )
    return [NetworkObservation(*row) for row in rows]


def with_noise(observations, generator):
    def error(one):
        return generator.normal(0, one.sd) / (3600 if one.kind.endswith(("th", "angle")) else 1)

    return [replace(one, value=one.value + error(one)) for one in observations]


def adjust(observations, mapping="potential", **options):
    return adjust_dual_network(
        *(LON + 0.001 * np.arange(4), LAT - 0.001, H + 50, observations),
        astronomical_longitude=FIELD["lon"],
        astronomical_latitude=FIELD["lat"],
        observed=FIELD[mapping],
        mapping=mapping,
        **options,
    )


@pytest.mark.parametrize("mode", ["geometric", "gravimetric"])
@pytest.mark.parametrize("mapping", THIRD_SD)
def test_exact_observations_give_the_true_network(mapping, mode):
    network = adjust(exact_observations(mapping), mapping, mode=mode)
    assert_allclose(network.position, POSITION, atol=1e-5, rtol=0)
    assert_allclose(network.disturbance, disturbances(mapping), atol=1e-4)


@pytest.mark.parametrize("mapping", THIRD_SD)
def test_both_modes_give_the_same_answer(mapping):
    noisy = with_noise(exact_observations(mapping), np.random.default_rng(0))
    one, other = (adjust(noisy, mapping, mode=mode) for mode in ("geometric", "gravimetric"))
    assert np.abs(one.position - POSITION).max() > 1e-3
    for name in ("position", "position_sd", "displacement", "disturbance", "disturbance_sd"):
        assert_allclose(getattr(one, name), getattr(other, name), atol=1e-6, rtol=0)
    assert_allclose(one.adjustment.residuals, other.adjustment.residuals, atol=1e-5)
    assert not np.allclose(one.adjustment.covariance, other.adjustment.covariance, atol=0)


def test_the_solution_is_the_least_squares_one():
    """Each equation's derivatives are right: an error in one moves the fit by its leverage."""
    exact = exact_observations("gravity")
    for kind in dict.fromkeys(one.kind for one in exact):
        row = next(i for i, one in enumerate(exact) if one.kind == kind)
        step = exact[row].sd / (3600 if kind.endswith(("th", "angle")) else 1)
        nudged = [
            *exact[:row],
            replace(exact[row], value=exact[row].value + step),
            *exact[row + 1 :],
        ]
        fit = adjust(nudged, "gravity").adjustment
        assert fit.residuals[row] / fit.sd[row] == pytest.approx(1 - fit.leverage[row], abs=1e-3)


def test_the_standard_deviations_hold():
    exact, generator = exact_observations("potential"), np.random.default_rng(1)
    networks = [adjust(with_noise(exact, generator)) for _ in range(80)]
    position = np.mean([np.abs(n.position - POSITION) < n.position_sd for n in networks])
    truth = disturbances("potential")
    disturbance = np.mean([np.abs(n.disturbance - truth) < n.disturbance_sd for n in networks])
    assert 0.60 < position < 0.76
    assert 0.60 < disturbance < 0.76


def test_a_network_with_no_datum_or_a_wrong_observation_is_refused():
    exact = exact_observations("potential")
    for observations, words in [
        ([one for one in exact if len(one.stations) > 1], "do not fix"),
        ([*exact, NetworkObservation("x", (4,), 0, 1)], "from 0 to 3"),
        (exact_observations("gravity"), "choose the mapping gravity"),
    ]:
        with pytest.raises(InputError, match=words):
            adjust(observations)
    with pytest.raises(InputError, match="2 different"):
        NetworkObservation("distance", (1, 1), 5.0, 0.01)
