"""One door for everything that can stand for a plant."""

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..plants.catalogue import BUILTIN_PLANTS
from ..plants.plant import Plant
from ..plants.reduction import without_states
from ..support.errors import InputError
from .equation_files import with_parameters
from .files import read_plant, read_variables
from .reading import MAX_FILE_BYTES, MAX_FILES, Context, Reading
from .systems import read_system


def load_plant(
    source: Any,
    *more_paths: str | os.PathLike[str],
    parameters: Mapping[str, float] | None = None,
    dt: float | None = None,
    choices: Mapping[str, str] | None = None,
    operating_point: Any = None,
    drop: Sequence[str] = (),
) -> Plant:
    """Make a plant from a file, a built-in name or a python-control system.

    Parameters
    ----------
    source : Plant, system, dict, str or path
        A plant, a python-control system, the content of a plant file, a key of `BUILTIN_PLANTS`, or
        the path of a file.
    *more_paths : str or path
        Files with the other matrices, or a script's helpers and data.
    parameters : mapping of str to float, optional
        New values for some of the plant's parameters, in their own units.
    dt : float, optional
        The sample time of the matrices in seconds, or 0 if they are continuous. This states what
        they are, and does not discretise them.
    choices : mapping of str to str, optional
        Answers to earlier `Ambiguous` errors, as {option: answer}.
    operating_point : optional
        Where to linearise a nonlinear python-control system. See `Plant.from_system`.
    drop : sequence of str
        States to leave out. No other state may depend on them.

    Returns
    -------
    Plant

    Raises
    ------
    Ambiguous
        If a file can be read in several ways.
    InputError
        If the source cannot be read, or does not describe a plant.

    Warns
    -----
    UserWarning
        For each doubtful assumption that was made in reading it.
    """
    if operating_point is not None:
        source = Plant.from_system(source, operating_point)
    reading = open_plant(
        source, *more_paths, parameters=parameters, dt=dt, choices=choices, drop=drop
    )
    for warning in reading.warnings:
        warnings.warn(warning, stacklevel=2)
    return reading.plant


def open_plant(
    source: Any,
    *more_paths: str | os.PathLike[str],
    parameters: Mapping[str, float] | None = None,
    dt: float | None = None,
    choices: Mapping[str, str] | None = None,
    drop: Sequence[str] = (),
) -> Reading:
    """Like `load_plant`, but return the notes and warnings with the plant."""
    if drop:
        whole = open_plant(source, *more_paths, parameters=parameters, dt=dt, choices=choices)
        plant, notes = without_states(whole.plant, [drop] if isinstance(drop, str) else drop)
        return Reading(plant, (*whole.notes, *notes), whole.warnings)
    if isinstance(source, list | tuple) and source and all(map(_is_path, source)):
        source, more_paths = source[0], (*source[1:], *more_paths)
    if isinstance(source, str) and not more_paths and (name := _builtin_name(source)):
        if dt:
            raise InputError(
                f"{name} is a continuous plant, and dt would misread its matrices as discrete. "
                "To design a sampled controller for it, give the design a sample time instead.",
                "dt",
            )
        return Reading(BUILTIN_PLANTS[name].build(parameters))
    reading = _open((source, *more_paths), dt, choices)
    if not parameters:
        return reading
    if not reading.plant.parameters:
        raise InputError(
            "This plant has no parameters. Only the built-in plants, equations, and scripts that "
            "work out their matrices from named numbers have them."
            f" The built-in plants are: {', '.join(BUILTIN_PLANTS)}.",
            "parameters",
        )
    return with_parameters(reading, parameters)


def _open(paths: tuple[Any, ...], dt: float | None, choices: Mapping[str, str] | None) -> Reading:
    source, *more_paths = paths
    if more_paths and not all(map(_is_path, paths)):
        raise InputError("Several sources must all be paths of files, one for each matrix.")
    files = [_read(Path(path)) for path in paths[: MAX_FILES + 1] if _is_path(path)]
    if files:
        return read_plant(files, choices=choices, dt=dt)
    if isinstance(source, Mapping):
        return read_variables(source, Context(choices), dt)
    if not isinstance(source, Plant):
        return read_system(source, dt)
    return Reading(source if dt is None or (dt or None) == source.dt else source.replace(dt=dt))


def _is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def _builtin_name(source: str) -> str | None:
    if source in BUILTIN_PLANTS:
        return source
    name = source.lower().replace("_", "-")
    return name if name in BUILTIN_PLANTS and not os.path.isfile(source) else None


def _read(path: Path) -> tuple[str, bytes]:
    if os.path.isdir(path):
        raise InputError(f"{path} is a folder. Name the plant's files in it.")
    try:
        with path.open("rb") as file:
            return path.name, file.read(MAX_FILE_BYTES + 1)
    except (FileNotFoundError, ValueError):
        raise InputError(
            f"{str(path)!r:.300} is neither a file nor a built-in plant. The built-in plants are: "
            f"{', '.join(BUILTIN_PLANTS)}."
        ) from None
    except OSError as error:
        raise InputError(f"Cannot read {path!s:.300}: {error.strerror}.") from None
