"""How quickly the page answers, in Chromium: `python -m benchmarks.page`.

Both times are taken in the page, from the mouse's release to the frame after Plotly has drawn.
Each is also given as a multiple of a bare Plotly redraw of the same three responses in the same
browser, a figure that changes less from machine to machine. Given the folder of another checkout,
it times that one too, turn about with this one's.
"""

import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from statistics import median, quantiles
from typing import Any

from tests.browser import harness

RUNS = 7
CLICKS = 30
DESIGNS = 500
TARGETS_MS = {
    "Run to first points": 1000,
    "Click to painted responses": 100,
    "The same with no pause on the point": 100,
}
_PAUSE_MS = 300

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
    page.bring_to_front()
    harness.visit(page, url)
    page.wait_for_selector("#front .js-plotly-plot .main-svg", state="attached")
    page.wait_for_timeout(500)
    page.evaluate(_TIMER, ["front"])
    page.click("#run")
    elapsed = page.evaluate("window.timing")
    harness.finish(page)
    return elapsed


def _clicks(page: Any) -> Iterator[float]:
    """Clicks after a pause on the point, and clicks with none, by turns."""
    harness.fill(page, max_designs=DESIGNS, evaluations=12_000)
    harness.run(page)
    found = harness.points(page)
    if len(found) < DESIGNS:
        raise RuntimeError(f"The front has only {len(found)} designs.")
    for turn, point in enumerate(harness.apart(found, 2 * CLICKS)):
        page.bring_to_front()
        if turn % 2 == 0:
            page.mouse.move(point["x"], point["y"])
            page.wait_for_timeout(_PAUSE_MS)
        page.evaluate(_TIMER, _RESPONSES)
        page.mouse.click(point["x"], point["y"])
        elapsed = page.evaluate("window.timing")
        page.wait_for_timeout(600)  # for the margins, which would slow the other checkout
        yield elapsed


def main(checkouts: Sequence[str] = ()) -> None:
    with ExitStack() as stack:
        browser, pages = stack.enter_context(harness.chromium()), []
        for root in (harness.ROOT, *map(Path, checkouts[:1])):
            folder = stack.enter_context(tempfile.TemporaryDirectory())
            url = stack.enter_context(harness.serving(folder, root=root)).url
            pages.append((browser.new_page(viewport=harness.DESKTOP), url))
            harness.visit(*pages[-1])
        page, url = pages[0]
        page.wait_for_timeout(3000)  # the workers warm up
        turns = [[_first_points(*each) for each in pages] for _ in range(RUNS)]
        firsts, *other_firsts = zip(*turns, strict=True)
        clicks, *others = zip(*zip(*(_clicks(each) for each, _ in pages), strict=True), strict=True)
        bare = median(page.evaluate(_BARE, _RESPONSES) for _ in range(CLICKS))
        print(f"Chromium {browser.version}; a bare redraw of the responses takes {bare:.0f} ms.")
    for (name, target), found in zip(
        TARGETS_MS.items(), (firsts, clicks[::2], clicks[1::2]), strict=True
    ):
        middle, high = median(found), quantiles(found, n=10, method="inclusive")[-1]
        print(
            f"{name}: median {middle:.0f} ms ({middle / bare:.1f} redraws), 90th percentile "
            f"{high:.0f} ms, of {len(found)}; target {target} ms: "
            f"{'met' if middle <= target else 'MISSED'}"
        )
    for other, its_firsts in zip(others, other_firsts, strict=True):
        print(f"To the first points, the other checkout takes {median(its_firsts):.0f} ms.")
        for first, how in enumerate(("After a pause", "With none")):
            own, theirs = median(clicks[first::2]), median(other[first::2])
            print(
                f"{how}, the other checkout takes {theirs:.0f} ms; this, {own / theirs:.2f} of it."
            )


if __name__ == "__main__":
    main(sys.argv[1:])
