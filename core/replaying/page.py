"""A replay as HTML: the verdict, each signal over its prediction, and what was assumed."""

from collections.abc import Sequence

from ..display.html import number, sentences, side_by_side, table, text
from ..display.svg import COLOURS, overlaid
from ..support.arrays import Array
from .overlay import AGREEMENT, Overlay

_ACCENTS = {"agrees": "#11734b", "quiet": "#8a94a1"}
_STYLE = """
body { max-width: 52rem; margin: 2rem auto; padding: 0 1rem; color: #1d2530; background: #fff;
       font: 10.5pt/1.45 system-ui, sans-serif; overflow-wrap: anywhere; }
h1 { font-size: 19pt; } h2 { margin: 1.5em 0 0.4em; font-size: 13pt; } p { margin: 0.4em 0; }
pre { padding: 0.6em 0.8em; background: #f1f3f5; white-space: pre-wrap; user-select: all; }
"""
_MEASURE = (
    "The prediction is the closed loop, simulated from the log's own start and references. A gap "
    "is the largest difference between the log and the prediction, after light smoothing, less "
    "what noise as large as the log's would cause. It is given as a share of the signal's swing, "
    f"which is its range over the log. They agree if no gap is over {AGREEMENT:.0%}."
)


def document(title: str, body: str) -> str:
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        '<meta http-equiv="Content-Security-Policy" '
        "content=\"default-src 'none'; style-src 'unsafe-inline'\">"
        f"<title>{text(title.replace('$', ''))}</title><style>{_STYLE}</style></head>"
        f"<body><h1>{text(title)}</h1>{body}</body></html>\n"
    )


def lead(outcome: str, verdict: str, reasons: Sequence[str], command: str | None) -> str:
    style = f"padding:0.3em 0.8em;border-left:4px solid {_ACCENTS.get(outcome, '#b3261e')}"
    typed = f"<pre>{text(command)}</pre>" if command else ""
    words = f"<p><strong>{text(verdict)}</strong></p>{sentences(reasons)}"
    return f'<div style="{style}">{words}{typed}</div>'


def plots(time: Array, overlays: Sequence[Overlay], with_recomputed: bool) -> str:
    return side_by_side(_plot(time, overlay, with_recomputed) for overlay in overlays)


def details(overlays: Sequence[Overlay], findings: Sequence[str]) -> str:
    head = ["Signal", "Largest gap", "At (s)", "Swing", "RMS error"]
    rows = [
        [_label(x), f"{x.gap:.1%}", *map(number, (x.when if x.gap else None, x.swing, x.rms_error))]
        for x in overlays
    ]
    assumed = f"<h2>What was assumed</h2>{sentences(findings)}" * bool(findings)
    return f"<h2>The measure</h2>{sentences([_MEASURE])}{table(head, rows)}{assumed}"


def _label(overlay: Overlay) -> str:
    return f"{overlay.name} ({overlay.unit})" if overlay.unit else overlay.name


def _plot(time: Array, overlay: Overlay, with_recomputed: bool) -> str:
    paths = {
        "Logged": (overlay.logged, f'stroke="{COLOURS[0]}" stroke-width="1.3"'),
        "Predicted": (overlay.predicted, f'stroke="{COLOURS[1]}" stroke-width="1.8"'),
    }
    if overlay.reference is not None:
        paths["Reference"] = overlay.reference, 'stroke="currentColor" stroke-dasharray="4 4"'
    if overlay.recomputed is not None and with_recomputed:
        paths["Recomputed"] = overlay.recomputed, f'stroke="{COLOURS[2]}" stroke-width="1.3"'
    return overlaid(_label(overlay), time, paths)
