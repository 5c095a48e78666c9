"""What one design gains over another, in words."""

from collections.abc import Mapping, Sequence

from ..problem.metrics import METRICS

Metrics = Mapping[str, float | None]

_SAME = 0.01  # a smaller share is not worth a mention
_BETTER = {
    "settling_time": "settles {} sooner",
    "rise_time": "rises {} sooner",
    "control_energy": "takes {} less energy",
}


def gain_in_words(new: Metrics, old: Metrics, objectives: Sequence[str]) -> str:
    """Such as 'settles 14% sooner for the same energy'; empty unless `new` is the better."""
    gains, same = [], []
    for name in objectives:
        metric, now, before = METRICS[name], new.get(name), old.get(name)
        noun = "energy" if name == "control_energy" else metric.label.lower()
        if now is None or before is None:
            if before is not None:
                return ""
            gains += [] if now is None else [f"has a {noun} within the horizon"]
            continue
        change = (now - before) * (1 if metric.maximised else -1)
        if change < 0:
            return ""
        share = change / before if before else float(change > 0)
        if name == "overshoot" and change >= 0.005:
            gains.append(f"overshoots {100 * now:.1f}% in place of {100 * before:.1f}%")
        elif name == "overshoot" or share < _SAME:
            same.append(noun)
        else:
            usual = f"has {{}} {'more' if metric.maximised else 'less'} {noun}"
            gains.append(_BETTER.get(name, usual).format(f"{100 * share:.0f}%"))
    return _listed(gains) + f" for the same {_listed(same[::-1])}" * bool(same) if gains else ""


def _listed(parts: Sequence[str]) -> str:
    return f"{', '.join(parts[:-1])} and {parts[-1]}" if parts[1:] else "".join(parts)
