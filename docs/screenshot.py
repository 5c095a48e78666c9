"""Retake screenshot.png from a default run: `python -m docs.screenshot`."""

import tempfile
from pathlib import Path

from tests.browser import harness


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        harness.serving(folder) as server,
        harness.chromium() as browser,
    ):
        page = browser.new_page(viewport=harness.DESKTOP, color_scheme="light")
        harness.visit(page, server.url)
        harness.run(page)
        page.mouse.move(720, 20)
        page.wait_for_selector("#design-margins dd:not(:text-is('…'))")
        page.wait_for_selector("#response .plots-foot :text('Nonlinear')")
        harness.settle(page)
        page.screenshot(path=Path(__file__).with_suffix(".png"))


if __name__ == "__main__":
    main()
