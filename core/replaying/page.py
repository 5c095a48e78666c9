"""A replay as HTML: the verdict, each signal over its prediction, and what was assumed."""

from ..display.html import number, sentences, side_by_side, table, text
from ..display.svg import COLOURS, overlaid
from .comparison import AGREEMENT
from .result import Overlay, Replay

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


def page(replay: Replay) -> str:
    title = f"Replay of {replay.log} on {replay.plant.name}"
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        '<meta http-equiv="Content-Security-Policy" '
        "content=\"default-src 'none'; style-src 'unsafe-inline'\">"
        f"<title>{text(title.replace('$', ''))}</title><style>{_STYLE}</style></head>"
        f"<body><h1>{text(title)}</h1>{body(replay)}</body></html>\n"
    )


def body(replay: Replay) -> str:
    accent = _ACCENTS.get(replay.outcome, "#b3261e")
    lead = f"<p><strong>{text(replay.verdict)}</strong></p>{sentences(replay.reasons)}"
    lead += f"<pre>{text(replay.fit_command)}</pre>" if replay.fit_command else ""
    rows = [
        [
            _label(x),
            f"{x.gap:.1%}",
            number(x.when) if x.gap else "–",
            number(x.swing),
            number(x.rms_error),
        ]
        for x in replay.overlays
    ]
    head = ["Signal", "Largest gap", "At (s)", "Swing", "RMS error"]
    assumed = f"<h2>What was assumed</h2>{sentences(replay.findings)}" * bool(replay.findings)
    return (
        f'<div style="padding:0.3em 0.8em;border-left:4px solid {accent}">{lead}</div>'
        + side_by_side(_plot(replay, overlay) for overlay in replay.overlays)
        + f"<h2>The measure</h2>{sentences([_MEASURE])}{table(head, rows)}{assumed}"
    )


def _label(overlay: Overlay) -> str:
    return f"{overlay.name} ({overlay.unit})" if overlay.unit else overlay.name


def _plot(replay: Replay, overlay: Overlay) -> str:
    paths = {
        "Logged": (overlay.logged, f'stroke="{COLOURS[0]}" stroke-width="1.3"'),
        "Predicted": (overlay.predicted, f'stroke="{COLOURS[1]}" stroke-width="1.8"'),
    }
    if overlay.reference is not None:
        paths["Reference"] = overlay.reference, 'stroke="currentColor" stroke-dasharray="4 4"'
    if overlay.recomputed is not None and replay.outcome == "firmware":
        paths["Recomputed"] = overlay.recomputed, f'stroke="{COLOURS[2]}" stroke-width="1.3"'
    return overlaid(_label(overlay), replay.time, paths)
