"""What the page remembers. All of it lives in the browser; the server keeps only a cache.

A *reference* names a design: {"run": id, "design": id}, or for weights typed by hand
{"run": id, "design": "own", "q": text, "r": text}, with "w" too where there is an observer.
"""

import threading
from collections import OrderedDict, deque
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from dash import dcc

from core import Design, Front, InputError, Workspace, lqr, parse_matrix

from .text import exact

THEME = "theme"  # "light" or "dark"
VIEW = "view"  # "explore" or "compare"
RUN = "run-id"  # the open run's id
VERSION = "version"  # {"run", "revision", "active"}: changes when the open run's front does
DRAWN = "drawn"  # VERSION once its points are sent. The design follows this, so they come first
SELECTION = "selection"  # the reference asked for; without one, the recommended design is shown
SHOWN = "shown"  # the reference on display, with its metrics: what is pinned and exported
PAINTED = "painted"  # SHOWN a frame later. All else follows this, so that the response comes first
INSPECTED = "inspected"  # PAINTED, but only while a tab other than the first is open
RUN_SHOWN = "run-shown"  # the id of the run whose design is on display
POINTS = "points"  # the front as columns of metrics, with its unmarked scatter
FILTERS = "filters"  # {"run", "ranges": {metric: [least, most]}}, None for an open end
PINS = "pins"  # up to four references, each with its metrics and its slot, from 0
OVERLAY = "overlay"  # the id of a second run, drawn behind the open one
LOGS = "logs"  # {metric: whether its axis is logarithmic}, where the user has chosen
RESTED = "selection-rested"  # the reference on display, once it has stayed for a moment
SLIDER = "slider-value"  # {"run", "value"}: where a scheduled design is shown
OPEN_RUN = "open-run"  # a button that sends a run's id, or a reference, here opens that run
PICK = "pick"  # and one that sends a design's id, or a reference, shows that design
FITTING = "fitting-command"  # what is sent here is carried out by the fitting dialog
REPLAYING = "replaying"  # the replay dialog's buttons send their commands here
OWN = "own"
FILES_WEIGHTS = "File's weights"

Reference = Mapping[str, Any]
_REMEMBERED = 128
_FRONTS_REMEMBERED = 4


def stores() -> list[dcc.Store]:
    ids = THEME, RUN, VERSION, DRAWN, SELECTION, SHOWN, PAINTED, INSPECTED, POINTS, OVERLAY
    passing = [dcc.Store(id) for id in (*ids, LOGS, RESTED, OPEN_RUN, PICK)]
    return [*passing, *(dcc.Store(id, storage_type="session") for id in (FILTERS, PINS))]


def reference(source: Reference) -> dict[str, Any]:
    return {
        key: source[key] for key in ("run", "design", "q", "r", "w") if source.get(key) is not None
    }


def as_text(weight: Any) -> str:
    """A weight in full precision: its diagonal, if that is all it has."""
    if not (weight - np.diag(weight.diagonal())).any():
        return ", ".join(map(exact, weight.diagonal()))
    return "[" + ";\n ".join(" ".join(map(exact, row)) for row in weight) + "]"


def authors_reference(run: str, front: Front) -> dict[str, Any] | None:
    """The Q and R of the plant's file, if they fit the run; with the recommended design's W."""
    given, found = front.plant.suggested, front.designs or front.closest
    if not (found and given) or given.Q is None or given.Q.shape != found[0].Q.shape:
        return None
    own = {"run": run, "design": OWN, "q": as_text(given.Q), "r": as_text(given.R)}
    if found[0].W is not None:
        own["w"] = as_text((front.knee if front.designs else found[0]).W)
    return own


def is_the_files(front: Front) -> bool:
    """Whether the front's baseline is the design of the plant's file."""
    return front.baseline_name == "the file's own design"


def baseline_title(front: Front) -> str:
    return FILES_WEIGHTS if is_the_files(front) else front.baseline_name


def design_name(source: Reference) -> str:
    if "name" in source:
        return str(source["name"])
    return "Your weights" if source["design"] == OWN else f"Design {source['design']}"


def pin_name(pin: Reference) -> str:
    return f"Pin {'ABCD'[pin['slot']]}"


def ranges(filters: Mapping[str, Any] | None, run: str) -> dict[str, list[float | None]]:
    """The filters, if they were set on this run."""
    return filters["ranges"] if filters and filters.get("run") == run else {}


@dataclass(frozen=True)
class Choice:
    """A design, and a front that holds it and describes how it was found."""

    front: Front
    design: Design


class Designs:
    """Finds the design behind a reference.

    A search can beat a design while someone is looking at it. Those lately shown are remembered,
    so that they can still be pinned, tried and exported.
    """

    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self._recent: OrderedDict[Hashable, Choice] = OrderedDict()
        self._drawn: deque[tuple[str, Front]] = deque(maxlen=_FRONTS_REMEMBERED)
        self._lock = threading.Lock()

    def drawn(self, run: str, front: Front) -> None:
        """Note a front sent to a page: its points can be clicked after the search has moved on."""
        with self._lock:
            self._drawn.appendleft((run, front))

    def front(self, run: str) -> Front:
        front = self.workspace.front(run)
        if front is None:
            raise InputError("That run has no designs, or was deleted. Open another in History.")
        return front

    def find(self, source: Reference) -> Choice:
        front, key = self.front(source["run"]), tuple(map(str, reference(source).values()))
        with self._lock:
            known = self._recent.get(key)
            earlier = [each for run, each in self._drawn if run == source["run"]]
        if source["design"] == OWN:
            choice = known or _typed(front, *(str(source.get(key) or "") for key in "qrw"))
        else:
            held = (
                Choice(each, design)
                for each in (front, *earlier)
                for design in (*each.designs, *each.closest, *filter(None, [each.baseline]))
                if design.id == source["design"]
            )
            found = next(held, known)
            if found is None:
                raise InputError("That design is not on this run's front.")
            choice = found
        side = "closest" if choice.design.unmet else "designs"
        alone: dict[str, Any] = {"designs": (), "closest": (), side: (choice.design,)}
        with self._lock:
            self._recent[key] = Choice(replace(choice.front, **alone), choice.design)
            self._recent.move_to_end(key)
            if len(self._recent) > _REMEMBERED:
                self._recent.popitem(last=False)
        return choice


def _typed(front: Front, q: str, r: str, w: str) -> Choice:
    """Judged like the front, unless it needs a longer horizon to settle in."""
    W = parse_matrix(w, "W") if w else None
    Q, R, needs = parse_matrix(q, "Q"), parse_matrix(r, "R"), front.settings.requirements
    for scenario in (front.scenario, front.scenario.replace(horizon=None)):
        own = lqr(front.plant, Q, R, scenario=scenario, requirements=needs, W=W)
        design = (own.designs + own.closest)[0]
        if design.metrics["settling_time"] is not None:
            break
    return Choice(own, design)
