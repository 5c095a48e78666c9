"""The loop against frequency: Bode and Nyquist plots with their margins, and the sensitivities."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from core import FrequencyResponse

from ..common.plot_style import BLUE, COLOURS, GREY, VERMILION, Figure, Trace, axis, figure
from ..common.text import escape, number
from .scatter import log_ticks
from .signals import QUICK

_MARGIN = {"l": 52, "r": 14, "t": 6, "b": 36}
_DOTTED = {"color": GREY, "width": 1, "dash": "dot"}
_MARK = {"color": VERMILION, "width": 2.5}
_LOOPS = [colour for colour in COLOURS if colour != VERMILION]
_NYQUIST_REACH = 8  # a crossing further out than this would shrink the unit circle to a dot


def _decibels(values: Any) -> Any:
    return 20 * np.log10(np.maximum(abs(values), 1e-15))


def _curve(name: str, x: Any, y: Any, hover: str, **line: Any) -> Trace:
    return {
        "type": "scatter",
        "mode": "lines",
        "meta": name,
        "x": x,
        "y": y,
        "line": {"width": 1.75, "simplify": False, **line},
        "hovertemplate": f"{escape(name)}<br>{hover}<extra></extra>",
    }


def _mark(name: str, x: Sequence[float], y: Sequence[float]) -> Trace:
    return _curve(name, list(x), list(y), "", **_MARK) | {"hovertemplate": f"{name}<extra></extra>"}


def _level(y: float) -> dict[str, Any]:
    return {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": y, "y1": y, "line": _DOTTED}


def _loops(found: FrequencyResponse, inputs: Sequence[str], rows: Any, unit: str) -> list[Trace]:
    hover = f"%{{y:.4g}}{unit} at %{{x:.4g}} rad/s"
    return [
        _curve(name, found.frequencies, row, hover, color=_LOOPS[i % len(_LOOPS)])
        for i, (name, row) in enumerate(zip(inputs, rows, strict=True))
    ]


def _against_frequency(
    found: FrequencyResponse, traces: list[Trace], title: str, levels: Sequence[float], **up: Any
) -> Figure:
    low, high = found.frequencies[[0, -1]].tolist()
    ticks = log_ticks(low, high)
    ticks = ticks[:: 1 + len(ticks) // 7]
    scale = {"type": "log", "range": [math.log10(low), math.log10(high)], "tickvals": ticks}
    return figure(
        traces,
        xaxis=axis("Frequency (rad/s)", **scale, ticktext=list(map(number, ticks)), **QUICK),
        yaxis=axis(title, zeroline=False, **QUICK, **up),
        shapes=[_level(y) for y in levels],
        margin=_MARGIN,
        showlegend=False,
    )


def gain_plot(found: FrequencyResponse, inputs: Sequence[str]) -> Figure:
    """Each input's own loop gain. A margin taken at zero frequency is marked at the left edge."""
    gains = _decibels(found.loops)
    traces = _loops(found, inputs, gains, " dB")
    for least in found.phase_crossovers[:1]:
        at = max(least.frequency, 1.05 * found.frequencies[0])
        name = f"Gain margin {number(abs(least.margin), 3)} dB"
        traces.append(_mark(name, [at, at], [0, -least.margin]))
    # Far from 0 dB, more of the curve would only make the margin too small to see.
    reach = max([40.0, *(abs(least.margin) + 6 for least in found.phase_crossovers[:1])])
    top = min(max(float(gains.max()), 0), reach)
    low = min(max(float(gains.min()), min(-reach, float(gains.max()) - 30)), 0)
    return _against_frequency(found, traces, "Loop gain (dB)", [0], range=[low - 3, top + 3])


