"""Three ordinary jobs, from the commands to the exported C, on equations that are written out here.

Only the rig, its hardware and integral action are given. Run with `-s` to see the figures.
"""

import math
import os
import shlex
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import fsolve

from core import Front
from core.cli import main
from tests.firmware import COMPILER, Firmware

pytestmark = pytest.mark.skipif(
    not COMPILER and not os.environ.get("CI"), reason="NO C COMPILER: the jobs have not been run"
)
RIGS = Path(__file__).parents[1] / "rigs"


def recommended(folders, rig, flags):
    """The compiled controller, and the metrics that are claimed for it."""
    folder = folders.mktemp(rig)
    front, header = str(folder / "front.json"), folder / "export.h"
    assert main(["run", str(RIGS / f"{rig}.txt"), *shlex.split(flags), "--out", front]) == 0
    assert main(["export", front, "--precision", "float", "--out", str(header)]) == 0
    return Firmware(header.read_text(), folder), Front.load(front).knee.metrics


def simulate(firmware, rates, read, start, dt, schedule, actuator, waiting=None):
    """Return the states after each sample, and the commands before the actuator clips them.

    `schedule` has the references and the equations' parameter for each sample. With a `waiting`
    command, which acts first, every command acts a sample late.
    """
    x, h, states, commands = np.array(start, float), dt / 2, [], []
    firmware.reset()
    for references, parameter in schedule:
        commands.append(u := firmware.step(read(x), references))
        if waiting is not None:
            u, waiting = waiting, u
        u = np.clip(u, *actuator)
        for _ in range(2):  # classical Runge-Kutta
            a = rates(x, u, parameter)
            b = rates(x + h / 2 * a, u, parameter)
            c = rates(x + h / 2 * b, u, parameter)
            x = x + h / 6 * (a + 2 * b + 2 * c + rates(x + h * c, u, parameter))
        states.append(x)
    return np.array(states), np.array(commands)


def quantised(values, step):
    return step * np.round(values / step)


def settling_time(values, first, last, dt):
    """The first sample from which each column stays within 2% of its move."""
    outside = (abs(values - last) > 0.02 * abs(np.subtract(last, first))).any(1)
    return math.inf if outside[-1] else dt * (np.flatnonzero(outside)[-1] + 2)


LEVELS, NEW_LEVELS = [12.4, 12.7], [14.4, 11.7]


@pytest.fixture(scope="module")
def tanks(tmp_path_factory):
    return recommended(
        tmp_path_factory,
        "tanks",
        "--sample-time 1 --sensor h1=0.05 --sensor h2=0.05 --limit v1=0:10 --limit v2=0:10 "
        "--move h1=12.4:14.4,h2=12.7:11.7 --integral",
    )


def tank_rates(h, v, _=None):
    out = np.array([0.071, 0.057, 0.071, 0.057]) * np.sqrt(2 * 981 * np.maximum(h, 0))
    one, two = 3.33 * v[0], 3.35 * v[1]
    into = np.array([out[2] + 0.7 * one, out[3] + 0.6 * two, 0.4 * two, 0.3 * one])
    return (into - out) / [28, 32, 28, 32]


def moved_levels(firmware, read):
    upper = fsolve(lambda z: tank_rates(np.r_[LEVELS, z[:2]], z[2:]), [1.5, 1.5, 3, 3])[:2]
    schedule = [(LEVELS, None)] * 50 + [(NEW_LEVELS, None)] * 400
    states, commands = simulate(firmware, tank_rates, read, [*LEVELS, *upper], 1, schedule, (0, 10))
    assert commands.min() >= 0 and commands.max() <= 10
    return states[50:, :2]


def test_the_tanks_move_in_two_minutes(tanks):
    firmware, claimed = tanks
    time = settling_time(moved_levels(firmware, lambda h: h[:2]), LEVELS, NEW_LEVELS, 1)
    print(f"Tanks without noise: {time} s, claimed {claimed['settling_time']:.1f} s")
    assert time <= 120


