"""A real server and a real Chromium, for the tests, the page's benchmark and the screenshot."""

import json
import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from playwright.sync_api import Error, sync_playwright

ROOT = Path(__file__).resolve().parents[2]
DESKTOP = {"width": 1440, "height": 900}
_UNFOLD = """node => {
    const attached = node.isConnected;
    while ((node = node.parentElement?.closest('details'))) node.open = true;
    return attached;
}"""
_QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]


class NoBrowser(Exception):
    """Chromium is not there, and could not be installed."""


@dataclass(frozen=True)
class Server:
    url: str
    data_dir: Path
    log: Path
    pid: int


@contextmanager
def serving(folder, port=0, flags=(), env=None, root=ROOT):
    """Run `app.py serve`, with its data and its log in `folder`. Port 0 is any free one."""
    data, log = Path(folder) / "data", Path(folder) / "server.log"
    command = [sys.executable, root / "app.py", "serve", "--port", str(port), "--data-dir", data]
    command += flags
    environment = {key: value for key, value in os.environ.items() if key != "PARETOLQR_TOKEN"}
    environment |= env or {}
    with (
        log.open("w") as errors,
        subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=errors, text=True, env=environment
        ) as process,
    ):
        try:
            url = re.search(r"http://\S+", process.stdout.readline())
            assert url, f"The server did not start:\n{log.read_text()}"
            yield Server(url[0].rstrip("/") + "/", data, log, process.pid)
        finally:
            process.terminate()


def _on_path():
    """The headless shell comes first: it builds no browser window round each page."""
    names = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None)


@contextmanager
def chromium():
    """Chromium from PATH, or else Playwright's own, which is installed if it is missing."""
    path = _on_path()
    with sync_playwright() as playwright:
        if not path and not Path(playwright.chromium.executable_path).exists():
            install = [sys.executable, "-m", "playwright", "install", "chromium"]
            with suppress(subprocess.TimeoutExpired):
                subprocess.run(install, capture_output=True, timeout=180)
        try:
            browser = playwright.chromium.launch(executable_path=path, args=_QUIET)
        except Error as error:
            raise NoBrowser(str(error).splitlines()[0]) from None
        yield browser
        browser.close()


def caching_profile(browser, folder):
    """A profile on disk, where Chromium keeps compiled scripts. That halves the cost of a visit."""
    return browser.browser_type.launch_persistent_context(
        folder, executable_path=_on_path(), args=_QUIET, viewport=DESKTOP
    )


def forget(page, url):
    """Clear all that a site has stored in the page's profile. The browser's own caches stay."""
    kinds = "cookies,local_storage,indexeddb,cache_storage,service_workers,file_systems"
    session = page.context.new_cdp_session(page)
    session.send("Storage.clearDataForOrigin", {"origin": url.rstrip("/"), "storageTypes": kinds})
    session.detach()


def watch(page, url):
    """Return a list that collects the page's console errors and requests to other hosts."""
    faults = []

    def request(made):
        if not made.url.startswith((url, "data:", "blob:")):
            faults.append(f"outside request: {made.url}")

    page.on("console", lambda said: faults.append(said.text) if said.type == "error" else None)
    page.on("pageerror", lambda error: faults.append(error.stack or str(error)))
    page.on("request", request)
    return faults


def settle(page):
    """Wait until no callback has been pending for a few frames."""
    page.evaluate(
        """async () => {
            for (let calm = 0; calm < 5; ) {
                await new Promise(requestAnimationFrame);
                const busy = document.querySelector("._dash-loading-callback, ._dash-loading");
                calm = busy ? 0 : calm + 1;
            }
        }"""
    )


def visit(page, url, plant="builtin:pendulum"):
    """Open the page. A browser with no draft starts on `plant`; None leaves that to the page."""
    if plant:
        draft = json.dumps(json.dumps({"plant": plant}))
        page.add_init_script(f"if (location.host) localStorage.draft ??= {draft}")
    page.goto(url)
    page.wait_for_selector("#run", state="attached")
    settle(page)


def run(page):
    """Press Run, and wait for that run to finish and be drawn."""
    before = page.evaluate("document.documentElement.dataset.run || ''")
    page.click("#run")
    page.wait_for_function("run => document.documentElement.dataset.run !== run", arg=before)
    finish(page)


def finish(page):
    page.wait_for_selector("#status .state-finished", timeout=60_000)
    page.wait_for_selector("#front .point")
    page.wait_for_selector("#gain td")
    settle(page)


def points(page):
    """The id and position on the screen of each design in the scatter."""
    return page.evaluate(
        """() => [...document.querySelectorAll("#front .scatterlayer .trace:first-child .point")]
            .map((point) => {
                const {x, y, width, height} = point.getBoundingClientRect();
                return {id: point.__data__.data, x: x + width / 2, y: y + height / 2};
            })"""
    )


def apart(found, count):
    """The points with the most room round them, which a mouse cannot mistake."""

    def room(point):
        others = (other for other in found if other is not point)
        return min(
            (abs(complex(o["x"] - point["x"], o["y"] - point["y"])) for o in others), default=0
        )

    return sorted(found, key=room, reverse=True)[:count]


def click_point(page, point):
    page.mouse.click(point["x"], point["y"])
    page.wait_for_selector(f"#design-name:text-is('Design {point['id']}')")
    settle(page)


def control(page, name, within="#form"):
    """The control of a field, with its folds opened."""
    found = page.locator(f"""{within} [id^='{{"field":"{name}"']""").first
    while not found.evaluate(_UNFOLD):  # the form was replaced meanwhile
        pass
    return found


def fill(page, within="#form", **values):
    """Type into fields. A double underscore in a name stands for a colon."""
    for name, value in values.items():
        box = control(page, name.replace("__", ":"), within)
        box.fill(str(value))
        box.blur()
    settle(page)


def add(page, label):
    """Press the button that adds a move, a load, a bias or a limit to the form."""
    button, cards = page.locator("#form").get_by_text(label), page.locator(".form-card").count()
    button.evaluate(_UNFOLD)
    button.click()
    page.locator(".form-card").nth(cards).wait_for(state="attached")
    settle(page)


def tab(page, label):
    page.click(f".tabs label:text-is('{label}')")
    settle(page)


def trial(page, label):
    page.click(f"#trial-kind label:text-is('{label}')")
    settle(page)


def violations(page, within):
    """What axe-core finds wrong with a part of the page. Contrast is tried in both themes."""
    from axe_playwright_python.sync_playwright import Axe  # not installed with the version floors

    if not page.evaluate("Boolean(window.axe)"):
        page.evaluate(Axe().axe_script)
    found = page.evaluate(
        """async (within) => {
            const theme = document.documentElement.dataset, own = theme.bsTheme, found = [];
            const other = own === "dark" ? "light" : "dark";
            for (const [next, only] of [[other, {}], [own, {runOnly: ["color-contrast"]}]]) {
                for (const motion of document.getAnimations()) motion.cancel();
                const result = await axe.run(within, {resultTypes: ["violations"], ...only});
                found.push(...result.violations);
                theme.bsTheme = next;
            }
            return found;
        }""",
        within,
    )
    return [
        f"{rule['id']} at {node['target']}: {node['failureSummary']}"
        for rule in found
        for node in rule["nodes"]
    ]


def download(page, selector):
    with page.expect_download() as pending:
        page.click(selector)
    return pending.value.path().read_bytes()


def traces(page, id):
    """The traces of a graph, as Plotly holds them."""
    return page.locator(f"#{id} .js-plotly-plot").first.evaluate("plot => plot.data")
