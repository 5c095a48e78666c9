"""Start a server, and use its dashboard as a newcomer would."""

import os
import re
import shutil
import sqlite3
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import urljoin, urlsplit

from playwright.sync_api import Page, sync_playwright

PATIENCE = 120  # seconds; the tests are using both cores meanwhile


def clean_environment() -> dict[str, str]:
    """This environment, less whatever could lead Python to the checkout or to its settings."""
    return {k: v for k, v in os.environ.items() if not k.startswith(("PYTHON", "PARETOLQR"))}


def assert_version(command: list[Any], **options: Any) -> None:
    """However it was installed, the program gives the version that the checkout does."""
    checkout = [sys.executable, Path(__file__).resolve().parents[1] / "app.py"]
    expected = subprocess.check_output([*checkout, "--version"])
    assert subprocess.check_output([*command, "--version"], **options) == expected


@contextmanager
def serving(command: list[str], **options: Any) -> Iterator[str]:
    """Yield the link that a server prints. It must then stop cleanly on SIGTERM."""
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **options) as server:
        watchdog = threading.Timer(3 * PATIENCE, server.kill)
        watchdog.start()
        try:
            assert server.stdout
            link = re.search(r"http://127\.0\.0\.1:\S+", server.stdout.readline())
            assert link, "the server printed no link"
            yield link[0]
        finally:
            server.terminate()
            server.wait()
            watchdog.cancel()
    assert server.returncode == 0, f"the server exited with {server.returncode}"


def exercise(link: str, data_dir: Path) -> None:
    """Check the page's styling, press Run, and wait for a finished front."""
    with sync_playwright() as playwright:
        path = shutil.which("chromium-headless-shell") or shutil.which("chromium")
        browser = playwright.chromium.launch(
            executable_path=path, args=["--disable-background-networking"]
        )
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        page.set_default_timeout(PATIENCE * 1000)
        failed: list[str] = []
        page.on("response", lambda answer: answer.status < 400 or failed.append(answer.url))
        page.goto(link)
        sheets = page.eval_on_selector_all("link[rel=stylesheet]", "all => all.map(l => l.href)")
        assert all(urlsplit(sheet).netloc == urlsplit(link).netloc for sheet in sheets), sheets
        styles = {sheet: page.request.get(sheet) for sheet in sheets}
        for sheet, answer in styles.items():
            assert answer.ok and "text/css" in answer.headers["content-type"], sheet
        assert any("--bs-primary" in answer.text() for answer in styles.values()), "no Bootstrap"
        assert any("/assets/" in sheet for sheet in sheets), "none of the project's own styles"
        page.wait_for_selector("#run")
        page.wait_for_load_state("networkidle")
        _read_help(page)
        page.click("#run")
        deadline = time.monotonic() + PATIENCE
        while not (ended := _ended_run(data_dir)):
            assert time.monotonic() < deadline, "the run did not end"
            page.wait_for_timeout(200)
        assert ended[0] == "finished" and ended[1] >= 30, ended
        page.wait_for_selector("#front .main-svg")
        assert not failed, failed
        browser.close()


def _read_help(page: Page) -> None:
    """The manual came with the program: its first page and pictures, and what Help points at."""
    home = urljoin(page.url, page.get_attribute("#help", "href"))
    pictures = re.findall(r'<img src="([^"]+)', page.request.get(home).text())
    topics = page.eval_on_selector_all("a.help", "all => all.map(link => link.href)")
    assert pictures and topics
    for place in (*pictures, *topics, "docs/reference.html", "examples/arm.txt"):
        assert page.request.get(urljoin(home, place)).ok, place


def _ended_run(data_dir: Path) -> tuple[str, int, str] | None:
    address = f"{(data_dir / 'paretolqr.sqlite3').as_uri()}?mode=ro"
    query = "SELECT status, designs, message FROM runs WHERE status NOT IN ('queued', 'running')"
    with closing(sqlite3.connect(address, uri=True, timeout=30)) as db:
        return db.execute(query).fetchone()
