"""Time as clocks give it, the pieces of a file, and columns as a plant's signals."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from core import Ambiguous, InputError, read_logs
from core.logs import match_log, match_logs
from core.logs.units import conversion

K = np.arange(60)


def logs(header, *columns, name="a.csv", **choices):
    rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    return read_logs("\n".join([header, *rows, ""]).encode(), name, choices=choices)


def codes(found):
    return {finding.code for finding in found.findings}


@pytest.mark.parametrize(("bits", "signed"), [(16, 0), (32, 0), (32, 1)])
def test_a_counter_that_wraps_is_carried_on(bits, signed):
    ticks = (2**bits - 300 + 10 * K) % 2**bits - signed * 2 ** (bits - 1)
    (log,) = logs("millis(),y", ticks, K)
    assert_allclose(log.time - log.time[0], 0.01 * K, atol=1e-6)


@pytest.mark.parametrize("days", [("", ""), ("01/02/2024 ", "02/02/2024 "), ("1/2/24 ", "1/3/24 ")])
def test_midnight(days):
    stamps = [f"{days[0]}23:59:{30 + k}" if k < 30 else f"{days[1]}0:00:{k - 30:02}" for k in K]
    (log,) = logs("when,y", stamps, K)
    assert_array_equal(log.time - log.time[0], K)


def test_a_spreadsheets_dates_are_not_taken_for_seconds():
    with pytest.raises(Ambiguous):
        logs("time,y", 45356.5 + K / 86400, K)
    (log,) = logs("time,y", 45356.5 + K / 86400, K, time_unit="days")
    assert_allclose(log.time - log.time[0], K, atol=1e-5)


def test_jitter_is_kept_and_a_gap_is_told():
    time = np.round(K + 0.2 * np.sin(K) + 30 * (K > 40), 3)
    (log,) = logs("time [s],y", time, K)
    assert_array_equal(log.time, time)
    assert "log_gaps" in codes(log)


def test_a_coarse_clock_is_spread_over_its_rows():
    (log,) = logs("when,y", [f"10:00:{k // 5:02}" for k in K], K)
    assert_allclose(np.diff(log.time), 0.2)


def test_a_temperature_is_not_the_time():
    (log,) = logs("T,heater", np.round(50 - 30 * np.exp(-K / 20), 2), K)
    assert log.time is None and "T" in log.columns


def test_pieces_are_picked_by_number_and_by_time():
    def picked(pick):
        found = logs("t (s),y", K % 20, K, name=f"a.csv{pick}")
        return [(log.name, log.columns["y"][0], log.rows) for log in found]

    assert picked("") == [("a.csv@1", 0, 20), ("a.csv@2", 20, 20), ("a.csv@3", 40, 20)]
    assert picked("@2-3") == picked("@2,3") == picked("")[1:]
    assert picked("@3,5s:9s") == [("a.csv@3,5s:9s", 45, 5)]
    with pytest.raises(InputError, match="Its pieces are: 1, 2, 3"):
        picked("@4")


def test_a_file_with_an_at_sign_in_its_name(tmp_path):
    (path := tmp_path / "step@12V.csv").write_text("t,y\n0,1\n0.1,2\n0.2,3\n0.3,4\n")
    assert read_logs(path)[0].rows == read_logs(path.read_bytes(), path.name)[0].rows == 4
    assert read_logs(f"{path}@0.1s:")[0].rows == 3


def test_tests_side_by_side():
    first, second = logs(
        "t1,y1,t2,y2", K / 10, K, [*K[:30] / 5, *[""] * 30], [*-K[:30], *[""] * 30]
    )
    assert (first.rows, second.rows, second.time[1], second.columns["y"][1]) == (60, 30, 0.2, -1)
    assert len(logs("t,T1,T2,Q1,Q2", K / 10, K, K, K, K)) == 1


@pytest.mark.parametrize(
    ("unit", "wanted", "value"),
    [
        ("deg", "rad", np.radians(90)),
        ("RPM", "rad/s", 3 * np.pi),
        ("°F", "degC", 32.2222222),
        ("K", "°C", -183.15),
        ("mN·m", "Nm", 0.09),
        ("cm/s²", "m/s^2", 0.9),
        ("g", "m/s^2", 882.5985),
        ("L/min", "m^3/s", 0.0015),
        ("Ms", "s", 0.09),
        ("%", "1", 0.9),
    ],
)
def test_units(unit, wanted, value):
    factor, offset = conversion(unit, wanted)
    assert 90 * factor + offset == pytest.approx(value)


def test_names_and_units_are_matched():
    (log,) = logs("Time (ms),v,V,Theta Dot (rpm),other", 5000 + 10 * K, K, 2 * K, 3 * K, K)
    record = match_log(log, {"V": "V"}, {"x": "m", "theta'": "rad/s", "v": "m/s"})
    assert record.output_names == ("theta'", "v") and "log_converted" in codes(record)
    assert_allclose(
        np.c_[record.time, record.inputs, record.outputs], np.c_[K / 100, 2 * K, K * np.pi / 10, K]
    )


def test_overrides():
    (log,) = logs("", 20 * K, K, 2 * K)
    with pytest.raises(InputError, match="time=1"):
        match_log(log, ["2"], ["3"])
    record = match_log(log, {"u": ""}, {"angle": "rad"}, ["time=1 [ms]", "u=2", "Angle=3 [deg]"])
    assert_allclose(np.c_[record.time, record.outputs], np.c_[K / 50, np.radians(2 * K)])
    assert len(match_logs(logs("", K % 30, K + 0.5), [], ["2"], {"time": "1 [s]"})) == 2


@pytest.mark.parametrize(
    ("header", "columns", "words"),
    [
        ("t,u,speed (m)", None, "cannot be converted"),
        ("t,u,setpoint (rad/s)", None, "no column for speed"),
        ("t,u,w", ["speed=1"], "is the time"),
        ("t,u,w", ["sped=w"], "no signal 'sped'"),
        ("t,u,w", ["speed=z"], "Its columns are: t, u, w"),
        ("t,u,speed,speed", None, "could be any of"),
    ],
)
def test_a_doubtful_match_is_refused(header, columns, words):
    (log,) = logs(header, K / 10, *[K] * header.count(","))
    with pytest.raises(InputError, match=words):
        match_log(log, {"u": "V"}, {"speed": "rad/s"}, columns)


def test_an_input_is_held_and_an_output_is_missing():
    u = [k if k % 10 == 2 else "" for k in K]
    y = np.where(K == 30, -127, 20 + K / 10)
    record = match_log(*logs("t,u,y", K / 10, u, y), ["u"], ["y"])
    assert_array_equal(record.inputs[:, 0], (K[2:] - 2) // 10 * 10 + 2)
    assert np.flatnonzero(np.isnan(record.outputs)).tolist() == [28]
