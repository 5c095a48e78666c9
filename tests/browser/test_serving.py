"""Servers started in other ways: on a plant, under a prefix, and with a Windows registry."""

import pytest

from core import Workspace
from tests.browser import harness

TOKEN = "a-token-for-tests"
WRONG_REGISTRY = """
import mimetypes
for suffix in (".js", ".css", ".svg"):
    mimetypes.add_type("text/plain", suffix)
"""


@pytest.fixture
def page(browser):
    with browser.new_context(viewport=harness.DESKTOP) as context:
        context.set_default_timeout(30_000)
        yield context.new_page()


def assert_dressed(page):
    """Bootstrap, its icons, our own styles and the logo have all loaded."""
    page.wait_for_selector("#run")
    assert page.evaluate(
        """async () => [
            getComputedStyle(document.documentElement).getPropertyValue("--bs-blue") !== "",
            getComputedStyle(document.documentElement).getPropertyValue("--surface") !== "",
            (await document.fonts.load("1em bootstrap-icons")).length > 0,
            await document.querySelector("#header img").decode().then(() => true),
            (await fetch(document.querySelector("link[rel=icon]").href)).ok,
        ].every(Boolean)"""
    )


@pytest.mark.parametrize(
    ("flags", "env", "registry"),
    [
        (["--url-prefix", "tools/lqr"], {}, ""),
        ([], {"DASH_URL_BASE_PATHNAME": "/tools/lqr/"}, WRONG_REGISTRY),
    ],
    ids=["by flag", "by variable, with a registry that calls scripts plain text"],
)
def test_under_a_prefix_nothing_is_asked_for_outside_it(page, tmp_path, flags, env, registry):
    (tmp_path / "sitecustomize.py").write_text(registry)
    env = env | {"PARETOLQR_TOKEN": TOKEN, "PYTHONPATH": str(tmp_path)}
    with harness.serving(tmp_path, flags=flags, env=env) as server:
        assert server.url.endswith("/tools/lqr/")
        faults = harness.watch(page, server.url[:-1])
        harness.visit(page, f"{server.url[:-1]}?token={TOKEN}")
        assert page.url == server.url
        assert_dressed(page)
        harness.run(page)
        assert not faults
        stripped = server.url.removesuffix("tools/lqr/") + "bootstrap/bootstrap.min.css"
        assert page.request.get(stripped).headers["content-type"].startswith("text/css")


def test_the_page_opens_on_the_plant_and_then_keeps_a_later_choice(page, tmp_path):
    def chosen():
        harness.visit(page, server.url)
        return page.locator("#plant option:checked").inner_text()

    (tmp_path / "rig.m").write_text("k = 2; A = [0 1; -k -3]; B = [0; 1];")
    flags = [tmp_path / "rig.m", "--param", "k=5"]
    with harness.serving(tmp_path, flags=flags) as server:
        assert chosen() == "rig (saved)"
        harness.run(page)
        page.select_option("#plant", "builtin:motor")
        page.wait_for_function('localStorage.draft.includes(\'"plant":"builtin:motor\')')
        assert "motor" in chosen().lower()
    port = int(server.url.rpartition(":")[2].strip("/"))
    with harness.serving(tmp_path, port, flags) as server:
        assert chosen() == "rig (saved)"
    workspace = Workspace(server.data_dir)
    assert len(workspace.plants()) == 1
    assert workspace.request(workspace.runs()[0].id)[0].A[1, 0] == -5
