"""Which plant a script means: the one that it designs a gain for, or else the one that it names."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...plants.diagnosis import looks_discrete
from ...support.arrays import count
from ...support.errors import InputError
from ..candidates import Candidate, candidates, find_plant, is_likely, same, shape_of
from ..reading import (
    SAMPLE_TIME_NAMES,
    Ambiguous,
    Context,
    System,
    Unusable,
    Variables,
    listing,
    simple_name,
)
from .findings import MAX_DESIGNS, DesignCall, Sampling
from .library.designs import NOT_SOLVED
from .library.systems import DELAY, NO_STATES
from .script import Script

_OTHER_PERIODS = ("timestep", "deltat", "tsample", "tsamp", "td", "period", "t", "h")


@dataclass
class Intent:
    """A plant, the call that designs for it, and the call that samples it."""

    found: Candidate
    call: DesignCall | None = None
    sampling: Sampling | None = None
    scope: Mapping[str, Any] | None = None
    whole: Candidate | None = None  # the same plant, with the `unused` columns of B too
    unused: Sequence[int] = ()


@dataclass
class Handed:
    """A system as it was handed to a design, or as it was before it was sampled for that."""

    call: DesignCall
    system: System
    label: str
    is_object: bool
    sampling: Sampling | None = None
    dt: float | None = None


def plants_handed(script: Script) -> dict[str, Handed]:
    """The distinct plants that a script designs for, by name, the last one last."""
    return _options(script, _designs(script)[0])[0]


def find_intent(script: Script, others: Variables, context: Context, wanted: str | None) -> Intent:
    """`others` are the variables of the tables and MAT-files that came with the script."""
    if not script.findings.designs and not _has_plant(script.variables() | others):
        script.try_uncalled()
    variables = others | script.variables()
    handed, faults = _designs(script)
    options, alternatives = _options(script, handed)
    chosen = (alternatives | options).get(wanted or "")
    if options and not chosen and wanted not in [x.name for x in candidates(variables)]:
        if len(options) > 1 or wanted:
            places = listing(dict.fromkeys(x.call.place for x in options.values()), 6)
            number = how_many(script, options.values(), "plant")
            question = f"The script designs for {number}, on {places}. Which?"
            wanted = context.choose("variable", question, list(options))
        chosen = options[wanted or next(iter(options))]
    if chosen:
        for call, cause in faults[-1:]:
            if call.place == chosen.call.place:
                context.warnings.append(
                    f"The script designs again on {call.place}, and later passes differ in ways "
                    f"that are not known, so the plant is an earlier pass's. {_sentence(cause)}"
                )
            elif not wanted and not getattr(cause, "why", "").startswith(NOT_SOLVED):
                _warn_of(call, cause, f"that of {chosen.call.place}", context)
        return _described(script, chosen, variables, context)
    try:
        found = _by_name(script, variables, context)
    except InputError as error:
        if isinstance(error, Ambiguous) or not (blamed := _cause(script, faults)):
            raise
        raise InputError(blamed.reason, "A") from None
    _doubt_name(script, found, context)
    for call, cause in faults[-1:] if not (found.fault or wanted) else ():
        _warn_of(call, cause, found.name, context)
    for item in reversed(handed):
        if _is_same(item.system, found.values):
            return _described(script, item, variables, context)
    return _with_sampling(script, found)


def how_many(script: Script, handed: Collection[Handed], noun: str) -> str:
    is_cut = any(x.call.place in script.findings.cut for x in handed)
    return "at least " * (is_cut or len(script.findings.designs) >= MAX_DESIGNS) + count(
        len(handed), noun
    )


def _warn_of(call: DesignCall, cause: Unusable, instead: str, context: Context) -> None:
    context.warnings.append(
        f"What {call.place} hands to {call.function:.60} is not known, so the plant is "
        f"{instead:.100}. {_sentence(cause)}"
    )


def _sentence(cause: Unusable) -> str:
    return cause.reason.split(". ")[0].rstrip(".") + "."


def _doubt_name(script: Script, found: Candidate, context: Context) -> None:
    """Say where a plant that was found by its name may not be the script's last word on it."""
    findings, names = (
        script.findings,
        {found.name, *found.sources.values()} - {found.sources.get("x0")},
    )
    for name, cause in findings.rivals.items():
        why = getattr(cause, "why", "")
        if why.startswith(DELAY) and "A" not in found.values and "variable" not in context.choices:
            raise InputError(cause.reason, "A")
        if not why.startswith(NOT_SOLVED) and (found.is_system or why.startswith(DELAY)):
            context.warnings.append(
                f"The plant is {found.name:.60}, but the script also makes the system {name:.60}, "
                f"which is not known. {_sentence(cause)}"
            )
    for name in sorted(names & findings.varied.keys())[:1]:
        context.warnings.append(
            f"L{findings.varied[name][1:]} sets {name:.60} several times, to different values. The "
            "plant has the last of them."
        )
    for place in findings.observers[-1:]:
        context.notes.append(
            f"The design on {place} has A transposed, so it was taken as an observer's."
        )


