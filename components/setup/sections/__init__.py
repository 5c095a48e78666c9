"""The form's sections, in the order that they are read: the rig, the job, and the search."""

from typing import Any, Protocol

from dash.development.base_component import Component

from core import Plant, Settings

from ..fields import Fields
from ..values import Values
from . import fit, job, limits, method, objectives, parameters, sensors, settling, timing


class Section(Protocol):
    """One module of this folder. `EMPTY` sums it up when `describe` has nothing to say."""

    TITLE: str
    EMPTY: str

    def controls(self, fields: Fields, plant: Plant) -> list[Component]:
        """What it shows when it is open."""

    def read(self, plant: Plant, values: Values) -> dict[str, Any]:
        """Its fields of `Scenario` and `Settings`; None is the default."""

    def write(self, plant: Plant, settings: Settings) -> dict[str, Any]:
        """The values that `read` turns into these settings."""

    def describe(self, plant: Plant, settings: Settings) -> list[str]:
        """All that it holds, in short phrases."""


SECTIONS: dict[str, Section] = {
    "parameters": parameters,
    "fit": fit,
    "timing": timing,
    "sensors": sensors,
    "job": job,
    "limits": limits,
    "settling": settling,
    "objectives": objectives,
    "method": method,
}
MORE = ("settling", "objectives", "method")  # these can stay as they are, so they share one fold
