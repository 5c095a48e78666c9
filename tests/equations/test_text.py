"""The ways that people write equations, and what they are told when they slip."""

import random
from xml.etree import ElementTree

import pytest

from core import InputError, Plant, plant_from_text, plant_to_text, read_plant, typeset
from tests.equations.models import MAGLEV, matrices, plant_of, read

SPRING = [[0, 1, 0], [-4, -1.5, 0.5]]


@pytest.mark.parametrize(
    "text",
    [
        "2*x'' + 3*x' + 8*x = u",
        "u = 2*x'' + 3*x' + 8*x",
        "inputs: u\nu = 2*x'' + 3*x' + 8*x",
        "0 = u - 2*x'' - 3*x' - 8*x;",
        "x' = v\n2*v' = u - 3*v - 8*x",
        "x' = v\n2*x'' = u - 3*v - 8*x",
        "v = x'\n2*x'' = u - 3*v - 8*x",
        "v = x'\n2*v' = u - 3*v - 8*x",
        "states: x, x'\n2*x'' = u - 3*x' - 8*x",
        "states: x, xdot\n2*x'' = u - 3*xdot - 8*x",
        "x_dot = v\nv_dot = (u - 3*v - 8*x)/2",
        "states: x, x_dot\nx_ddot = (u - 3*x_dot - 8*x)/2",
        "xddot = (u - 3*xdot - 8*x)/2",
        "xdot = speed\n2*speeddot = u - 3*speed - 8*x",
        "2*d^2x/dt^2 + 3*dx/dt + 8*x = u",
        "2·d²x/dt² + 3·dx/dt + 2³·x = u",
        "2*x''(t) + 3*x'(t) + 8*x(t) = u(t)",
        "2×θ″ + 3×θ′ = τ − 8×θ",
        "2*ẍ + 3*ẋ + 8*x = u",
        "2*θ̈ + 3*θ̇ + 8*sin(θ) = u",
        "2*höhe’’ + 3*höhe’ + 8*höhe = u",
        "m = 2 kg, c = 3 [N·s/m]; k = 2**3 [N/m]  % SI\nm*x'' = u - c*x' - k.*x // Newton",
        "x'' = (u - force)/m\nforce = damper + 8*x\ndamper = 3*x'\nm = 2",
        "Parameters:\n  m = 2\nEquations:\n  m*x'' = u - ...\n  3*x' -\n  4*x\n  - 4*x",
        "x'' = -2^2*x - 3/4*2*x' + 2^-1*u*sin(90°)",
        "x'' = -2^1^3*2*x + -1.5*x' + 5e-1*u",
    ],
)
def test_spellings_of_one_spring(text):
    plant = read_plant([("rig.txt", text.encode())]).plant
    assert matrices(plant)[:2].tolist() == SPRING
    assert plant_from_text(plant_to_text(plant)).plant.to_dict() == plant.to_dict()
    assert Plant.from_dict(plant.to_dict()).to_dict() == plant.to_dict()


def test_everything_that_a_text_can_say():
    text = (
        "name: crane\nstates: θ [rad], x (m)\ninputs: F [N]\noutputs: tip [m], θ\n\n"
        "l = 2 [m]  # the rope\nx'' = F\nl*θ'' = -9.81*sin(θ) - x''*cos(θ)\ntip = x + l*sin(θ)\n"
        "x0: θ = 10°, x' = l/4\nranges: F = 5\nwatch: tip\nvalid: -1 < θ <= 1, x > -3\n"
    )
    plant = plant_of(text).with_parameters({})
    assert plant.states == ("θ", "θ_dot", "x", "x_dot")
    assert plant.state_units == ("rad", "rad/s", "m", "m/s")
    assert plant.x0 == pytest.approx([0.174533, 0, 0, 0.5])
    assert (plant.input_ranges.tolist(), plant.watched) == ([5], (0,))
    assert (plant.parameters, plant.parameter_units) == ({"l": 2}, {"l": "m"})
    assert plant.dynamics.bounds[::2].tolist() == [[-1, 1], [-3, float("inf")]]
    saved = Plant.from_dict(plant_of(text).to_dict())
    assert (saved.name, plant_to_text(saved)["equations"]) == ("crane", text)


def test_third_derivatives():
    assert plant_of("x''' = u").states == ("x", "x_dot", "x_ddot")


def test_doubts_are_voiced():
    assert "u has no value, so it was taken as the input." in read("x' = u").notes
    assert "u, mas have no values" in read("mass = 1\nx' = u - mas*x").warnings[0]
    assert "l is in cm" in read("l = 30 cm\nx' = u/l").warnings[0]
    assert "taken as a unit" in read("m = 1\nl = 2 m\nx' = u/l/m").notes[1]
    assert "There is no x0" in read("x' = sin(u)").notes[1]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_windows_files(encoding):
    text = "g = 9.81 [m/s²]\r\ninputs: u\r\nx'' = u - g*x\r\n"
    plant = read_plant([("rig.txt", text.encode(encoding))]).plant
    assert (plant.A[1, 0], plant.parameter_units, plant.name) == (-9.81, {"g": "m/s²"}, "rig")


