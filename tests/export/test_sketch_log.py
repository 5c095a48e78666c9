"""The log that a sketch prints: its numbers, its names, and what it costs the loop."""

import re

import numpy as np
import pytest

from core import Plant, export_design
from core.logs import match_log, plant_signals, read_logs
from tests.export.loops import ROBOT, STRICT, designed, missing, succeed, tool
from tests.export.test_code import AWKWARD
from tests.export.test_firmware import ARDUINO, UNO

# A port with an Uno's buffer, which drains at the baud rate as the clock runs.
BOARD = """
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
static uint32_t now = 0xffff0000u;
static unsigned long micros() { return now; }
static struct {
    double per_us, queued; uint32_t then;
    void begin(long baud) { per_us = baud / 1e7; then = now; }
    void flush() {}
    void println(const char *text) { printf("%s\\r\\n", text); }
    int availableForWrite() {
        queued -= per_us * (uint32_t)(now - then); then = now;
        if (queued < 0) queued = 0;
        return (int)(63 - queued);
    }
    size_t write(const uint8_t *text, size_t size) {
        if ((int)size > availableForWrite()) abort(); // a real port would make the loop wait
        queued += size;
        return fwrite(text, 1, size, stdout);
    }
} Serial;
"""


def logging_sketch(front, design):
    text = export_design(front, design, "arduino").content.decode()
    assert "#define PRINT_LOG 0" in text
    return text.replace("#define PRINT_LOG 0", "#define PRINT_LOG 1")


def printed(text, main, folder, declarations=""):
    (folder / "Arduino.h").write_text(BOARD + declarations)
    (folder / "main.cpp").write_text(text + main)
    succeed(tool("g++"), "-I.", "-O1", "main.cpp", "-o", "main", cwd=folder)
    return succeed(folder / "main").stdout.encode()


@pytest.mark.parametrize("baud", [None, 9600])
def test_values_of_every_size_come_back_to_seven_digits(baud, tmp_path):
    rng = np.random.default_rng(0)
    values = rng.normal(size=300) * 10.0 ** rng.integers(-25, 25, 300)
    values = np.r_[0, 1, -10, 0.99999997, 9999999.6, 1e7, np.nan, values].astype(np.float32)
    plant = Plant([[-1]], [[1]], states=["θ, left"], state_units=["°"], inputs=["V"])
    front, design = designed(plant, 1, None, {"sample_time": 0.005})
    text = logging_sketch(front, design).replace("return 0.0f; //", "return values[k++]; //")
    if baud:
        text = re.sub(r"LOG_BAUD \d+", f"LOG_BAUD {baud}", text)
    listed = ", ".join("0.0f / 0.0f" if np.isnan(x) else f"{x:.9e}f" for x in values)
    main = f"int main() {{ setup(); while (k < {len(values)}) loop(), now += 5; return overruns; }}"
    (log,) = read_logs(printed(text, main, tmp_path, f"int k; float values[] = {{{listed}}};"))
    steps = np.round(log.time / 0.005).astype(int)
    assert log.time == pytest.approx(0.005 * steps, abs=1e-5)
    assert (50 < len(steps) < 100) if baud else (steps.tolist() == list(range(len(values) - 1)))
    assert log.units == {"θ, left": "°", "V": ""}
    assert log.columns["θ, left"] == pytest.approx(values[steps], rel=1e-6, abs=0, nan_ok=True)
    commands = -design.K[0, 0] * values[steps]
    assert log.columns["V"] == pytest.approx(commands, rel=1e-6, abs=0, nan_ok=True)


def test_awkward_names_stay_text(tmp_path):
    n = len(AWKWARD)
    plant = Plant(-np.eye(n), np.ones((n, 1)), states=AWKWARD)
    text = logging_sketch(*designed(plant, 1, None, {"sample_time": 0.1}))
    main = "int main() { setup(); for (int k = 0; k < 10000; k++) loop(), now += 100; }"
    (log,) = read_logs(printed(text, main, tmp_path))
    assert len(log.columns) == n + 1 and log.rows == 10


def test_logging_on_a_simulated_uno_loses_no_step_and_delays_none(tmp_path):
    core = ARDUINO / "cores/arduino"
    if not core.is_dir():
        missing("arduino-core-avr")
    scenario = {"sensors": {"tilt": 0.002, "position": 0.001}, "sample_time": 0.005}
    text = logging_sketch(*designed(ROBOT, 5, 1e-5, scenario))
    text = text.replace("return 0.0f; //", "return -1.2345e-9f * (float)micros(); //")
    text += """
    #include <avr/sleep.h>
    int main() {
        init(); setup();
        while (micros() < 500000) loop();
        while (log_waiting || log_sent < log_length) log_some();
        Serial.flush(); cli(); sleep_mode();
    }"""
    (tmp_path / "sketch.cpp").write_text(text)
    flags = [*UNO, "-I", core, "-I", ARDUINO / "variants/standard", "-ffunction-sections"]
    parts = ("wiring.c", "wiring_digital.c", "hooks.c", "HardwareSerial.cpp", "HardwareSerial0.cpp")
    parts += ("Print.cpp", "abi.cpp")
    flags += ["-std=gnu++11"]
    succeed(tool("avr-gcc"), *flags, "-c", *(core / name for name in parts), cwd=tmp_path)
    build = [*STRICT[:2], "-Werror", "-Wl,--gc-sections", "sketch.cpp"]
    succeed("avr-g++", *flags, *build, *tmp_path.glob("*.o"), "-o", "a.elf", cwd=tmp_path)
    done = succeed(tool("simavr"), "-m", "atmega328p", "-f", "16000000", "a.elf", cwd=tmp_path)
    lines = re.findall(r"\x1b\[32m(.*?)\.+\n", done.stdout + done.stderr)
    record = match_log(*read_logs("\n".join(lines).encode()), *plant_signals(ROBOT))
    assert len(record.time) > 95
    assert record.time == pytest.approx(0.005 * np.arange(len(record.time)), abs=40e-6)
