"""The tables and the plot of the front-quality benchmark."""

from typing import Any

import numpy as np

from core import Plant

from .plants import RESULTS, TUNING_HALF

OURS = "rmo-qpso"
PEER_NAMES = ("NSGA-II", "SMS-EMOA")
Results = dict[str, dict[str, Any]]


def _medians(results: Results, method: str, seeds: int | None = None) -> np.ndarray:
    return np.array([np.median(r["shares"][method][:seeds]) for r in results.values()])


def _catch_up(result: dict[str, Any]) -> float:
    """When our median curve first reaches NSGA-II's final median."""
    reached = np.array(result["curve"]) >= np.median(result["shares"][PEER_NAMES[0]])
    return float(result["spent"][reached.argmax()]) if reached.any() else np.inf


def report(plants: dict[str, Plant], three: Results, five: Results) -> None:
    methods = (OURS, *PEER_NAMES)
    for results in (three, five):
        print("\n| Plant | States | Half |", " | ".join(methods), "|\n" + "| --- " * 6 + "|")
        for name, result in results.items():
            shares = " | ".join(f"{np.median(result['shares'][m]):.3f}" for m in methods)
            half = "tuning" if name in TUNING_HALF else "held out"
            print(f"| {name} | {plants[name].n} | {half} | {shares} |")
    print("\n| Plants | At least the better peer | Worst ratio | Median catch-up |")
    print("| --- " * 4 + "|")
    for label, results in (
        ("All", three),
        ("Tuning half", {k: v for k, v in three.items() if k in TUNING_HALF}),
        ("Held-out half", {k: v for k, v in three.items() if k not in TUNING_HALF}),
        ("Built-in, five objectives", five),
    ):
        best = np.max([_medians(results, peer) for peer in PEER_NAMES], axis=0)
        ratios = _medians(results, OURS) / np.maximum(best, 1e-9)
        spent = "" if results is five else f"{np.median([*map(_catch_up, results.values())]):.0f}"
        print(
            f"| {label} | {(ratios >= 1).sum()} of {len(ratios)} | {ratios.min():.3f} | {spent} |"
        )
    _ablations(three)
    _plot(three)


def _ablations(results: Results) -> None:
    print("\n| Variant | Mean share | Median change | Worst change | Plants where it is worse |")
    print("| --- " * 5 + "|")
    shares = next(iter(results.values()))["shares"]
    seeds = min(map(len, shares.values()))
    full = _medians(results, OURS, seeds)
    for variant in (m for m in shares if m not in PEER_NAMES):
        own = _medians(results, variant, seeds)
        change = own - full
        print(
            f"| {variant} | {own.mean():.4f} | {np.median(change):+.4f} | {change.min():+.3f} "
            f"| {(change < 0).sum()} of {len(own)} |"
        )


def _plot(results: Results) -> None:
    from matplotlib.figure import Figure

    figure = Figure((8, 0.26 * len(results) + 1.4), layout="constrained")
    axes = figure.subplots()
    labels = [name + (" *" if name in TUNING_HALF else "") for name in results]
    styles = zip((*PEER_NAMES, OURS), "s^o", ("#E69F00", "#999999", "#0072B2"), strict=True)
    for method, marker, colour in styles:
        missed = np.maximum(100 * (1 - _medians(results, method)), 0.05)
        axes.plot(missed, labels, marker, color=colour, label=method)
    axes.set(xscale="log", xlabel="Hypervolume missed, % (median; less is better). *: tuning half")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.invert_yaxis()
    axes.grid(alpha=0.3, which="both")
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    figure.savefig(RESULTS / "fronts.png", dpi=110)
