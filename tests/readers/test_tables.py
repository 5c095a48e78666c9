import io

import numpy as np
import openpyxl
import pytest

from core.readers import Ambiguous
from core.support.errors import InputError

A, B = [[0, 1.5], [-2, -3]], [[0], [0.5]]


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize(
    ("a", "b"),
    [
        ("0,1.5\n-2,-3\n", "0\n0.5\n"),
        ("0,1.5\r\n\r\n−2,−3\r\n,\r\n", "0,0.5"),
        ("0;1,5\n-2;-3", "0\n0,5"),
        ("0,0;1,5\n-2,0;-3,0", "0,0\n0,5"),
        ("0 1,5\n-2 -3", "0\n5,0E-01"),
        ('"0","1,5"\n"-2","-3"', '"0"\n"0,5"'),
        ("sep=;\n0;1.5\n-2;-3", "0\n.5"),
        ("0\t1.5\t\n-2\t-3\t", "force\n0\n0.5"),
        ("Rig 2, linearised on 2024-05-01\n\np,v\n0,1.5\n-2,-3", "Table 2\nu\n0\n0.5"),
        (",p,v\np,0,1.5\nv,-2,-3", ",u\nx0,0\nx1,0.5"),
        (",0,1\n0,0,1.5\n1,-2,-3", ",0\n0,0\n1,0.5"),
        ("0,1\n0.0,1.5\n-2.0,-3.0", "0\n0.0\n0.5"),
        ("Version,2\nRuns,3\np,v\n-,m/s\n0,1.5\n-2,-3", "0\n0.5"),
        ("A,B\n0,1.5\n-2,-3", "A\n0\n0.5"),
        ("# saved by NumPy\n0.0e+00 1.5e+00\n-2.0e+00 -3.0e+00", "[0; 0.5]"),
        ("| p | v |\n|---|---|\n| 0 | 1.5 |\n| -2 | -3 |", "0 % none here\n0.5"),
    ],
)
def test_one_file_to_a_matrix(read, a, b):
    plant = read({"rig_b.CSV": b, "rig_A.csv": a}).plant
    assert (plant.A.tolist(), plant.B.tolist(), plant.name) == (A, B, "rig")


@pytest.mark.parametrize(
    "text",
    [
        "A\n0,1.5\n-2,-3\n\nB\n0\n0.5",
        "Matrix A;\n0;1,5\n-2;-3\n;\nMatrix B;\n0;\n0,5;",
        "A,0,1.5\n,-2,-3\nB,0\n,0.5",
        "A,,,B\n0,1.5,,0\n-2,-3,,0.5",
        "A =\n\n   1.0e+02 *\n\n  0  0.015\n  -0.02  -0.03\n\nB =\n\n  0\n  0.5\n",
        "A =\n Column 1\n 0\n -2\n Column 2\n 1.5\n -3\nB =\n 0\n 0.5",
        "sys =\n A =\n    x1 x2\n x1 0 1.5\n x2 -2 -3\n B =\n    u1\n x1 0\n x2 0.5\nContinuous.",
        "0 1.5 0\n-2 -3 0.5\n\nresidual: 0.001\n",
    ],
)
def test_one_file_with_all_matrices(read, text):
    plant = read(text).plant
    assert (plant.A.tolist(), plant.B.tolist(), plant.dt) == (A, B, None)


@pytest.mark.parametrize(
    "line", ["dt,0.02", "Ts = 0.02", "Sample time: 20 ms", "dt\n0.02", "Sample time (s),0.02"]
)
def test_a_sample_time_among_the_rows(read, line):
    assert read(f"A\n1,0.1\n0,1\nB\n0\n0.1\n{line}").plant.dt == 0.02


def test_commas_are_a_question_only_where_nothing_settles_them(read):
    files = {"A.csv": "0\t1\n-2\t-3", "B.csv": "0,5\n1,5"}
    with pytest.raises(Ambiguous, match="--decimal: point, comma"):
        read(files)
    assert read(files, decimal="comma").plant.B.tolist() == [[0.5], [1.5]]
    assert read(files, decimal="point").plant.B.tolist() == [[0, 5], [1, 5]]
    assert read(files | {"A.csv": "0,1\n0,0"}).plant.B.tolist() == [[0, 5], [1, 5]]


def test_digit_groups_are_never_guessed(read):
    files = {"A.csv": "0\t1,250\n-2\t-3", "B.csv": "0\n1"}
    with pytest.raises(Ambiguous, match="1,250 on line 1"):
        read(files)
    assert read(files, decimal="point").plant.A[0, 1] == 1250
    assert read(files, decimal="comma").plant.A[0, 1] == 1.25
    assert read(files | {"A.csv": "0;1.250,5\n-2;1\u00a0000"}).plant.A[:, 1].tolist() == [
        1250.5,
        1e3,
    ]


