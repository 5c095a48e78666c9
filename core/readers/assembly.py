"""From a file's variables to a plant, with a note of everything assumed on the way."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..plants.diagnosis import looks_discrete, time_base_warning
from ..plants.plant import MAX_INPUTS, MAX_NAME_LENGTH, MAX_STATES, Plant
from ..support.arrays import as_matrix
from ..support.errors import InputError
from .candidates import Candidate, find_plant, shape_of
from .decoding import check_code_page
from .extras import without_misfits
from .reading import Context, Reading, Unusable
from .realisation import from_coefficients, from_roots, without_descriptor

_LABELS = {
    f"{kind}{ending}": size
    for kind, size in (("state", "n"), ("input", "m"), ("output", "p"))
    for ending in ("s", "_units")
}


def assemble(
    variables: Mapping[str, Any], context: Context, dt: float | None, name: str, exact: bool
) -> Reading:
    """Return the plant among `variables`, called `name` unless it has its own.

    `exact` is for a plant file or a form, where every known key is meant as part of the plant. In
    a workspace, C may be a capacitance and `states` may be a simulation's result.
    """
    return build(find_plant(variables, context, exact), context, dt, name, exact)


def build(found: Candidate, context: Context, dt: float | None, name: str, exact: bool) -> Reading:
    """Return the plant that `found` describes."""
    values = {key: value for key, value in found.values.items() if not _is_empty(value)}
    if context.is_workspace and not found.fault:
        values = without_misfits(found, values, context)
    if dt is not None and isinstance(values.get("dt"), Unusable):
        del values["dt"]
    for key, value in values.items():
        if isinstance(value, Unusable) and key not in (*_LABELS, "name"):
            raise InputError(value.reason, key)
    if used := _variables_used(found, values, exact):
        context.notes.append(used)
    _check_delays(found, values, context)
    plant = _dynamics(found, values, context, exact)
    settings = _labels(values, plant, context, exact)
    settings.setdefault("name", name[:MAX_NAME_LENGTH])
    settings.setdefault("canonical", plant.canonical)
    settings["dt"] = _sample_time(found, values, plant, context, dt, exact)
    plant = Plant(plant.A, plant.B, plant.C, plant.D, **settings)
    if (named := plant.replace(builtin=values.get("builtin"))).parameters:  # it gives A and B
        plant = named
    stated = dt is not None or (
        "dt" in found.values and (found.is_system or (exact and not plant.dt))
    )
    if not stated and (warning := time_base_warning(plant)):
        context.warnings.append(warning)
    if isinstance(unit := values.get("time_unit"), str) and unit != "seconds":
        context.warnings.append(
            f"The model's time is in {unit:.30}: read that wherever s is shown."
        )
    check_code_page(str([x for x in map(settings.get, ("name", *_LABELS)) if x != name]), context)
    return context.reading(plant)


def _is_empty(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return not value.size
    return value is None or (isinstance(value, list | str) and not value)


def _variables_used(found: Candidate, values: Mapping[str, Any], exact: bool) -> str | None:
    if found.origin:
        return found.origin
    if found.is_system:
        return f"The plant is the system object {found.name:.60}."
    keys = (*"ABCD", "numerator", "denominator", "x0")
    used = {key: found.sources[key][:60] for key in keys if key in values}
    if not used or (exact and all(key == source for key, source in used.items())):
        return None
    return f"Read from the variables {', '.join(used.values())}."


def _check_delays(found: Candidate, values: Mapping[str, Any], context: Context) -> None:
    for key, value in values.items():
        if not key.startswith("delay ") or not _has_delay(value):
            continue
        source = found.sources[key][:60]
        if key.lower() == "delay delay" and not found.is_system:
            context.warnings.append(
                f"The variable {source} is not part of the plant that was read."
            )
            continue
        raise InputError(
            f"{source} gives the model a time delay, which A and B cannot hold. Fold it into "
            "states first (pade or absorbDelay in MATLAB), or remove it and give the design a "
            "delay instead."
        )


def _has_delay(value: Any, depth: int = 0) -> bool:
    if isinstance(value, Mapping):
        return depth > 2 or any(_has_delay(part, depth + 1) for part in value.values())
    try:
        return not _is_empty(value) and bool(as_matrix(value, "delay").any())
    except InputError:
        return True


def _dynamics(found: Candidate, values: dict[str, Any], context: Context, exact: bool) -> Plant:
    """Return the plant's four matrices, with no names or sample time yet."""
    if "packed" in values:
        return Plant(**_unpacked(found, values, context))
    if "A" not in found.values:
        if "gain" in values:
            matrices = from_roots(*(found.values[key] for key in ("zeros", "poles", "gain")))
        else:
            matrices = from_coefficients(values.get("numerator", []), values.get("denominator", []))
        context.notes.append(
            "The transfer function is in controllable canonical form: each state is the "
            "derivative (if discrete, the next sample) of the one before. The gain needs those "
            "states, so a real plant needs an observer."
        )
        return Plant(*matrices.values(), canonical=True)
    A, B = (found.values[key] for key in "AB")
    C, D, E = (values.get(key) for key in "CDE")
    n = shape_of(A)[0]
    if isinstance(B, np.ndarray) and n > 1 and B.shape == (1, n):
        B = B.T
        context.notes.append("B is one row, so it was taken as the column of a single input.")
    if not exact and not found.is_system and n > 1:
        if shape_of(C) == (1, 1):
            context.warnings.append("C is a single number, so it was not taken as the outputs.")
            C = None
        if C is None and shape_of(D) == (1, 1) and np.any(D):
            context.warnings.append("D is a single number, so it was not taken as feedthrough.")
            D = None
    plant = Plant(A, B, C, D)
    if E is None:
        return plant
    if shape_of(E) != plant.A.shape:
        if found.is_system:
            raise InputError(f"The descriptor matrix E must be {n}x{n}, like A.", "E")
        context.notes.append("E is not the size of A, so it was not taken as a descriptor matrix.")
        return plant
    remarks = context.notes if found.is_system else context.warnings
    remarks.append(
        "E was taken as a descriptor matrix, E dx/dt = A x + B u, and folded into A and B."
    )
    return Plant(*without_descriptor(as_matrix(E, "E"), plant.A, plant.B), plant.C, plant.D)


