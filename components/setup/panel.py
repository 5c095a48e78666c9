"""The sidebar's callbacks: show a plant's form, check it as it is filled in, and start a run.

Write to `LOAD` to change what it shows: {"plant": key}, with "values" to fill it in or with
{"do": "reset"}; or {"do": "edit", "run": id} for a run's set-up. It follows the open run unasked.
"""

from typing import Any

from dash import ALL, Dash, Input, Output, State, ctx, no_update
from dash.exceptions import PreventUpdate

from core import InputError, Workspace, each_state

from ..common.flattening import flattened
from ..common.state import RUN
from ..common.widgets import options, script
from .drafts import Drafts, drafted
from .fields import FILL, Fields
from .layout import DRAFT, LOAD, MEMORY, bodies
from .layout import layout as layout
from .preview import COMMAND, fault, preview
from .rows import EDIT, edited
from .sections import SECTIONS
from .sections.job.starts import as_lines
from .sections.method import algorithm_options
from .sources import DEFAULT_PLANT, read_setup, setup_run, titles, usual_plant
from .values import Values

_FIELDS = {"plant": ALL, "field": ALL}
_ROWS_IN = {"move": "job", "load": "job", "fed": "job", "bias": "sensors", "bound": "limits"}
_SHOWN = "setup-shown"  # {"plant", "run", "aside", "opened"}: the form, and the run it follows
_VISIBLE = (
    State("plant", "value"),
    State(DRAFT, "data"),
    State(_FIELDS, "value"),
    State(_FIELDS, "id"),
)


def register(app: Dash, workspace: Workspace) -> None:
    _register_showing(app, workspace)
    _register_checking(app, workspace)
    _register_buttons(app, workspace)


def _carry_out(drafts: Drafts, key: str, asked: Any, run: str | None) -> tuple[str, Values | None]:
    """The plant to show, and its values if they are not those of its draft."""
    verb = asked.get("do")
    if run and verb in ("follow", "edit"):
        own = drafts.key_of(run, key)
        if verb == "edit" and own == key and drafts.runs.get(key) == run:
            return key, None  # its changes so far stay
        return own, drafts.follow(own, run)
    if verb in ("restore", "discard"):
        values = drafts.take_aside(key)
        return key, drafts.replace(key, values) if values and verb == "restore" else None
    values = drafts.first(key) if verb == "reset" else asked.get("values")
    return key, values and drafts.replace(key, values)


def _register_showing(app: Dash, workspace: Workspace) -> None:
    app.clientside_callback(
        script("runOpened"),
        Output("setup-opened", "data"),
        Input(RUN, "data"),
        State("setup-started", "data"),
    )

    @app.callback(
        [Output(f"{name}-fields", "children") for name in SECTIONS],
        Output("plant", "options"),
        Output("plant", "value"),
        Output(_SHOWN, "data"),
        Output(MEMORY, "data"),
        Input("plant", "value"),
        *(Input(id, "data") for id in (LOAD, COMMAND, "setup-opened")),
        *(State(id, "data") for id in (_SHOWN, DRAFT, MEMORY)),
    )
    def show(key: str, load: Any, command: Any, opened: Any, shown: Any, *kept: Any) -> Any:
        drafts, opened, fired = Drafts.of(workspace, *kept), opened or {}, ctx.triggered_prop_ids
        if not shown:
            shown = {"plant": DEFAULT_PLANT}
            key = key if "plant.value" in fired else drafts.last_plant() or key
        asked = load if f"{LOAD}.data" in fired else {}
        asked = command["value"] if f"{COMMAND}.data" in fired else asked
        run = setup_run(workspace, asked.get("run") or opened.get("run"))
        key = str(asked.get("plant") or key)
        key = key if key in titles(workspace, key) else DEFAULT_PLANT
        # A newer trigger cancels a pending call, so news is told by the data and not by `fired`.
        if run and opened != shown.get("opened") and run != shown.get("run") and not asked:
            if opened["how"] == "started":
                drafts.runs[opened["plant"]] = run
            elif not (opened["how"] == "reloaded" and run in drafts.runs.values()):
                asked = {"do": "follow"}
        key, values = _carry_out(drafts, key, asked, run)

        on_show = drafted(drafts.draft, key) if "opened" in shown else {}
        values = values or drafts.typed(key)
        controls: list[Any] = [no_update] * len(SECTIONS)
        if key != shown["plant"] or values != on_show or "name" in asked:
            made = bodies(key, usual_plant(workspace, key), values or drafts.first(key))
            controls = [*map(flattened, made)]
        now = {"plant": key, "run": run, "aside": bool(drafts.aside.get(key)), "opened": opened}
        return *controls, options(titles(workspace, key)), key, now, drafts.memory()

    app.clientside_callback(script("showSetup"), Input(LOAD, "data"), prevent_initial_call=True)

    @app.callback(
        Output("algorithm-options", "children"),
        Input({"plant": ALL, "field": "algorithm"}, "value"),
        State({"plant": ALL, "field": "algorithm"}, "id"),
        State(_FIELDS, "id"),
        State(DRAFT, "data"),
        prevent_initial_call=True,
    )
    def show_options(names: list[str], own: list[Any], ids: list[Any], draft: Any) -> Any:
        if not names or any(id["field"].startswith(f"option:{names[0]}:") for id in ids):
            return no_update
        key = own[0]["plant"]
        return algorithm_options(Fields(key, drafted(draft, key)), names[0])


