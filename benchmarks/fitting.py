"""Fits to the logs of five real rigs, and how often the ranges hold known true values."""

import re
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from core import Fit, Plant, fit, fit_linear, load_plant, read_plant
from tests.fitting.rigs import RIGS

from .plants import reference_folder

GUESSES = 5
SEEDS = 20
# Each rig's logs, its unknown parameters, and its other arguments.
REAL: dict[str, tuple[str, str, dict[str, Any]]] = {
    "flywheel": ("*.csv", "kS,kV,kA", {}),
    "tanks": ("*.csv", "k1,k2,k3,k4,share,zero,dead", {"columns": {"pump": "u", "level": "y"}}),
    "pendulum": ("*.mat", "stiffness,dry,drag", {"columns": {"angle": "Y1"}}),
    "tclab": ("*.csv", "Ua,Ub,CpH,CpS", {"each": "ambient"}),
}


def main() -> None:
    if folder := reference_folder():
        print(
            "| Rig | Error | Held out | Seconds | From guesses 3 times off |\n" + "| --- " * 5 + "|"
        )
        for row in real_rigs(folder / "logs"):
            print(row, flush=True)
    print(
        "\n| Rig | In range | Median error | Median half range | Seconds |\n" + "| --- " * 5 + "|"
    )
    for name in RIGS:
        print(coverage(name), flush=True)


def real_rigs(folder: Path) -> Iterator[str]:
    rng = np.random.default_rng(0)
    for name, (pattern, free, options) in REAL.items():
        plant, logs = load_plant(folder / name / "model.txt"), sorted((folder / name).glob(pattern))
        found, seconds = timed(partial(fit, plant, logs, free, **options))
        least, as_good = _error(found), 0
        signed = [k for k in free.split(",") if plant.parameters[k]]
        for _ in range(GUESSES):
            guesses = {k: found.record.values[k] * 3.0 ** rng.choice([-1, 1]) for k in signed}
            again = fit(
                _guessed(folder / name / "model.txt", guesses),
                logs,
                free,
                hold_out=False,
                **options,
            )
            as_good += _error(again) < 1.05 * least
        yield f"| {name} | {_errors(found)} | {seconds:.1f} | {as_good} of {GUESSES} |"
    heater = found  # the last of them
    found, seconds = timed(
        partial(fit_linear, folder / "dryer/dryer.dat", "1", "2", sample_time=0.08)
    )
    yield f"| dryer, order {found.plant.n} | {_errors(found)} | {seconds:.1f} | |"
    alone = [fit(plant, log, free, each="ambient", hold_out=False).record for log in logs]
    known = [own.values["Ua"] for own in alone if "Ua" not in own.undetermined]
    low, high = heater.plant.uncertain["Ua"]
    yield (
        f"\nUa is {low:.4f} to {high:.4f}, and {', '.join(heater.record.undetermined)} are "
        f"undetermined. The {len(known)} logs that determine Ua alone give {min(known):.4f} to "
        f"{max(known):.4f}."
    )


def _guessed(model: Path, guesses: dict[str, float]) -> Plant:
    """The model as if these had been typed into it."""
    text = model.read_text(encoding="utf-8")
    for name, value in guesses.items():
        text = re.sub(rf"\b{name} = [\d.]+", f"{name} = {value:.4g}", text)
    return read_plant([(model.name, text.encode())]).plant


def coverage(name: str) -> str:
    rig, inside, errors, widths, times = RIGS[name], [], [], [], []
    for seed in range(100, 100 + SEEDS):
        rng = np.random.default_rng(seed)
        found, seconds = timed(partial(fit, rig.guessed(rng), rig.log(rng), rig.free))
        times.append(seconds)
        for parameter, true in rig.truth.items():
            low, high = found.plant.uncertain[parameter]
            inside.append(low <= true <= high)
            errors.append(abs(found.record.values[parameter] / true - 1))
            widths.append((high - low) / true / 2)
    return (
        f"| {name} | {sum(inside)} of {len(inside)} | {np.median(errors):.2%} | "
        f"{np.median(widths):.1%} | {np.median(times):.1f} |"
    )


def timed(work: Callable[[], Fit]) -> tuple[Fit, float]:
    began = time.process_time()
    return work(), time.process_time() - began


def _error(found: Fit) -> float:
    (errors,) = found.record.errors.values()
    return errors.fitted or np.inf


def _errors(found: Fit) -> str:
    (own,) = found.record.errors.values()
    pairs = (own.fitted, own.fitted_percent), (own.held_out, own.held_out_percent)
    return " | ".join(f"{error:.3g} ({percent:.1f}%)" for error, percent in pairs)
