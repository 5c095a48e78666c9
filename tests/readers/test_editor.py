from contextlib import suppress

import control
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from core.plants.catalogue import BUILTIN_PLANTS
from core.plants.plant import Plant
from core.readers import parse_matrix, parse_time, plant_from_text, plant_to_text
from core.support.errors import InputError

NUMBERS = st.floats(-1e50, 1e50)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1,2,3", [[1, 2, 3]]),
        ("1,1", [[1, 1]]),
        ("-0.5", [[-0.5]]),
        ("0, 0 , −1e-3", [[0, 0, -0.001]]),
        ("(1, 2)", [[1, 2]]),
        ("0 1; -2 -3", [[0, 1], [-2, -3]]),
        ("x0 = [1 2]';  % start", [[1], [2]]),
        ("[1 -2, 1 - 2, 1-2, 1 - -2]", [[1, -2, -1, -1, 3]]),
        ("[-2^2 2^-1 2^3^2 1/2*4 (1 -2)]", [[-4, 0.5, 64, 2, -1]]),
        ("[1./[2 4] 2.^[1 2]]", [[0.5, 0.25, 2, 4]]),
        ("[[1; 2] [3; 4]]", [[1, 3], [2, 4]]),
        ("[[1 2]' [3 4]']", [[1, 3], [2, 4]]),
        ("[[1, 2], [3, 4],]", [[1, 2], [3, 4]]),
        ("[[1. 2.\n  3.]\n [4. 5.\n  6.]]", [[1, 2, 3], [4, 5, 6]]),
        ("w = 2; Q = diag([w 1]);", [[2, 0], [0, 1]]),
        ("diag([1 2])", [[1, 0], [0, 2]]),
        ("diag(5000,0)", [[5000, 0], [0, 0]]),
        ("Q = 2*diag{1/(0.5)^2, 3}", [[8, 0], [0, 6]]),
        ("10*eye(2)", [[10, 0], [0, 10]]),
        ("np.diag([1, 2])", [[1, 0], [0, 2]]),
        ("pi/2, 0", [[np.pi / 2, 0]]),
        ("0\t1,5\r\n-2\t-3\r\n", [[0, 1.5], [-2, -3]]),
        ("0 1;\n-2 -3;", [[0, 1], [-2, -3]]),
        ("1,0\n0,-1", [[1, 0], [0, -1]]),
    ],
)
def test_pasted_matrices(text, expected):
    assert parse_matrix(text, "Q").tolist() == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (" ", "empty"),
        ("[1 2; 3]", "row 2 has 1 number"),
        ("[1 2; 3 NaN]", "row 2, column 2 is NaN"),
        ("[1 2+3i]", "row 1, column 2 is complex"),
        ("[1 2; k 4]", "row 2, column 1, 'k' has no value"),
        ("1,,2", "column 2 is empty"),
        ("[1.2.3]", "not expected"),
        ("[1 2", "never closed"),
        ("[0,05 1]", "decimal comma"),
        ("0,5 1,5", "decimal"),
        ("0,5\n1,5\n2,5", "decimal"),
        ("[[1. 2. ... 9.]\n [1. 2. ... 9.]]", "in place of some numbers"),
        ("[1] ; [2]", "single matrix"),
        ("[" * 1000, "deep"),
        ("__import__('os')", "not in the files given"),
    ],
)
def test_faults_are_located_and_carry_their_field(text, message):
    with pytest.raises(InputError, match=message) as error:
        parse_matrix(text, "B")
    assert error.value.field == "B"


@settings(max_examples=40)
@given(arrays(float, st.tuples(st.integers(1, 4), st.integers(1, 6)), elements=NUMBERS))
def test_every_notation_round_trips(M):
    def joined(between, ends):
        return ends.join(between.join(map(repr, row)) for row in M.tolist())

    with np.printoptions(precision=17, floatmode="unique"):
        texts = [repr(M), str(M), str(M.tolist()), f"[{joined(' ', '; ')}]", joined(", ", "\n")]
    for text in (*texts, joined("\t", "\r\n")):
        assert np.array_equal(parse_matrix(text, "M"), M), text


@st.composite
def plants(draw):
    n, m, p = (draw(st.integers(1, 3)) for _ in range(3))
    shapes = {"A": (n, n), "B": (n, m), "C": (p, n), "D": (p, m), "x0": n}
    texts = st.text("ab ,;'\"[{\t\né−", max_size=4)
    return Plant(
        **{key: draw(arrays(float, shape, elements=NUMBERS)) for key, shape in shapes.items()},
        dt=draw(st.none() | st.floats(1e-9, 1e3)),
        name=draw(texts),
        states=[draw(texts) + str(i) for i in range(n)],
        input_units=[draw(texts) for _ in range(m)],
    )


@settings(max_examples=40)
@given(plants())
def test_plants_round_trip_through_the_editor(plant):
    assert plant_from_text(plant_to_text(plant)).plant.to_dict() == plant.to_dict()


@pytest.mark.parametrize("name", BUILTIN_PLANTS)
def test_builtins_keep_what_they_watch(name):
    plant = BUILTIN_PLANTS[name].build().replace(builtin=None)
    assert plant_from_text(plant_to_text(plant)).plant.to_dict() == plant.to_dict()