@pytest.mark.parametrize(
    "text",
    ["A = [0 1; 0 0];\nb = [0 1];\nB = b';", "dx/dt = Ax + Bu\nA\n0 1\n0 0\nB\n0\n1\n"],
)
def test_a_transpose_or_a_title_is_not_an_equation(text):
    assert read_plant([("rig.txt", text.encode())]).plant.B.tolist() == [[0], [1]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n\nx' = 2x + u", r"Line 3: A sign is missing after 2. For a product, write 2\*x"),
        ("x' = sin x + u", r"needs brackets: sin\(x\)"),
        ("x' = sin^2(x) + u", r"sin\(x\)\^2"),
        ("x' = sine(x) + u", "sine is not a function. Did you mean sin"),
        ("x' = (x + u", "never closed"),
        ("x' = x + u)", "never opened"),
        ("x' = x + u +", r"missing after \+"),
        ("x' = 0,5*x + u", "decimals with a point"),
        ("m = 0,5\nx' = u", "Line 1: .* decimals with a point"),
        ("x' == u", "one equals sign"),
        ("x' + u", "no equals sign"),
        ("(2*x)' = u", "A prime follows a state's name"),
        ("x' = atan2(x) + u", "takes 2 arguments"),
        ("x' = u*sin(t)", "cannot depend on time"),
        ("x' = u(t - 1)", "delayed"),
        ("x' = u\nx(0) = 1", "Line 2: .* x0: x = 0.1"),
        ("x = 1\nx' = u", "both a value and a derivative"),
        ("y = u", "No line has a derivative"),
        ("inputs: u\nx' = u'", "derivative of an input"),
        ("inputs: u\nmass = 1\nx' = u/mas", "Line 3: mas is not defined. Did you mean mass"),
        ("states: x, v\nx' = u", "v has no equation"),
        ("states: x\nx' = y\ny' = u", "Line 2: y has a derivative but is not among"),
        ("states: x v\nx' = u", "commas"),
        ("stats: x\nx' = u", "Did you mean stat"),
        ("outputs: y\nx' = u", "y is not a state or a helper"),
        ("x' = u\nx' = 2*u", "Line 2: This is one equation too many"),
        ("x' + y' = u", "No equation is left"),
        ("x' = u\n2*x = u", "Line 2: This line gives no state's highest derivative"),
        ("x' + y' = u\n2*x' + 2*y' = x", "lines 1, 2 is singular"),
        ("x'^2 = u", "must appear linearly"),
        ("x'*y' = u\ny' = u", "Line 1: .* linearly"),
        ("a = b + x\nb = a\nx' = a + u", "defined by itself"),
        ("a = 1\na = 2\nx' = u", "Line 2: a already has a value, on line 1"),
        ("a = x\na = 2*x\nx' = a + u", "Line 2: a is already defined"),
        ("m = 1; g = 9\nw = 2 m*g\nx' = u", "Line 2: .* a unit or a factor"),
        ("x' = u\nvalid: 1 < x < 0", "Line 2: .* is empty"),
        ("x' = u\nx0: y = 1", "Line 2: y in x0 is not one of x"),
        ("x' = __import__('os').system('true')", "not a function"),
        ("x' = u.__class__", "cannot stand here"),
        ("x' = [u for u in x]", "round brackets"),
        ("x' = u + 9^9^9^9", "no finite real value"),
        ("a = 9^9^9\nx' = u", "Line 1: .* no finite real value"),
        ("x' = 1e999*u", "too large"),
        ("x' = 1e60*u", "limit is 1e"),
        ("x" + "'" * 50 + " = u", "50 primes"),
    ],
)
def test_errors_give_the_line_and_the_cause(text, message):
    with pytest.raises(InputError, match=message):
        plant_of(text)


HOSTILE = {
    "brackets": "x' = " + "(" * 40_000 + "u" + ")" * 40_000,
    "signs": "x' = " + "-" * 90_000 + "u",
    "powers": "x' = u" + "^2" * 40_000,
    "sum": "x' = u" + "+x*u" * 24_000,
    "digits": "x' = u*" + "1" * 90_000,
    "name": "x' = " + "d" * 90_000,
    "spaces": "x' = u" + " " * 90_000 + "[",
    "commas": "x' = u" + ",x" * 45_000,
    "squares": "x' = " + "[" * 90_000,
    "size": "x' = u\n" + "#" * 10**6,
    "states": "\n".join(f"x{i}' = u" for i in range(1000)),
    "inputs": "x' = " + "+".join(f"u{i}" for i in range(10_000)),
    "parameters": "inputs: u\nx' = u*q\n" + ";".join(f"p{i}=1" for i in range(10_000)),
    "ranges": "x' = u\nvalid: " + "x<" * 40_000,
    "dense": "\n".join(f"sin(x{i})*s + x{i}' = u" for i in range(200))
    + "\ns = "
    + "+".join(f"x{i}'*cos(x{i})" for i in range(200)),
}


