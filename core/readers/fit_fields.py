"""What a fit found, as one field of a form, so that editing the plant does not lose it."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..equations.physics import OperatingPoint, Physics, agree
from ..plants.fit_record import checked_record
from ..plants.plant import Plant
from ..support.errors import InputError
from ..support.formats import plain
from .json_files import parse_json
from .reading import Reading

_OUTDATED = (
    "This is no longer the model that was fitted, so the fit's delay, noises and uncertainty are "
    "left out. Give them in the form, or fit again."
)
_BY_NAME = ("errors", "noise", "offsets")


def fit_fields(plant: Plant) -> dict[str, str]:
    kept: dict[str, Any] = {"uncertain": plant.uncertain} if plant.uncertain else {}
    if plant.fit:
        kept |= {"record": plant.fit.model_dump(), "outputs": plant.outputs}
        if not plant.parameters:
            kept["matrices"] = [plant.A, plant.B, plant.C]
            if point := plant.operating_point:
                kept["point"] = [point.states, point.inputs, point.outputs]
    return {"fit": json.dumps(plain(kept))} if kept else {}


def with_fit_fields(reading: Reading, texts: Mapping[str, str]) -> Reading:
    if "fit" not in texts:
        return reading
    try:
        plant, current = _restored(reading.plant, parse_json(texts["fit"]))
    except (InputError, AttributeError, KeyError, TypeError, ValueError):
        raise InputError("The record of the fit is damaged. Open the plant again.", "fit") from None
    return Reading(plant, reading.notes, (*reading.warnings, *[_OUTDATED] * (not current)))


def _restored(plant: Plant, kept: Any) -> tuple[Plant, bool]:
    """The plant with as much of the fit as still describes it, and whether that is all of it."""
    record, ranges = checked_record(kept.get("record")), kept.get("uncertain", {})
    point = [np.array(values, float) for values in kept.get("point", ())]
    if [len(values) for values in point] == [plant.n, plant.m, plant.p] and not plant.parameters:
        rest = OperatingPoint(point[0], point[1], point[2], (*plant.states, *plant.inputs))
        plant = plant._with_physics(Physics((plant.A, plant.B, plant.C, plant.D), rest))
    fitted = [np.array(matrix, float) for matrix in kept.get("matrices", ())]
    needed = {*ranges, *(record.values if record else ())}
    same = all(map(agree, fitted, (plant.A, plant.B, plant.C))) and not (fitted and plant.dt)
    if not (same and needed <= {*plant.parameters, *plant.inputs}):
        return plant, False
    if record and fitted:  # its outputs may have been renamed
        names = dict(zip(kept["outputs"], plant.outputs, strict=True))

        def renamed(entries: Mapping[str, Any]) -> dict[str, Any]:
            return {names.get(name, name): entry for name, entry in entries.items()}

        changes = {key: renamed(getattr(record, key)) for key in _BY_NAME}
        record = record.replace(**changes, moves=[*map(renamed, record.moves)])
    return plant.replace(uncertain=ranges, fit=record), True
