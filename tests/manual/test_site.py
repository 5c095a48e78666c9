"""The manual's links lead somewhere, and so do the page's links to the manual."""

import re
from urllib.parse import urljoin

import pytest

import app
import core
from components.analysis.panel import _TABS
from components.common.help import TOPICS
from components.manual import __main__ as command
from components.manual.reference import anchor
from components.manual.site import REFERENCE, Site
from components.setup.sections import SECTIONS
from tests.manual import guides


@pytest.fixture(scope="module")
def site():
    return Site()


def test_no_link_is_broken(site):
    assert list(site.broken_links()) == []


def test_the_menu_leads_to_every_page(site):
    pages = {path for path, source in site.files.items() if source.suffix == ".md"}
    assert pages - {path for group in site.menu.values() for path in group} == {"index.html"}


def test_the_guides_keep_the_searchs_own_words_out():
    for guide in (*guides.GUIDES, "dashboard", "lqr", "glossary", "troubleshooting"):
        text = guides.page(guide).read_text(encoding="utf-8")
        assert not re.findall(r"(?i)\b(guards?|pace|plain weights|knee)\b", text), guide


def test_the_build_fails_on_a_missing_file_picture_or_heading(tmp_path, capsys):
    (tmp_path / "docs").mkdir()
    (tmp_path / "app.py").touch()
    (tmp_path / "docs/a.md").write_text(
        "# A\n## How `fast`?\n## Twice\n## Twice\n[up](../README.md)"
    )
    good = "[1](docs/a.md#how-fast) [2](docs/a.md#twice-1) [3](#top) [4](app.py) <script>"
    (tmp_path / "README.md").write_text(f"# Top\n{good}")
    assert command.main(tmp_path / "site", Site(tmp_path)) == 0
    home = (tmp_path / "site/index.html").read_text(encoding="utf-8")
    assert 'href="docs/a.html#how-fast"' in home and "<a>4</a> &lt;script&gt;" in home
    assert '<a href="../index.html">up' in (tmp_path / "site/docs/a.html").read_text("utf-8")

    (tmp_path / "README.md").write_text(
        "# Top\n[1](docs/b.md) [2](docs/a.md#b) ![3](c.png) [4](#d)"
    )
    assert command.main(tmp_path / "site", Site(tmp_path)) == 1
    named = re.findall(r"README.md links to (\S+)", capsys.readouterr().err)
    assert named == ["docs/b.md", "docs/a.md#b", "c.png", "#d"]


def test_each_section_and_view_has_help_that_exists(site):
    assert {*SECTIONS, *_TABS} <= TOPICS.keys()
    for _, place in TOPICS.values():
        assert place.partition("#")[0] in site.files and site.has(place), place


def test_the_reference_has_every_public_name(site):
    assert {anchor(name) for name in core.__all__} <= site.page(REFERENCE).anchors


def test_the_dashboard_serves_the_manual_and_nothing_else(tmp_path):
    client = app.create_app(core.Workspace(tmp_path), home="/tools/lqr/").server.test_client()
    links = re.findall(
        r"/tools/lqr(/manual/[^\"]*)", str(client.get("/_dash-layout").json).replace("'", '"')
    )
    assert "/manual/" in links and len(links) > len(SECTIONS)
    for link in links:
        path, _, heading = link.partition("#")
        text = client.get(path).text
        assert "<h1" in text and (not heading or f'id="{heading}"' in text), link
        assert not re.search(r'src="(https?:)?//', text)
    picture = re.search(r'<img src="([^"]+)', client.get("/manual/").text)[1]
    assert client.get(urljoin("/manual/", picture)).mimetype.startswith("image/")
    for path in ("app.py", "docs/../app.py", "docs/nothing.html"):
        assert client.get(f"/manual/{path}").status_code == 404
