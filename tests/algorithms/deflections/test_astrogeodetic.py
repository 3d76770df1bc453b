import numpy as np
import pytest
from deflection_fields import AREA, exact_geoid, field, nodes, observe, scatter, share_within
from numpy.testing import assert_allclose

from geoidkit.algorithms import InputError
from geoidkit.algorithms.constants import ARCSECOND
from geoidkit.algorithms.deflections.astrogeodetic import METHODS, geoid_from_deflections
from geoidkit.algorithms.deflections.fixed_heights import FixedHeights
from geoidkit.algorithms.earth import GRS80
from geoidkit.algorithms.earth.frames import local_axes
from geoidkit.algorithms.grids import Extent

pytestmark = pytest.mark.filterwarnings("ignore::geoidkit.algorithms.ResultWarning")
LATTICE = nodes(0.06)


def errors(result, masses):
    missed = result.grid.values - exact_geoid(masses, result.grid.lattice).values
    return missed - np.nanmean(missed)


@pytest.mark.parametrize("method", METHODS)
def test_900_exact_deflections_give_the_geoid_to_5_mm(method):
    masses, places = field(), scatter(900)
    result = geoid_from_deflections(*places, *observe(masses, *places), nodes(0.04), method=method)
    assert np.nanstd(errors(result, masses)) < 0.005
    assert np.isfinite(result.grid.values[2:-2, 2:-2]).all()
    assert np.nanmean(result.grid.values) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("count", "noise", "stated"), [(100, 0.1, 0.1), (100, 1.0, None)])
def test_the_standard_deviation_holds(method, count, noise, stated):
    missed, sd = [], []
    for seed in range(12):
        masses, places = field(seed), scatter(count, seed)
        observed = observe(masses, *places, noise, seed)
        result = geoid_from_deflections(
            *places, *observed, LATTICE, xi_sd=stated, eta_sd=stated, method=method
        )
        missed.append(errors(result, masses))
        sd.append(result.grid_sd.values)
    assert 0.60 <= share_within(missed, sd) <= 0.76


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("area", [AREA, Extent(0, 350, 89.4, 90)])
def test_a_steep_tilt_is_held_by_fixed_heights(method, area, log):
    lattice = nodes(0.06) if area is AREA else nodes(0.1, Extent(100, 103, 89.7, 90))
    places, tilt = scatter(40, area=area), local_axes(*area.centre)[:2].T @ [20, -12] * ARCSECOND
    xi, eta = -(local_axes(*places)[:, :2] @ tilt).T / ARCSECOND

    def exact(longitude, latitude):
        return (
            30 + (GRS80.to_cartesian(longitude, latitude) - GRS80.to_cartesian(*area.centre)) @ tilt
        )

    fixed = np.array([[area.centre[0], places[0][0], 0], [area.centre[1], places[1][0], 0]])
    result = geoid_from_deflections(
        *places,
        xi,
        eta,
        lattice,
        xi_sd=0.1,
        eta_sd=0.1,
        method=method,
        fixed=FixedHeights(*fixed, np.clip(exact(*fixed), 0, 90)),
        progress=log,
    )
    assert np.nanmax(np.abs(result.grid.values - exact(*lattice.nodes()))) < 0.001
    assert any("1 fixed height(s) lie far outside" in warning for warning in log.warnings)
    assert not any("disagree" in warning for warning in log.warnings)


@pytest.mark.parametrize("method", METHODS)
def test_a_station_with_a_large_error_counts_for_little(method):
    masses, places = field(), scatter(150)
    observed, sd = observe(masses, *places, 0.1), np.where(np.arange(150) < 5, 20, 0.1)
    observed[:, :5] += 20
    weighted, unweighted = (
        geoid_from_deflections(*places, *observed, LATTICE, xi_sd=s, eta_sd=s, method=method)
        for s in (sd, 0.1)
    )
    missed = errors(weighted, masses)
    assert np.nanstd(missed) < np.nanstd(errors(unweighted, masses)) / 3
    assert share_within(missed, 3 * weighted.grid_sd.values) > 0.98


def test_a_blunder_and_a_wrong_fixed_height_are_named(log):
    masses, places = field(), scatter(400)
    observed = observe(masses, *places, 0.1)
    observed[0, 7] += 15
    fixed = [179.8, 180.2], [-40, -40], masses.at([179.8, 180.2], -40)["zeta"] + [0, 1]
    geoid_from_deflections(
        *places, *observed, LATTICE, xi_sd=0.1, eta_sd=0.1, fixed=FixedHeights(*fixed), progress=log
    )
    assert f"{places[0][7]:.4f}° E" in log.warnings[1]
    assert "disagree" in log.warnings[2]


def test_repeated_stations_and_row_order_change_nothing():
    places = scatter(60)
    rows = np.array([*places, *observe(field(), *places)])
    once = geoid_from_deflections(*rows, LATTICE)
    twice = geoid_from_deflections(*np.tile(rows[:, ::-1], 2), LATTICE)
    assert_allclose(twice.grid.values, once.grid.values, atol=1e-9)


def test_a_lattice_of_stations_gives_values_to_its_edges():
    stations = nodes(0.09, Extent(179.4, 180.48, -40.45, -39.55))
    places = [a.ravel() for a in stations.nodes()]
    result = geoid_from_deflections(
        *places, *observe(field(), *places), nodes(0.03, stations.extent)
    )
    assert np.std(errors(result, field())) < 0.005


def test_the_standard_deviation_holds_between_traverses(log):
    places = [a.ravel() for a in np.meshgrid(np.linspace(179.3, 180.7, 30), [-40.3, -40, -39.7])]
    missed, sd = [], []
    for seed in range(12):
        observed = observe(field(seed), *places, 0.1, seed)
        result = geoid_from_deflections(*places, *observed, LATTICE, progress=log)
        missed.append(errors(result, field(seed)))
        sd.append(result.grid_sd.values)
    assert 0.60 <= share_within(missed, sd) <= 0.76
    assert any("along lines" in warning for warning in log.warnings)


def test_a_high_degree_stays_well_conditioned():
    masses, places = field(), scatter(900)
    result = geoid_from_deflections(
        *places, *observe(masses, *places), LATTICE, method="polynomial", degree=22
    )
    assert np.nanstd(errors(result, masses)[2:-2, 2:-2]) < 0.001  # any polynomial swings at the rim


def test_a_geoid_height_of_812_m_needs_a_local_datum():
    assert FixedHeights(180, -40, 812, datum="Reunion 1947").height == 812
    with pytest.raises(InputError, match="h − H"):
        FixedHeights(180, -40, 812)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"method": "polynomial", "degree": 9}, "lower the degree"),
        ({"lattice": nodes(0.5, Extent(0, 1, 0, 1))}, "No node lies among"),
        ({"fixed": FixedHeights(0, 0, 20)}, "No fixed height"),
        ({"xi_sd": 0.1}, "both"),
    ],
)
def test_mistakes_are_refused(given, words):
    with pytest.raises(InputError, match=words):
        geoid_from_deflections(*scatter(20), 1, 1, **{"lattice": LATTICE, **given})
