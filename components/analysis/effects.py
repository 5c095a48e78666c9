"""Which weights matter: how the objectives move when each weight doubles."""

import math
from collections.abc import Sequence
from typing import Any

from dash import html
from dash.development.base_component import Component

from core import METRICS, Design, weight_effects

from ..common import facts
from ..common.widgets import Table, hint

_NOTICED = 5e-4


def _cell(name: str, change: float | None, stable: bool, most: float) -> dict[str, Any]:
    if change is None:
        return {"text": "not reached" if stable else "unstable", "className": "is-unstable"}
    if abs(change) < _NOTICED:
        return {"text": "0", "className": "zero"}
    size = f"{100 * change:+,.{1 if abs(change) < 0.1 else 0}f}".replace("-", "−")
    text = "from 0" if math.isinf(change) else size + (" pt" if name == "overshoot" else "%")
    better = (change > 0) == METRICS[name].maximised
    share = min(abs(change) / most, 1)
    return {"text": text, "className": f"bar {'better' if better else 'worse'}", "share": share}


def table(design: Design, name: str, objectives: Sequence[str]) -> list[Component]:
    effects = weight_effects(design, objectives)
    sizes = [abs(x) for each in effects for x in each.changes.values() if x and math.isfinite(x)]
    most = min(max([0.1, *sizes]), 1)
    rows = [
        [
            f"{effect.matrix}: {effect.signal}",
            *(_cell(key, change, effect.stable, most) for key, change in effect.changes.items()),
        ]
        for effect in effects
    ]
    columns = ["If this weight doubles", *(METRICS[key].label for key in objectives)]
    points = " 'pt' means percentage points." * ("overshoot" in objectives)
    worst = " Each change is that of the worst case." * facts.worst_case(design)
    return [
        html.H3(["Which weights matter ", html.Span(name, className="hint")]),
        Table("Which weights matter", columns, rows),
        hint(f"Green is better, red worse.{points}{worst}"),
    ]