@pytest.mark.parametrize(
    "text",
    [
        "k = 2; A = [0 1; -k -3];\nB = [0; 1];",
        '{"A": [[0, 1], [-2, -3]], "B": [0, 1]}',
        "A\n0\t1\n-2\t-3\nB\n0\n1",
    ],
)
def test_a_whole_plant_in_field_a(text):
    plant = plant_from_text({"A": text, "B": "", "x0": "3 4", "dt": "20 ms"}).plant
    assert (plant.A.tolist(), plant.x0.tolist(), plant.dt) == ([[0, 1], [-2, -3]], [3, 4], 0.02)


def test_a_transfer_function_agrees_with_python_control():
    plant = plant_from_text({"numerator": "3 0 1", "denominator": "2, 1, 5", "dt": "0,1"}).plant
    realised = control.ss(plant.A, plant.B, plant.C, plant.D)
    assert realised(0.3j) == pytest.approx(control.tf([3, 0, 1], [2, 1, 5])(0.3j))
    assert plant.dt == 0.1


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"numerator": "0.01/(0.005 s^2 + 0.06 s + 0.1)"}, lambda s: 2 / (s**2 + 12 * s + 20)),
        ({"A": "G(s) = 2(s+1)/(s(s²+3s+5))"}, lambda s: 2 * (s + 1) / (s**3 + 3 * s**2 + 5 * s)),
        ({"numerator": "1/s(s + 1) - 1e-1"}, lambda s: 1 / (s * (s + 1)) - 0.1),
        ({"numerator": "3", "denominator": "(s+1)(2s+1)"}, lambda s: 3 / (s + 1) / (2 * s + 1)),
        ({"numerator": "s", "denominator": "1 2 3"}, lambda s: s / (s**2 + 2 * s + 3)),
        ({"numerator": "0.5/(z - 0.9)", "dt": "100 Hz"}, lambda z: 0.5 / (z - 0.9)),
    ],
)
def test_a_transfer_function_as_a_formula(fields, expected):
    plant = plant_from_text(fields).plant
    assert control.ss(plant.A, plant.B, plant.C, plant.D)(0.3j) == pytest.approx(expected(0.3j))


@pytest.mark.parametrize("text", ["0.005", "5 ms", "5ms", "200 Hz", "0.2 kHz", "1/200", "0,005 s"])
def test_times(text):
    assert parse_time(text, "delay") == 0.005


@pytest.mark.parametrize("text", ["", "-1", "0 Hz", "1/0", "5 m", "1,000 Hz", "1e999", "nan"])
def test_bad_times(text):
    with pytest.raises(InputError, match="The sample time is") as error:
        parse_time(text, "sample_time")
    assert error.value.field == "sample_time"


def test_a_time_may_count_samples():
    assert parse_time("1 sample", "delay", 0.02) == 0.02
    assert parse_time("1.5 Samples", "delay", 0.02) == pytest.approx(0.03)
    with pytest.raises(InputError, match="no sample time to count by"):
        parse_time("1 sample", "delay")


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ({"B": ""}, "B"),
        ({"B": "1 2 3"}, "B"),
        ({"dt": "fast"}, "dt"),
        ({"dt": "-1"}, "dt"),
        ({"A": "", "B": "", "numerator": "1/(z - 1)"}, "dt"),
        ({"A": "", "B": "", "numerator": "1/2s"}, "numerator"),
        ({"A": "", "B": "", "numerator": "exp(-s)/(s + 1)"}, "numerator"),
        ({"suggested_Q": "1 2 3", "suggested_R": "1"}, "suggested_Q"),
        ({"drop": "x9"}, "drop"),
        ({"states": "p"}, "states"),
        ({"A": "A = [1]; B = [1];"}, "B"),
        ({"A": "A = [1]; B = f(1);", "B": ""}, "A"),
        ({"A": "", "B": "", "numerator": "1 2 3", "denominator": "1 2"}, "numerator"),
        ({"A": "", "B": "", "numerator": "1", "denominator": "0"}, "denominator"),
    ],
)
def test_errors_mark_their_field(fields, field):
    with pytest.raises(InputError) as error:
        plant_from_text({"A": "[0 1; 0 0]", "B": "0 1"} | fields)
    assert error.value.field == field


PIECES = [
    *"AB=[](){};,'\"\n\t .:-+*/\\^%#012ei",
    *("A=[0 1;2 3];", "B=[0;1];", "A\n", "B\n", "dt", "x0", "1e999", "...", "ss(", "tf(", "eye("),
    *("zeros(", "diag(", "inv(", "np.array(", "end", "for ", "NaN", '"A":', '"B":', "sys.", "[]"),
]


@settings(max_examples=100)
@given(st.text(max_size=20) | st.lists(st.sampled_from(PIECES), max_size=20).map("".join))
def test_arbitrary_text_raises_nothing_but_input_errors(read, text):
    attempts = [
        lambda: plant_from_text({"A": text}).plant.A,
        lambda: parse_matrix(text, "A"),
        lambda: read({"A.csv": text, "B.csv": "1"}).plant.A,
        *(lambda name=name: read(text, name).plant.A for name in ("p.m", "p.py", "p.json", "p")),
    ]
    for attempt in attempts:
        with suppress(InputError):
            assert np.isfinite(attempt()).all()
