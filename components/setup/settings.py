"""The whole form's values, to and from settings, and the values that a plant starts with."""

from collections.abc import Iterable
from typing import Any

from core import BUILTIN_PLANTS, InputError, Plant, Scenario, Settings, as_fitted, resolve

from ..common.text import exact
from .sections import SECTIONS, Section, job, sensors, timing
from .values import Values


def read_settings(
    plant: Plant, values: Values, sections: Iterable[Section] = tuple(SECTIONS.values())
) -> Settings:
    """The settings that the values stand for; those of other `sections` keep their defaults."""
    read = (entry for section in sections for entry in section.read(plant, values).items())
    given = {name: value for name, value in read if value is not None}
    scenario = {name: given.pop(name) for name in Scenario.model_fields if name in given}
    return Settings(scenario=Scenario(**scenario), **given)


def written(plant: Plant, settings: Settings) -> dict[str, Any]:
    """The values that read back as these settings."""
    return {
        k: x for section in SECTIONS.values() for k, x in section.write(plant, settings).items()
    }


def changed_fields(before: Values, after: Values) -> list[str]:
    """The fields that differ. A missing one is blank."""
    return [k for k in {**before, **after} if (before.get(k) or "") != (after.get(k) or "")]


def nominal(plant: Plant, settings: Settings) -> Settings:
    """Resolve settings without the plants of their ranges or a whole table, which are slow."""
    scenario = settings.scenario
    for _, ends in scenario.resolve(plant).schedule:
        scenario = scenario.replace(schedule_points=ends)
    return resolve(plant, settings.replace(scenario=scenario.replace(uncertain=(), variants=())))


def starting_values(plant: Plant) -> dict[str, Any]:
    """A plant's form before anything is typed: what its author or its kind suggests."""
    scenario = Scenario()
    entry = BUILTIN_PLANTS.get((plant.builtin or {}).get("name", ""))
    if entry and entry.sensors.keys() <= {*plant.outputs}:
        scenario = Scenario(sensors=entry.sensors, sample_time=entry.sample_time)
    scenario = as_fitted(plant, scenario)[0]
    values = written(plant, Settings(scenario=scenario))
    values = {k: x for k, x in values.items() if not k.startswith("parameter:")}
    values |= {"seed": "", "max_designs": ""}
    integrated: tuple[int, ...] = ()
    if suggested := plant.suggested:  # typed in unchecked, so that a fault shows at its field
        integrated = suggested.integral
        values["sample_time"] = timing.rate(suggested.sample_time or scenario.sample_time)
        ranges = suggested.ranges | plant.uncertain
        values |= {f"range:{n}": ":".join(map(exact, x)) for n, x in ranges.items()}
    guessing = plant.canonical and not plant.fit
    if rows := integrated or range(min(plant.p, plant.m) * guessing):
        values |= _step(plant, dict.fromkeys(rows, 1.0), bool(integrated))
    if guessing:
        stepped = job.tracked(plant, values)
        guesses = enumerate(sensors.guessed_noises(plant)[: plant.p])
        noises = {i: sensors.GUESSED_SHARE if i in stepped else guess for i, guess in guesses}
        values |= sensors.measuring(plant, noises)
    return values


def _step(plant: Plant, steps: dict[int, float], integral: bool) -> dict[str, Any]:
    """The values for a move; none if the plant cannot hold one, as with a zero at the origin."""
    values = job.moves.by_steps(plant, steps) | {"integral": integral}
    try:
        resolve(plant, read_settings(plant, values))
    except InputError:
        return {}
    return values