def _unpacked(found: Candidate, values: Mapping[str, Any], context: Context) -> dict[str, Any]:
    """Split [A B] or [A B; C D]."""
    name = found.sources["packed"][:60]
    M = as_matrix(values["packed"], name)
    rows, columns = M.shape
    sizes = range(max(1, columns - MAX_INPUTS), min(rows, columns - 1, MAX_STATES) + 1)
    about = f"{name} is one {rows}x{columns} matrix"
    if not sizes:
        raise InputError(
            f"{about}, which cannot be [A B] with up to {MAX_STATES} states and {MAX_INPUTS} "
            "inputs. Give A and B by name, or as files such as rig_A.csv and rig_B.csv."
        )
    if "nx" in values:
        n = as_matrix(values["nx"], "nx")[0, 0]
        if n not in sizes:
            raise InputError(f"{about}, which has no room for nx = {n:g} states and an input.")
    elif (
        rows in sizes
        and "states" not in context.choices
        and name.lower() not in ("abcd", "statespace")
        and all(M[k:, k:].any() for k in sizes[:-1])  # a corner of zeros may well be D
    ):
        n = rows
    else:
        question = (
            f"{about}. If it is A alone, add a file for B. If it is [A B; C D], how many states "
            "are there?"
        )
        n = context.choose("states", question, [str(size) for size in sizes])
    n = int(n)
    form = "[A B]" if n == rows else "[A B; C D]"
    context.notes.append(f"{about}, read as {form} with A {n}x{n}.")
    outputs = {"C": M[n:, :n], "D": M[n:, n:]} if n < rows else {}
    return {"A": M[:n, :n], "B": M[:n, n:], **outputs}


