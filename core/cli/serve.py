"""The plant that `serve` opens the page on. The command itself belongs to the dashboard."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..support.errors import InputError
from .plants import PlantFlags
from .shells import matching_files

if TYPE_CHECKING:
    from ..readers import Reading


@dataclass(frozen=True)
class OptionalPlantFlags(PlantFlags):
    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="[PLANT]",
            help="Open the page on this plant: a built-in name, or one or more files.",
            show_default=False,
            callback=matching_files,
        ),
    ] = None  # type: ignore[assignment]


def with_plant(serve: Callable[..., None]) -> Callable[..., None]:
    """Give `serve` the flags that read a plant, in place of its argument `plant`."""

    @functools.wraps(serve)
    def command(plant: OptionalPlantFlags, **others: Any) -> None:
        serve(plant=_reading(plant), **others)

    parameters = dict(inspect.signature(serve).parameters)
    parameters["plant"] = parameters["plant"].replace(annotation=OptionalPlantFlags)
    vars(command)["__signature__"] = inspect.Signature(list(parameters.values()))
    return command


def _reading(flags: OptionalPlantFlags) -> "Reading | None":
    if not flags.sources:
        if flags.dt is not None or any(vars(flags).values()):
            raise InputError(
                "Those flags describe a plant, but none was named. Name it, as in serve rig.m."
            )
        return None
    from ..plants.diagnosis import diagnose

    reading = flags.read()
    if refusal := diagnose(reading.plant).refusal:
        raise InputError(refusal)
    return reading
