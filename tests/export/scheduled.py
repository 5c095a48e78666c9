"""Scheduled designs to export, and their code in each language behind one way of calling it."""

import ctypes
import functools
import re
import tempfile
from pathlib import Path

import numpy as np

from core import Plant, Scenario, export_design, load_plant, lqr
from tests.export.loops import succeed, tool
from tests.export.rig import compile_c

RIGS = Path(__file__).parents[1] / "rigs"
# A load's height, with a spring that stiffens, a sensor that feels the force, and a bias.
HOIST = """
name: hoist
states: height [m], speed [m/s]
inputs: force [N]
outputs: height, felt
mass = 2 [kg]
wind = 0 [N]
felt = height + 0.01*force/mass
height' = speed
mass*speed' = force - 9.81*mass - speed + wind
at: height = 1
x0: height = 0.1
"""
# A second motor, which grows stronger with the mass.
TWIN = HOIST.replace("force [N]", "force [N], aid [N]").replace("+ wind", "+ mass*aid")
TWIN = TWIN.replace("at: height = 1", "at: height = 1, aid = 0")
ROTOR = """
name: rotor
states: angle [rad], rate [rad/s]
inputs: torque [N m]
outputs: angle
inertia = 1 [kg m^2]
angle' = rate
inertia*rate' = torque - rate - 2*sin(angle)*heavy
heavy = 0
at: angle = 0
x0: angle = 0.2
"""
_HOIST = {"schedule": {"mass": (1, 4)}, "schedule_points": [1, 1.5, 2, 3, 4], "sample_time": 0.02}
_HELD = {"holds": ["height"], "integral": True, "x0": [0.1, 0], "horizon": 10}
_SENSED = {"sensors": {"height": 0.001, "felt": 0.01}, "sensor_lags": {"height": 0.03}}
_ARM = {"schedule": {"angle": (0, 1.57)}, "sample_time": 0.01, "limits": {"voltage": (-12, 12)}}
_ARM |= {"moves": {"angle": (0.5, 1.0)}, "schedule_points": [0, 0.25, 0.5, 1, 1.25, 1.57]}
_ROTOR = {"wrapped": "angle", "sample_time": 0.02, "integral": True, "horizon": 10}
_FUSED = {"sensors": {"speed": 0.01, "height": 0.001}, "observer": False}

# The plant, Q, W and the scenario.
CASES = {
    "regulator": (HOIST, 100, None, _HOIST | {"feedforward": "wind", "limits": {"force": (0, 45)}}),
    "integral": (HOIST, 100, None, _HOIST | _HELD | _FUSED),
    "observer": (HOIST, 100, 1e-2, _HOIST | _HELD | _SENSED | {"feedforward": "wind"}),
    "feedforward": (
        HOIST,
        100,
        1e-2,
        _HELD | _SENSED | {"feedforward": ["wind", "mass"], "sample_time": 0.02},
    ),
    "continuous": (HOIST, 100, None, _HOIST | _HELD | {"sample_time": None}),
    "continuous observer": (
        HOIST,
        100,
        1e-4,
        _HOIST | {"sample_time": None, "sensors": {"height": 0.01}},
    ),
    "followed": ("arm", [100, 1], None, _ARM),
    "followed observer": (
        "arm",
        [100, 1, 1000],
        1e-2,
        _ARM | {"sensors": {"angle": 0.002}, "integral": True},
    ),
    "wrapped": (
        ROTOR,
        10,
        1e-2,
        _ROTOR
        | {"schedule": {"inertia": (0.5, 2)}, "holds": ["angle"], "sensors": {"angle": 0.01}},
    ),
    "spare inputs": (TWIN, 10, None, _HOIST | _HELD),
    "followed round": (
        ROTOR.replace("heavy = 0", "heavy = 1"),
        10,
        None,
        _ROTOR | {"schedule": {"angle": (-np.pi, np.pi)}},
    ),
}


def rig(text) -> Plant:
    if "\n" in text:
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "rig.txt")).write_text(text)
            return load_plant(path)
    return load_plant(RIGS / f"{text}.txt")


