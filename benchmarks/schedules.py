"""What a gain schedule costs, against the same search at one point, and what it gains."""

import time
import warnings
from pathlib import Path
from typing import Any

from core import Front, schedule_of, tune

RIGS = Path(__file__).parents[1] / "tests/rigs"
_ARM = {"sample_time": 0.005, "limits": "voltage=-12:12", "moves": "angle=0:1.57"}
# Each has its rig, its schedule and its job.
CASES: dict[str, tuple[str, str, dict[str, Any]]] = {
    "Wheel-legged robot": (
        "wheelleg",
        "L0=0.04:0.14",
        {
            "sample_time": 0.005,
            "requirements": [
                "peak_input<=0.05",
                "|pitch|<=0.1",
                "overshoot<=1%",
                "disk_margin>=0.6",
            ],
            "guards": (),
        },
    ),
    "Car": (
        "car",
        "v=4:25",
        {
            "sample_time": 0.01,
            "requirements": ["|side_accel|<=6.8", "overshoot<=2.8%", "disk_margin>=1.14"],
            "guards": (),
        },
    ),
    "Car, with sensors": (
        "car",
        "v=4:25",
        {"sample_time": 0.01, "sensors": {"offset": 0.02, "heading": 0.005}},
    ),
    "Arm": ("arm", "angle=0:1.57", _ARM),
    "Unicycle": ("unicycle", "v=-1:3", {"sample_time": 0.02}),
    "Reactor": ("reactor", "temp=325:380", {"sample_time": 0.01}),
}


def _timed(rig: str, **given: Any) -> tuple[float, Front]:
    began = time.process_time()
    front = tune(RIGS / f"{rig}.txt", **given)
    return time.process_time() - began, front


def main() -> None:
    warnings.filterwarnings("ignore", ".*Units are only labels")
    heads = (
        "One point, s",
        "Schedule, s",
        "Ratio",
        "Points",
        "Quickest settles in, s",
        "Table's cost",
    )
    print(f"| Rig | {' | '.join(heads)} |\n" + "| --- " * 7 + "|")
    for label, (rig, schedule, job) in CASES.items():
        before, (own, front) = _timed(rig, **job)[0], _timed(rig, schedule=schedule, **job)
        single, table = (before + _timed(rig, **job)[0]) / 2, schedule_of(front.knee)
        assert table is not None
        quickest = min(design.metrics["settling_time"] or float("inf") for design in front)
        cost = next(note for note in table.findings if note.code == "interpolation").numbers["cost"]
        print(
            f"| {label} | {single:.1f} | {own:.1f} | {own / single:.1f} | {len(table.points)} | "
            f"{quickest:.2f} | {cost:.1%} |",
            flush=True,
        )
