"""The editor's dialog. Field names are those of `core.plant_to_text`."""

from typing import Any

import dash_bootstrap_components as dbc
from dash import dcc, html
from dash.development.base_component import Component

from core import MAX_FILE_BYTES

from ..common.widgets import button, field, fold, select, sends, tabs, text_area, text_box, upload
from ..setup.examples import MAGLEV
from .equations import syntax

FORMS = {"matrices": "State space", "transfer": "Transfer function", "equations": "Equations"}
NEEDED = {
    "matrices": ("A", "B"),
    "transfer": ("numerator", "denominator"),
    "equations": ("equations",),
}
_LINEAR = ("dt", "states", "inputs", "outputs", "state_units", "input_units", "output_units")
# The fields that only some forms show, and use.
ONLY = {
    "matrices": ("A", "B", "C", "D", "canonical", "parameters", "formulas", "fit", *_LINEAR),
    "transfer": ("numerator", "denominator", *_LINEAR),
    "equations": ("equations", "fit"),
}


def field_id(name: Any) -> dict[str, Any]:
    return {"field": name, "of": "editor"}


def _box(name: str, label: str, placeholder: str = "", hint: str = "") -> Component:
    box = field(label, text_box(field_id(name), placeholder=placeholder, debounce=False), hint=hint)
    return _for_its_forms(name, box)


def _for_its_forms(name: str, control: Component) -> Component:
    """Mark a field with the forms that do not use it, under which editor.css hides it."""
    if any(name in names for names in ONLY.values()):
        unused = [f"not-for-{form}" for form, names in ONLY.items() if name not in names]
        control.className = " ".join(["field", *unused])  # type: ignore[attr-defined]
    return control


def _area(name: str, label: str, placeholder: str, rows: int) -> Component:
    return field(label, text_area(field_id(name), rows=rows, placeholder=placeholder))


def _grid(*fields: Component, **props: Any) -> Component:
    return html.Div(list(fields), className="field-grid", **props)


def _fields() -> list[Component]:
    matrices = [
        _grid(
            _area("A", "A", "like [0 1; -2 -3]", 6),
            _area("B", "B", "like [0; 1]", 6),
            _area("C", "C", "blank: every state", 2),
            _area("D", "D", "blank: zero", 2),
        ),
        html.P(
            "Paste MATLAB, NumPy or JSON text, or cells from a spreadsheet. You can also paste a "
            "whole script into A. It is read, never run.",
            className="hint",
        ),
    ]
    transfer = [
        _grid(
            _box("numerator", "Numerator", "like 1 2"),
            _box("denominator", "Denominator", "like 1 3 5"),
        ),
        html.P(
            "Coefficients, highest power first, or a formula such as (s + 2)/(s^2 + 3s + 5) in "
            "the first field.",
            className="hint",
        ),
    ]
    equations = [
        _area(
            "equations", "Parameters and differential equations", "like m*x'' = u - k*sin(x)", 15
        ),
        html.Div(
            [
                html.Span("They are read, never run, and linearised exactly.", className="hint"),
                button(
                    "Start from an example", id="editor-example", **sends("editor-sample", MAGLEV)
                ),
            ],
            className="row-of",
        ),
        syntax(),
    ]
    names = [
        _box(key, f"{kind.capitalize()} {what}", blank)
        for kind in ("state", "input", "output")
        for key, what, blank in (
            (f"{kind}s", "names", "separated by commas"),
            (f"{kind}_units", "units", "none"),
        )
    ]
    states_are = select(
        field_id("canonical"),
        {"no": "physical quantities", "yes": "internal to a transfer function"},
    )
    return [
        tabs("editor-form", "Form of the model", FORMS),
        html.Div(matrices, id="editor-form-matrices", className="stack"),
        html.Div(transfer, id="editor-form-transfer", className="stack", hidden=True),
        html.Div(equations, id="editor-form-equations", className="stack", hidden=True),
        _grid(
            _box("dt", "Sample time, if the model is discrete (s)", "blank: continuous"),
            _box("x0", "Initial state x0", "blank: all ones"),
        ),
        fold(
            "Names, units, limits and disturbances",
            _grid(
                *names,
                _box("watched", "Outputs that must settle, numbered from 0", "all"),
                _box(
                    "iae_signal",
                    "Signal for the IAE metric: a weight for each state",
                    "the outputs' errors",
                ),
                _box("input_ranges", "Actuators' limits, ± about the operating point", "unknown"),
                _box("limits", "Limits of any signal, as low:high", "like force = 0:10"),
                _area("disturbances", "Disturbances, as columns of B", "like wind = [0 1]", 2),
                _for_its_forms("canonical", field("The states are", states_are)),
                _box("drop", "States to leave out", "none"),
            ),
        ),
        fold(
            "Your present design and parameters",
            [
                _grid(
                    _area("suggested_Q", "Your present Q", "like diag(10, 1)", 2),
                    _area("suggested_R", "Your present R", "like 0.1", 2),
                    _box("suggested_sample_time", "Controller's sample time", "like 5 ms"),
                    _box(
                        "suggested_integral",
                        "Outputs with integral action, numbered from 0",
                        "none",
                    ),
                    _box("parameters", "A script's parameters", "none"),
                    _box("suggested_ranges", "Parameters' uncertainty", "like k = 3:5"),
                ),
                html.Div(
                    [
                        _area("formulas", "How the matrices follow from them", "", 1),
                        _area("fit", "What a fit to logs found", "", 1),
                    ],
                    hidden=True,
                ),
            ],
        ),
    ]


def layout() -> Component:
    formats = (
        "or drop files here: .mat, a script or notebook with its helpers, JSON, .npz, .xlsx, "
        f"equations as text, or one CSV for each matrix. Up to {MAX_FILE_BYTES // 10**6} MB."
    )
    entry = [
        upload("editor-upload", "Choose files", formats, MAX_FILE_BYTES, multiple=True),
        html.Div(id="editor-question", role="status"),
        _box("name", "Name", "plant"),
        *_fields(),
    ]
    check = [html.H3("What was read"), html.Div(id="editor-check", className="stack")]
    body = [html.Div(entry, className="stack"), html.Div(check, className="stack editor-side")]
    confirm = [
        html.Span("Delete this plant for good? Its runs are kept."),
        button("Delete", kind="danger", id="editor-delete-confirm"),
        button("Keep", id="editor-delete-cancel"),
    ]
    footer = [
        html.Div(id="editor-error", role="alert", className="field-error"),
        button("Delete", "trash", id="editor-delete", hidden=True),
        html.Div(confirm, id="editor-confirm", className="row-of", hidden=True),
        button("Download JSON", "download", id="editor-download"),
        button("Save as a copy", id="editor-copy", hidden=True),
        button("Save and use", "check-lg", kind="primary", id="editor-save"),
    ]
    dialog = dbc.Modal(
        [
            dbc.ModalHeader(html.H2("My model", id="editor-title")),
            dbc.ModalBody(body),
            dbc.ModalFooter(footer),
        ],
        id="editor",
        size="xl",
        fullscreen="md-down",
        scrollable=True,
        fade=False,
        backdrop="static",
        labelledby="editor-title",
    )
    stores = ("source", "typed", "answer", "remarks", "time", "sample", "fault", "refusal")
    return html.Div(
        [
            dialog,
            *(dcc.Store(f"editor-{name}") for name in stores),
            dcc.Store("editor-unsaved", storage_type="session"),
            dcc.Download("editor-file"),
        ]
    )
