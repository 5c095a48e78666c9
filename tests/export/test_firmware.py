"""Generated C on the compilers that firmware is built with, and on a simulated AVR."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from core import InputError, Plant, export_design, load_plant
from tests.export.loops import (
    MAGLEV,
    ROBOT,
    STRICT,
    designed,
    missing,
    observer,
    robot_front,
    succeed,
    tool,
    wrapper,
)
from tests.export.rig import case
from tests.export.test_code import AWKWARD
from tests.export.test_observers import prose
from tests.export.test_safeguards import ARM_TEXT, TURRET, TURRETS

ARDUINO = Path("/usr/share/arduino/hardware/arduino/avr")
UNO = ["-mmcu=atmega328p", "-DF_CPU=16000000UL", "-Os"]
CORTEX = ["-mthumb", "-ffunction-sections"]
# The compiler's prefix and flags, and what its objects may call: its own helpers.
TARGETS = {
    "avr": (
        "avr-",
        ["-mmcu=atmega2560"],
        r"__(add|sub|mul|div|ge|gt|le|lt)sf[23]|__fixsfsi|__floatsisf|__do_\w+|__\w+hi\w*",
    ),
    "cortex-m0": (
        "arm-none-eabi-",
        ["-mcpu=cortex-m0", *CORTEX],
        r"__aeabi_(f(add|sub|mul|div|2iz|cmp\w+)|i2f)",
    ),
    "cortex-m4f": (
        "arm-none-eabi-",
        ["-mcpu=cortex-m4", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16", *CORTEX],
        "",
    ),
}


def large():
    """Enough of everything for a compiler to think of memset and memcpy."""
    rng, n, m = np.random.default_rng(0), 20, 18
    A, B, C, D = (0.1 * rng.normal(size=shape) for shape in ((n, n), (n, m), (m, n), (m, m)))
    plant = Plant(A - np.eye(n), B, C, D + np.eye(m))
    scenario = {"tracked": [*range(m)], "reference": [1] * m, "integral": True, "sample_time": 0.1}
    yield designed(plant, 1, None, scenario)
    yield designed(plant, 1, 1e-2, scenario | {"sensors": dict.fromkeys(range(m), 0.1)})


@pytest.fixture(scope="module")
def designs():
    plain = [case(name)[0] for name in ("regulator", "mimo integral")]
    observers = map(observer, ("regulator", "spare inputs", "integral at a point"))
    wraps = {"sample_time": 0.02, "wrapped": "angle"}
    turrets = (designed(TURRET, 1, W, test | wraps) for W, test in TURRETS.values())
    return [*((front, front.knee) for front in plain), *observers, *large(), *turrets]


@pytest.fixture(scope="module")
def sources(designs, tmp_path_factory):
    folder = tmp_path_factory.mktemp("sources")
    for i, (front, design) in enumerate(designs):
        limits = [(-10, 1e3) if i % 2 else 1e3]
        for precision in ("float", "double"):
            export = export_design(front, design, "c", precision=precision, limits=limits)
            (folder / f"{precision}{i}.c").write_text(wrapper(export, design, precision))
    return folder


@pytest.mark.parametrize("level", ["-Os", "-O2"])
@pytest.mark.parametrize("target", TARGETS)
def test_float_code_calls_nothing_but_the_compilers_helpers(target, level, sources, tmp_path):
    prefix, flags, helpers = TARGETS[target]
    flags = [*flags, *STRICT, "-std=c99", "-Wdouble-promotion" * (target != "avr") or "-Wall"]
    succeed(tool(f"{prefix}gcc"), *flags, level, "-c", *sources.glob("float*.c"), cwd=tmp_path)
    called = re.findall(r" U (\S+)", succeed(f"{prefix}nm", *tmp_path.glob("*.o")).stdout)
    assert [name for name in called if not re.fullmatch(helpers, name)] == []


@pytest.mark.parametrize("standard", ["c++11", "c++20"])
def test_the_code_is_also_c_plus_plus(standard, sources):
    flags = [f"-std={standard}", "-Wdouble-promotion", "-fsyntax-only", "-x", "c++"]
    assert not succeed(tool("g++"), *STRICT, *flags, *sources.iterdir()).stderr


def test_a_double_header_says_so_where_double_is_short(sources):
    done = succeed(tool("avr-gcc"), *UNO, "-std=c99", "-fsyntax-only", sources / "double2.c")
    assert "Export it in float" in done.stderr


_ON_AVR = """
#include <avr/interrupt.h>
#include <avr/io.h>
#include <avr/sleep.h>
#include <stdint.h>
#include <string.h>
#include "robot.h"

