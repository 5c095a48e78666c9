"""Reading templates/step.txt: the step of one controller, for a language to print or to run."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from .tables import Tables

CALLS = ("reset", "resume")
LOOK_UP = "look_up"
_VECTOR = r"(\w+|\(.*?\))"
_PRODUCT = rf" ?([+-]?) ?(\w+) @ {_VECTOR}"


class Equation(NamedTuple):
    """target = value + products, or += if it `adds`; but only where `unless` is false.

    A product is a sign, a table and a vector. A target in `CALLS` stands for that call, and
    `LOOK_UP` for reading a routine's `scheduled` tables at the value.
    """

    target: str
    adds: bool
    value: str
    products: list[tuple[str, str, str]]
    unless: str


class Stage(NamedTuple):
    """Equations that C runs in one loop over `size`; or a call, made `when` a condition holds."""

    size: str
    when: str
    remark: str
    equations: list[Equation]
    names: set[str]


class Routine(NamedTuple):
    """A function of generated code. Its `counts` are the locals that count up from 0.

    It reads the `scheduled` tables, and has no use for its `idle` arguments.
    """

    arguments: list[str]
    result: str
    remark: str
    stages: list[Stage]
    counts: list[str]
    scheduled: list[str]
    idle: list[str]


class View(NamedTuple):
    """The entry of a signal at `start`; or, if it goes `onward`, all from there."""

    signal: str
    start: int
    onward: bool


class Step:
    """The `routines` of a controller with these tables, and the `fields` that it keeps.

    `shapes` has each table's sizes by name, and `signals` each signal's; a count has none. If it
    is `timed`, the caller gives the period. If it `starts`, its first step starts from its reading.
    In `matlab`, the last command is always kept, and the caller keeps state feedback's integrators
    unless an angle wraps or the operating point moves.

    The `scheduled` tables have a first axis over the schedule's points. `followed` is the place of
    the reference that they follow, if they follow one. Ki may be `inside` the integral.
    """

    def __init__(
        self,
        tables: Tables,
        law: str = "",
        timed: bool = False,
        starts: bool = False,
        matlab: bool = False,
        followed: int | None = None,
        inside: bool = False,
    ) -> None:
        text = (Path(__file__).with_name("templates") / "step.txt").read_text().replace("\\\n", "")
        step = "The command u for this instant." + " dt is the time until the next call." * timed
        self._text, self._timed = text.replace("LAW", law).replace("STEP", step), timed
        self._text = self._text.replace("FOLLOWED", str(followed))
        wraps, self._measures = (
            "turns_states" in tables,
            "points" in tables or "nominal_w" in tables,
        )
        callers = matlab and not (wraps or self._measures)
        levels = tables.get("operating_inputs")
        options = {
            "stateless": "L" not in tables and ("Ki" not in tables or callers),
            "remembers": matlab or "D" in tables,
            "feeds_back": matlab or "D" in tables or "L" in tables,
            "resumes": "resume_p" in tables or "resume_z" in tables,
            "clips": "limits" in tables or "highest" in tables,
            "starts": starts,
            "wraps": wraps,
            "measures": self._measures,
            "follows": followed is not None,
            "inside": inside,
            "estimates_move": "operating_estimates" in tables or "forward_estimates" in tables,
            "inputs_move": "forward_inputs" in tables or (levels is not None and levels.ndim > 1),
        }
        self._has = {*tables, *filter(options.get, options)}
        for word, meaning in self._lines(r"define (\w+) = (.*)"):
            self._text = self._text.replace(word, meaning)
        self.fields = dict(self._lines(r"field (\w+): (.*)"))
        self._has |= self.fields.keys()

        shapes = self._declared("table")
        self._absent = "|".join(shapes.keys() - tables.keys())
        self.shapes = {name: shapes[name] for name in tables}
        self.scheduled = [name for name, table in tables.items() if table.ndim > len(shapes[name])]
        pairs = (zip(self.axes(name), table.shape, strict=True) for name, table in tables.items())
        self.sizes = {size: n for each in pairs for size, n in each}
        self.views = {
            name: View(signal, int(start), bool(onward))
            for name, signal, start, onward in self._lines(r"view (\w+) = (\w+)\[(\w+)(:?)\]")
        }
        self.signals = {name: "".join(size) for name, size in self._declared("argument").items()}
        outlines = self._lines(r"routine (\w+)\((.*?)\) ?(\w*) = (.*?): (.*)")
        self.routines: dict[str, Routine] = {}
        for name, *outline in outlines:
            self.routines[name] = self._routine(name, *outline)

    def axes(self, table: str) -> list[str]:
        """The sizes of a table as it is stored."""
        return ["points"] * (table in self.scheduled) + self.shapes[table]

    def stored(self, table: str) -> str:
        """The name of the constant that holds a table."""
        return table + "_table" * (table in self.scheduled)

    def passed(self, call: str) -> list[str]:
        """The arguments of a routine. A reset has none."""
        return self.routines[call].arguments if call in self.routines else []

    def _lines(self, pattern: str, text: str = "") -> list[list[str]]:
        """The groups of each line that matches, if its marks apply."""
        found = re.findall(rf"^ *(?:\[(.*?)\] )?{pattern}$", text or self._text, re.MULTILINE)
        return [
            groups
            for marks, *groups in found
            if all((mark.lstrip("!") in self._has) != (mark[0] == "!") for mark in marks.split())
        ]

    def _declared(self, kind: str) -> dict[str, list[str]]:
        entries = " ".join(line for (line,) in self._lines(f"{kind} (.*)")).split()
        return {name: shape for name, *shape in (re.findall(r"\w+", entry) for entry in entries)}

    def _routine(self, name: str, given: str, result: str, listed: str, remark: str) -> Routine:
        stages = [stage for stage in map(self._stage, listed.split()) if stage.equations]
        stages = self._pruned(stages, result) if self._measures else stages
        used = {k for stage in stages for k in stage.names} - {"dt" * (not self._timed)}
        # A call keeps its arguments, whichever of the tables happen to vary.
        kept = {"r"} if "tracked" in self.sizes else set()
        kept |= {"w"} if "parameters" in self.sizes else set()
        kept = set() if name == "outside" and not used & kept else kept
        arguments = [k for k in given.split() if k in used | kept]
        counts = {e.target for stage in stages for e in stage.equations if e.adds and e.unless}
        scheduled, idle = [k for k in self.scheduled if k in used], sorted({*arguments} - used)
        return Routine(arguments, result, remark, stages, sorted(counts), scheduled, idle)

    def _pruned(self, stages: list[Stage], result: str) -> list[Stage]:
        """Only the equations that lead to the result or to the state."""
        needed, kept = {result, *self.fields, *CALLS}, list[Stage]()
        for stage in reversed(stages):
            own = stage._replace(equations=[], names=set())
            for equation in reversed(stage.equations):
                wanted = self.scheduled if equation.target == LOOK_UP else [equation.target]
                if needed.intersection(wanted):
                    own.equations.insert(0, equation)
                    own.names.update(self._names(equation))
                    needed |= own.names | {*stage.when.split()}
            kept[:0] = [own] * bool(own.equations)
        return kept

    def _names(self, equation: Equation) -> set[str]:
        """The signals and tables that an equation sets or reads."""
        target, _, value, products, unless = equation
        text = " ".join([target, value, unless, *(" ".join(product) for product in products)])
        names = re.findall(r"\w+", text.replace("unwound", "excess Ki"))
        return {self.views[name].signal if name in self.views else name for name in names}

    def _stage(self, name: str) -> Stage:
        heading = rf"stage {name}(?: for (\w+))?(?: if ([\w ]+))?: ?(.*)"
        ((size, when, remark, body),) = self._lines(heading + r"((?:\n .*)+)")
        stage = Stage(size, when, remark, [], set())
        for target, adds, text in self._lines(r"(\w+) ?(\+?)=? ?(.*)", body):
            # Drop each missing table's term, and then the brackets round a lone name.
            text = re.sub(
                rf" [+-] ({self._absent})\b( @ {_VECTOR})?|\b({self._absent}) \+ ", "", text
            )
            text = re.sub(r"(?<!\w)\((\w+)\)", r"\1", text)
            text, _, unless = text.partition(" unless ")
            value, products = re.sub(_PRODUCT, "", text), re.findall(_PRODUCT, text)
            stage.equations.append(Equation(target, bool(adds), value, products, unless))
            stage.names.update(self._names(stage.equations[-1]))
            self.signals.setdefault(target, "" if value == "1" else size)
        return stage


def spelled(text: str, words: dict[str, str], signal: Callable[[str], str]) -> str:
    """Part of an equation in a language, which has its own `words` and way to name a signal."""
    return re.sub(r"\w+", lambda found: words.get(found[0]) or signal(found[0]), text)
