"""The designs in a front file, written so that the file is never too large to open.

An ordinary front lists every matrix in full. One that could pass `MAX_FRONT_BYTES` takes the steps
in `STEPS`, in order, until it fits. All else follows from the weights, so only the last step loses
anything, and only hundreds of full Q on a very large plant need that.
"""

import base64
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..control.loops.design_model import DesignModel, Weights
from ..control.solvers.riccati import Accuracy
from ..problem.requirements import Requirement
from ..support.arrays import Array, as_vector
from ..support.errors import InputError
from ..support.formats import plain
from .design import Design, file_entry, model_of, stored_design, weight_vector
from .remeasure import remeasured

MAX_FRONT_BYTES = 90 * 10**6  # the most that the page's upload takes
STEPS = {
    "diagonals": "gives Q and R by their diagonals",
    "observers": "leaves L to be solved for again",
    "triangles": "packs full weights in binary",
    "gains": "leaves K to be solved for again",
    "metrics": "leaves the metrics to be measured again",
    "thinned": "lists only some of the designs",
}
_LEFT_OUT = {"observers": ("L",), "gains": ("K", "Ki", "prefilter"), "metrics": ("metrics",)}
_BYTES_OF_A_NUMBER, _BYTES_OF_A_ZERO = 25, 5  # at most, with the comma and space but no sign


def with_designs(
    outline: dict[str, Any],
    designs: Sequence[Design],
    closest: Sequence[Design],
    favourite: Callable[[], Design] | None = None,
) -> dict[str, Any]:
    """Fill the designs into the rest of a front file. Without a `favourite`, none is dropped."""
    every = [*designs, *closest]
    steps = [step for step in steps_needed(outline, every) if favourite or step != "thinned"]
    data, kept = dict(outline), set(every)
    if favourite and "thinned" in steps:
        room = _room(outline | {"checks": {}})
        most = room // max(_size(_entry(design, steps)) for design in every)
        spread = np.linspace(0, len(every) - 1, max(most - 1, 0)).round().astype(int)
        kept = {favourite(), *(every[i] for i in spread)}
        note = f"The file had room for {len(kept)} of the {len(every)} designs, spread evenly."
        data["notes"] = [*outline["notes"], note]
        data["recommended"] = favourite().id if designs else None
        data["gentle_to_stiff"] = []
    for key, listed in (("designs", designs), ("closest", closest)):
        data[key] = [plain(_entry(design, steps)) for design in listed if design in kept]
    if steps:
        data["compact"] = steps
    return data | {"checks": {}} if "metrics" in steps else data


def steps_needed(outline: Mapping[str, Any], designs: Sequence[Design]) -> list[str]:
    steps: list[str] = []
    room, bare = _room(outline), _room({**outline, "checks": {}})
    for step in STEPS:
        if _fits(designs, steps, bare if "metrics" in steps else room):
            break
        if _helps(step, steps, designs):
            steps.append(step)
    return steps


def stored_designs(
    data: Mapping[str, Any], key: str, model: DesignModel, requirements: tuple[str, ...]
) -> tuple[Design, ...]:
    """Rebuild one of a front file's lists, however it was written."""
    steps = data.get("compact", ())
    checks, remedies = data.get("checks", {}), data.get("remedies", {})
    designs = [
        stored_design(
            _whole(entry, steps, model),
            model,
            requirements,
            checks.get(str(entry["id"])),
            remedies.get(str(entry["id"])),
        )
        for entry in data.get(key, ())
    ]
    if "metrics" in steps and designs:
        # The objectives are named so that they are measured too, like a margin that is one.
        asked = dict.fromkeys(data.get("objectives") or ())
        needs = [Requirement.parse(text, model.plant) for text in requirements]
        designs = remeasured([replace(design, metrics=asked) for design in designs], needs)
    return tuple(designs)


def _room(outline: Mapping[str, Any]) -> int:
    return MAX_FRONT_BYTES - len(json.dumps(outline)) - 1000


def _helps(step: str, taken: Sequence[str], designs: Sequence[Design]) -> bool:
    if step == "triangles":
        entries = (_entry(design, taken) for design in designs)
        return any(isinstance(entry.get(key), np.ndarray) for entry in entries for key in "QRW")
    return step != "observers" or any(design.L is not None for design in designs)