def _has_plant(variables: Variables) -> bool:
    return any(map(is_likely, candidates(variables)))


def _cause(script: Script, faults: list[tuple[DesignCall, Unusable]]) -> Unusable | None:
    """Why there is no plant, where one line is to blame."""
    causes = [*(x for _, x in faults), script.evaluator.halt, script.run.top.missing]
    return next(filter(None, [*causes, *script.findings.rivals.values()]), None)


def _designs(script: Script) -> tuple[list[Handed], list[tuple[DesignCall, Unusable]]]:
    """The designs whose plant is known, and the causes for the others."""
    calls = [x for x in script.findings.designs if x.weights] or script.findings.designs
    handed, faults = [], []
    for call in calls:
        system = script.exported(call.system, call.label)
        if not isinstance(system, System | Unusable):
            continue
        keys = ("A", "B", "num", "den", System.CHANGED)
        parts = [system] if isinstance(system, Unusable) else [system.get(key) for key in keys]
        if cause := next((x for x in parts if isinstance(x, Unusable)), None):
            faults += [(call, cause)] * bool(call.weights)
        elif isinstance(system, System) and ("A" not in system or _are_matrices(parts[:2])):
            handed.append(Handed(call, system, call.label or "A", call.is_object))
        elif call.weights and any(isinstance(x, np.ndarray) and not x.size for x in parts[:2]):
            faults.append((call, Unusable(f"On {call.place}, A or B is an empty matrix.")))
    fitting = [x for x in handed if shape_of(x.system.get("A"))[0] in shape_of(x.system.get("B"))]
    return fitting or handed, faults


def _are_matrices(values: list[Any]) -> bool:
    return all(isinstance(x, np.ndarray) and x.size and x.ndim < 3 for x in values)


def _options(script: Script, handed: list[Handed]) -> tuple[dict[str, Handed], dict[str, Handed]]:
    """The distinct plants by name, each with its last design; and their sampled forms."""
    latest: dict[Any, Handed] = {}
    sampled: dict[str, Handed] = {}
    for item in handed:
        script.run.maths.spend(1)
        if origin := _before_sampling(script, item):
            item.dt = origin.sampling.dt if origin.sampling else None
            sampled[item.label] = item
            outermost = next((x["A"] for x in item.call.scopes if "A" in x), None)
            if not same(script.exported(outermost), item.system["A"]):
                item = origin
        parts = (item.system[key] for key in (*"ABEzpk", "num", "den") if key in item.system)
        latest.pop(
            key := tuple(
                (x + 0.0).tobytes() if isinstance(x, np.ndarray) else str(x) for x in parts
            ),
            None,
        )
        latest[key] = item
    distinct = list(latest.values())
    names = [x.label for x in distinct]
    names = [f"{x.label}@{x.call.line}" if names.count(x.label) > 1 else x.label for x in distinct]
    copies = Counter(names)
    names = [f"{x}/{names[: i + 1].count(x)}" if copies[x] > 1 else x for i, x in enumerate(names)]
    return dict(zip(names, distinct, strict=True)), sampled


def _before_sampling(script: Script, item: Handed) -> Handed | None:
    for sampling in reversed(item.call.samplings):
        sampled = script.exported(sampling.sampled)
        if sampled and (columns := _columns(item.system, sampled)) is not None:
            whole = script.exported(sampling.continuous)
            system = System(_narrowed(script, whole, columns, shape_of(whole["B"])[1]))
            label = sampling.label if sampling.label not in ("", item.label) else "continuous"
            return Handed(item.call, system, label, "C" in system, sampling)
    return None


def _is_same(one: Mapping[str, Any], other: Mapping[str, Any]) -> bool:
    keys = [key for key in ("A", "B", "num", "den", "z", "p", "k") if key in one]
    return all(same(np.ravel(one[key]), np.ravel(other.get(key, ()))) for key in keys)


