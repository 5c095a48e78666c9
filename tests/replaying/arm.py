"""A motor's arm, simulated in C++ around the exported sketch, which prints the log."""

import functools
import re
import tempfile
from pathlib import Path

from core import Scenario, lqr, read_plant
from tests.export.test_sketch_log import logging_sketch, printed

EQUATIONS = """
states: angle [rad], speed [rad/s]
inputs: voltage [V]
gain = 6; drag = 2; weight = 15
angle' = speed
speed' = gain*voltage - drag*speed - weight*cos(angle)
at: angle = 0.5
"""
_WORLD = """
#include <math.h>
static double angle = START, speed = 0, volts = 0;
static double noise() { return 0.002 * sqrt(-2 * log(1 - drand48())) * cos(2 * M_PI * drand48()); }
"""
_MAIN = """
int main() {
    setup();
    for (int tick = 0; tick < 50000 * SECONDS; tick++) {
        if (MOVES && tick == 50000) target_angle = 1.3f;
        if (MOVES && tick == 175000) target_angle = 0.4f;
        loop();
        speed += 2e-5 * (GAIN * volts - DRAG * speed - WEIGHT * cos(angle));
        angle += 2e-5 * speed;
        now += 20;
    }
}
"""


@functools.cache
def arm_front():
    plant = read_plant([("arm.txt", EQUATIONS.encode())]).plant
    job = {"moves": "angle=0.2:1.3", "limits": {"voltage": (-3.5, 3.5)}, "integral": True}
    scenario = Scenario(**job, sensors={"angle": 0.002}, sample_time=0.01)
    return lqr(plant, [40, 1, 400], 1, W=[1e-6, 1e-2], scenario=scenario)


@functools.cache
def _sketch():
    front = arm_front()
    text = logging_sketch(front, (front.designs + front.closest)[0])
    text = re.sub(r"return \S+ // TODO: read", "return (float)(angle + noise()); //", text)
    return text.replace("(void)value;", "volts = value;")


@functools.cache
def arm_log(edit=("", ""), **changes):
    """The printed log. `changes` alter the rig, and `edit` is a substitution in the sketch."""
    rig = {"gain": 6, "drag": 2, "weight": 15, "start": 0.2, "seconds": 6, "moves": 1} | changes
    defined = "".join(f"#define {name.upper()} {value}\n" for name, value in rig.items())
    text, count = re.subn(*edit, _sketch(), count=1)
    assert count
    with tempfile.TemporaryDirectory() as folder:
        return printed(text, _MAIN, Path(folder), defined + _WORLD)