@pytest.mark.parametrize("name", HOSTILE)
def test_hostile_text_is_refused_briefly(name):
    with pytest.raises(InputError) as caught:
        read_plant([("rig.txt", HOSTILE[name].encode())])
    typeset(HOSTILE[name])
    assert len(str(caught.value)) < 600


def test_helpers_that_double_do_not_blow_up():
    chain = "".join(f"h{i + 1} = sin(h{i})/2 + tanh(h{i})/2\n" for i in range(1500))
    assert plant_of(f"h0 = x\n{chain}x' = u - h1500").A.tolist() == [[-1]]


def test_the_search_for_an_equilibrium_ends_in_time(monkeypatch):
    monkeypatch.setattr("core.equations.equilibrium.MAX_SECONDS", -1)
    with pytest.raises(InputError, match=r"No equilibrium was found with u = 1 in \d s"):
        plant_of("x' = u - x^3\nat: u = 1")


def test_mangled_text_and_json_only_ever_raise_input_errors():
    rng = random.Random(0)
    text = plant_to_text(Plant.from_dict(MAGLEV))["equations"] + "valid: 0 < gap < 1\nx0: 1, 0\n"
    pieces = [*"'=()[]^*/-,;:<\n #0°²", "gap", "speed'", "k", "sqrt(", "1e308", "at:", "''", ""]
    junk = [None, True, -1, 1e308, 10**400, "", "gap", "\ud800", [], [[]], [1], ["m"], {}]
    junk += [{"gap": value} for value in junk] + [{"m": value} for value in junk] + [{1: 1}]
    stored = Plant.from_dict(MAGLEV).to_dict()
    keys = [*stored, "valid", "guess", "symbols", "text", "linear_outputs", "input_ranges"]
    cases = [stored | {key: value} for key in keys for value in junk]
    for _ in range(400):
        place = rng.randrange(len(text))
        cases.append(text[:place] + rng.choice(pieces) + text[place + rng.randrange(4) :])
    for case in cases:
        try:
            plant = plant_of(case) if isinstance(case, str) else Plant.from_dict(case)
        except InputError:
            continue
        assert Plant.from_dict(plant.to_dict()).to_dict() == plant.to_dict(), case


def test_typesetting_keeps_the_terms_and_passes_over_what_it_cannot_read():
    text = "m = 1\nm_1*theta'' = -sqrt(a)/(b + 1) + speed'*1e-3 # <b>\n<script>x' = 1\n"
    (line,) = typeset(text)
    tree = ElementTree.fromstring(line)
    assert "".join(tree.itertext()) == "m1θ¨=−ab+1+speed′·1×10−3"
    assert all(tree.find(f".//{tag}") is not None for tag in ("mfrac", "msqrt", "mover", "msub"))


@pytest.mark.parametrize(
    ("lines", "slope"),
    [
        ("k = 5%\nx' = u - k*x", -0.05),
        ("k = 5 %  # of critical\nx' = u - k*x", -0.05),
        ("x' = u - 20%*x", -0.2),
        ("k = 5 % a comment\nx' = u - k*x", -5),
        ("x' = u - √4*x", -2),
        ("x' = u - √(2*x)\nat: x = 2", -0.5),
        ("𝑥 ̇=𝑢−3\u2062sin\u2061〖𝑥〗", -3),
        ("x^′ = u − 2∙x", -2),
        ("m = 2 [kg]\nl = 3 [m]\nJ = m*l^2 [kg m^2]\nx' = u - J*x", -18),
        ("k = sqrt(4) [1/s]\nx' = u - k*x", -2),
    ],
)
def test_signs_mean_what_they_say(lines, slope):
    assert plant_of(lines).A.item() == pytest.approx(slope)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("k = 2\nx' = u - k [x]", "only after a number"),
        ("x' = u - 2 [x]", "unit or a factor"),
        ("a = 1\nx' = u - 2 [x - a]", "unit or a factor"),
        ("a = 1\nb = 2\nk = 2 [a + b]\nx' = u - k*x", "unit or a factor"),
        ("k = 5% damping\nx' = u - k*x", "percent or start a comment"),
    ],
)
def test_signs_with_two_meanings_are_refused(lines, message):
    with pytest.raises(InputError, match=message):
        plant_of(lines)