def _columns(part: Mapping[str, Any], whole: Mapping[str, Any]) -> list[int] | None:
    """Which columns of one plant's B another's are, if the two have the same A."""
    A, B, wide = part.get("A", ()), part.get("B", ()), whole.get("B", ())
    if not _are_matrices([A, B, wide]) or not same(A, whole.get("A")):
        return None
    B, wide = (np.reshape(x, (-1, 1)) if np.size(x) == shape_of(A)[0] else x for x in (B, wide))
    if B.ndim != 2 or wide.ndim != 2 or not len(B) == len(wide) == shape_of(A)[0]:
        return None
    if np.array_equal(B, wide):
        return list(range(B.shape[1]))
    places = [np.flatnonzero((column == wide.T).all(1)) for column in B.T]
    return [int(x[0]) for x in places] if all(x.size for x in places) else None


def _narrowed(script: Script, values: Mapping[str, Any], columns: list[int], m: int) -> Variables:
    """A plant's fields with only some of its `m` inputs."""
    kept = dict(values)
    for key, value in values.items() if columns != list(range(m)) else ():
        if key in ("B", "D") and shape_of(value)[1] == m and np.ndim(value) == 2:
            terms = script.trace(value)
            kept[key] = value[:, columns] if terms is None else script.exported(terms[:, columns])
        elif key.lower().startswith("input") and isinstance(value, list) and len(value) == m:
            kept[key] = [value[i] for i in columns]
    return kept


def _described(script: Script, item: Handed, final: Variables, context: Context) -> Intent:
    """Give a design's A and B the outputs, names and start that the script has for them."""
    call = item.call
    scopes = [script.workspace(scope) for scope in call.scopes]
    scopes[0] = final | scopes[0]
    scope = {name: value for part in scopes for name, value in part.items()}
    relatives = [
        (x, columns)
        for part in scopes
        for x in candidates(part)
        if (columns := _columns(item.system, x.values)) is not None
    ]
    if not relatives and not item.is_object and (plain := _unshifted(item, scopes, context)):
        return _described(script, plain, final, context)
    m = shape_of(item.system.get("B"))[1]
    if any(not x.is_system and _is_same(item.system, x.values) for x, _ in relatives):
        # B is as the script wrote it, so a system with more columns only adds noise to it.
        relatives = [
            x for x in relatives if not x[0].is_system or _is_same(item.system, x[0].values)
        ]
    widest = max((shape_of(x.values["B"])[1] for x, _ in relatives if _is_tall(x)), default=m)
    if item.is_object:
        found = _lone(item.label, item.system, scope)
    elif relatives:
        found, columns = max(relatives, key=lambda x: (x[0].is_system, "C" in x[0].values))
        width = shape_of(found.values["B"])[1] if _is_tall(found) else 1
        found = replace(found, values=_narrowed(script, found.values, columns, width))
    else:
        shares_a = same(scope.get("A"), item.system["A"]) or "A" not in scope
        beside = {key: x for key, x in scope.items() if shares_a or key not in (*"CDcd",)}
        found = next(x for x in candidates(beside | item.system) if x.name == "A")
        found.values.pop("D", None)
    found.origin = f"The plant is what {call.place} hands to {call.function:.60}."
    if item.sampling:
        found.origin = f"The plant is what {item.sampling.place} samples for {call.function:.60}."
    if not item.is_object:
        found.values.pop("E", None)
        found.values |= {key: item.system[key] for key in "ABE" if key in item.system}
        found.sources |= {key: key for key in "ABE" if key not in found.sources}
        _set_time_base(found, item, scope, script, context)
    wide = [x for x in relatives if shape_of(x[0].values["B"])[1] == widest > m and _is_tall(found)]
    whole, columns = max(
        wide, key=lambda x: (x[0].is_system, "D" in x[0].values), default=(None, [])
    )
    unused = [i for i in range(widest) if whole and i not in columns]
    return Intent(found, call, item.sampling, scope, whole, unused)


def _unshifted(item: Handed, scopes: list[Variables], context: Context) -> Handed | None:
    """The plant itself, where a design for A + aI asks that every pole lie left of -a."""
    A = item.system["A"]
    for other in (x.values for part in scopes for x in candidates(part) if not item.call.discrete):
        if not _are_matrices([other.get("A")]) or other["A"].shape != A.shape or len(A) < 2:
            continue
        shift = np.real((A - other["A"]).flat[0])
        is_shift = np.allclose(A, other["A"] + shift * np.eye(*A.shape), 1e-12, 1e-12 * abs(shift))
        if shift and is_shift and same(other["B"], item.system["B"]):
            context.notes.append(
                f"The design on {item.call.place} shifts A by {shift:g} times the identity, which "
                f"keeps every pole left of {-shift:g}. The plant is A without that shift, so the "
                "script's weights give another gain here."
            )
            return replace(item, system=System(item.system | {"A": other["A"]}))
    return None