def test_the_tanks_move_in_two_minutes_with_noisy_sensors(tanks):
    """The bands, 0.04 and 0.02 cm, are finer than the noise, which a single run may stray by.

    So the mean of 20 runs must settle, and after 120 s no run may be off by twice the noise.
    """
    rng = np.random.default_rng(0)

    def read(h):
        return quantised(h[:2] + rng.normal(0, 0.05, 2), 20 / 4096)

    runs = np.array([moved_levels(tanks[0], read) for _ in range(20)])
    time = settling_time(runs.mean(0), LEVELS, NEW_LEVELS, 1)
    errors = abs(runs[:, 119:] - NEW_LEVELS)
    rms = np.sqrt((errors**2).mean())
    print(f"Tanks with noise: {time} s, then off by {rms:.3f} cm rms, {errors.max():.3f} at most")
    assert time <= 120 and errors.max() <= 0.1


@pytest.fixture(scope="module")
def arm(tmp_path_factory):
    return recommended(
        tmp_path_factory,
        "arm",
        "--sample-time 50Hz --delay '1 sample' --sensor angle=2048cpr --uncertain payload=0:2 "
        "--limit voltage=-12:12 --move angle=0:90deg --move angle=90deg:0 --integral",
    )


def arm_rates(x, voltage, payload):
    mass, torque = 2 + payload, 20.1 * (voltage[0] - 1.98 * x[1])
    return np.array([x[1], (torque - mass * 9.81 * 0.6 * math.cos(x[0])) / (0.5 + mass * 0.36)])


def swung(firmware, targets, payload):
    """The angles for 3 s at each target, from power-up at level with the motor off."""

    def read(x):
        return quantised(x[:1], 2 * math.pi / 2048)

    schedule = [([target], payload) for target in targets for _ in range(150)]
    states, commands = simulate(firmware, arm_rates, read, [0, 0], 0.02, schedule, (-12, 12), [0])
    return states[:, :1].reshape(len(targets), -1, 1), abs(commands).max()


@pytest.mark.parametrize("payload", [0, 1, 2])
def test_the_arm_starts_quietly_and_moves_in_a_second(arm, payload):
    (firmware, claimed), upright = arm, math.pi / 2
    (resting, up, down), volts = swung(firmware, [0, upright, 0], payload)
    stir = math.degrees(abs(resting).max())
    times = settling_time(up, 0, upright, 0.02), settling_time(down, upright, 0, 0.02)
    print(
        f"Arm with {payload} kg: up {times[0]:.2f} s, down {times[1]:.2f} s, claimed "
        f"{claimed['settling_time']:.2f} s; stirs {stir:.2f} degrees; at most {volts:.2f} V"
    )
    assert max(times) <= min(1.0, 1.25 * claimed["settling_time"])
    assert stir < 5 and volts <= 12


def test_the_arm_gets_exactly_its_battery_for_a_target_far_away(arm):
    for target in (-20, 20):
        assert swung(arm[0], [0, target], 2)[1] == 12


def buck_rates(x, duty, draw):
    current, voltage = x
    return np.array([(24 * duty[0] - voltage - 0.05 * current) / 100e-6, (current - draw) / 220e-6])


@pytest.mark.parametrize("sensors", [["voltage"], ["voltage", "current"]], ids="+".join)
def test_the_buck_converter_holds_its_voltage_under_load_steps(tmp_path_factory, sensors):
    firmware, claimed = recommended(
        tmp_path_factory,
        "buck",
        "--sample-time 100kHz --delay '1 sample' --limit duty=0:1 --hold voltage --integral "
        "--load draw=0.6:6 --load draw=6:0.6 " + " ".join(f"--sensor {s}=0.02" for s in sensors),
    )
    rng = np.random.default_rng(0)

    def read(x):
        return quantised(x[::-1] + rng.normal(0, 0.02, 2), 30 / 4096)[: len(sensors)]

    schedule = [([12], draw) for draw in (0.6, 6, 0.6) for _ in range(1000)]
    states, duties = simulate(firmware, buck_rates, read, [0.6, 12], 1e-5, schedule, (0, 1), [0.5])
    errors = abs(states[:, 1] - 12).reshape(3, -1)
    dip, rise = errors[1:].max(1)
    print(f"Buck: dips {dip:.2f} V, rises {rise:.2f} V, claimed {claimed['load_error']:.2f} V")
    assert errors[:, -100:].max() < 0.05  # so each step starts from rest
    assert max(dip, rise) <= 2.2
    assert claimed["load_error"] == pytest.approx(max(dip, rise), rel=0.15)
    assert duties.min() >= 0 and duties.max() <= 1
