"""The report's figures, as inline SVG."""

from collections.abc import Iterator

import numpy as np

from ..analysis.frequency import FrequencyResponse
from ..checks.registry import CHECKS
from ..display import svg
from ..front.design import Design
from ..front.front import Front
from ..front.front_plots import front_plots
from ..support.arrays import Array

_NYQUIST = 2.5  # the view holds what is this near the origin


def front_with(front: Front, design: Design) -> Iterator[str]:
    """The front's plots, with the design ringed."""
    others = [d for d in front.designs or front.closest if not np.array_equal(d.K, design.K)]
    failed = [
        bool(d.unmet or any(not CHECKS[k].of_plant for k in front.failed_checks.get(d.id, ())))
        for d in others
    ]
    return front_plots(front, [*others, design], [*failed, False], len(others))


def frequency_plots(design: Design, found: FrequencyResponse) -> Iterator[str]:
    """Bode and Nyquist of each input's own loop with the least margins marked, and S and T."""
    w, names, most = found.frequencies, design.plant.inputs, len(svg.COLOURS)
    across = svg.Axis("Frequency (rad/s)", w, log=True)
    marks = [(c, f"{abs(c.margin):.3g}°") for c in found.gain_crossovers[:1]]
    marks += [(c, f"{abs(c.margin):.3g} dB") for c in found.phase_crossovers[:1]]
    at = [max(c.frequency, w[0]) for c, _ in marks]

    def bode(label: str, values: Array, level: float) -> str:
        up = svg.Axis(label, np.r_[values[:most].ravel(), level])
        points = [
            (x, np.interp(x, w, values[c.input]), text)
            for x, (c, text) in zip(at, marks, strict=True)
        ]
        return svg.curves(across, up, [(w, row) for row in values[:most]], names, [level], points)

    # A sampled loop may have a zero at the Nyquist frequency, where all is rounding.
    faint = abs(found.loops) < 1e-5 * min(1, abs(found.loops).max())
    yield bode("Loop gain (dB)", np.where(faint, np.nan, _decibels(found.loops)), 0)
    yield bode("Phase (deg)", np.where(faint, np.nan, found.phases), -180)
    loci = found.loops[:most]
    reach = abs(np.r_[loci.imag[abs(loci) < _NYQUIST], 1.3]).max()
    circle = np.exp(1j * np.linspace(0, 2 * np.pi, 90))
    points = [(c.value.real, c.value.imag, text) for c, text in marks if abs(c.value) < reach]
    yield svg.curves(
        svg.Axis("Real part", svg.ASPECT * np.array([-reach, reach]) - 0.3),
        svg.Axis("Imaginary part", np.array([-reach, reach])),
        [(locus.real, locus.imag) for locus in loci],
        names,
        points=[
            *points,
            (-1, 0, "−1" * all(abs(complex(x + 1, y)) > 0.45 * reach for x, y, _ in points)),
        ],
        guide=(circle.real, circle.imag),
    )
    peaks = _decibels(np.array([found.singular_values(name)[0] for name in "ST"]))
    peaks[peaks < -60] = np.nan
    label = "Largest singular value (dB)" if len(names) > 1 else "Size (dB)"
    yield svg.curves(
        across,
        svg.Axis(label, peaks),
        [(w, row) for row in peaks],
        ["Sensitivity S", "Complementary T"],
        [0],
    )


def _decibels(values: np.ndarray) -> Array:
    return 20 * np.log10(np.maximum(abs(values), 1e-300))
