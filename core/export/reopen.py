"""Reading an exported controller or front back."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..control.loops.realisation import realisation
from ..front.design import Design, controller_of, model_of, run_checks
from ..front.front import FORMAT_VERSION as FRONT_VERSION
from ..front.front import Front
from ..front.remeasure import remeasured
from ..front.settings import MAX_DESIGNS
from ..problem.limits import Limit, checked_limits
from ..problem.requirements import Requirement
from ..support.arrays import count
from ..support.errors import InputError
from ..support.findings import Finding, failure, note, warning
from ..support.formats import check_version
from ..tuning.typed_weights import ALGORITHM as BY_HAND
from .controller_file import FORMAT_VERSION, safeguards
from .schedule_record import measured_keys

MAX_EXPORT_BYTES = 100 * 2**20


@dataclass(frozen=True)
class Opened:
    """A file's front, what was wrong in the file, and what only a controller file holds."""

    front: Front
    findings: tuple[Finding, ...] = ()
    limits: list[Limit] | None = None
    run_id: str | None = None


def open_export(content: bytes) -> Front:
    """Open an exported front or controller file.

    Every gain is solved for again and every metric is measured again, so an edited file cannot pass
    for a sound one.

    Parameters
    ----------
    content : bytes
        The JSON file's content.

    Returns
    -------
    Front
        A controller file gives a front of one design. A design that breaks a requirement is in the
        front's `closest`.

    Raises
    ------
    InputError
        If it is not such a file, its gains do not follow from its weights, or its loop is unstable.
    """
    opened = read_export(content)
    front, limits = opened.front, opened.limits
    notes = front.notes + opened.findings
    if limits and limits != front.input_limits:
        checked = checked_limits(limits, front.plant)
        ends = ", ".join(checked.in_words(front.plant, i) for i in range(len(limits)))
        wording = (
            "The file limits the inputs to {limits}. Give these limits again to export the same "
            "controller."
        )
        notes += (note("own_limits", wording, limits=ends),)
    for d in front.closest[:5] if not front.designs and not front.notes else ():
        wording = "Design {design} does not meet {needs}."
        notes += (failure("unmet", wording, design=d.id, needs=", ".join(d.unmet)),)
    return replace(front, notes=notes)


def read_export(content: bytes) -> Opened:
    """`open_export`, keeping a controller's limits and run."""
    data = _parsed(content)
    if "designs" in data:
        for key in ("designs", "closest"):
            if isinstance(data.get(key), list) and len(data[key]) > MAX_DESIGNS:
                raise InputError(f"The file lists more than {MAX_DESIGNS} designs. No front does.")
        return _verified(data)
    if "K" in data and "plant" in data:
        return _controller(data)
    hint = " It looks like a plant: load it as one." if "A" in data else ""
    raise InputError(f"This JSON file is neither an exported controller nor a front.{hint}")


def _parsed(content: bytes) -> Mapping[str, Any]:
    if len(content) > MAX_EXPORT_BYTES:
        raise InputError(
            f"The file is larger than {MAX_EXPORT_BYTES // 2**20} MB. Export one controller, or "
            "a front of fewer designs."
        )
    try:
        data = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(
            "The file is not JSON, or is cut short. Only a controller or a front that was "
            "exported as JSON can be opened."
        ) from error
    return data if isinstance(data, dict) else {}


