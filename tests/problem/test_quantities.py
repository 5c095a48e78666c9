import math

import pytest

from core import parse_quantity
from core.problem.quantities import has_unit, parse_quantities


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("45 deg", "rad", math.pi / 4),
        ("pi/4 rad", "deg", 45),
        ("2*pi/3", "rad", math.tau / 3),
        ("36 km/h", "m/s", 10),
        ("1e3mV", "V", 1),
        ("21", "1", 21),
        ("0.5 1/m", "1/m", 0.5),
    ],
)
def test_a_value_is_read_in_its_signals_unit(text, unit, value):
    assert parse_quantity(text, unit) == pytest.approx(value)


def test_exponents_formulas_and_names_are_not_units():
    assert not any(map(has_unit, ["1e-3", "2.5E+4 0", "2*pi", "deg2rad(5)", "h1=2", "5%", "1e3"]))
    assert all(map(has_unit, ["1e-3m", "45°", "pi/4 rad", "(1/2) V", "0, 2 cm"]))


@pytest.mark.parametrize("text", ["0,-90deg,1", "[0 -90 deg 1]", "0; -90°; 100 cm"])
def test_a_list_has_a_unit_for_each_entry(text):
    assert parse_quantities(text, ["m", "rad", "m"], "x0") == pytest.approx([0, -math.pi / 2, 1])
