"""Our Riccati solutions beside SciPy's, on the CAREX and DAREX cases."""

import json

import numpy as np
from scipy import linalg

from core import InputError, Plant, lqr
from core.control.solvers.riccati import Accuracy, solve_lqr

from .plants import reference_folder


def main() -> None:
    folder = reference_folder()
    if folder is None:
        print("Skipped: PARETOLQR_REFERENCE_DATA is not set.")
        return
    print("| Case | Our error | SciPy's error |\n| --- | --- | --- |")
    for path in sorted(folder.glob("riccati/*.json")):
        case, discrete = json.loads(path.read_text()), path.name.startswith("darex")
        A, B, Q, R = (np.array(case[key], float) for key in "ABQR")
        try:
            lqr(Plant(A, B, dt=1 if discrete else None), Q, R)
        except InputError as error:
            print(f"| {path.stem} | refused: {error} | |")
            continue
        ours = solve_lqr(A, B, Q[None], R[None], discrete=discrete, accuracy=Accuracy.UTMOST).P[0]
        solver = linalg.solve_discrete_are if discrete else linalg.solve_continuous_are
        exact = np.array(case.get("X", ours))
        mine, theirs = (abs(P - exact).max() / abs(exact).max() for P in (ours, solver(A, B, Q, R)))
        if "X" in case:
            print(f"| {path.stem} | {mine:.0e} | {theirs:.0e} |")
        else:
            print(f"| {path.stem} | no exact solution | {theirs:.0e} from ours |")
