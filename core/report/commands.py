"""The commands that give a front, or one design, again."""

import re
import shlex
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..front.design import Design
from ..front.front import Front
from ..front.settings import Settings
from ..plants.catalogue import BUILTIN_PLANTS
from ..plants.plant import Plant
from ..problem.limits import requirements_of
from ..support.arrays import Array
from ..tuning.methods.algorithms import ALGORITHMS
from ..tuning.running.search import resolve
from ..tuning.setup.fitted import as_fitted

PLANT_FILE = "plant.json"
_OPEN: dict[str, Any] = {"lower": None, "upper": None, "guards": None, "options": {}}
_NUMBERS = {
    "horizon": "--horizon",
    "pace": "--about",
    "sample_time": "--sample-time",
    "delay": "--delay",
    "evaluations": "--evaluations",
}


def lqr_command(design: Design, requirements: Iterable[str]) -> str:
    """Solves for this very design, whichever way it was found."""
    weights = {"--q": design.Q, "--r": design.R, "--w": design.W}
    typed = [word for flag, M in weights.items() if M is not None for word in (flag, _matrix(M))]
    settings = Settings(scenario=design.scenario, requirements=tuple(requirements))
    return command_line(
        [
            "lqr",
            *_plant(design.plant),
            *_job(settings, design.plant),
            *typed,
            "--out",
            "design.json",
        ]
    )


def run_command(front: Front) -> str | None:
    """Repeats the search, up to any continuation; None if the front came from no search."""
    settings, usual = front.settings, Settings()
    if settings.algorithm not in ALGORITHMS or not settings.evaluations:
        return None
    automatic = resolve(front.plant, settings.replace(**_OPEN))
    words = ["run", *_plant(front.plant), *_job(_with_given_points(front), front.plant)]
    if front.plant.suggested and front.plant.suggested.integral and not front.scenario.integral:
        words.append("--no-integral")
    left_open = settings.replace(objectives=usual.objectives, fixed_objectives=False, **_OPEN)
    if settings.objectives != resolve(front.plant, left_open).objectives:
        words += ["--objectives", ",".join(settings.objectives)]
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
    return command_line([*words, "--evaluations", str(settings.evaluations), "--out", "front.json"])


def with_remedy(finding: str, plant: Plant) -> str:
    """A finding, followed by the flags that apply its remedy, if it has one."""
    remedy = getattr(finding, "remedy", None) or {}
    flags = _quoted(_flags(remedy, plant))
    if "schedule" in remedy and not remedy["schedule"]:
        return f"{finding} To search for one fixed gain, replace --schedule by: {flags}"
    return f"{finding} Flags to add: {flags}" if flags else finding


def plant_file(design: Design) -> dict[str, Any]:
    """What the commands read. `run` would take up a script's settings, so the flags give those."""
    plant, test = design.plant, design.scenario
    if (given := plant.suggested) is None:
        return plant.to_dict()
    if test.integral and given.integral and given.integral != test.tracked:
        return plant.replace(suggested=None).to_dict()
    return plant.replace(suggested=replace(given, sample_time=None, ranges={})).to_dict()


def is_built_in(plant: Plant) -> bool:
    entry = BUILTIN_PLANTS.get(str((plant.builtin or {}).get("name")))
    return bool(entry and plant.parameters and entry.build(plant.parameters).matches(plant))


def _with_given_points(front: Front) -> Settings:
    """The front's settings, without its table's points if a search would choose the same."""
    if not front.scenario.schedule:
        return front.settings
    bare = front.settings.replace(scenario=front.scenario.replace(schedule_points=()))
    chosen = resolve(front.plant, bare).scenario.schedule_points
    return bare if chosen == front.scenario.schedule_points else front.settings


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


