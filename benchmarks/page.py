"""How quickly the page answers, in Chromium: `python -m benchmarks.page`.

Both times are taken in the page, from the mouse's release to the frame after Plotly has drawn.
Each is also given as a multiple of a bare Plotly redraw of the same three responses in the same
browser, a figure that changes less from machine to machine.
"""

import tempfile
from statistics import median, quantiles
from typing import Any

from tests.browser import harness

RUNS = 7
CLICKS = 30
DESIGNS = 500
TARGETS_MS = {"Run to first points": 1000, "Click to painted responses": 200}

# Resolves once every named graph has been drawn anew with points or lines, and painted.
_TIMER = """(ids) => {
    const plots = ids.map((id) => document.querySelector(`#${id} .js-plotly-plot`));
    const mark = (plot) => plot.data?.[0]?.x?.length ? JSON.stringify(plot.data[0].y) : null;
    const drawn = (plot, before = mark(plot)) => new Promise((resolve) =>
        plot.on("plotly_afterplot", function seen() {
            if (!mark(plot) || mark(plot) === before) return;
            plot.removeListener("plotly_afterplot", seen);
            resolve();
        }));
    let released;
    const note = (event) => (released = event.timeStamp);
    addEventListener("mouseup", note, {once: true, capture: true});
    window.timing = Promise.all(plots.map((plot) => drawn(plot))).then(async () => {
        await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
        return performance.now() - released;
    });
}"""

_BARE = """async (ids) => {
    const began = performance.now();
    for (const id of ids) {
        const plot = document.querySelector(`#${id} .js-plotly-plot`);
        const data = plot.data.map((trace) => ({...trace, y: trace.y.map((y) => -y)}));
        await Plotly.react(plot, data, plot.layout);
    }
    await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
    return performance.now() - began;
}"""
_RESPONSES = ["response-output", "response-input", "response-state"]


def _first_points(page: Any, url: str) -> float:
    harness.visit(page, url)
    page.wait_for_selector("#front .js-plotly-plot .main-svg", state="attached")
    page.wait_for_timeout(500)
    page.evaluate(_TIMER, ["front"])
    page.click("#run")
    elapsed = page.evaluate("window.timing")
    harness.finish(page)
    return elapsed


def _clicks(page: Any) -> list[float]:
    harness.fill(page, max_designs=DESIGNS, evaluations=12_000)
    harness.run(page)
    found = harness.points(page)
    if len(found) < DESIGNS:
        raise RuntimeError(f"The front has only {len(found)} designs.")
    times = []
    for point in harness.apart(found, CLICKS):
        page.mouse.move(point["x"], point["y"])
        page.wait_for_timeout(600)
        page.evaluate(_TIMER, _RESPONSES)
        page.mouse.click(point["x"], point["y"])
        times.append(page.evaluate("window.timing"))
    return times


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        harness.serving(folder) as server,
        harness.chromium() as browser,
    ):
        page = browser.new_page(viewport=harness.DESKTOP)
        page.wait_for_timeout(3000)  # the workers warm up
        times = [[_first_points(page, server.url) for _ in range(RUNS)], _clicks(page)]
        bare = median(page.evaluate(_BARE, _RESPONSES) for _ in range(CLICKS))
        print(f"Chromium {browser.version}; a bare redraw of the responses takes {bare:.0f} ms.")
    for (name, target), found in zip(TARGETS_MS.items(), times, strict=True):
        middle, high = median(found), quantiles(found, n=10, method="inclusive")[-1]
        print(
            f"{name}: median {middle:.0f} ms ({middle / bare:.1f} redraws), 90th percentile "
            f"{high:.0f} ms, of {len(found)}; target {target} ms: "
            f"{'met' if middle <= target else 'MISSED'}"
        )


if __name__ == "__main__":
    main()