static void put(char c) { while (!(UCSR0A & 1 << UDRE0)) {} UDR0 = c; }

static void hex(uint32_t bits)
{
    for (int shift = 28; shift >= 0; shift -= 4) put("0123456789abcdef"[bits >> shift & 15]);
    put(' ');
}

static void show(float value) { uint32_t bits; memcpy(&bits, &value, 4); hex(bits); }

static lqr_robot_state state;

__attribute__((noinline)) void step(const float *y, float *u) { lqr_robot_step(&state, y, u); }

int main(void)
{
    static const float A[4][4] = PLANT_A, B[4][1] = PLANT_B;
    float x[4] = {0, 0, 0.1f, 0}, next[4], u[1];
    UCSR0B = 1 << TXEN0;
    TCCR1B = 1 << CS10;
    lqr_robot_reset(&state);
    for (int k = 0; k < SAMPLES; k++) {
        const float y[] = {x[2], x[0]};
        TCNT1 = 0;
        step(y, u);
        hex(TCNT1);
        for (int i = 0; i < 4; i++) {
            show(x[i]);
            next[i] = B[i][0] * u[0];
            for (int j = 0; j < 4; j++) next[i] += A[i][j] * x[j];
        }
        show(u[0]);
        put('\\n');
        memcpy(x, next, sizeof x);
    }
    cli();
    sleep_mode(); // which ends the simulation
}
"""


def test_the_robot_balances_on_a_simulated_avr(tmp_path, capsys):
    front = robot_front()
    design, response = front.designs[0], front.designs[0].response()
    samples = np.round(response.t / design.dt).astype(int)
    A, B, *_ = signal.cont2discrete((ROBOT.A, ROBOT.B, ROBOT.C, ROBOT.D), design.dt)
    braces = str.maketrans("[]", "{}")
    defined = [f"-DPLANT_{k}={str(M.tolist()).translate(braces)}" for k, M in (("A", A), ("B", B))]
    (tmp_path / "robot.h").write_bytes(export_design(front, design, "c", precision="float").content)
    (tmp_path / "main.c").write_text(_ON_AVR)
    build = [*UNO, "-std=gnu99", *defined, f"-DSAMPLES={samples[-1] + 1}", "main.c", "-o", "a.elf"]
    succeed(tool("avr-gcc"), *build, cwd=tmp_path)
    run = [tool("simavr"), "-m", "atmega328p", "-f", "16000000", "a.elf"]
    done = succeed(*run, cwd=tmp_path, timeout=300)
    lines = re.findall(r"(?:[0-9a-f]{8} ){6}", done.stdout + done.stderr)
    words = np.array([[int(word, 16) for word in line.split()] for line in lines], np.uint32)
    cycles, found = words[:, 0], words.view(np.float32)[samples, 1:].T
    for row, expected in zip(found, [*response.states, *response.inputs], strict=True):
        assert row == pytest.approx(expected, abs=1e-4 * abs(expected).max())
    with capsys.disabled():
        print(f"\nATmega328P: {cycles.mean():.0f} cycles a step, and {cycles.max()} at most")
    assert cycles.max() < 0.25 * 16e6 * design.dt


def sketched(designs):
    """Sketches for every way in which the code can be called."""
    integral = {"tracked": [0], "reference": [0.001], "integral": True}
    fused = {"sensors": {"speed": 1e-3, "gap": 1e-5}, "observer": False, "sample_time": 1 / 3000}
    for front, design in (
        *designs[:5],
        *designs[-2:],
        designed(MAGLEV, [1e4, 1, 1e7], None, integral),
        designed(MAGLEV, [1e4, 1, 1e7], None, integral | fused),
        designed(ROBOT, 5, 1e-2, {"sensors": {"position": 0.001, "tilt": 0.002}}),
    ):
        yield export_design(front, design, "arduino")
    names = [*AWKWARD, "a b", "a-b", "角", "ж"]
    n = len(names)
    plant = Plant(-np.eye(n), np.ones((n, 1)), states=names, state_units=names, name=AWKWARD[0])
    yield export_design(*designed(plant, 1, None, {"sample_time": 0.1}), "arduino")


def test_sketches_build_for_an_uno(designs, tmp_path):
    core = ARDUINO / "cores/arduino"
    if not core.is_dir():
        missing("arduino-core-avr")
    flags = [*UNO, "-I", core, "-I", ARDUINO / "variants/standard"]
    parts = [core / name for name in ("main.cpp", "wiring.c", "wiring_digital.c", "hooks.c")]
    succeed(tool("avr-gcc"), *flags, "-c", *parts, cwd=tmp_path)
    for sketch in sketched(designs):
        assert sketch.filename.endswith(".ino") and re.fullmatch(rb"[ -~\n]*", sketch.content)
        (tmp_path / "sketch.cpp").write_bytes(sketch.content)
        build = [
            "-std=gnu++11",
            *STRICT[:2],
            "-Werror",
            "sketch.cpp",
            *tmp_path.glob("*.o"),
            "-o",
            "sketch.elf",
        ]
        succeed("avr-g++", *flags, *build, cwd=tmp_path)


_BOARD = """
#include <stdint.h>
#include <stdio.h>
#define LED_BUILTIN 13
enum { HIGH = 1, OUTPUT = 1 };
static uint32_t now = 0xffff0000u; // it wraps round during the run
static int lit, steps;
static unsigned long micros() { return now; }
static void pinMode(int, int) {}
static void digitalWrite(int, int level) { lit = level; }
"""


def test_the_sketch_keeps_time_and_notices_an_overrun(tmp_path):
    scenario = {"sensors": {"tilt": 0.002, "position": 0.001}, "sample_time": 1 / 300}
    front, design = designed(ROBOT, 5, 1e-5, scenario)
    text = export_design(front, design, "arduino").content.decode()
    for place, filled in {
        r"(read_tilt\(\)\s+\{\s+return) 0.0f": r"\1 0.1f",
        r"\(void\)value;": r'printf("%u %d %.9g\\n", now - 0xffff0000u, lit, value); '
        r"now += ++steps == 400 ? 10000 : 500;",
    }.items():
        text, count = re.subn(place, filled, text)
        assert count == 1
    (tmp_path / "Arduino.h").write_text(_BOARD)
    main = "int main() { setup(); while (steps < 403) { loop(); now++; } return overruns != 1; }"
    (tmp_path / "main.cpp").write_text(text + main)
    succeed(tool("g++"), "-I.", "main.cpp", "-o", "main", cwd=tmp_path)
    times, lit, commands = np.loadtxt(succeed(tmp_path / "main").stdout.splitlines()).T
    assert times[:400] == pytest.approx(np.arange(400) * 1e6 / 300, abs=1.2)
    assert lit.tolist() == [0] * 400 + [1] * 3
    assert np.diff(times[400:]) == pytest.approx(1e6 / 300, abs=2)
    assert commands[0] == pytest.approx(-0.1 * design.K[0, 2], rel=1e-5)


@pytest.mark.parametrize("sensors", [{}, {"sensors": {"angle": 0.001}}])
@pytest.mark.parametrize(("integral", "low", "safe"), [(False, -12, 0), (True, 0.25, 0.25)])
def test_the_sketch_stops_outside_the_valid_region(sensors, integral, low, safe, tmp_path):
    (tmp_path / "arm.txt").write_text(ARM_TEXT + "valid: -0.5 < angle < 2\n")
    job = {"moves": "angle=0.25:1.5", "limits": {"voltage": (low, 12)}, "integral": integral}
    job |= sensors | {"sample_time": 0.02}
    front, design = designed(load_plant(tmp_path / "arm.txt"), 1, 1e3 if sensors else None, job)
    text = export_design(front, design, "arduino").content.decode()
    assert "float target_angle = 0.25f;" in text and f"float safe_voltage = {safe:.2g}" in text
    text = re.sub(r"(read_angle\(\)\s+\{\s+return) \S+;", r"\1 angle;", text)
    text = text.replace("(void)value;", r'printf("%d %.9g\n", stopped, value);')
    (tmp_path / "Arduino.h").write_text(_BOARD + "static float angle; extern bool stopped;")
    main = """
    void run(float at) { angle = at; loop(); now += 20000; }
    int main() {
        setup(); run(0.0f / 0.0f); run(0.25f); run(2.5f); run(0.25f);
        safe_voltage = 1; run(0.25f);
        start_control(); run(0.25f);
    }"""
    (tmp_path / "main.cpp").write_text(text + main)
    succeed(tool("g++"), "-I.", "main.cpp", "-o", "main", cwd=tmp_path)
    stopped, volts = np.loadtxt(succeed(tmp_path / "main").stdout.splitlines()).T
    if sensors:  # on a bad first reading an observer gives the operating input, and others nothing
        assert volts[0] == pytest.approx(design.plant.operating_point.inputs[0])
        stopped, volts = stopped[1:], volts[1:]
    assert stopped.tolist() == [0, 1, 1, 1, 0]
    assert volts[1:].tolist() == [safe, safe, 1, volts[0]]
    assert volts[0] == pytest.approx(3 * 9.81 * 0.6 / 20.1 * np.cos(0.25), abs=0.15)


@pytest.mark.parametrize(("n", "words"), [(8, None), (12, "almost nothing"), (16, "will not fit")])
def test_the_warning_about_an_unos_memory_agrees_with_the_linker(n, words, tmp_path):
    rng = np.random.default_rng(0)
    A, B, C = (0.1 * rng.normal(size=shape) for shape in ((n, n), (n, 3), (4, n)))
    test = {"sensors": dict.fromkeys(range(4), 0.1), "sample_time": 0.1}
    sketch = export_design(*designed(Plant(A - np.eye(n), B, C), 1, 1e-2, test), "arduino")
    text = re.sub(r"return 0.0f; // TODO", "return port; //", sketch.content.decode())
    (tmp_path / "main.cpp").write_text(
        text.replace("(void)value;", "port = value;") + "int main() { setup(); for (;;) loop(); }"
    )
    (tmp_path / "Arduino.h").write_text(
        "#include <stdint.h>\nvolatile float port; volatile uint32_t now;\n"
        "inline uint32_t micros() { return now; }"
    )
    build = [*UNO, "-I.", "-fstack-usage", "-c", "main.cpp"]
    succeed(tool("avr-g++"), *build, cwd=tmp_path)
    sections = succeed("avr-size", "-A", tmp_path / "main.o").stdout
    used = sum(map(int, re.findall(r"^\.(?:data|rodata|bss)\S* +(\d+)", sections, re.M)))
    used += max(map(int, re.findall(r"\t(\d+)\t", (tmp_path / "main.su").read_text())))
    if not words:
        assert not sketch.warnings and used < 1500
        return
    (found,) = sketch.warnings
    assert words in found and found in prose(sketch)
    assert used <= found.numbers["needed"] < used + 150


def test_a_period_that_a_sketch_cannot_time_is_refused():
    with pytest.raises(InputError, match="timer of your own"):
        export_design(
            *designed(Plant([[-1e6]], [[1e6]]), 1, None, {"sample_time": 1e-7}), "arduino"
        )
