"""The plants that the form can show, and the set-ups of stored runs.

A *key* names a plant: 'builtin:NAME', 'example:NAME', 'saved:ID', or 'run:ID' for a run's own.
"""

from functools import lru_cache
from typing import Any

from core import BUILTIN_PLANTS, InputError, Plant, Run, Settings, Workspace

from .examples import EXAMPLES
from .old_drafts import upgraded
from .sections.parameters import changed_plant
from .settings import changed_fields, nominal, read_settings, starting_values, written
from .summaries import Setup, same_plant
from .values import Values

DEFAULT_PLANT = "example:cart"
REFINE = "refine"  # the algorithm of a refinement
TITLES = {f"example:{name}": f"Example: {example.title}" for name, example in EXAMPLES.items()} | {
    f"builtin:{name}": entry.title for name, entry in BUILTIN_PLANTS.items()
}


def titles(workspace: Workspace, key: str) -> dict[str, str]:
    """The plants on offer. A run's own is among them only while it is chosen."""
    found = TITLES | {f"saved:{id}": f"{name} (saved)" for id, name in workspace.plants().items()}
    if key.startswith("run:") and (run := workspace.run(key.removeprefix("run:"))):
        found[key] = f"{run.plant_name} (from a run)"
    return found


def usual_plant(workspace: Workspace, key: str) -> Plant:
    """The plant that a key names, with its own parameters."""
    kind, _, name = key.partition(":")
    if key in TITLES:
        return (BUILTIN_PLANTS[name] if kind == "builtin" else EXAMPLES[name]).build()
    if kind == "run" and workspace.run(name):
        return request(workspace, name)[0]
    if kind == "saved" and name in workspace.plants():
        return workspace.plant(name)
    raise InputError("This plant was deleted. Choose another.", "plant")


def first_values(key: str, plant: Plant) -> dict[str, Any]:
    """The form of a plant or an example before anything is typed."""
    kind, _, name = key.partition(":")
    return starting_values(plant) | dict(EXAMPLES[name].values if kind == "example" else {})


def carried_over(old: Plant, values: Values, new: Plant) -> dict[str, Any] | None:
    """What was typed for a plant, for its edited form; None if their signals differ."""
    if not values or (old.n, old.m, old.p) != (new.n, new.m, new.p):
        return None
    before, values = starting_values(old), upgraded(old, values)
    own = [k for k in changed_fields(before, values) if not k.startswith("parameter:")]
    return starting_values(new) | {name: values[name] for name in own if name in values}


def with_variants(workspace: Workspace, values: Values) -> Values:
    """Fetch the other plants that a run listed. They can be too large for a browser to keep."""
    if not (values.get("variants_of") and values.get("use_variants")):
        return values
    if not workspace.run(run := values["variants_of"]):
        raise InputError(
            "The original run was deleted, and its other plants with it. Switch this off.",
            "variants",
        )
    return {**values, "variants": request(workspace, run)[1].scenario.variants}


def read_setup(workspace: Workspace, key: str, values: Values) -> Setup:
    plant = changed_plant(usual_plant(workspace, key), values)
    return plant, read_settings(plant, with_variants(workspace, values))


@lru_cache(maxsize=64)
def request(workspace: Workspace, run: str) -> Setup:
    """What a run was asked, which never changes."""
    return workspace.request(run)


@lru_cache(maxsize=16)
def run_setup(workspace: Workspace, run: str) -> Setup:
    """A run's request, without the automatic values that a front from a file spells out.

    Left in the form, those would no longer follow the other fields.
    """
    plant, settings = request(workspace, run)
    if settings.origin:  # whose parent is gone: offer a search of the same job
        kept = ("scenario", "objectives", "requirements")
        return plant, _untabled(Settings(**{name: getattr(settings, name) for name in kept}))
    if settings.lower is None or settings.upper is None:
        return plant, settings
    settings = _untabled(settings)
    unstarted = settings.scenario.replace(x0=None)
    if unstarted.resolve(plant).x0 == settings.scenario.x0:
        settings = settings.replace(scenario=unstarted)
    unbounded = settings.replace(lower=None, upper=None, scale=None)
    untimed = unbounded.replace(scenario=settings.scenario.replace(horizon=None, pace=None))

    def chosen(full: Settings) -> tuple[Any, ...]:
        return full.lower, full.upper, full.scale, full.scenario.horizon

    for plainer in (untimed, unbounded):
        try:
            if chosen(nominal(plant, plainer)) == chosen(settings):
                return plant, plainer
        except InputError:
            continue
    return plant, settings


def _untabled(settings: Settings) -> Settings:
    """Without what a search found for its schedule, which suits that plant and range alone."""
    return settings.replace(
        scenario=settings.scenario.replace(schedule_points=(), schedule_gaps=())
    )


def run_values(workspace: Workspace, run: str) -> dict[str, Any]:
    """The form that would start this run again."""
    values = written(*run_setup(workspace, run))
    listed = values.pop("variants", None)
    return values | ({"variants_of": run} if listed else {})


def plant_key(workspace: Workspace, run: str, plant: Plant, preferred: str = "") -> str:
    """The built-in, example or saved plant that a run used, or else the run's own copy."""
    saved = [f"saved:{id}" for id, name in workspace.plants().items() if name == plant.name]
    examples = [f"example:{name}" for name in EXAMPLES]
    for key in dict.fromkeys([preferred, f"builtin:{plant.name}", *saved, *examples]):
        try:
            usual = usual_plant(workspace, key)
            if usual.name != plant.name or not same_plant(usual, plant):
                continue
            values = {f"parameter:{name}": x for name, x in plant.parameters.items()}
            if key in TITLES or _content(changed_plant(usual, values)) == _content(plant):
                return key
        except InputError:
            continue
    return f"run:{run}"


def _content(plant: Plant) -> tuple[Any, ...]:
    """What matters of a plant beyond `Plant.matches`."""
    ranges = None if plant.input_ranges is None else plant.input_ranges.tolist()
    data = plant.to_dict()
    return ranges, plant.canonical, plant.suggested, data.get("equations"), data.get("valid")


def parent_of(workspace: Workspace, run: Run) -> Run | None:
    """The stored run whose design this one refines."""
    try:
        origin = request(workspace, run.id)[1].origin if run.algorithm == REFINE else None
    except InputError:
        return None
    return workspace.run(origin.run) if origin and origin.run else None


def setup_run(workspace: Workspace, id: str | None) -> str | None:
    """The stored run whose set-up lies behind this one: itself, unless it is a refinement."""
    run = workspace.run(id) if id else None
    while run and (parent := parent_of(workspace, run)):
        run = parent
    try:
        return run.id if run and run_values(workspace, run.id) else None
    except InputError:
        return None  # its request is damaged, and the form must go on working
