"""What the page does without Dash: plain markup, and fetching a design."""

from pathlib import Path

import pytest
from dash import dcc, html

from components.common.flattening import flattened
from components.shell.dashboard import build
from core import Workspace, lqr


def test_dash_sees_only_what_has_an_id_or_is_a_control():
    box = dcc.Input(id="box")
    holder = html.Div([html.B("inside")], id="holder")
    frame = flattened(html.Label([html.Span("Mass", className="name"), box, holder]))
    name, *places = frame.tree["props"]["children"]
    assert name["props"] == {"children": "Mass", "className": "name"}
    assert [frame.children[place["live"]] for place in places] == [box, holder]
    assert holder.children.tree[0]["props"]["children"] == "inside"
    assert flattened([box, "text"]) == [box, "text"]


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    workspace, front = Workspace(tmp_path_factory.mktemp("data")), lqr("motor", 1, 1)
    app = build(workspace, Path(__file__).parents[2] / "assets", None, "/")
    asked = {"run": workspace.add_front(front), "design": 0, "view": [None, "deciding", None, None]}
    return app.server.test_client(), asked, front.knee


def test_a_design_is_fetched_whole(served):
    client, asked, design = served
    answer = client.post("/_design", json=asked).json
    assert answer["shown"]["metrics"]["settling_time"] == pytest.approx(
        design.metrics["settling_time"], 1e-4
    )
    assert set(answer["trees"]) == {"design-title", "design-body", "response"}


@pytest.mark.parametrize(
    "fault", [{"run": "gone"}, {"design": 7}, {"design": [0]}, {"view": 3}, {"view": []}]
)
def test_a_faulty_request_is_left_to_dash(served, fault):
    client, asked, _ = served
    assert client.post("/_design", json=asked | fault).data == b"null"
