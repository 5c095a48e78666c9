"""A simulated fan that stands in for a real rig, and writes the logs that one would.

python fan_rig.py steps fan_steps.csv    steps the voltage, with no controller
python fan_rig.py run fan_run.csv        runs the exported controller, fan_lqr.py
"""

import random
import runpy
import sys
from collections.abc import Iterator
from pathlib import Path

PUSH, DAMPING, AIR = 60.0, 0.7, 0.006  # the true values, which the fit should find
NOISE = 0.5  # rad/s
PERIOD = 0.02  # s
noise = random.Random(1)


def advance(speed: float, voltage: float) -> float:
    """The speed one period later."""
    for _ in range(100):
        speed += PERIOD / 100 * (PUSH * voltage - DAMPING * speed - AIR * speed**2)
    return speed


def steps() -> Iterator[str]:
    yield "time [s],voltage [V],speed [rad/s]"
    speed = 0.0
    for sample in range(600):
        voltage = (3, 8, 5, 11, 2, 7, 10, 4)[sample // 75]
        yield f"{sample * PERIOD:.2f},{voltage},{noise.gauss(speed, NOISE):.1f}"
        speed = advance(speed, voltage)


def run() -> Iterator[str]:
    yield "time [s],voltage [V],speed [rad/s],speed_reference [rad/s]"
    controller = runpy.run_path("fan_lqr.py")["Controller"]()
    speed = 120.0
    for sample in range(200):
        setpoint = 120 if sample < 75 else 180
        reading = noise.gauss(speed, NOISE)
        (voltage,) = controller.step([reading], [setpoint])
        yield f"{sample * PERIOD:.2f},{voltage:.4f},{reading:.3f},{setpoint}"
        speed = advance(speed, voltage)


if __name__ == "__main__":
    if len(sys.argv) != 3 or sys.argv[1] not in ("steps", "run"):
        sys.exit(__doc__)
    rows = list(steps() if sys.argv[1] == "steps" else run())
    Path(sys.argv[2]).write_text("\n".join(rows) + "\n", encoding="ascii")
