"""What a plant keeps of the fit that gave it: the keys `uncertain` and `fit` of its file."""

import math
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import ConfigDict, Field

from ..support.errors import InputError
from ..support.validation import Record

FIT_VERSION = 4  # of a plant file that has either key
MAX_SET = 200

Size = Annotated[float, Field(ge=0)]


class FitErrors(Record):
    """One output's RMS errors, and its fit in percent: 100 is exact, and its mean scores 0.

    Each is None where there were no such data, or the simulation ran away.
    """

    model_config = ConfigDict(extra="ignore")

    fitted: Size | None = None
    held_out: Size | None = None
    fitted_percent: float | None = None
    held_out_percent: float | None = None


class FitRecord(Record):
    """The figures of a fit.

    Attributes
    ----------
    logs, validation : tuple of str
        The logs that were fitted, and those that were only simulated.
    errors : dict
        `FitErrors` for each measured output.
    values : dict
        The fitted parameters. For one that differs from log to log, the mean.
    each : dict
        For such a parameter, its value in each of the `logs`.
    undetermined : tuple of str
        The parameters that the logs cannot tell apart, or do not show at all.
    combinations : tuple of dict
        The ways in which those can move unseen. {"a": 1, "b": -1} says that a may grow by any
        factor if b shrinks by the same.
    noise : dict
        The standard deviation of one sample of each sensor.
    sample_time : float or None
        The logs' usual period, in seconds.
    delay : float
        From an input to its effect, in seconds, where that is not part of the matrices.
    offsets : dict
        What each signal reads above the model's value.
    parameter_sets : tuple of dict
        The plants that the rig might be, as values of the parameters, which move together.
    variants : tuple of dict
        Likewise for a plant with no parameters, as its matrices A, B, C and D, and its dt.
    moves : tuple of dict
        A first job for a plant with no equations, well within what the logs covered. Each maps
        outputs to where they are held first, and where they then go.
    findings : tuple of str
        What the fit warned of.
    """

    model_config = ConfigDict(extra="ignore")

    logs: tuple[str, ...] = ()
    validation: tuple[str, ...] = ()
    errors: dict[str, FitErrors] = Field(default_factory=dict)
    values: dict[str, float] = Field(default_factory=dict)
    each: dict[str, tuple[float, ...]] = Field(default_factory=dict)
    undetermined: tuple[str, ...] = ()
    combinations: tuple[dict[str, float], ...] = ()
    noise: dict[str, Size] = Field(default_factory=dict)
    sample_time: Size | None = None
    delay: Size = 0.0
    offsets: dict[str, float] = Field(default_factory=dict)
    parameter_sets: tuple[dict[str, float], ...] = Field((), max_length=MAX_SET)
    variants: tuple[dict[str, Any], ...] = Field((), max_length=MAX_SET)
    moves: tuple[dict[str, tuple[float, float]], ...] = ()
    findings: tuple[str, ...] = ()


def checked_record(fit: Any) -> FitRecord | None:
    if fit is None or isinstance(fit, FitRecord):
        return fit
    try:
        return FitRecord(**fit)
    except (InputError, TypeError) as error:
        cause = error if isinstance(error, InputError) else "It must give its figures by name."
        raise InputError(
            f"The record of the fit is damaged. {cause} Fit again, or remove the key fit.", "fit"
        ) from None


def checked_ranges(uncertain: Any) -> dict[str, tuple[float, float]]:
    try:
        pairs = dict(uncertain or {}).items()
        found = {name + "": (low + 0.0, high + 0.0) for name, (low, high) in pairs}
        if all(-math.inf < low < high < math.inf for low, high in found.values()):
            return found
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(
        'uncertain must give each parameter a low and a high value, as in {"mass": [0.9, 1.1]}.',
        "uncertain",
    )


def fit_keys(data: Mapping[str, Any]) -> dict[str, Any]:
    """A file's `uncertain` and `fit`. Before these had a meaning, either could be a remark."""
    found = {}
    for key, checked in (("uncertain", checked_ranges), ("fit", checked_record)):
        try:
            found[key] = checked(data.get(key))
        except InputError:
            if data.get("format_version") == FIT_VERSION:
                raise
    return {key: value for key, value in found.items() if value and value != FitRecord()}
