"""Our Riccati solutions beside SciPy's, on the CAREX and DAREX cases.

The case that the README quotes is built from its formula. The others need the reference data.
"""

import json

import numpy as np
from scipy import linalg

from core import InputError, Plant, lqr
from core.control.solvers.riccati import Accuracy, solve_lqr
from core.support.arrays import Array
from tests.oracle import badly_scaled_riccati

from .plants import reference_folder


def errors(
    A: Array, B: Array, Q: Array, R: Array, P: Array | None, discrete: bool = False
) -> tuple[str, str]:
    """Our error and SciPy's, relative to the largest entry of the exact solution P."""
    try:
        lqr(Plant(A, B, dt=1 if discrete else None), Q, R)
    except InputError as error:
        return f"refused: {error}", ""
    ours = solve_lqr(A, B, Q[None], R[None], discrete=discrete, accuracy=Accuracy.UTMOST).P[0]
    solver = linalg.solve_discrete_are if discrete else linalg.solve_continuous_are
    exact = ours if P is None else P
    mine, theirs = (abs(X - exact).max() / abs(exact).max() for X in (ours, solver(A, B, Q, R)))
    if P is None:
        return "no exact solution", f"{theirs:.0e} from ours"
    return f"{mine:.0e}", f"{theirs:.0e}"


def main() -> None:
    print("| Case | Our error | SciPy's error |\n| --- | --- | --- |")
    print("| CAREX 2.6, from its formula | {} | {} |".format(*errors(*badly_scaled_riccati())))
    folder = reference_folder()
    if folder is None:
        print("\nThe other cases are skipped: PARETOLQR_REFERENCE_DATA is not set.")
        return
    for path in sorted(folder.glob("riccati/*.json")):
        case = json.loads(path.read_text())
        A, B, Q, R = (np.array(case[key], float) for key in "ABQR")
        P = np.array(case["X"]) if "X" in case else None
        ours, theirs = errors(A, B, Q, R, P, path.name.startswith("darex"))
        print(f"| {path.stem} | {ours} | {theirs} |")
