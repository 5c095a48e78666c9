"""Which of several watched outputs a design's settling time and overshoot belong to."""

import numpy as np

from ..control.responses.transient import settling_band, transient
from ..front.design import Design, model_of

_NOTABLE, _WILD = 0.01, 2.0  # overshoots


def limiting_outputs(design: Design) -> str:
    """A sentence that names them, on the nominal plant; empty if only one output is watched."""
    plant, watched = design.plant, model_of(design).task.watched
    if len(watched) < 2:
        return ""
    response = design.response(between=True)
    errors = (response.outputs - response.targets[:, None])[watched]
    outside = abs(errors) > np.maximum(response.bands[watched], 1e-11 * abs(errors).max())[:, None]
    last = watched[int((outside * response.t).max(1).argmax())]
    with np.errstate(all="ignore"):
        judge = settling_band(design.scenario.replace(bands=()), watched, None)
        found = transient(response.t, errors[:, None], ["overshoot"], False, judge)
    moving = found["peak_output"] > 1e-12 * found["peak_output"].max()
    overshoots = np.where(moving, np.nan_to_num(found["overshoot"]), 0)
    i, sentence = int(overshoots.argmax()), f"{plant.outputs[last]!r} settles last."
    if overshoots[i] < _NOTABLE:
        return sentence
    start, how = abs(errors[i, 0]) / found["peak_output"][i], ""
    if start <= 1e-9:
        how = ", which starts on target: its rebound, as a share of its peak"
    elif overshoots[i] > _WILD:
        size = f"{found['peak_output'][i]:.3g} {plant.output_units[watched[i]]}".rstrip()
        how = f". It is so large as a share of a small start: the swing itself is {size}"
    return f"{sentence} The overshoot is that of {plant.outputs[watched[i]]!r}{how}."
