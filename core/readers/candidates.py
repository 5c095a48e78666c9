"""Finding the plant among a file's variables."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np

from ..support.arrays import as_matrix
from ..support.errors import InputError
from .reading import MAX_NESTING, SAMPLE_TIME_NAMES, Context, System, Unusable, listing, simple_name

_MAX_SCOPES = 2000
_MAX_CANDIDATES = 100
_SPELLINGS = {
    "dt": SAMPLE_TIME_NAMES,
    "x0": ("x0", "initialstate"),
    "name": ("name",),
    "states": ("states", "statename", "statenames"),
    "inputs": ("inputs", "inputname", "inputnames"),
    "outputs": ("outputs", "outputname", "outputnames"),
    "state_units": ("stateunits", "stateunit"),
    "input_units": ("inputunits", "inputunit"),
    "output_units": ("outputunits", "outputunit"),
    "time_unit": ("timeunit",),
    "watched": ("watched",),
    "iae_signal": ("iaesignal",),
    "input_ranges": ("inputranges",),
    "canonical": ("canonical",),
    "builtin": ("builtin",),
    "numerator": ("num", "numerator"),
    "denominator": ("den", "denominator"),
}
_FIELDS = {spelling: key for key, spellings in _SPELLINGS.items() for spelling in spellings}
_DELAYS = ("delay", "inputdelay", "outputdelay", "iodelay", "iodelaymatrix", "internaldelay")
_OTHER_NAMES = (("phi", "gamma"), ("phi", "gam"), ("f", "g"))  # of A and B, in other textbooks
_MODEL = re.compile(r"[AB]|[GP]$|(?i:.*(?:sys|plant|model))")
_PACKED = ("statespace", "abcd", "ab")


@dataclass
class Candidate:
    """Variables that may be a plant: `values` and their `sources` in the file, by field."""

    name: str
    is_system: bool = False
    has_rivals: bool = False
    is_timed: bool = False  # its sample time is beyond doubt
    origin: str = ""  # a note on how it was found, if not by its name
    passed: set[str] = field(default_factory=set)  # fields that turned out not to belong
    values: dict[str, Any] = field(default_factory=dict)
    sources: dict[str, str] = field(default_factory=dict)

    def take(self, key: str, scope: Mapping[str, Any], name: str, path: str) -> None:
        self.values[key], self.sources[key] = scope[name], path + name

    @property
    def fault(self) -> Unusable | None:
        core = (self.values.get(key) for key in ("A", "B", "numerator", "denominator", "packed"))
        return next((value for value in core if isinstance(value, Unusable)), None)


def find_plant(variables: Mapping[str, Any], context: Context, exact: bool) -> Candidate:
    """Return the one plant among `variables`, asking which if there are several.

    In a plant file (`exact`), A and B are the plant whatever else it holds.
    """
    if exact and "variable" not in context.choices:
        for candidate in _in_scope("", variables, variables):
            if candidate.name == "A":
                return candidate
    found = list(candidates(variables))
    if wanted := [x for x in found if x.name == context.choices.get("variable")]:
        wanted[0].has_rivals = len(_distinct(found)) > 1
        return wanted[0]
    # Scalars such as a1 and b1 are parameters, and loose num and den are usually derived.
    likely = [x for x in found if is_likely(x)]
    if all(x.name != "A" and _is_derived(x, variables, context) for x in likely):
        likely += [x for x in found if "numerator" in x.values and not x.is_system and not x.fault]
    is_crowded = context.is_script and not all(map(_is_part, variables))
    found = likely or [x for x in found if not (is_crowded and _is_scalar(x))]
    if not found:
        return _last_resort(variables, is_crowded)
    found = [x for x in found if not _is_polynomial(x)] or found
    pieces = [x for x in found if x.name != "A" and _is_derived(x, variables, context)]
    has_pieces = 0 < len(pieces) < len(found)
    if has_pieces:
        found = [x for x in found if not any(x is piece for piece in pieces)]
        is_plain = any(x.name == "A" or (x.is_system and "A" in x.values) for x in found)
        (context.notes if is_plain else context.warnings).append(
            f"Also set, but passed over: {listing(x.name for x in pieces)}. If the plant is "
            "there, choose it (--variable)."
        )
    usable = [x for x in found if not x.fault]
    for broken in (x for x in found if x.fault):
        if not usable or (broken.name == "A" and "variable" not in context.choices):
            return broken
        if not context.is_workspace or not any(x.name == "A" or x.is_system for x in usable):
            context.warnings.append(
                f"{broken.name:.60} was passed over: it could not be worked out."
            )
    distinct = _distinct(usable)
    if len(distinct) == 1 and "variable" not in context.choices:
        distinct[0].has_rivals = has_pieces or len(usable) < len(found)
        return distinct[0]
    question = "The file holds several plants. Which one?" if distinct[1:] else "Which plant?"
    name = context.choose("variable", question, [x.name for x in distinct])
    return next(x for x in distinct if x.name == name)


def candidates(variables: Mapping[str, Any]) -> Iterator[Candidate]:
    """Everything among `variables` that may be a plant."""
    scopes = islice(_scopes(variables, "", 0), _MAX_SCOPES)
    every = (x for path, scope in scopes for x in _in_scope(path, scope, variables))
    return islice(every, _MAX_CANDIDATES)


def is_likely(candidate: Candidate) -> bool:
    return candidate.is_system or candidate.name == "A" or _is_matrix(candidate)


def _is_part(name: str) -> bool:
    """Whether a variable is named like some part of a plant."""
    simple = simple_name(name)
    return simple in (*"abcde", "nx", "m", *_PACKED, *_FIELDS) or bool(re.match("[A-D]", name))


def _is_scalar(candidate: Candidate) -> bool:
    return "A" in candidate.values and shape_of(candidate.values["A"])[0] < 2


def _is_polynomial(candidate: Candidate) -> bool:
    """Whether this is no plant, but s itself or a part of a formula in it."""
    return candidate.is_system and shape_of(candidate.values.get("denominator")) == (1, 1)


def _is_derived(candidate: Candidate, variables: Mapping[str, Any], context: Context) -> bool:
    parts = (candidate.values.get("A"), variables.get(candidate.name))
    return any(id(part) in context.derived for part in parts)


def _scopes(scope: Mapping[str, Any], path: str, depth: int) -> Iterator[tuple[str, Any]]:
    yield path, scope
    if depth < MAX_NESTING and not isinstance(scope, System):
        for name, value in scope.items():
            if isinstance(value, Mapping) and name != "builtin":
                inner = path[:-1] + name if name.startswith("{") else path + name
                yield from _scopes(value, inner + ".", depth + 1)


def _in_scope(path: str, scope: Mapping[str, Any], top: Mapping[str, Any]) -> Iterator[Candidate]:
    names = {name.strip(): name for name in scope if isinstance(name, str)}
    is_system = isinstance(scope, System)
    groups = [
        group for name in names for prefix, suffix in _affixes(name)
        if (group := _matrices(names, name, prefix, suffix, scope))
    ]  # fmt: skip
    if is_system and {"z", "p", "k"} <= scope.keys():
        groups.append({"zeros": "z", "poles": "p", "gain": "k"})
    packed = [name for key, name in names.items() if simple_name(key) in _PACKED]
    for name in packed if not groups else ():
        if not isinstance(scope[name], Mapping):
            groups.append({"packed": name} | ({"nx": "nx"} if "nx" in scope else {}))
    simple = {simple_name(key): name for key, name in names.items()}
    pair = {_FIELDS[key]: simple[key] for key in _FIELDS.keys() & simple.keys()}
    for a, b in _OTHER_NAMES if not groups else ():
        if a in simple and b in simple and _is_pair(scope[simple[a]], scope[simple[b]]):
            outputs = {key: names[key] for key in "CD" if key in names}
            groups.append({"A": simple[a], "B": simple[b]} | outputs)
    if not groups and {"numerator", "denominator"} <= pair.keys():
        groups.append({key: pair[key] for key in ("numerator", "denominator")})
    for group in groups:
        first = next(iter(group.values()))
        title = path[:-1] if path and len(groups) == 1 else path + first.strip()
        candidate = Candidate(title, is_system)
        for key, name in group.items():
            candidate.take(key, scope, name, path)
        _add_settings(candidate, scope, path, simple_name(first)[1:] if "A" in group else "")
        for key in ("x0", "dt") if path else ():  # kept beside a struct or a system
            beside = [x for x in top if _FIELDS.get(simple_name(str(x))) == key]
            if beside and key not in candidate.values:
                candidate.take(key, top, beside[0], "")
        yield candidate


def _is_pair(A: Any, B: Any) -> bool:
    return shape_of(A)[0] == shape_of(A)[1] == shape_of(B)[0] > 1


def _affixes(name: str) -> Iterator[tuple[str, str]]:
    """The ways to read `name` as an A with something around it: Ad, A_lon, sysA, rig_a."""
    if name[:1] in ("A", "a"):
        yield "", name[1:]
    if len(name) > 1 and re.search(r"(?:A|[\W_]a)$", name):
        yield name[:-1], ""


def _matrices(
    names: Mapping[str, str], a: str, prefix: str, suffix: str, scope: Mapping[str, Any]
) -> dict[str, str] | None:
    """Return the names of A to E that share a prefix and a suffix, if there is a B."""
    lower = a[len(prefix)] == "a"
    group = {"A": names[a]}
    if lower and f"{prefix}A{suffix}" in names:
        return None
    for letter in "BCDE":
        own, other = (f"{prefix}{x}{suffix}" for x in (letter, letter.lower())[:: 1 - 2 * lower])
        if own in names:
            group[letter] = names[own]
        elif other in names and (letter == "B" or _fits(letter, scope[names[other]], group, scope)):
            group[letter] = names[other]
        elif letter == "B":
            return None
        elif letter == "C" and "C" in names and _fits("C", scope[names["C"]], group, scope):
            group["C"] = names["C"]  # Ad and Bd share the C and D of A and B
        elif letter == "D" and "D" in names and group.get("C", "") == names.get("C"):
            group["D"] = names["D"]
    return group


def _fits(letter: str, value: Any, group: Mapping[str, str], scope: Mapping[str, Any]) -> bool:
    """Whether a variable with a doubtful name, such as c beside A and B, has the right shape."""
    shapes = {key: shape_of(scope[name]) for key, name in group.items()}
    n, shape = shapes["A"][0], shape_of(value)
    if letter == "D":
        return "C" in group and (shape != (1, 1) or group["C"].islower()) and shape != (0, 0)
    return n > 1 and shape[1] == n and (letter == "C" or shape[0] == n)


def shape_of(value: Any) -> tuple[int, int]:
    """The rows and columns of what may be a matrix, without converting it; (0, 0) if it is not."""
    if isinstance(value, np.ndarray):
        rows, columns = (1, 1, *value.shape)[-2:]
        return rows, columns
    if isinstance(value, list | tuple) and value and not isinstance(value[0], str):
        return (len(value), len(value[0])) if isinstance(value[0], list) else (1, len(value))
    return (1, 1) if isinstance(value, int | float) else (0, 0)


def _add_settings(candidate: Candidate, scope: Mapping[str, Any], path: str, suffix: str) -> None:
    for name in scope:
        simple = simple_name(str(name))
        key = _FIELDS.get(simple) or (_FIELDS.get(simple.removesuffix(suffix)) if suffix else None)
        if name == System.CHANGED:
            candidate.take(name, scope, name, path)
        elif simple in _DELAYS:
            candidate.take(f"delay {name}", scope, name, path)
        elif key is None or key in ("numerator", "denominator"):
            continue
        elif key not in candidate.values or candidate.values[key] is None or simple not in _FIELDS:
            candidate.take(key, scope, name, path)
        elif key in ("dt", "x0") and not same(candidate.values[key], scope[name]):
            other = candidate.sources[key]
            candidate.values[key] = Unusable(f"{other:.60} and {name:.60} differ. Keep one.")


def same(a: Any, b: Any) -> bool:
    try:
        return a is b or np.array_equal(as_matrix(a, "a"), as_matrix(b, "b"))
    except InputError:
        return False


def _is_matrix(candidate: Candidate) -> bool:
    rows, columns = shape_of(candidate.values.get("A"))
    return rows == columns != 1 if "A" in candidate.values else "packed" in candidate.values


def _distinct(found: list[Candidate]) -> list[Candidate]:
    """Drop loose matrices that a system object repeats: the object also says its sample time."""
    kept: list[Candidate] = []
    for candidate in sorted(found, key=lambda x: not x.is_system):
        if not any(_repeats(candidate, other) for other in kept):
            kept.append(candidate)
    return kept


def _repeats(one: Candidate, other: Candidate) -> bool:
    keys = {"A", "B"}
    if one.is_system or not other.is_system or "A" not in one.values:
        keys = (one.values.keys() | other.values.keys()) - {"name"}
    return all(same(one.values.get(key), other.values.get(key)) for key in keys)


def _last_resort(variables: Mapping[str, Any], is_crowded: bool) -> Candidate:
    """A file's only matrix may be [A B]; otherwise say what is missing."""
    by_name = {str(name).strip().upper(): value for name, value in variables.items()}
    matrices = [name for name, x in variables.items() if shape_of(x) not in ((0, 0), (1, 1))]
    is_packed = len(matrices) == 1 and (not is_crowded or 1 not in shape_of(variables[matrices[0]]))
    if is_packed and not by_name.keys() & {*"ABCD"}:
        candidate = Candidate(matrices[0])
        candidate.take("packed", variables, matrices[0], "")
        if "nx" in variables:
            candidate.take("nx", variables, "nx", "")
        _add_settings(candidate, variables, "", "")
        return candidate
    suspects = (x for name, x in variables.items() if not is_crowded or _MODEL.match(name))
    faults = [value for value in suspects if isinstance(value, Unusable)]
    missing = "B" if "A" in by_name else "A"
    if faults and (len(variables) == 1 or missing == "A"):
        raise InputError(f"No plant was found. {faults[0].reason}", "A")
    found = f"Found: {listing(map(str, variables))}." if variables else "No numbers were found."
    raise InputError(
        f"The plant has no {missing}. It needs A and B, or num and den; with one matrix to a "
        f"file, give them together, named like rig_A.csv and rig_B.csv. {found}",
        missing,
    )
