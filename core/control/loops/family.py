"""The plants that a rig might be: a fixed sample of its ranges, and any that were listed."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...plants.plant import Plant
from ...problem.loads import load_columns, trim_column
from ...problem.measured import told_rows
from ...problem.uncertainty import fitted_sets, nominal_value, variant_plant, varied_plant
from ...support.arrays import Array, Indices, count
from ...support.errors import InputError
from .design_model import DesignModel, per_model
from .generalised_plant import GeneralisedPlant
from .schedule import checked_values, frozen, judged_values, nominal_point, variable_of

_ALONG_ONE = 65
_MOST_CORNERS = 64
_INSIDE = 48
_AT_AN_END, _AT_A_POINT = 16, 4  # corners of the ranges, along a schedule


@dataclass(frozen=True)
class Member:
    """One plant of the family. `values` are its uncertain parameters; a listed plant has none.

    `at` is its value of a scheduled variable, unless that is the nominal one.
    """

    label: str
    values: dict[str, float]
    rig: GeneralisedPlant
    at: float | None = None


def uncertain_name(plant: Plant, name: str) -> str:
    """An input's range is a factor, and must not read as a value in its unit."""
    return name if name in plant.parameters else f"the strength of {name}"


@per_model
def family(model: DesignModel) -> list[Member]:
    """Every plant but the nominal one, a schedule's ends, the corners of the ranges, the rest."""
    own = _ranged(model, slice(None))
    if not model.task.scheduled:
        return own
    variable, ends = variable_of(model), checked_values(model)
    inner = [x for x in judged_values(model) if x not in (*ends, nominal_point(model))]
    first, last = (
        [Member(variable.at(x), {}, frozen(model, x), x) for x in values]
        for values in (ends, inner)
    )
    corners = min(2 ** len(model.scenario.uncertain), len(own), _MOST_CORNERS)
    # The points inside take turns at the corners.
    turns = {x: np.arange(min(corners, _AT_AN_END)) * -(-corners // _AT_AN_END) for x in ends}
    for i, x in enumerate(x for x in inner if x in model.scenario.schedule_points):
        turns[x] = np.arange(min(corners, _AT_A_POINT)) + i * _AT_A_POINT
    both = [
        Member(f"{variable.at(x)}, {member.label}", member.values, member.rig, x)
        for x, rows in (turns.items() if own else ())
        for member in _ranged(frozen(model, x), rows % corners)
    ]
    return [*first, *both[: len(ends) * corners], *own, *both[len(ends) * corners :], *last]


def _ranged(model: DesignModel, rows: Indices | slice) -> list[Member]:
    """The plants at some `rows` of the ranges' sample, and any that were listed."""
    scenario, plant, members = model.scenario, model.plant, []
    names = [name for name, _ in scenario.uncertain]
    for point in _points(model)[rows].tolist():
        values = dict(zip(names, point, strict=True))
        label = ", ".join(f"{uncertain_name(plant, k)} = {x:.4g}" for k, x in values.items())
        try:
            members.append(Member(label, values, _varied(model, values)))
        except InputError as error:
            raise InputError(
                f"With {label}: {error} Narrow the uncertainty.", "uncertain"
            ) from None
    for number, data in enumerate(scenario.variants, 2):
        rig = GeneralisedPlant(variant_plant(data, number, plant), scenario, model)
        members.append(Member(f"plant {number}", {}, rig))
    for member in members:
        if member.rig.slots != model.slots:
            raise InputError(
                f"With {member.label}, a sensor gains or loses its feedthrough. Give the nominal "
                "plant a little of it, and keep it in every other.",
                "uncertain",
            )
    return members


def _varied(model: DesignModel, values: dict[str, float]) -> GeneralisedPlant:
    plant, strengths = varied_plant(model.plant, values)
    loads = varied_loads(model, plant, strengths)
    if (strengths != 1).any():
        plant = plant.replace(B=plant.B * strengths, D=plant.D * strengths)
    return GeneralisedPlant(plant, model.scenario, model, loads)


def varied_loads(model: GeneralisedPlant, plant: Plant, strengths: Array) -> Array:
    """The `loads` of a rig that is another plant, with actuators of these strengths."""
    task, nominal = model.task, model.plant.parameters if model.task.trimmed else None
    loads = load_columns(plant, task.loads, model.scenario.feedforward)
    if task.trimmed:
        loads = np.column_stack([loads, trim_column(model.plant, plant, strengths)])
    return np.vstack([loads, told_rows(plant, model.scenario.feedforward, task.loads, nominal)])


def nominal_in_words(model: DesignModel) -> str:
    """Such as 'the nominal plant' or 'v = 10 m/s', to follow 'with'."""
    variable = model.task.variable
    return variable.at(variable.value) if variable else "the nominal plant"


def trim_moves(model: DesignModel) -> bool:
    """Whether some range moves the operating point, and so acts as a load."""
    return model.task.trimmed and any(member.rig.loads[:, -1].any() for member in family(model))


def sampled(model: DesignModel) -> str:
    """Which plants were tried, in words."""
    if model.task.scheduled:
        return _along_the_schedule(model)
    size, listed = len(model.scenario.uncertain), len(model.scenario.variants)
    corners = min(2**size, _MOST_CORNERS) if size else 0
    parts = ["the nominal one"]
    if together := fitted_sets(model.plant, model.scenario.uncertain):
        others = ", combined with the other uncertain values" * (len(together) < size)
        parts += [f"{len(family(model)) - listed} that fit the logs{others}"]
    elif size:
        which = (
            "both ends"
            if size == 1
            else f"all {corners} corners"
            if 2**size == corners
            else f"{corners} corners"
        )
        inside = len(family(model)) - listed - corners
        parts += [f"{which} of the uncertainty", f"{inside} points inside"]
    parts += [f"the {count(listed, 'other')} listed"] * bool(listed)
    total = count(len(family(model)) + 1, "plant")
    caveat = " That is a sample, and no proof." * bool(size)
    return f"{total}: {', '.join(parts[:-1])} and {parts[-1]}.{caveat}"


def _along_the_schedule(model: DesignModel) -> str:
    variable, points = variable_of(model), model.scenario.schedule_points
    along = (
        f"{len(judged_values(model))} values of {variable.name}, from {points[0]:.4g} to "
        f"{variable.shown(points[-1])}: the table's {len(points)} points, and halfway between them."
    )
    if not any(member.values for member in family(model)):
        return along
    return (
        f"{count(len(family(model)) + 1, 'plant')}, which combine a sample of the uncertain values "
        f"with {along} That is a sample, and no proof."
    )


def _points(model: DesignModel) -> Array:
    """The sample of the ranges. Parameters that a fit found to move together do so here."""
    ranges = model.scenario.uncertain
    if not (together := fitted_sets(model.plant, ranges)):
        return _box(model, ranges)
    others = [entry for entry in ranges if entry[0] not in together]
    box, size = _box(model, others), len(next(iter(together.values())))
    # Each set meets the first few corners of the other ranges, and then the rest of their sample.
    corners = min(2 ** len(others), 4)
    rows = np.r_[np.repeat(np.arange(corners), size), np.arange(corners, len(box))]
    columns = {name: np.resize(values, len(rows)) for name, values in together.items()}
    columns |= {name: box[rows, i] for i, (name, _) in enumerate(others)}
    return np.column_stack([columns[name] for name, _ in ranges])


def _box(model: DesignModel, ranges: Sequence[tuple[str, Any]]) -> Array:
    """Corners, each parameter alone at its ends, and a Latin hypercube inside."""
    if not (size := len(ranges)):
        return np.zeros((0, 0))
    low, high = np.array([ends for _, ends in ranges], float).T
    rng = np.random.default_rng(size)
    corners = np.array(list(itertools.product((0, 1), repeat=min(size, 6))))
    # Each further parameter follows another product of the first six: a fractional factorial.
    products = [c for k in (5, 3, 4) for c in itertools.combinations(range(6), k)][
        : max(size - 6, 0)
    ]
    corners = np.column_stack([corners, *(corners[:, c].sum(1) % 2 for c in products)])
    if size == 1:
        inside = np.linspace(0, 1, _ALONG_ONE)[1:-1, None]
    else:
        inside = (rng.permuted(np.tile(np.arange(_INSIDE), (size, 1)), axis=1).T + 0.5) / _INSIDE
    # A range that spans a large factor is sampled evenly in that factor.
    wide = (low * high > 0) & (
        np.maximum(abs(low), abs(high)) > 3 * np.minimum(abs(low), abs(high))
    )
    ratio = np.divide(high, low, out=np.ones(size), where=wide)
    inside = np.where(wide, low * ratio**inside, low + (high - low) * inside)
    nominal = np.array([nominal_value(name, model.plant) for name, _ in ranges])
    alone = [np.where(np.eye(size), end, nominal) for end in (low, high) if size > 1]
    return np.vstack([np.where(corners, high, low), *alone, inside])