def _labels(
    values: Mapping[str, Any], plant: Plant, context: Context, exact: bool
) -> dict[str, Any]:
    keys = ("x0", "name", "watched", "iae_signal", "input_ranges", "canonical", *_LABELS)
    if exact:
        return {key: values[key] for key in keys if key in values}
    settings: dict[str, Any] = {}
    if "x0" in values:
        settings["x0"] = values["x0"]
    if isinstance(values.get("name"), str):
        settings["name"] = " ".join(values["name"].split())[:MAX_NAME_LENGTH]
    for key in (key for key in _LABELS if key in values):
        texts = [values[key]] if isinstance(values[key], str) else values[key]
        size = getattr(plant, _LABELS[key])
        if not isinstance(texts, list) or [type(text) for text in texts] != [str] * size:
            if not context.is_script or isinstance(texts, list):
                context.notes.append(f"{key} was passed over: it is not a list of {size} texts.")
            continue
        texts = [" ".join(text.split())[: MAX_NAME_LENGTH - 10] for text in texts]
        if not key.endswith("_units"):  # Simulink repeats a block's name for each of its states
            copies = Counter(texts)
            texts = [f"{x} ({i})" if x and copies[x] > 1 else x for i, x in enumerate(texts, 1)]
        settings[key] = texts
    if "states" in settings and "outputs" not in settings:
        settings = _selected(plant, settings) | settings
    return settings


def _selected(plant: Plant, settings: Mapping[str, Any]) -> dict[str, list[str]]:
    """The names and units of outputs that are single states."""
    names, units = [""] * plant.p, [""] * plant.p
    for i, row in enumerate(plant.C):
        j = int(row.argmax())
        is_state = row[j] == 1 == np.count_nonzero(row) and not plant.D[i].any()
        if is_state and (name := settings["states"][j] or f"x{j + 1}") not in names:
            names[i], units[i] = name, settings.get("state_units", [""] * plant.n)[j]
    if any(not name and f"y{i}" in names for i, name in enumerate(names, 1)):
        return {}
    return {"outputs": names, "output_units": units}


def _sample_time(
    found: Candidate,
    values: Mapping[str, Any],
    plant: Plant,
    context: Context,
    override: float | None,
    exact: bool,
) -> float | None:
    value, source = values.get("dt"), found.sources.get("dt", "")[:60]
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if override is not None:
        dt = plant.replace(dt=override).dt
        time = f"discrete with sample time {dt:g} s" if dt else "continuous"
        stated = (
            f" (the file says {value:g})" if isinstance(value, float) and value != override else ""
        )
        context.notes.append(f"As asked, the matrices are taken as {time}{stated}.")
        return dt
    if value is None:
        if "dt" not in found.values:
            context.notes.append(
                "The file gives no sample time, so the plant is taken as continuous."
            )
        return None
    if value is True or (isinstance(value, int | float) and value == -1):
        raise InputError(
            "The plant is discrete, but its sample time is not stated. Give it in seconds (--dt).",
            "dt",
        )
    dt = plant.replace(dt=value).dt
    if not dt or source in ("", "dt" * exact):
        return dt
    # A loose dt may be the step of a simulation, or belong to another plant in the file.
    doubtful = found.has_rivals or source in context.step_names
    doubtful &= not (found.is_system or found.is_timed)
    if doubtful and not looks_discrete(plant.A) and not found.name.endswith("d"):
        context.warnings.append(
            f"{source} = {dt:g} seems to serve something else, and A does not look discrete, "
            "so the plant is taken as continuous. If it is discrete, give its sample time."
        )
        return None
    context.notes.append(
        f"{source} {'is' if ' ' in source else '='} {dt:g}, so the plant is taken as discrete."
    )
    return dt