def typed(plant, Q, W, scenario, R=1, **options):
    front = lqr(rig(plant), Q, R, W=W, scenario=Scenario(**scenario), **options)
    return front, (front.designs + front.closest)[0]


@functools.cache
def case(name):
    return typed(*CASES[name])


class InPython:
    """`step` takes its arguments by name, and leaves out those that the code does not take."""

    def __init__(self, front, design, **options):
        self.module = {}
        source = export_design(front, design, "python", **options).content
        exec(source, self.module)
        self.names = re.search(r"def step\(self, (.*)\)", source.decode())[1].split(", ")
        self.reset()

    def reset(self):
        self.controller = self.module["Controller"]()

    def step(self, **given):
        u = self.controller.step(*(given[name] for name in self.names))
        flagged = given["w" if "w" in self.names else "r"]
        self.off_table, self.ignored_w = (
            self.module[name](flagged) if name in self.module else getattr(self.controller, name, 0)
            for name in ("off_table", "ignored_w")
        )
        return np.array(u)


class InC:
    """The same for a header, which is built in a `folder`."""

    def __init__(self, front, design, folder, precision="float", **options):
        self.export = export_design(front, design, "c", precision=precision, **options)
        header = self.export.content.decode()
        p, listed = re.search(r"void (\w+)_step\(([^)]*)\)", header).groups()
        self.names = re.findall(rf"{precision} (\w+)", listed)[:-1]
        stateful = "*state" in listed
        passed = [f"{'*' * (k == 'dt')}given[{i}]" for i, k in enumerate(self.names)]
        flags = [
            f"state.{k}"
            if f"int {k};" in header
            else f"{p}_{k}({passed[-1]})"
            if f"_{k}(" in header
            else "0"
            for k in ("off_table", "ignored_w")
        ]
        source = folder / f"controller{len(list(folder.iterdir()))}.c"
        source.write_text(
            header
            + f"static {p}_state state;\n" * stateful
            + f"void reset(void) {{ {f'{p}_reset(&state);' * stateful} }}\n"
            + f"int step({precision} given[][32], {precision} *u)\n"
            + f"{{ {p}_step({'&state, ' * stateful}{', '.join(passed)}, u);\n"
            + f"return {flags[0]} + 10 * {flags[1]}; }}\n"
        )
        self.source, library = source, str(source.with_suffix(".so"))
        options = ["-O1", "-Wdouble-promotion", "-ffp-contract=off", "-shared", "-fPIC"]
        compile_c(source, *options, "-o", library)
        kind = np.float32 if precision == "float" else np.float64
        self._given, self._u = np.zeros((len(passed), 32), kind), np.zeros(design.plant.m, kind)
        self._pointers = [ctypes.c_void_p(each.ctypes.data) for each in (self._given, self._u)]
        self._code = ctypes.CDLL(library)
        self.reset()

    def reset(self):
        self._code.reset()

    def step(self, **given):
        for row, name in zip(self._given, self.names, strict=True):
            row[: np.size(given[name])] = given[name]
        self.ignored_w, self.off_table = divmod(self._code.step(*self._pointers), 10)
        return self._u.astype(float)


def in_octave(runs, folder):
    """The commands of each (front, design, steps), where a step has its arguments by name."""
    lines = []
    for i, (front, design, steps) in enumerate(runs):
        script = export_design(front, design, "matlab").content.decode()
        (folder / f"exported{i}.m").write_text(script)
        names = re.search(r"^lqr_step = @\((.*?)\)", script, re.M)[1].split(", ")
        stateful = names[0] == "state"
        lines += [f"clear; exported{i};", "state = lqr_reset();" * stateful]
        for given in steps:
            values = [f"{np.ravel(given[name]).tolist()}'" for name in names[stateful:]]
            call = f"lqr_step({', '.join(names[:stateful] + values)})"
            lines += [f"{'[u, state]' if stateful else 'u'} = {call}; printf('%.17g ', u);"]
        lines += ["printf('\\n');"]
    (folder / "caller.m").write_text("\n".join(lines))
    printed = succeed(tool("octave"), "-qf", "--no-gui", "caller.m", cwd=folder).stdout
    return [np.array(line.split(), float) for line in printed.splitlines()]