def _controller(data: Mapping[str, Any]) -> Opened:
    check_version(data, "controller file", FORMAT_VERSION)
    run = data["run"] if isinstance(data.get("run"), dict) else {}
    design = {key: data[key] for key in ("Q", "R", "K", "Ki", "W", "L") if key in data}
    design |= {"id": run.get("design_id", 0), "metrics": data.get("metrics", {})}
    content = {
        # The front file of the same release: version 3 of that changed no controller file.
        "format_version": min(
            (version := data.get("format_version", 1)) + (version >= 3), FRONT_VERSION
        ),
        **{key: data.get(key) for key in ("plant", "scenario", "requirements")},
        **{key: run.get(key) for key in ("objectives", "seed")},
        "algorithm": run.get("algorithm", BY_HAND),
        "evaluations": run.get("evaluations", 1),
        "designs": [design],
    }
    try:
        opened = _verified(content)
    except InputError as error:
        raise InputError(str(error).replace("front file", "controller file")) from error
    front = opened.front
    (found,) = front.designs + front.closest
    wrong = _contradicted(data, found)
    if wrong:
        raise InputError(
            f"The controller's {wrong[0]} does not fit its plant, scenario and weights. The file "
            "was edited or damaged; design again with the value you want."
        )
    limits = checked_limits(data.get("limits"), front.plant).entries() if "limits" in data else None
    run_id = run.get("run_id")
    return Opened(front, opened.findings, limits, run_id if isinstance(run_id, str) else None)


def _contradicted(data: Mapping[str, Any], design: Design) -> list[str]:
    """The keys that follow from the rest, but were changed: the file describes two controllers."""
    plain = {"law": design.law, "dt": design.dt, "delay": design.scenario.delay}
    wrong = [key for key, value in plain.items() if data.get(key, value) != value]
    if not _same(data.get("prefilter"), design.prefilter, 1e-5):
        wrong.append("prefilter")
    point, system = (
        design.plant.operating_point,
        realisation(model_of(design), controller_of(design)),
    )
    derived = {
        "L": design.L,
        "realisation": dict(zip("ABCD", system, strict=True)),
        "operating_point": point.named() if point else None,
        **safeguards(design),
        **measured_keys(design),
    }
    return wrong + [k for k, value in derived.items() if k in data and not _same(data[k], value)]


def _same(stored: Any, true: Any, floor: float = 1e-9) -> bool:
    """Whether each entry agrees to five digits, or to within `floor` of its matrix's largest."""
    if stored is None or true is None:
        return stored is None and true is None
    if isinstance(true, str | bool | list):  # names
        return bool(stored == true)
    if isinstance(true, Mapping):
        alike = isinstance(stored, dict) and stored.keys() == true.keys()
        return alike and all(_same(stored[key], true[key]) for key in true)
    try:
        found = np.array(stored, float)
    except (TypeError, ValueError, OverflowError):
        return False
    if not np.size(true):
        return not found.size
    true = np.where(np.isfinite(true), true, np.nan)  # the file has null for infinity
    size = floor * abs(np.nan_to_num(true)).max()
    return found.shape == true.shape and np.allclose(found, true, 1e-5, size, equal_nan=True)


def _verified(data: Mapping[str, Any]) -> Opened:
    with np.errstate(all="ignore"):
        front = Front.from_dict(data)
    stored = front.designs + front.closest
    if len({design.id for design in stored}) < len(stored):
        raise InputError("The front file is damaged: two designs share an id. Export it again.")
    if not stored:
        return Opened(front)
    needs = [Requirement.parse(text, front.plant) for text in front.settings.requirements]
    true = remeasured(stored, needs)
    run_checks(true)
    front = replace(front, baseline=front.baseline and remeasured([front.baseline], needs)[0])
    changed = sum(
        any(new.metrics.get(key, value) != value for key, value in old.metrics.items())
        for old, new in zip(stored, true, strict=True)
    )
    wording = "The file's metrics were wrong for {designs}, and were measured again."
    findings = [warning("remeasured", wording, designs=count(changed, "design"))] if changed else []
    listed, closest = true[: len(front)], true[len(front) :]
    designs = tuple(design for design in listed if not design.unmet)
    closest = [design for design in listed if design.unmet] + closest
    if designs and any(design.id == front.recommended for design in closest):
        wording = (
            "The file recommends design {design}, which does not meet the requirements. Another "
            "is recommended in its place."
        )
        findings.append(warning("unmet", wording, design=front.recommended))
    return Opened(replace(front, designs=designs, closest=tuple(closest)), tuple(findings))