def phase_plot(found: FrequencyResponse, inputs: Sequence[str]) -> Figure:
    traces, level = _loops(found, inputs, found.phases, "°"), -180.0
    for least in found.gain_crossovers[:1]:
        phase = float(np.interp(least.frequency, found.frequencies, found.phases[least.input]))
        level = 360.0 * math.floor(phase / 360) + 180
        name = f"Phase margin {number(least.margin, 3)}°"
        traces.append(_mark(name, [least.frequency] * 2, [level, phase]))
    # A delay turns the phase for ever, which would flatten the part that matters.
    low = max(min(found.phases.min(), level), level - 270)
    high = max(found.phases.max(), level)
    step = 45 * 2 ** max(0, math.ceil(math.log2(max(high - low, 1) / 225)))
    frame = {"range": [float(low - 12), float(high + 12)], "dtick": step}
    return _against_frequency(found, traces, "Phase (deg)", [level], **frame)


def nyquist(found: FrequencyResponse, inputs: Sequence[str]) -> Figure:
    """Framed round -1, the unit circle and the margins. The negative frequencies are dotted."""
    traces, reach, height = [], 2.0, 1.5
    hover = "%{x:.4g} %{y:+.4g}j at %{customdata:.4g} rad/s"
    for i, (name, loop) in enumerate(zip(inputs, found.loops, strict=True)):
        colour, near = _LOOPS[i % len(_LOOPS)], np.where(abs(loop) < 1e4, loop, np.nan)
        mirror = _curve(name, near.real, -near.imag, "", color=colour, width=1, dash="dot")
        traces.append({k: v for k, v in mirror.items() if k not in ("meta", "hovertemplate")})
        traces[-1]["hoverinfo"] = "skip"
        traces.append(_curve(name, near.real, near.imag, hover, color=colour))
        traces[-1]["customdata"] = found.frequencies
    marks = []
    for least in found.gain_crossovers[:1]:
        arc = -np.exp(1j * np.linspace(0, np.angle(-least.value), 30))
        marks.append(_mark("Margins", arc.real.tolist(), arc.imag.tolist()))
    for least in found.phase_crossovers[:1]:
        marks.append(_mark("Margins", [-1, least.value.real], [0, 0]))
        reach = max(reach, min(1.15 * abs(least.value), _NYQUIST_REACH))
        arc = found.loops[least.input][found.frequencies >= least.frequency]
        height = max(height, min(1.1 * float(abs(arc.imag).max(initial=0)), reach))
    point = {"symbol": "cross-thin", "size": 10, "color": GREY, "line": {"color": GREY, "width": 2}}
    critical = {"type": "scatter", "mode": "markers", "x": [-1], "y": [0], "marker": point}
    return figure(
        [*traces, *marks, critical | {"meta": "−1", "hoverinfo": "skip"}],
        xaxis=axis("Real part of the loop gain", range=[-reach, 1.3], **QUICK),
        yaxis=axis("Imaginary part", range=[-height, height], scaleanchor="x", **QUICK),
        shapes=[{"type": "circle", "x0": -1, "x1": 1, "y0": -1, "y1": 1, "line": _DOTTED}],
        margin=_MARGIN,
        showlegend=False,
    )


def sensitivities(found: FrequencyResponse) -> Figure:
    """The largest singular values of S and T and, dotted, the smallest."""
    traces, top, hover = [], 0.0, "%{y:.4g} dB at %{x:.4g} rad/s"
    for key, colour in (("S", BLUE), ("T", _LOOPS[1])):
        rows = _decibels(found.singular_values(key))
        name = f"{key}, peak {rows[0].max():z.1f} dB"
        traces.append(_curve(name, found.frequencies, rows[0], hover, color=colour))
        if len(rows) > 1:
            name = f"Smallest of {key}"
            traces.append(
                _curve(name, found.frequencies, rows[-1], hover, color=colour, dash="dot")
            )
            del traces[-1]["meta"]
        top = max(top, float(rows[0].max()))
    if found.bandwidth and math.isfinite(found.bandwidth):
        traces.append(_mark("Bandwidth", [found.bandwidth] * 2, [-40, -3]))
        traces[-1]["line"]["width"] = 1.25
    return _against_frequency(found, traces, "Sensitivity (dB)", [0], range=[-40, top + 4])
