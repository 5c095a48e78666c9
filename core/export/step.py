"""Reading templates/step.txt: the step of one controller, for a language to print or to run."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from .tables import Tables

CALLS = ("reset", "resume")
_VECTOR = r"(\w+|\(.*?\))"
_PRODUCT = rf" ?([+-]?) ?(\w+) @ {_VECTOR}"


class Equation(NamedTuple):
    """target = value + products, or += if it `adds`; but only where `unless` is false.

    A product is a sign, a table and a vector. A target in `CALLS` stands for that call.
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
    """A function of generated code. Its `counts` are the locals that count up from 0."""

    arguments: list[str]
    result: str
    remark: str
    stages: list[Stage]
    counts: list[str]


class Step:
    """The `routines` of a controller with these tables, and the `fields` that it keeps.

    `shapes` has each table's sizes by name, and `signals` each signal's; a count has none. If it
    is `timed`, the caller gives the period. If it `starts`, its first step starts from its reading.
    In `matlab`, the last command is always kept, and the caller keeps state feedback's integrators
    unless an angle wraps.
    """

    def __init__(
        self,
        tables: Tables,
        law: str = "",
        timed: bool = False,
        starts: bool = False,
        matlab: bool = False,
    ) -> None:
        text = (Path(__file__).with_name("templates") / "step.txt").read_text().replace("\\\n", "")
        step = "The command u for this instant." + " dt is the time until the next call." * timed
        self._text, self._timed = text.replace("LAW", law).replace("STEP", step), timed
        wraps = "turns_states" in tables
        options = {
            "stateless": "L" not in tables and ("Ki" not in tables or (matlab and not wraps)),
            "remembers": matlab or "D" in tables,
            "feeds_back": matlab or "D" in tables or "L" in tables,
            "resumes": "resume_p" in tables or "resume_z" in tables,
            "clips": "limits" in tables or "highest" in tables,
            "starts": starts,
            "wraps": wraps,
        }
        self._has = {*tables, *filter(options.get, options)}
        for word, meaning in self._lines(r"define (\w+) = (.*)"):
            self._text = self._text.replace(word, meaning)
        self.fields = dict(self._lines(r"field (\w+): (.*)"))
        self._has |= self.fields.keys()

        shapes = self._declared("table")
        self._absent = "|".join(shapes.keys() - tables.keys())
        self.shapes = {name: shapes[name] for name in tables}
        pairs = (zip(shapes[name], table.shape, strict=True) for name, table in tables.items())
        self.sizes = {size: n for each in pairs for size, n in each}
        self.signals = {name: "".join(size) for name, size in self._declared("argument").items()}
        outlines = self._lines(r"routine (\w+)\((.*?)\) ?(\w*) = (.*?): (.*)")
        self.routines = {name: self._routine(*outline) for name, *outline in outlines}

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

    def _routine(self, given: str, result: str, listed: str, remark: str) -> Routine:
        stages = [stage for stage in map(self._stage, listed.split()) if stage.equations]
        used = {name for stage in stages for name in stage.names} - {"dt" * (not self._timed)}
        used |= {"r"} if "tracked" in self.sizes else set()
        counts = {e.target for stage in stages for e in stage.equations if e.value == "1"}
        return Routine(
            [k for k in given.split() if k in used], result, remark, stages, sorted(counts)
        )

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
            stage.names.update([target], re.findall(r"\w+", text.replace("unwound", "excess")))
            text, _, unless = text.partition(" unless ")
            value, products = re.sub(_PRODUCT, "", text), re.findall(_PRODUCT, text)
            stage.equations.append(Equation(target, bool(adds), value, products, unless))
            self.signals.setdefault(target, "" if value == "1" else size)
        return stage


def spelled(text: str, words: dict[str, str], signal: Callable[[str], str]) -> str:
    """Part of an equation in a language, which has its own `words` and way to name a signal."""
    return re.sub(r"\w+", lambda found: words.get(found[0]) or signal(found[0]), text)
