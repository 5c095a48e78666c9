"""What one design gains over another, in words."""

from collections.abc import Mapping, Sequence

from ..problem.metrics import METRICS

Metrics = Mapping[str, float | None]

_SAME = 0.01  # a smaller share is not worth a mention
_BETTER = {
    "settling_time": "settles {} sooner",
    "rise_time": "rises {} sooner",
    "control_effort": "takes {} less effort",
    "load_error": "gives way {} less under a load",
    "control_energy": "takes {} less energy",
}


def gain_in_words(new: Metrics, old: Metrics, objectives: Sequence[str]) -> str:
    """Such as 'settles 14% sooner for the same energy'; empty unless `new` is the better."""
    gains, same = [], []
    for name in objectives:
        metric, now, before = METRICS[name], new.get(name), old.get(name)
        noun = metric.label.lower().removeprefix("control ")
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


def against_in_words(new: Metrics, old: Metrics, name: str) -> str:
    """Such as 'It settles 30% sooner than Bryson's rule and gives way half as far under a load,
    for 1.4 times the energy.'"""

    def ratio(key: str) -> float | None:
        now, before = new.get(key), old.get(key)
        return now / before if now is not None and before else None

    if (time := ratio("settling_time")) is None:
        settles = "settles" if new.get("settling_time") is not None else "does not settle"
        return (
            f"It {settles} within the horizon"
            + f", which {name} does not" * (settles == "settles")
            + "."
        )
    if abs(time - 1) < _SAME:
        parts = [f"settles as soon as {name}"]
    else:
        change = f"{abs(1 - time):.0%}" if time < 2 else f"{time:.2g} times"
        parts = [f"settles {change} {'sooner' if time < 1 else 'later'} than {name}"]
    if (load := ratio("load_error")) is not None:
        parts.append(f"gives way {_as_far(load)} under a load")
    if (bias := ratio("bias_error")) is not None:
        parts.append(f"drifts {_as_far(bias)} with a biased sensor")
    noun = "effort" if "control_effort" in new else "energy"
    cost = ratio(f"control_{noun}") or 1.0
    spent = (
        "the same"
        if abs(cost - 1) < 0.05
        else f"{cost:.0%} of the"
        if cost < 1
        else f"{float(f'{cost:.2g}'):g} times the"
    )
    return f"It {_listed(parts)}, for {spent} {noun}."


def _as_far(ratio: float) -> str:
    if abs(ratio - 1) < _SAME:
        return "as far"
    if ratio > 1:
        return f"{ratio - 1:.0%} further" if ratio < 2 else f"{ratio:.2g} times as far"
    return "half as far" if round(ratio, 2) == 0.5 else f"{min(1 - ratio, 0.99):.0%} less"


def _listed(parts: Sequence[str]) -> str:
    return f"{', '.join(parts[:-1])} and {parts[-1]}" if parts[1:] else "".join(parts)
