import pytest

import app
from components.shell.opening import meta_tags
from core import Workspace, load_plant


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("missing.m", "neither a file nor a built-in plant"),
        ("stuck.m", "No gain can stabilise"),
        ("--dt 0", "none was named"),
        ("--url-prefix /a/../b", "such as /tools/lqr"),
    ],
)
def test_bad_input_is_refused_before_anything_starts(flags, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "stuck.m").write_text("A = [2 0; 0 -1]; B = [0; 1];")
    assert app.main(["serve", "--port", "0", "--data-dir", "data", *flags.split()]) == 2
    assert message in capsys.readouterr().err and not (tmp_path / "data").exists()


def test_a_built_in_plant_is_saved_only_if_it_was_changed(tmp_path):
    workspace = Workspace(tmp_path)
    assert meta_tags(workspace, load_plant("pendulum"))[0]["content"] == "builtin:pendulum"
    longer = load_plant("pendulum", parameters={"length": 0.8})
    (tag,) = meta_tags(workspace, longer)
    assert workspace.plant(tag["content"].removeprefix("saved:")).matches(longer)


def test_an_embedded_app_follows_the_prefix_that_dash_is_given(tmp_path, monkeypatch):
    monkeypatch.setenv("DASH_URL_BASE_PATHNAME", "/lqr/")
    client = app.create_app(Workspace(tmp_path)).server.test_client()
    for path in ("/lqr/bootstrap/bootstrap.min.css", "/lqr/assets/icon.svg"):
        assert f'href="{path}"' in client.get("/lqr/").text
        with client.get(path) as answer:
            assert answer.status_code == 200 and answer.mimetype != "text/html"
