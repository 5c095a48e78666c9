"""What a robust search costs, and the two-mass benchmark of Wie and Bernstein (1992)."""

import time
from pathlib import Path
from typing import Any

from core import load_plant, tune

SIX = {
    "quadrotor": ("mass", "arm", "tilt_inertia", "yaw_inertia", "torque_ratio", "drag"),
    "robot": (),
    "suspension": ("body_mass", "wheel_mass", "spring", "damper", "tyre", "force"),
    "motor": ("inertia", "friction", "motor_constant", "resistance", "inductance", "voltage"),
}
TWO_MASS: dict[str, Any] = {
    "sensors": {"x2": 0.01},
    "uncertain": {"k": "0.5:2"},
    "robust": "stability",
    "x0": [[0, 0, 1, 0], [0, 0, 0, 1]],
    "bands": {"x2": 0.1},
    "horizon": 40,
    "requirements": ["settling_time<=15", "peak_input<=1"],
    "objectives": ["disk_margin", "peak_input"],
    "evaluations": 10_000,
}


def _seconds(name: str, **given: Any) -> float:
    began = time.process_time()
    tune(name, **given)
    return time.process_time() - began


def main() -> None:
    print("| Plant | Nominal, s | Six parameters at ±20%, s | Ratio |\n" + "| --- " * 4 + "|")
    for name, chosen in SIX.items():
        ranges = dict.fromkeys(chosen or list(load_plant(name).parameters)[:6], "20%")
        nominal, robust = min(_seconds(name), _seconds(name)), _seconds(name, uncertain=ranges)
        print(f"| {name} | {nominal:.2f} | {robust:.2f} | {robust / nominal:.1f} |", flush=True)
    plant = Path(__file__).parents[1] / "tests/cases/two_mass.json"
    fronts = (tune(plant, seed=seed, **TWO_MASS) for seed in range(5))
    best = (max(d.metrics["disk_margin"] or 0 for d in front) for front in fronts)
    print("\nTwo masses, best disk margin on seeds 0 to 4:", ", ".join(f"{x:.3f}" for x in best))
