"""How the front grew as the budget was spent."""

from collections.abc import Sequence

from ..common.plot_style import BLUE, Figure, axis, blank, figure

Curve = Sequence[tuple[int, float]]
_WORTHWHILE = 0.01  # of the hypervolume, gained in the last quarter


def convergence(curve: Curve) -> Figure:
    if len(curve) < 2:
        return blank("There is no search history to draw.")
    trace = {
        "type": "scatter",
        "mode": "lines+markers",
        "x": [spent for spent, _ in curve],
        "y": [volume for _, volume in curve],
        "line": {"color": BLUE, "width": 2},
        "marker": {"size": 4},
        "hovertemplate": "%{y:.4f} after %{x:,} evaluations<extra></extra>",
    }
    xaxis = axis("Evaluations", rangemode="tozero", tickformat=",")
    return figure([trace], xaxis=xaxis, yaxis=axis("Quality of the front (hypervolume)"))


def outlook(curve: Curve) -> str:
    """Whether more search would help, judged by the last quarter of the evaluations."""
    earlier = [volume for spent, volume in curve if spent <= 0.75 * curve[-1][0]]
    if not earlier or not curve[-1][1]:
        return "Too little has been searched to tell whether more would help."
    gain = max(0.0, 1 - earlier[-1] / curve[-1][1])
    verdict = (
        "press Continue to improve it further"
        if gain >= _WORTHWHILE
        else "searching longer would change little"
    )
    return f"The last quarter of the search added {gain:.1%} of the front's hypervolume: {verdict}."
