"""One small log, written as loggers, spreadsheets and serial monitors write it."""

import datetime
import io

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from core import Ambiguous, InputError, read_logs
from core.logs.log import MAX_ROWS

T = np.arange(40) * 0.02
U, Y = np.round(1500 * (T > 0.1) + T, 2), np.round(3.2 * np.sin(7 * T) - 0.5, 4)


def written(row, head="", tail="", end="\n"):
    rows = (row.format(t=t, u=u, y=y, ms=round(1000 * t)) for t, u, y in zip(T, U, Y, strict=True))
    return head + "".join(line + end for line in rows) + tail


PLAIN = written("{t:.2f},{u},{y}", "time (s),u,y\n")
LINES = PLAIN.splitlines()
TEXTS = {
    "plain": PLAIN,
    "titles": 'Rig 3, run 2\nGain,4\n\n"Time [s]","u","y",\n' + written("{t:.2f},{u},{y},"),
    "units below": written("{ms}\t{u}\t{y}", "Zeit\tu\ty\nms\t-\tV\n", end="\r\n"),
    "decimal commas": written("{t:.2f};{u};{y}", "sep=;\nt;u;y\n").replace(".", ","),
    "grouped": written("{t:.2f};{u:_.2f};{y}", "t;u;y\n").replace(".", ",").replace("_", "."),
    "quoted commas": written('"{t:.2f}"|"{u}"|"{y}"', "t|u|y\n")
    .replace(".", ",")
    .replace("|", ","),
    "aligned": written("{t:8.2f} {u:9} {y:9}", "# A test\n# time (s)   u (V)   y\n"),
    "spaces and commas": written("{t:.2f} {u} {y}", "t u y\n").replace(".", ","),
    "units in cells": written("{ms} ms, {u} V, {y}", "time, u, y\n"),
    "unit as a suffix": written("{ms},{u},{y}", "time_ms,u_mV,y\n"),
    "camel case": written("{y},{ms},{u}", "y,timeMs,u\n"),
    "index and text": written("{ms},run,{t:.2f},{u},{y}", ",mode,t,u,y\n"),
    "totals": PLAIN + "Mean,3,4\n,,\nEnd of test\n",
    "newest first": "\n".join([LINES[0], *LINES[:0:-1]]),
    "header repeated": "\n".join([*LINES[:20], LINES[0], "Motor on", *LINES[20:]]),
    "dates": written("2024-03-05T12:00:{t:05.2f}+01:00,{u},{y}", "when,u,y\n"),
    "month names": written("5 Mar 2024 1:00:{t:05.2f} PM,{u},{y}", "when,u,y\n"),
    "date and time": written("05.03.2024 12:00:{t:05.2f} {u} {y}", "stamp u y\n"),
    "minutes": written("07:{t:05.2f},{u},{y}", "time,u,y\n"),
    "from 1970": written("1700000000{ms:03},{u},{y}", "timestamp,u,y\n"),
    "monitor": written("12:00:{t:06.3f} -> y:{y}, u={u}", "12:00:00.000 -> Ready, Kp=3\n"),
    "monitor of columns": written("12:00:{t:06.3f} -> {u},{y}", "12:00:00.000 -> u,y\n"),
    "monitor and millis": written("12:00:00.100 -> {ms},{u},{y}", "12:00:00.000 -> millis,u,y\n"),
    "plotter": written("millis:{ms}\tu: {u} V\ty: {y}", "\x00\x02\x13 boot\n"),
    "a line for each": written(">t:{t:.2f}\n>u:{u}\n>y:{y}"),
    "tuples": written("({t:.2f}, {u}, {y})", "('t', 'u', 'y')\n"),
    "stated sample time": written("{u},{y}", "Sample time: 20 ms\nu,y\n"),
}


def check(log):
    assert_allclose(log.time - log.time[0], T, atol=1e-6)
    assert_array_equal([log.columns["u"], log.columns["y"]], [U, Y])


def read(text, name="", **choices):
    return read_logs(text.encode(), name, choices=choices)


def codes(log):
    return {finding.code for finding in log.findings}


@pytest.mark.parametrize("form", TEXTS)
def test_text(form):
    (log,) = read(TEXTS[form])
    check(log)


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-be", "utf-8-sig", "cp1252"])
def test_encodings(encoding):
    (log,) = read_logs(PLAIN.replace(",y", ",y (°C)").encode(encoding))
    check(log)
    assert log.units["y"] == "°C"


def test_signals_in_rows():
    rows = (
        ",".join([name, *map(str, np.r_[x, x + 0.8])])
        for name, x in zip("tuy", (T, U, Y), strict=True)
    )
    (log,) = read("\n".join(rows), "wide.csv@0s:0.78s")
    check(log)


