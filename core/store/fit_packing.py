"""A fit's request and its result, as the store holds them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from .packing import pack, unpack

if TYPE_CHECKING:
    from ..fitting.result import Fit, Trace
    from ..plants.plant import Plant

FIT_VERSION = 1
_MOST_ROWS = 60_000  # of all a stored result's traces


@dataclass(frozen=True)
class FitRequest:
    """What a queued fit is asked.

    Attributes
    ----------
    files : sequence of str
        Ids from `Fits.add_log`. The tests in these files are numbered in order, from 0.
    fitted, held_out : sequence of int
        The tests to fit, and those that are only simulated.
    options : mapping
        The other arguments of `fit`, or with no `model` those of `fit_linear`.
    model : Plant, optional
        The equations.
    choices : mapping
        Answers to the questions that reading the files raised.
    form : mapping
        Anything that the caller wants back with the request. It must fit in JSON.
    """

    files: Sequence[str]
    fitted: Sequence[int]
    options: Mapping[str, Any]
    held_out: Sequence[int] = ()
    model: "Plant | None" = None
    choices: Mapping[str, str] = field(default_factory=dict)
    form: Mapping[str, Any] = field(default_factory=dict)


def pack_fit_request(request: FitRequest) -> bytes:
    model = request.model and request.model.to_dict()
    return pack({"format_version": FIT_VERSION, **vars(request), "model": model})


def unpack_fit_request(content: bytes) -> FitRequest:
    from ..plants.plant import Plant

    data = _opened(content)
    data["model"] = data["model"] and Plant.from_dict(data["model"])
    return FitRequest(**data)


def pack_fit(fit: "Fit") -> bytes:
    """The plant and its figures are kept whole, and only enough of a long trace to draw it."""
    from ..support.formats import plain

    stride = -(-sum(len(trace.t) for trace in fit.traces) // _MOST_ROWS)
    return pack(
        {
            "format_version": FIT_VERSION,
            "plant": fit.plant.to_dict(),
            "traces": [_thinned(trace, stride) for trace in fit.traces],
            "findings": [[str(x), x.severity, x.code, plain(x.numbers)] for x in fit.findings],
        }
    )


def _thinned(trace: "Trace", stride: int) -> dict[str, Any]:
    def listed(values: Any) -> list[Any]:
        return [x if math.isfinite(x) else None for x in values[::stride].tolist()]

    arrays = {name: listed(getattr(trace, name)) for name in ("t", "measured", "simulated")}
    return vars(trace) | arrays | {"held_out": trace.held_out[::stride].tolist()}


def unpack_fit(content: bytes) -> "Fit":
    import numpy as np

    from ..fitting.result import Fit, Trace
    from ..plants.plant import Plant
    from ..support.findings import Finding

    data, traces = _opened(content), []
    for own in data["traces"]:
        arrays = {name: np.array(own[name], float) for name in ("t", "measured", "simulated")}
        traces.append(Trace(**own | arrays | {"held_out": np.array(own["held_out"], bool)}))
    findings = tuple(Finding(*entry) for entry in data["findings"])
    return Fit(Plant.from_dict(data["plant"]), tuple(traces), findings)


def _opened(content: bytes) -> dict[str, Any]:
    from ..support.formats import check_version

    data = unpack(content, "fit")
    check_version(data, "stored fit", FIT_VERSION)
    return {key: value for key, value in data.items() if key != "format_version"}
