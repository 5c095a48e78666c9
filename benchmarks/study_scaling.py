"""One study on two processes beside the same study on one, start-up and saving included."""

import os
import statistics
import tempfile
import time
from pathlib import Path

from core import run_study
from core.support.machine import available_cores

TARGET = 1.7
RUNS, EVALUATIONS, REPEATS = 10, 2000, 3


def _timed(workers: int) -> tuple[float, float]:
    """The seconds that the study takes, and the share of its runs' time that they had a core."""
    with tempfile.TemporaryDirectory() as folder:
        out, began = Path(folder) / "study.json", time.perf_counter()
        study = run_study("pendulum", out, runs=RUNS, evaluations=EVALUATIONS, workers=workers)
        seconds, runs = time.perf_counter() - began, study.table("runs")
    return seconds, sum(run["cpu_seconds"] for run in runs) / sum(run["seconds"] for run in runs)


def main() -> None:
    if available_cores() < 2:
        print("Skipped: there is only one core.")
        return
    os.environ.setdefault("OMP_NUM_THREADS", "1")  # for the workers
    run_study("pendulum", runs=1, evaluations=20)  # imports, which one process should not pay for
    print("| One process (s) | Two (s) | Speed-up |\n| --- | --- | --- |")
    ratios, shares = [], []
    for _ in range(REPEATS):
        (one, alone), (two, paired) = _timed(1), _timed(2)
        ratios.append(one / two)
        shares += [alone, paired]
        print(f"| {one:.1f} | {two:.1f} | {one / two:.2f} |", flush=True)
    print(f"\nMedian speed-up {statistics.median(ratios):.2f}; the target is {TARGET}.")
    if min(shares) < 0.9:
        print(f"Not to be trusted: the runs had a core only {min(shares):.0%} of the time.")


if __name__ == "__main__":
    main()
