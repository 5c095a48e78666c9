"""A short run of the generated scripts; `generated/campaign.py` runs a long one."""

import re
import shutil

import pytest

from core.readers.scripts.library.table import MATLAB, PYTHON
from tests.readers.generated.campaign import FORMS, campaign

# What the real language cannot run here, or gives no number to compare: the other tests have them.
DESIGNS = """lqr lqr2 lqi lqry lqrd care icare dlqr dare idare place acker place_poles own_solver
    solve_continuous_are solve_discrete_are initial initial_response"""
ELSEWHERE = {
    "matlab": f"""{DESIGNS} load uiopen uiimport readmatrix csvread dlmread xlsread importdata
    evalc evalin assignin clearvars ureal uss umat getNominal c2dm tf2ss syms sym subs diff
    jacobian solve simplify simplifyFraction expand collect formula vpa lhs rhs matlabFunction
    equationsToMatrix""",
    "python": f"""{DESIGNS} load loadmat loadtxt genfromtxt exec eval globals locals mat xrange dss
    dynamicsymbols""",
}


@pytest.mark.parametrize("language", FORMS)
def test_no_silent_difference(language):
    if language == "matlab" and not shutil.which("octave-cli"):
        pytest.skip("needs Octave")
    if language == "python":
        pytest.importorskip("sympy")
    faults, tally = campaign(language, range(150))
    assert not faults
    # Refusing everything would agree too.
    assert tally["known"] > 2 * tally["unknown"] and tally["parameters"] > 30


@pytest.mark.parametrize(("language", "functions"), [("matlab", MATLAB), ("python", PYTHON)])
def test_every_function_is_generated(language, functions):
    words = {*re.findall(r"\w+", str(FORMS[language]) + ELSEWHERE[language])}
    names = {name.rpartition(".")[2] for name in functions}
    assert {name for name in names if name.isidentifier()} - words == set()
