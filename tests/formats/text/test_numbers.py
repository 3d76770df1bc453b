import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from geoidkit.formats.text.numbers import parse_numbers


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        (" +1.5 ", 1.5),
        ("1,5", 1.5),
        ("0,125", 0.125),
        ("1.234", 1.234),
        ("−2.5", -2.5),
        ("-.25D+02", -25),
        ("980,312.45", 980312.45),
        ("980.312,45", 980312.45),
        ("980\xa0312,45", 980312.45),
        ("5'100'200", 5100200),
        ("'12.5", 12.5),
        ('="12.5"', 12.5),
        ("１２.５", 12.5),
        (7, 7),
        (np.float32(0.5), 0.5),
    ],
)
def test_numbers_as_people_write_them(cell, value):
    values, reasons = parse_numbers([cell, None])
    assert (values[0], reasons.tolist()) == (value, ["", "is empty"])


@pytest.mark.parametrize(
    "cell", ["", " ", None, np.nan, "NaN", "n/a", "#N/A", "NULL", "-", "?", "****", -9999, "-999.9"]
)
def test_a_missing_value_is_empty(cell):
    values, reasons = parse_numbers([10.0, cell, 250.0])
    assert reasons.tolist() == ["", "is empty", ""]
    assert np.isnan(values).tolist() == [False, True, False]


@pytest.mark.parametrize("cell", ["12 m", "1_5", "inf", "1.2.3", "49.296,", "(3.5)", "٣", "0x10"])
def test_anything_else_is_not_a_number(cell):
    values, reasons = parse_numbers(["1.5", cell])
    assert np.isnan(values[1])
    assert reasons[1] == f"is not a number: {cell!r}"


def test_a_marker_among_its_like_is_a_value():
    assert parse_numbers([-1200, -999, -300])[0].tolist() == [-1200, -999, -300]
    assert parse_numbers([500, 999])[0].tolist() == [500, 999]


def test_the_column_decides_what_a_comma_before_three_digits_is():
    assert parse_numbers(["1,234", "2,5"])[0].tolist() == [1.234, 2.5]
    assert parse_numbers(["1,234", "2,345.5"])[0].tolist() == [1234, 2345.5]
    assert parse_numbers(["1,234", "987"])[1][0] == "may have decimals or thousands: '1,234'"


@pytest.mark.parametrize(
    ("cell", "degrees"),
    [
        ("-0° 30′", -0.5),
        ("−0 30 00", -0.5),
        ("-00:30:36", -0.51),
        ("0°30'36\"S", -0.51),
        ("S 45° 30′ 36,0″", -45.51),
        ("45º30'36''n", 45.51),
        ("45d30m36s", 45.51),
        ("45d30m36sS", -45.51),
        ("45 30 36 s", -45.51),
        ("45-30-36", 45.51),
        ("45d30", 45.5),
        ("45°30.6′", 45.51),
        ("45.51S", -45.51),
        ("45,510", 45.51),
        ("4.551D+01", 45.51),
    ],
)
def test_latitudes(cell, degrees):
    assert parse_numbers([cell], "latitude")[0][0] == pytest.approx(degrees, abs=1e-12)


@pytest.mark.parametrize(
    ("cell", "reason"),
    [
        ("45°30′E", "hemisphere that no latitude has"),
        ("-45°30′S", "both a sign and a hemisphere"),
        ("45°75′", "more than 60"),
        ("45.5°30′", "not an angle"),
    ],
)
def test_a_faulty_angle_says_why(cell, reason):
    values, reasons = parse_numbers([cell], "latitude")
    assert np.isnan(values[0])
    assert reason in reasons[0]


@settings(derandomize=True, database=None, deadline=None, max_examples=60)
@given(
    st.integers(-180 * 3_600_000, 180 * 3_600_000),
    st.sampled_from(["{s}{d}°{m:02}′{c:.3f}″", "{d} {m} {c:.3f} {h}", "{h}{d}:{m}:{c:06.3f}"]),
)
def test_any_longitude_comes_back(milliarcseconds, form):
    minutes, rest = divmod(abs(milliarcseconds), 60_000)
    is_west = milliarcseconds < 0
    cell = form.format(
        s="-" * is_west, h="EW"[is_west], d=minutes // 60, m=minutes % 60, c=rest / 1e3
    )
    assert parse_numbers([cell], "longitude")[0][0] == pytest.approx(milliarcseconds / 3.6e6, 1e-14)
