"""What a fit found, and how far to trust it."""

from collections.abc import Sequence

import numpy as np
from dash import html
from dash.development.base_component import Component

from core import Finding, Plant, diagnose

from ..common.text import between, count, number, pole, with_unit
from ..common.widgets import Table, fold, hint, notice
from ..setup.values import duration


def _error(size: float | None, percent: float | None) -> str:
    return number(size, 3) + ("" if percent is None else f" ({max(percent, 0):.1f}%)")


def _errors(plant: Plant) -> list[Component]:
    assert plant.fit
    units = dict(
        zip(plant.states + plant.outputs, plant.state_units + plant.output_units, strict=True)
    )
    rows = [
        [
            with_unit(name, units.get(name, "")),
            _error(errors.held_out, errors.held_out_percent),
            _error(errors.fitted, errors.fitted_percent),
            number(plant.fit.noise.get(name), 3),
        ]
        for name, errors in plant.fit.errors.items()
    ]
    return [
        Table("Errors and noise", ["RMS error", "Held out", "Fitted", "Noise"], rows),
        hint(
            "The percentage says how well the model matches: 100% is exact, and a flat line "
            "scores 0%. Trust the column Held out, which is for data that the model was not "
            "fitted to."
        ),
    ]


def _model(plant: Plant) -> list[Component]:
    assert plant.fit
    record, rows = plant.fit, []
    for name, value in record.values.items():
        ends = between(*plant.uncertain[name], digits=4) if name in plant.uncertain else "–"
        tone = "is-marginal" * (name in record.undetermined)
        cells = {"text": number(value), "className": tone}, {"text": ends, "className": tone}
        rows.append([with_unit(name, plant.parameter_units.get(name, "")), *cells])
    parts: list[Component] = [Table("Values", ["Parameter", "Value", "Uncertainty"], rows)] * bool(
        rows
    )
    facts = []
    if not rows:
        poles = sorted((p for p in np.linalg.eigvals(plant.A) if p.imag >= 0), key=abs)
        facts += [["States", str(plant.n)], ["Poles (1/s)", ", ".join(map(pole, poles))]]
        if point := plant.operating_point:
            signals = zip(
                plant.inputs + plant.outputs, [*point.inputs, *point.outputs], strict=True
            )
            facts += [[f"Operating point of {name}", number(value)] for name, value in signals]
    facts += [["Delay", duration(float(number(record.delay, 3)))]] * bool(record.delay)
    facts += [[f"Offset of {name}", number(size)] for name, size in record.offsets.items()]
    return parts + [Table("The model", [], facts)] * bool(facts)


def figures(plant: Plant, findings: Sequence[Finding]) -> list[Component]:
    warnings = [notice(str(x), "warning") for x in findings if x.severity != "note"]
    notes = [html.P(str(x), className="hint") for x in findings if x.severity == "note"]
    refusal = [notice(text, "danger") for text in [diagnose(plant).refusal] if text]
    return [
        *_errors(plant),
        *refusal,
        *warnings,
        *_model(plant),
        *[fold(f"How it was fitted: {count(len(notes), 'note')}", notes, open=not warnings)]
        * bool(notes),
    ]
