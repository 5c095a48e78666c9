"""Readings that a glitch put far from their neighbours. One is enough to ruin least squares."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import median_filter

from ...logs import Record
from ...support.findings import Finding, warning

_FAR = 12.0  # times the usual distance from the neighbours
_SHARE_OF_RANGE = 0.5
_RARE = 0.02  # of the readings; more than that are the signal itself


def without_spikes(record: Record) -> tuple[Record, list[Finding]]:
    """The log with its spikes counted as missing."""
    outputs, findings = record.outputs.copy(), []
    for name, y in zip(record.output_names, outputs.T, strict=True):
        if not len(rows := np.flatnonzero(np.isfinite(y))):
            continue
        usual = median_filter(y[rows], 5, mode="mirror")
        away = abs(y[rows] - usual)
        far = max(_FAR * np.quantile(away, 1 - _RARE), _SHARE_OF_RANGE * np.ptp(usual))
        if far and len(spikes := rows[away > far]):
            y[spikes] = np.nan
            findings.append(
                warning(
                    "spikes",
                    "In {log}, {output!r} jumps far out and straight back in {count:,} of its "
                    "rows, first at {time:.4g} s. Those readings were left out as glitches.",
                    log=record.name,
                    output=name,
                    count=len(spikes),
                    time=float(record.time[spikes[0]]),
                )
            )
    return replace(record, outputs=outputs), findings
