import pytest

from geoidkit.algorithms import InputError
from geoidkit.algorithms.grids import Quantity
from geoidkit.formats import read_grid
from geoidkit.formats.text.units import column_factor


@pytest.mark.parametrize(
    ("name", "label", "factor", "warning"),
    [
        ("height [ft]", "Height (m)", 0.3048, "converted from ft to m"),
        ("elev_ft", "Height (m)", 0.3048, "converted"),
        ("sd (mm)", "Standard deviation (m)", 0.001, "converted"),
        ("gravity (µm/s²)", "Gravity (mGal)", 0.1, "converted"),
        ("xi (µrad)", "ξ (″)", 0.206265, "converted"),
        ("Höhe [m]", "Height (m)", 1, None),
        ("xi_deg", "ξ (″)", 3600, "converted"),
        ("mm", "Height (m)", 1, None),
        ("eta_e", "η (″)", 1, None),
        ("height (NAVD88)", "Height (m)", 1, None),
        ("gravity (mGal)", "Height (m)", 1, "read as it is"),
        ("h (ft)", "Values", 1, "read as it is"),
    ],
)
def test_a_unit_in_a_name_is_converted_or_warned_of(log, name, label, factor, warning):
    assert column_factor(name, label, log) == pytest.approx(factor, rel=1e-5)
    assert [warning in text for text in log.warnings] == [True] * bool(warning)


def test_a_grid_that_declares_only_its_unit_cannot_pass_for_another_kind(tmp_path):
    (tmp_path / "g.csv").write_text("lon,lat,z\ndeg,deg,cm\n0,0,10\n1,0,20\n0,1,30\n1,1,40\n")
    grid = read_grid(tmp_path / "g.csv")
    assert grid.values[1, 0] == pytest.approx(0.3)
    grid.metadata.require("the geoid", Quantity.GEOID)
    with pytest.raises(InputError, match="holds values in m: give free-air anomalies"):
        grid.metadata.require("the anomalies", Quantity.FREE_AIR_ANOMALY)


def test_a_list_of_nodes_may_have_a_unit_as_an_ending_and_remarks(tmp_path):
    (tmp_path / "g.csv").write_text("lon,lat,z_ft,remark\n0,0,10,checked\n1,0,2,\n0,1,3,\n1,1,4,\n")
    assert read_grid(tmp_path / "g.csv").values[0, 0] == pytest.approx(3.048)