def _job(settings: Settings, plant: Plant) -> Iterator[str]:
    """The flags of a resolved scenario and its requirements, less what the others imply."""
    test, fields = settings.scenario, dict(settings.scenario)
    implied = {str(need) for need in requirements_of(plant, test, [])}
    fields["requirements"] = [text for text in settings.requirements if text not in implied]
    if (test.moves or test.loads) and not np.any([test.x0 or (), *test.other_starts]):
        fields |= {"x0": None, "other_starts": ()}
    moved = {*test.holds, *(row for move in test.moves for row, _ in move)}
    for k in range(len(test.tracked) + 1):
        if list(test.tracked[k:]) == sorted(moved - {*test.tracked[:k]}) and not any(
            test.reference[k:]
        ):
            fields |= {"tracked": test.tracked[:k], "reference": test.reference[:k]}
            break
    yield from _flags(fields, plant)
    yield from ["--no-fit"] * (as_fitted(plant, test)[0] != test)


def _flags(fields: Mapping[str, Any], plant: Plant) -> Iterator[str]:
    """The flags that set these fields of a scenario, and its `requirements`."""

    def listed(name: str) -> Any:
        return fields.get(name) or ()

    def signal(key: int | str) -> str:
        """An output goes by its row if its name would not read back."""
        plain = not isinstance(key, str) and re.fullmatch(r"[^\W\d]\w*", plant.outputs[key])
        return plant.outputs[int(key)] if plain else str(key)

    def pairs(entries: Iterable[tuple[int | str, Any]]) -> list[str]:
        return [f"{signal(key)}={_ends(value)}" for key, value in entries]

    band = fields.get("band", 0.02)
    repeated: dict[str, Sequence[str]] = {
        "--limit": pairs(listed("limits")),
        "--move": [",".join(pairs(move)) for move in listed("moves")],
        "--hold": [signal(row) for row in listed("holds")],
        "--load": pairs(listed("loads")),
        "--x0": [_numbers(start) for start in (listed("x0"), *listed("other_starts")) if start],
        "--outputs": [",".join(map(signal, listed("outputs")))] * bool(listed("outputs")),
        "--reference": pairs(zip(listed("tracked"), listed("reference"), strict=True)),
        "--disturbance": [_numbers(listed("disturbance"))] * bool(listed("disturbance")),
        "--band": [f"{100 * band:.12g}%"] * (band != 0.02) + pairs(listed("bands")),
        "--sensor": pairs(listed("sensors")),
        "--sensor-lag": pairs(listed("sensor_lags")),
        "--sensor-bias": pairs(listed("sensor_biases")),
        "--wrap": listed("wrapped"),
        "--schedule": pairs(listed("schedule")),
        "--schedule-points": [_numbers(listed("schedule_points"))]
        * bool(listed("schedule_points")),
        "--feedforward": listed("feedforward"),
        "--uncertain": pairs(listed("uncertain")),
        "--robust": ["stability"] * (fields.get("robust") == "stability"),
        "--require": listed("requirements"),
    }
    repeated |= {
        flag: [_numbers([x])] for name, flag in _NUMBERS.items() if (x := fields.get(name))
    }
    for flag, values in repeated.items():
        for value in values:
            yield from (flag, value)
    yield from ["--integral"] * bool(fields.get("integral"))
    yield from ["--no-observer"] * (fields.get("observer") is False)


def _ends(value: Any) -> str:
    """A number, or two as LOW:HIGH, of which either may be missing."""
    ends = value if isinstance(value, list | tuple) else [value]
    return ":".join("" if end is None else _numbers([end]) for end in ends)


def _numbers(values: Iterable[float]) -> str:
    return ",".join(repr(float(value)).removesuffix(".0") for value in values)


def _matrix(M: Array) -> str:
    diagonal = np.count_nonzero(M) == np.count_nonzero(M.diagonal())
    return (
        _numbers(M.diagonal())
        if diagonal
        else "[" + "; ".join(_numbers(row).replace(",", " ") for row in M) + "]"
    )


def command_line(words: Iterable[str]) -> str:
    return _quoted(["paretolqr", *words])


def _quoted(words: Iterable[str]) -> str:
    """Double quotes suit every shell. A name that they would not keep inert gets POSIX's own."""

    def quoted(word: str) -> str:
        if re.fullmatch(r"[\w.=:+-]+", word, re.ASCII):
            return word
        return f'"{word}"' if re.fullmatch(r"[\w.=:+,;<>|%()\[\] -]+", word) else shlex.quote(word)

    return " ".join(map(quoted, words))
