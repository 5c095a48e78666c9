"""The commands that give a front, or one design, again."""

import re
import shlex
from collections.abc import Iterable, Iterator

import numpy as np

from ..front.design import Design
from ..front.front import Front
from ..front.settings import Settings
from ..plants.catalogue import BUILTIN_PLANTS
from ..plants.plant import Plant
from ..support.arrays import Array
from ..tuning.methods.algorithms import ALGORITHMS
from ..tuning.running.search import resolve

PLANT_FILE = "plant.json"


def lqr_command(design: Design, requirements: Iterable[str]) -> str:
    """Solves for this very design, whichever way it was found."""
    weights = {"--q": design.Q, "--r": design.R, "--w": design.W}
    typed = [word for flag, M in weights.items() if M is not None for word in (flag, _matrix(M))]
    settings = Settings(scenario=design.scenario, requirements=tuple(requirements))
    return _line(["lqr", *_plant(design.plant), *_job(settings), *typed, "--out", "design.json"])


def run_command(front: Front) -> str | None:
    """Repeats the search, up to any continuation; None if the front came from no search."""
    settings, usual = front.settings, Settings()
    if settings.algorithm not in ALGORITHMS or not settings.evaluations:
        return None
    automatic = resolve(
        front.plant, settings.replace(lower=None, upper=None, guards=None, options={})
    )
    words = ["run", *_plant(front.plant), *_job(settings)]
    words += ["--objectives", ",".join(settings.objectives)] * (
        settings.objectives != usual.objectives
    )
    for name in ("algorithm", "weights", "max_designs", "seed"):
        if (value := getattr(settings, name)) != getattr(usual, name):
            words += [f"--{name.replace('_', '-')}", str(value)]
    for name, value in settings.options.items():
        words += ["--option", f"{name}={value}"] * (value != automatic.options.get(name))
    if settings.guards != automatic.guards:
        words += ["--guards", ",".join(settings.guards or ["none"])]
    if not _automatic_bounds(front, automatic):
        words += [
            "--lower",
            _numbers(settings.lower or ()),
            "--upper",
            _numbers(settings.upper or ()),
        ]
    return _line([*words, "--evaluations", str(settings.evaluations), "--out", "front.json"])


def is_built_in(plant: Plant) -> bool:
    entry = BUILTIN_PLANTS.get(str((plant.builtin or {}).get("name")))
    return bool(entry and plant.parameters and entry.build(plant.parameters).matches(plant))


def _automatic_bounds(front: Front, automatic: Settings) -> bool:
    """A front's bounds are the automatic ones, widened to hold its designs."""
    own = [np.r_[d.Q.diagonal(), d.R.diagonal()] for d in front.designs or front.closest]
    hull = np.array([automatic.lower, automatic.upper, *own])
    given = np.array([front.settings.lower, front.settings.upper], float)
    return np.allclose(given, hull[:2], 1e-6, 0) or np.allclose(
        given, [hull.min(0), hull.max(0)], 1e-6, 0
    )


def _plant(plant: Plant) -> Iterator[str]:
    if not is_built_in(plant):
        yield PLANT_FILE
        return
    entry = BUILTIN_PLANTS[(plant.builtin or {})["name"]]
    yield entry.name
    for parameter in entry.parameters:
        if (value := plant.parameters[parameter.name]) != parameter.default:
            yield from ("--param", f"{parameter.name}={_numbers([value])}")


def _job(settings: Settings) -> Iterator[str]:
    test = settings.scenario
    repeated: dict[str, list[str]] = {
        "--x0": [_numbers(start) for start in (test.x0 or (), *test.other_starts)],
        "--outputs": [",".join(map(str, test.outputs or ()))],
        "--reference": _pairs(zip(test.tracked, test.reference, strict=True)),
        "--disturbance": [_numbers(test.disturbance)] if test.disturbance else [],
        "--band": [f"{100 * test.band:.12g}%"] * (test.band != 0.02) + _pairs(test.bands),
        "--sensor": _pairs(test.sensors),
        "--sensor-lag": _pairs(test.sensor_lags),
        "--uncertain": [f"{name}={ends[0]!r}:{ends[1]!r}" for name, ends in test.uncertain],
        "--robust": [test.robust] * (test.robust != "performance"),
        "--require": list(settings.requirements),
    }
    times = {"--horizon": test.horizon, "--about": test.pace}
    times |= {"--sample-time": test.sample_time, "--delay": test.delay}
    repeated |= {flag: [_numbers([time])] for flag, time in times.items() if time}
    for flag, values in repeated.items():
        for value in values:
            yield from (flag, value)
    yield from ["--integral"] * test.integral + ["--no-observer"] * (not test.observer)


def _pairs(entries: Iterable[tuple[int | str, float]]) -> list[str]:
    return [f"{name}={_numbers([value])}" for name, value in entries]


def _numbers(values: Iterable[float]) -> str:
    return ",".join(repr(float(value)).removesuffix(".0") for value in values)


def _matrix(M: Array) -> str:
    diagonal = np.count_nonzero(M) == np.count_nonzero(M.diagonal())
    return (
        _numbers(M.diagonal())
        if diagonal
        else "[" + "; ".join(_numbers(row).replace(",", " ") for row in M) + "]"
    )


def _line(words: Iterable[str]) -> str:
    """Double quotes suit every shell. A name that they would not keep inert gets POSIX's own."""

    def quoted(word: str) -> str:
        if re.fullmatch(r"[\w.=:+-]+", word, re.ASCII):
            return word
        return f'"{word}"' if re.fullmatch(r"[\w.=:+,;<>|%\[\] -]+", word) else shlex.quote(word)

    return " ".join(map(quoted, ["paretolqr", *words]))
