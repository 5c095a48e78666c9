"""Rewrite the guides' output and pictures from real runs: `make pictures`.

Name some guides, or `dashboard` for the screenshot, to redraw only those.
"""

import sys
import tempfile
from pathlib import Path

from tests.browser import harness
from tests.manual import guides, pictures

FOLDER = guides.ROOT / "docs/pictures"


def screenshot(folder):
    """The dashboard after a newcomer's first run."""
    with harness.serving(folder) as server, harness.chromium() as browser:
        page = browser.new_page(viewport=harness.DESKTOP, color_scheme="light")
        page.set_default_timeout(90_000)
        harness.visit(page, server.url, plant=None)
        harness.run(page)
        page.mouse.move(720, 20)
        page.wait_for_selector("#design-margins dd:not(:text-is('…'))")
        page.wait_for_load_state("networkidle")
        harness.settle(page)
        return page.screenshot()


def redraw(name, folder):
    if name == "dashboard":
        drawn = {"dashboard.png": screenshot(folder)}
    else:
        guides.page(name).write_text(guides.follow(name, folder), encoding="utf-8")
        drawn = pictures.draw(name, folder)
    for file, content in drawn.items():
        (FOLDER / file).write_bytes(content)


if __name__ == "__main__":
    for name in sys.argv[1:] or (*guides.GUIDES, "dashboard"):
        with tempfile.TemporaryDirectory() as folder:
            redraw(name, Path(folder))
        print(f"Redrew {name}.")
