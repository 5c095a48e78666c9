"""Scheduled C and sketches, built for an Uno and run on a simulated AVR."""

import re

import numpy as np
import pytest

from core import export_design
from tests.export.loops import STRICT, succeed, tool
from tests.export.scheduled import InPython, case, typed
from tests.export.test_firmware import UNO

_ON_AVR = """
#include <avr/interrupt.h>
#include <avr/sleep.h>
#include <string.h>
#include "controller.h"

static void put(char c) { while (!(UCSR0A & 1 << UDRE0)) {} UDR0 = c; }

static void hex(uint32_t bits)
{
    for (int shift = 28; shift >= 0; shift -= 4) put("0123456789abcdef"[bits >> shift & 15]);
    put(' ');
}

STATE
__attribute__((noinline)) void step(const float *v, float *u) { STEP; }

int main(void)
{
    static const float given[][8] = GIVEN;
    UCSR0B = 1 << TXEN0;
    TCCR1B = 1 << CS11; // a count for eight cycles
    for (unsigned k = 0; k < sizeof given / sizeof *given; k++) {
        float u[2];
        uint32_t bits;
        TCNT1 = 0;
        step(given[k], u);
        hex(8UL * TCNT1);
        memcpy(&bits, u, 4);
        hex(bits);
        put('\\n');
    }
    cli();
    sleep_mode(); // which ends the simulation
}
"""
_LEGS = {"schedule": {"L0": (0.04, 0.14)}, "sample_time": 0.005}
_LEGS |= {"schedule_points": np.linspace(0.04, 0.14, 11).round(2).tolist()}


@pytest.mark.parametrize("name", ["wheelleg", "followed observer"])
def test_a_table_is_read_from_the_flash_of_a_simulated_avr(name, tmp_path, capsys):
    rng, rows = np.random.default_rng(0), np.zeros((20, 8))
    if name == "wheelleg":
        front, design = typed(name, [1, 10, 100, 20, 1000, 1], None, _LEGS)
        rows[:, :6], rows[:, 6] = 0.01 * rng.normal(size=(20, 6)), np.linspace(0.03, 0.15, 20)
        state, call = "", "lqr_wheelleg_step(v, v + 6, u)"
    else:
        front, design = case(name)
        rows[:, 6] = np.linspace(0.1, 1.5, 20)
        rows[:, 0] = rows[:, 6] + 0.01 * rng.normal(size=20)
        state, call = "static lqr_arm_state state;", "lqr_arm_step(&state, v, v + 6, u)"
    given = str(rows.tolist()).translate(str.maketrans("[]", "{}"))
    main = _ON_AVR.replace("STATE", state).replace("STEP", call).replace("GIVEN", given)
    (tmp_path / "main.c").write_text(main)
    header = export_design(front, design, "c", precision="float").content
    (tmp_path / "controller.h").write_bytes(header)
    succeed(tool("avr-gcc"), *UNO, "-std=gnu99", "main.c", "-o", "a.elf", cwd=tmp_path)
    assert re.search(r" t lqr_\w+_K_table", succeed("avr-nm", tmp_path / "a.elf").stdout)

    run = [tool("simavr"), "-m", "atmega328p", "-f", "16000000", "a.elf"]
    done = succeed(*run, cwd=tmp_path, timeout=300)
    lines = re.findall(r"(?:[0-9a-f]{8} ){2}", done.stdout + done.stderr)
    words = np.array([[int(word, 16) for word in line.split()] for line in lines], np.uint32)
    code = InPython(front, design)
    expected = np.array([code.step(x=v[:6], y=v[:1], r=v[6:7], w=v[6:7])[0] for v in rows])
    assert words.view(np.float32)[:, 1] == pytest.approx(expected, abs=1e-4 * abs(expected).max())
    with capsys.disabled():
        print(f"\n{name} on an ATmega328P: {words[1:, 0].max()} cycles, {words[0, 0]} at first")
    assert words[:, 0].max() < 0.25 * 16e6 * design.dt


_BOARD = """
#include <stdint.h>
#ifndef __AVR__
#include <stdio.h>
#endif
static uint32_t now;
static inline unsigned long micros() { return now; }
"""


def test_scheduled_sketches_build_for_an_uno(tmp_path):
    (tmp_path / "Arduino.h").write_text(_BOARD)
    for i, name in enumerate(["regulator", "integral", "observer", "followed"]):
        (tmp_path / f"{i}.cpp").write_bytes(export_design(*case(name), "arduino").content)
    flags = [*UNO, *STRICT[:2], "-Werror", "-std=gnu++11", "-I.", "-fsyntax-only"]
    succeed(tool("avr-g++"), *flags, *tmp_path.glob("*.cpp"), cwd=tmp_path)


def test_a_sketch_with_no_state_keeps_the_last_good_w(tmp_path):
    text = export_design(*case("regulator"), "arduino").content.decode()
    assert '"time [us],height [m],speed [m/s],mass [kg],wind [N],force [N]"' in text
    for place, filled in {
        r"(read_mass\(\)\s+\{\s+return) \S+;": r"\1 mass;",
        r"\(void\)value;": r'printf("%.2f ", value);',
        r"(void on_(bad_reading|off_table)\(\)\s+\{)": r'\1 printf("\2 ");',
    }.items():
        text = re.sub(place, filled, text)
    (tmp_path / "Arduino.h").write_text(_BOARD + "static float mass;")
    main = """
    void run(float at) { mass = at; loop(); now += 20000; }
    int main() { setup(); run(3); run(0.0f / 0.0f); run(5); }"""
    (tmp_path / "main.cpp").write_text(text + main)
    succeed(tool("g++"), "-I.", "main.cpp", "-o", "main", cwd=tmp_path)
    assert succeed(tmp_path / "main").stdout == "29.43 29.43 bad_reading 39.24 off_table "
