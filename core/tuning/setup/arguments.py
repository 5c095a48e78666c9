"""The looser forms in which `tune` and `lqr` take their arguments."""

import numbers
from collections.abc import Mapping
from typing import Any

from ...front.settings import Settings
from ...problem.scenario import Scenario
from ...readers import load_plant, parse_time
from ...support.errors import InputError


def by_name(value: Any, name: str, example: str) -> dict[Any, Any]:
    """An argument that maps names to values; None is an empty one."""
    if value is None or isinstance(value, Mapping):
        return dict(value or {})
    if not isinstance(value, str | numbers.Number):
        try:
            return dict(value)
        except (TypeError, ValueError):
            pass
    raise InputError(
        f"{name} must give each value with its name, such as {name}={example}; found "
        f"{value!r:.40}.",
        name,
    )


def checked_task(scenario: Any, requirements: Any) -> tuple[Scenario | None, tuple[str, ...]]:
    """A scenario, if there is one, and requirements, of which one may be given alone."""
    if scenario is not None and not isinstance(scenario, Scenario):
        raise InputError(
            f"scenario must be a Scenario, such as Scenario(horizon=5); found {scenario!r:.40}.",
            "scenario",
        )
    texts = (requirements,) if isinstance(requirements, str) else requirements
    return scenario, Settings(requirements=texts).requirements


def scenario_from(fields: Mapping[str, Any], plant: Any, base: Scenario | None = None) -> Scenario:
    """A scenario from `tune`'s keywords, in which `reference` maps outputs to their steps.

    A time may be a text. A delay of '1 sample' counts the sample time, or a discrete `plant`'s.
    """
    fields, base = dict(fields), base or Scenario()
    nominal = plant[0] if isinstance(plant, list | tuple) and plant else plant
    if isinstance(text := fields.get("sample_time"), str):
        fields["sample_time"] = parse_time(text, "sample_time")
    if isinstance(text := fields.get("delay"), str):
        period = Scenario(sample_time=fields.get("sample_time", base.sample_time)).sample_time
        fields["delay"] = parse_time(text, "delay", period or load_plant(nominal).dt)
    if "reference" in fields and "tracked" not in fields:
        steps = by_name(fields["reference"], "reference", "{0: 1}, by an output's name or row")
        fields |= {"tracked": tuple(steps), "reference": tuple(steps.values())}
    return base.replace(**fields)
