"""A study's outcome in a sentence."""

from core import Study

from ..common.text import count, number


def verdict(study: Study) -> str:
    """Which method finds the best fronts, and whether the t-tests bear that out."""
    rows = [row for row in study.table("summary") if row["found"]]
    if not rows:
        return ""
    rows.sort(key=lambda row: -row["hypervolume_mean"])
    best, lead = rows[0]["method"], "So far, " * (study.done < study.total)
    if not rows[1:]:
        return f"{lead}{best} is the only optimiser to have found a design, so there is no contest."
    second = rows[1]["method"]
    first, other = (number(row["hypervolume_mean"]) for row in rows[:2])
    if first == other:
        return (
            f"{lead}{best} and {second} tie for the best fronts, at a mean hypervolume of {first}."
        )
    outcomes = {
        test["against" if test["method"] == best else "method"]: (
            test["verdict"] == ("better" if test["method"] == best else "worse")
        )
        for test in study.table("tests")
        if test["metric"] == "hypervolume"
        and test["verdict"] != "untested"
        and best in (test["method"], test["against"])
    }
    if second not in outcomes:
        backing = "that lead has not been tested"
    elif not outcomes[second]:
        backing = f"with {count(rows[0]['runs'], 'run')}, that lead may be chance"
    elif len(outcomes) > 1 and all(outcomes.get(row["method"]) for row in rows[1:]):
        backing = "its lead over every other optimiser is significant"
    else:
        backing = "that lead is significant"
    return (
        f"{lead}{best} finds the best fronts, with a mean hypervolume of {first} against {other} "
        f"for {second}; {backing}."
    )