def _is_tall(found: Candidate) -> bool:
    """Whether B has a row for each state, rather than being one flat list."""
    return shape_of(found.values.get("B"))[0] == shape_of(found.values.get("A"))[0]


def _lone(label: str, system: System, scope: Mapping[str, Any]) -> Candidate:
    beside = {key: x for key, x in scope.items() if simple_name(key) in ("x0", "initialstate")}
    for found in candidates(beside | {label: system}):
        return found
    raise InputError(f"{label:.60} is not a state-space model or a transfer function.")


def _set_time_base(
    found: Candidate, item: Handed, scope: Mapping[str, Any], script: Script, context: Context
) -> None:
    """The function that was called says whether loose matrices are discrete."""
    call, A = item.call, found.values["A"]
    is_sampled = (item.dt or call.discrete) and not item.sampling
    if not is_sampled:
        if item.sampling or (call.discrete is False and not found.is_system):
            found.values.pop("dt", None)
        return
    is_square = len(set(shape_of(A))) == 1 and np.isrealobj(A) and np.isfinite(A).all()
    stated = found.values.get("dt")
    is_stated = shape_of(stated) == (1, 1) and bool(np.any(stated))
    samples_it = any(
        same(script.exported(x.continuous).get("A"), A) for x in script.findings.samplings
    )
    is_continuous = samples_it or (found.is_system and not is_stated)
    if is_continuous and not item.dt and is_square and not looks_discrete(np.atleast_2d(A)):
        found.values.pop("dt", None)
        context.warnings.append(
            f"{call.function:.60} on {call.place} is for a discrete plant, but the script treats "
            "these matrices as continuous elsewhere, and so they are taken."
        )
        return
    found.is_timed = True
    if item.dt:
        found.values["dt"], found.sources["dt"] = item.dt, "The sample time"
    elif not is_stated and not (found.is_system and isinstance(stated, Unusable)):
        _guess_sample_time(found, scope, call, context)


def _guess_sample_time(
    found: Candidate, scope: Mapping[str, Any], call: DesignCall, context: Context
) -> None:
    fields = [(f"{a}.{b}", b, y) for a, x in scope.items() if type(x) is dict for b, y in x.items()]
    for spelling in (*SAMPLE_TIME_NAMES, *_OTHER_PERIODS):
        is_sure = spelling in SAMPLE_TIME_NAMES
        for path, name, value in [*((name, name, x) for name, x in scope.items()), *fields]:
            if simple_name(name) != spelling or shape_of(value) != (1, 1) or np.iscomplexobj(value):
                continue
            if np.all(value > 0) and (is_sure or np.all(value < 1)):
                found.values["dt"], found.sources["dt"] = value, path
                if not is_sure and "dt" not in context.overridden:
                    context.warnings.append(
                        f"{path:.60} was taken as the sample time. If it is not, give that (--dt)."
                    )
                return
    found.values["dt"], found.sources["dt"] = 1.0, ""  # which needs no note besides this warning
    if "dt" not in context.overridden:
        context.warnings.append(
            f"{call.function:.60} on {call.place} shows that the plant is discrete, but its sample "
            "time is not stated, so times are counted in samples. Give it in seconds (--dt)."
        )


def _by_name(script: Script, variables: Variables, context: Context) -> Candidate:
    variables = {k: x for k, x in variables.items() if getattr(x, "why", "") != NO_STATES}
    if not _has_plant(variables):  # it may have stayed inside a function
        inner = {name: script.workspace(x) for name, x in script.findings.locals.items()}
        variables = variables | {name: x for name, x in inner.items() if _has_plant(x)}
    context.step_names |= script.findings.incidental
    context.derived = script.derived
    return find_plant(variables, context, exact=False)


def _with_sampling(script: Script, found: Candidate) -> Intent:
    """Find the call of c2d that takes this plant, or that gives it."""
    transfer = {"num": found.values.get("numerator"), "den": found.values.get("denominator")}
    for sampling in reversed(script.findings.samplings):
        before, after = map(script.exported, (sampling.continuous, sampling.sampled))
        if found.fault:
            break
        if _is_same(before, found.values if "A" in found.values else transfer):
            if not found.is_system:
                found.values.pop("dt", None)
            return Intent(found, sampling=sampling)
        if after and not found.is_system and _is_same(after, found.values):
            found.values["dt"], found.sources["dt"] = sampling.dt, "The sample time"
            found.is_timed = True
            break
    return Intent(found)
