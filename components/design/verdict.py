"""Whether a design is sound: its requirements and checks as one list, under a one-line verdict."""

from typing import Any, NamedTuple

from dash import html
from dash.development.base_component import Component

from core import CHECKS, Design, Finding, Front, Requirement

from ..common import scheduled
from ..common.columns import factor, label, metric_text, unit
from ..common.facts import has_ranges, worst_case
from ..common.text import count, first_sentence, number
from ..common.widgets import Table, hint, icon, notice
from ..runs import remedies

_MOST_NAMED = 3


class CheckResult(NamedTuple):
    """If it has not `passed`, its `label` and `detail` say what went wrong."""

    label: str
    passed: bool
    detail: str


def requirements(front: Front, design: Design) -> list[CheckResult]:
    items = []
    for text in front.settings.requirements:
        need = Requirement.parse(text, front.plant)
        value, sign = design.metrics.get(need.key), "≤" if need.at_most else "≥"
        bound = f"{number(need.bound * factor(need.key), 6)} {unit(front, need.key)}".rstrip()
        name = f"{label(front, need.key)} {sign} {bound}"
        if not need.met(value):
            side = f"is {'above' if need.at_most else 'below'} the required {bound}"
            name = f"{label(front, need.key)} {'is not reached' if value is None else side}"
        detail = f"It is {metric_text(need.key, value)}{' at worst' * worst_case(design)}."
        items.append(CheckResult(name, need.met(value), detail))
    return items


def checks(front: Front, design: Design) -> list[CheckResult]:
    """Those that apply. One with nothing to try is left out, for it has not been passed."""
    scope = "On the nominal plant: " * has_ranges(design)
    if table := scheduled.schedule(design):
        nominal = ", on the nominal plant" * has_ranges(design)
        scope = f"At {scheduled.where(table, table.nominal)} and the schedule's ends{nominal}: "
    return [
        CheckResult(f"It {CHECKS[name].fault}", False, first_sentence(fault))
        if fault
        else CheckResult(CHECKS[name].label, True, scope + CHECKS[name].description)
        for name, fault in design.checks.items()
        if fault or name in front.relevant_checks
    ]


def _row(item: CheckResult) -> list[Any]:
    word, kind = ("passes", "stable") if item.passed else ("fails", "unstable")
    return [
        item.label,
        {"text": word, "className": f"words is-{kind}"},
        {"text": item.detail, "className": "words"},
    ]


def verdict(front: Front, design: Design, reason: str) -> Component:
    """A line that opens into the list. Only the recommended design has a `reason`.

    A reason that compares it with a baseline is the first thing to read, unless a check fails.
    """
    needs, tests = requirements(front, design), checks(front, design)
    items = sorted(needs + tests, key=lambda item: item.passed)
    if failed := [f"{item.label}." for item in items if not item.passed]:
        more = f" And {len(failed) - _MOST_NAMED} more." * (len(failed) > _MOST_NAMED)
        lead = f"Fails {len(failed)} of {len(items)}. "
        text, symbol = " ".join(failed[:_MOST_NAMED]) + more, "exclamation-triangle"
    else:
        met = f" and {count(len(needs), 'requirement')}" * bool(needs)
        lead, symbol = "Recommended. " * bool(reason), "check-circle"
        lead += f"{reason} " * bool(reason and front.baseline)
        kind = "nominal check" if has_ranges(design) else "check"
        text = f"Passes all {count(len(tests), kind)}{met}."
    tone = "danger" if design.unmet else "warning" if failed else "good"
    line = html.Summary(
        [icon(symbol), html.Div([html.Strong(lead), text]), icon("chevron-down")],
        className=f"notice notice-{tone}",
    )
    table = Table("Requirements and checks", [], [_row(item) for item in items])
    folded = [hint(reason)] * bool(reason and not (failed or front.baseline))
    return html.Details([line, *folded, table], id="verdict")


def faults(design: Design, run: str) -> list[Component]:
    """What is wrong, and the remedy, for each failed check."""
    return [_fault(finding, run) for finding in design.checks.values() if finding]


def _fault(finding: Finding, run: str) -> Component:
    wrong = first_sentence(finding)
    advice = [finding.removeprefix(wrong), *remedies.buttons([finding], run)]
    return notice([html.Strong(wrong), *advice], "warning")