def _fits(designs: Sequence[Design], steps: Sequence[str], room: int) -> bool:
    for design in designs:
        room -= _size(_entry(design, steps))
        if room < 0:
            return False
    return True


def _size(value: Any) -> int:
    """A close upper bound on the length in JSON, found without writing the numbers out."""
    if isinstance(value, np.ndarray):
        used = int(np.count_nonzero(value))
        rows = len(value) if value.ndim > 1 else 0
        marks = int(np.signbit(value).sum()) + 2 * rows + 2
        return _BYTES_OF_A_NUMBER * used + _BYTES_OF_A_ZERO * (value.size - used) + marks
    if isinstance(value, Mapping):
        return sum(len(json.dumps(key)) + _size(item) + 4 for key, item in value.items()) + 4
    return len(json.dumps(plain(value)))


def _entry(design: Design, steps: Sequence[str]) -> dict[str, Any]:
    entry = file_entry(design)
    for key in "QRW" if "diagonals" in steps else ():
        M = entry.get(key)
        if M is not None and np.count_nonzero(M) == np.count_nonzero(M.diagonal()):
            entry[key] = {"diagonal": M.diagonal()}
    if "observers" in steps and isinstance(entry.get("W"), np.ndarray):
        entry["W"] = _factored_noise(design)
    for key in "QRW" if "triangles" in steps else ():
        if isinstance(M := entry.get(key), np.ndarray):
            upper = M[np.triu_indices(len(M))].astype("<f8")
            entry[key] = {"triangle": base64.b64encode(upper.tobytes()).decode()}
    for step in steps:
        for key in _LEFT_OUT.get(step, ()):
            entry.pop(key, None)
    if "metrics" in steps:
        entry.pop("unmet", None)
    return entry


def _factored_noise(design: Design) -> Any:
    """W as the search made it, from variances at the states and at the inputs; or else whole."""
    model, row, W = model_of(design), weight_vector(design), np.asarray(design.W)
    size = np.sqrt(W.diagonal())
    if not (abs(_noise(model, row) - W) <= 1e-9 * size * size[:, None]).all():
        return W
    states, inputs = np.split(row[-model.plant.n - model.plant.m :], [model.plant.n])
    return {"diagonal": states, "inputs": inputs}


def _noise(model: DesignModel, row: Array) -> Array:
    return np.asarray(model.matrices(row[None]).W)[0]


def _whole(entry: Mapping[str, Any], steps: Sequence[str], model: DesignModel) -> Mapping[str, Any]:
    if not steps:
        return entry
    entry, k, n, m = dict(entry), model.order, model.plant.n, model.plant.m
    for key, size in (("Q", k), ("R", m), ("W", n)):
        short = entry.get(key)
        if isinstance(short, Mapping) and "triangle" in short:
            M, (i, j) = np.zeros((size, size)), np.triu_indices(size)
            upper = np.frombuffer(base64.b64decode(short["triangle"]), "<f8")
            M[i, j] = M[j, i] = as_vector(upper, f"The triangle of {key}", len(i), "entry")
            entry[key] = M
        elif isinstance(short, Mapping):
            diagonal = as_vector(short["diagonal"], f"The diagonal of {key}", size, "row")
            entry[key] = np.diag(diagonal)
            if key == "W" and model.observed and "inputs" in short:
                inputs = as_vector(short["inputs"], "The noise at the inputs", m, "input")
                entry[key] = _noise(model, np.r_[np.ones(k + m), diagonal, inputs])
    if "gains" in steps or "observers" in steps:
        entry = _gains(entry, model) | entry
    return {"metrics": {}} | entry if "metrics" in steps else entry


def _gains(entry: Mapping[str, Any], model: DesignModel) -> dict[str, Any]:
    Q, R = (np.array([entry[key]], float) for key in "QR")
    weights = Weights(Q, R, np.array([entry["W"]], float) if model.observed else None)
    for accuracy in (Accuracy.FRONT, Accuracy.UTMOST):
        if (gains := model.solve(weights, accuracy)).ok[0]:
            K, Ki = np.hsplit(gains.K[0], [model.plant.n])
            return {"K": K, "Ki": Ki, "L": None if gains.L is None else gains.L[0]}
    raise InputError(
        f"The weights of design {entry['id']!r:.30} give no gain. The file was edited or damaged; "
        "export it again."
    )