def _register_checking(app: Dash, workspace: Workspace) -> None:
    app.clientside_callback(
        script("keepDraft"),
        Output(DRAFT, "data"),
        Input(_FIELDS, "value"),
        Input(_SHOWN, "data"),
        State(DRAFT, "data"),
        prevent_initial_call=True,
    )

    @app.callback(
        Output("preview", "data"),
        *(Output(id, "children") for id in ("sensors-advice", "run-doubts")),
        *(Output(f"plant-{name}", "children") for name in ("about", "poles", "modes")),
        Input("setup-typed", "data"),
        prevent_initial_call=True,
    )
    def check(typed: Any) -> tuple[Any, ...]:
        return preview(workspace, typed)

    app.clientside_callback(
        script("markForm"),
        Output("run-error", "children"),
        Input("preview", "data"),
        Input("refusal", "data"),
        prevent_initial_call=True,
    )


def _register_buttons(app: Dash, workspace: Workspace) -> None:
    def visible(key: str, draft: Any, typed: list[Any], ids: list[Any]) -> Values:
        """What the form shows, or is about to."""
        shown = {id["field"]: x for id, x in zip(ids, typed, strict=True) if id["plant"] == key}
        return shown or Drafts.of(workspace, draft, None).current(key)

    @app.callback(
        Output(RUN, "data", allow_duplicate=True),
        Output("setup-started", "data"),
        Output("refusal", "data"),
        Input("run", "n_clicks"),
        *_VISIBLE,
        running=[(Output("run", "disabled"), True, False)],
        prevent_initial_call=True,
    )
    def start(_: int, key: str, *form: Any) -> tuple[Any, ...]:
        try:
            run = workspace.submit(*read_setup(workspace, key, visible(key, *form)))
        except InputError as error:
            return no_update, no_update, fault(error)
        return run, {"run": run, "plant": key}, None

    @app.callback(
        Output({"plant": ALL, "field": "other_starts"}, "value"),
        Input("each-state", "n_clicks"),
        *_VISIBLE,
        prevent_initial_call=True,
    )
    def add_starts(clicks: int | None, key: str, *form: Any) -> list[Any]:
        if not clicks:
            raise PreventUpdate
        plant, settings = read_setup(workspace, key, {**visible(key, *form), "other_starts": ""})
        return [as_lines(plant, each_state(plant, settings.scenario))]

    growing = list(dict.fromkeys(_ROWS_IN.values()))

    @app.callback(
        [Output(f"{name}-fields", "children", allow_duplicate=True) for name in growing],
        Input(EDIT, "data"),
        *_VISIBLE,
        prevent_initial_call=True,
    )
    def edit_rows(asked: Any, key: str, *form: Any) -> list[Any]:
        kind, place = asked["value"]["kind"], asked["value"].get("place")
        fields = Fields(key, edited(visible(key, *form), kind, place))
        controls = flattened(SECTIONS[_ROWS_IN[kind]].controls(fields, usual_plant(workspace, key)))
        return [controls if name == _ROWS_IN[kind] else no_update for name in growing]

    app.clientside_callback(script("fillForm"), Input(FILL, "data"), prevent_initial_call=True)