def test_a_packed_matrix_that_may_hold_outputs_is_a_question(read):
    text = "0 1.5 0\n-2 -3 0.5\n1 0 0"
    with pytest.raises(Ambiguous, match="--states: 1, 2"):
        read(text)
    plant = read(text, states="2").plant
    assert (plant.A.tolist(), plant.B.tolist(), plant.C.tolist()) == (A, B, [[1, 0]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,0\n0,NaN", "row 2, column 2"),
        ("NaN,NaN\n0,1", "row 1, column 1"),
        ("#DIV/0!,#REF!\n0,1", "row 1, column 1"),
        ("1+2i,0\n0,1", "row 1, column 1"),
        ("1,0\nk,1", "row 2, column 1"),
        ("1,0\n,1", "row 2, column 1 .* empty"),
        ("1,0\n5 %,1", "row 2, column 1"),
        ("1,0\n1", "Row 2 of C"),
        ("p,v", "No numbers"),
        ("1,0\nand also\n0,1", "Line 2 .* interrupts"),
        ("1,5;0\n0.25;1", "same decimal mark"),
    ],
)
def test_a_faulty_row_is_located_and_never_dropped(read, text, message):
    with pytest.raises(InputError, match=message):
        read({"A.csv": "0,1.5\n-2,-3", "B.csv": "0\n1", "C.csv": text})


def test_a_first_row_that_counts_may_be_data(read):
    files = {"A.csv": "0,1\n0,0\n-1,-2", "B.csv": "0\n0\n1"}
    with pytest.raises(Ambiguous, match="must be square"):
        read(files)
    assert read(files, states="2").plant.A.tolist() == [[0, 0], [-1, -2]]


def test_rows_and_columns_are_matched_by_their_names(read):
    files = {
        "A.csv": "A,p (m),v (m/s)\nv_dot,-2,-3\np_dot,0,1.5",
        "B.csv": ",force\nv,0.5\np,0",
        "C.csv": "v,p\n0,1\n2,0",
    }
    plant = read(files).plant
    assert (plant.A.tolist(), plant.B.tolist(), plant.C.tolist()) == (A, B, [[1, 0], [0, 2]])
    assert (plant.states, plant.inputs, plant.outputs) == (("p", "v"), ("force",), ("p", "y2"))
    assert plant.output_units == ("m", "")


def test_two_orders_are_refused_if_a_has_no_names(read):
    with pytest.raises(InputError, match="columns of C"):
        read({"A.csv": "0,1\n-2,-3", "B.csv": "p,0\nv,1", "C.csv": "v,p\n0,1"})


def test_missing_and_repeated_matrices(read):
    with pytest.raises(InputError, match="no B"):
        read("0,1\n-2,-3", "rig_A.csv")
    with pytest.raises(InputError, match="A is given twice"):
        read({"old_A.csv": "1", "new_A.csv": "2", "B.csv": "1"})
    with pytest.raises(InputError, match=r"named like rig_A\.csv"):
        read({"one.csv": "0,1\n-2,-3", "two.csv": "0\n1"})


@pytest.mark.parametrize(
    "sheets",
    [
        {"A": A, "B": B, "Notes": [["Measured in", 2024, "on rig", 2]]},
        {"a": [["Rig"], [], [None, "p", "v"], ["p", 0, "1,5"], ["v", "−2", -3]], "Matrix B": B},
        {"Plant": [["A", None, None, "B"], *np.hstack([A, [[None]] * 2, B]).tolist()]},
        {"Plant": [[], [None, "A"], *[[None, *row] for row in A], [], [None, "B"], [None, 0, 0.5]]},
    ],
)
def test_workbooks(read, sheets):
    plant = read(workbook(**sheets), "rig.xlsx").plant
    assert (plant.A.tolist(), plant.B.tolist()) == (A, B)


def test_a_formula_with_no_value_is_not_an_empty_cell(read):
    with pytest.raises(InputError, match=r"row 1, column 2.*formula"):
        read(workbook(A=A, B=[[0, "=1+1"], [1, "=2+2"]]), "rig.xlsx")


def test_a_plant_to_a_sheet_is_a_question(read):
    content = workbook(Slow=[["A", -1], ["B", 1]], Fast=[["A", -9], ["B", 1]])
    with pytest.raises(Ambiguous, match="Slow, Fast"):
        read(content, "rig.xlsx")
    assert read(content, "rig.xlsx", variable="Fast").plant.A.item() == -9