def test_each_sheet_is_a_test():
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Notes on the rig"])
    for title in ("cold", "warm"):
        sheet = book.create_sheet(title)
        for row in (["Heater"], [], [None, "time", "u", "y"]):
            sheet.append(row)
        for t, u, y in zip(T, U, Y, strict=True):
            sheet.append(
                [None, datetime.datetime(2024, 3, 5) + datetime.timedelta(seconds=t), u, y]
            )
    book.save(file)
    cold, warm = read_logs(file.getvalue(), "a.xlsx")
    check(cold)
    assert warm.name == "a.xlsx@warm"


def test_structs_are_tests_and_simulink_names_its_signals():
    signals = np.array([(U, "u"), (Y, "y")], [("values", object), ("label", object)])
    file = io.BytesIO()
    run = {"t": T, "u": U[:, None], "y": Y, "K": np.ones(4)}
    savemat(file, {"run": run, "scope": {"time": T, "signals": signals}})
    logs = read_logs(file.getvalue())
    assert [log.piece for log in logs] == ["run", "scope"]
    for log in logs:
        check(log)


def test_numpy():
    np.savez(file := io.BytesIO(), u=U, y=Y, dt=0.02)
    check(*read_logs(file.getvalue()))


def test_a_garbled_row_is_missing_and_moves_no_other():
    lines = [line.partition(",")[2] for line in LINES]
    lines[5:9] = ["0.08", "0.1,0.2,0.3", "1500.12,n/a", "15~0.14,2"]
    (log,) = read("\n".join(lines))
    assert log.time is None and "log_damaged_lines" in codes(log)
    assert_array_equal(log.columns["u"], [*U[:4], np.nan, np.nan, U[6], np.nan, *U[8:]])


def test_a_capture_that_stops_within_a_number_loses_that_row():
    (log,) = read(written("{t:.2f},{u},{y:.4f}", "t,u,y\n")[:-4])
    assert_array_equal(log.columns["y"], Y[:-1])


def test_columns_that_change_places_are_followed():
    first, second = read(PLAIN + written("{y},{t:.2f},{u}", "y,time (s),u\n"))
    check(first)
    check(second)


@pytest.mark.parametrize(
    ("text", "option", "answer"),
    [
        (written("{ms},{u},{y}", "time,u,y\n"), "time-unit", "ms"),
        (written("t={t:.2f} u={u} y={y}").replace(".", ","), "decimal", "comma"),
    ],
)
def test_it_asks_where_it_cannot_tell(text, option, answer):
    with pytest.raises(Ambiguous) as asked:
        read(text)
    assert asked.value.option == option
    check(*read(text, **{option: answer}))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (PLAIN.replace(".", ","), "decimal commas"),
        (written("{t:.2f},u,{u}\n{t:.2f},y,{y}", "time,name,value\n"), "different signals"),
        (written("{t:.2f},{u},{ms},{y}", "t1 (s),u,t2 (s),y\n"), "different times"),
        (written("{y},{u}\n{t},{u}", "time (s),u\n"), "goes backwards"),
        (PLAIN.replace(",-", ",~"), "is not a number"),
        (written("{t:.2f};{u};{y}", "t;u;y\n").replace("1500.", "1500,"), "one decimal mark"),
        (written("{t:.2f},{u},{u}-", "t,u,y\n"), "is not a number"),
        ("time,u,y\n", "No columns of numbers"),
        ('{"time": [0, 1, 2]}', "JSON"),
        ("\x01\x02\x03" * 100, "not text"),
        ("", "empty"),
    ],
    ids=lambda value: value[:20],
)
def test_it_refuses_what_it_would_misread(text, words):
    with pytest.raises(InputError, match=words):
        read(text)


def test_too_many_rows_are_refused():
    with pytest.raises(InputError, match="limit of 2,000,000 rows"):
        read_logs(b"1,2\n" * (MAX_ROWS + 2000))


def test_a_fault_deep_in_a_long_log_is_found():
    lines = [f"{k},{k % 7}.5" for k in range(20_000)]
    lines[12_345] = "12345,ovf"
    lines[17_000] = "170017001,5.5"
    (log,) = read("\n".join(["millis,y", *lines]))
    assert log.rows == 19_999 and "log_stray_times" in codes(log)
    assert np.flatnonzero(np.isnan(log.columns["y"])).tolist() == [12_345]


def test_no_damage_to_a_file_gives_a_traceback():
    rng, read_whole = np.random.default_rng(0), 0
    for text in list(TEXTS.values()) * 8:
        content = bytearray(text.encode()[: rng.integers(20, 2000)])
        for at in rng.integers(len(content), size=rng.integers(6)):
            content[at] = rng.choice(list(b'\n\r\t,;:."-e0 \x00\xb0[#'))
        try:
            logs = read_logs(bytes(content))
        except InputError:
            continue
        read_whole += 1
        assert all(log.time is None or (np.diff(log.time) > 0).all() for log in logs)
    assert read_whole > 100
