"""Logs of real rigs, against SciPy's and NumPy's own readers."""

import os
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat

from core import load_plant
from core.logs import match_log, match_logs, plant_signals, read_logs

LOGS = Path(os.environ.get("PARETOLQR_REFERENCE_DATA", "missing")) / "logs"
pytestmark = pytest.mark.skipif(not LOGS.is_dir(), reason="needs the reference data")


def signals(rig):
    return plant_signals(load_plant(LOGS / rig / "model.txt"))


def test_the_flywheel_is_matched_by_its_units():
    path = LOGS / "flywheel/Flywheel characterization.csv"
    record = match_log(*read_logs(path), {"V": "V"}, {"w": "rad/s"})
    table = np.loadtxt(path, delimiter=",", skiprows=1)
    assert_allclose(np.c_[record.time + table[0, 0], record.inputs, record.outputs], table)


def test_the_heater_is_matched_by_name():
    for path in (LOGS / "tclab").glob("*.csv"):
        record = match_log(*read_logs(path), *signals("tclab"))
        table = np.loadtxt(path, delimiter=",", skiprows=1)
        assert record.output_names == ("T1",)
        assert_allclose(np.c_[record.time, record.outputs, record.inputs], table[:, [0, 1, 3]])


def test_the_tanks_are_two_tests():
    path = LOGS / "tanks/dataBenchmark.csv"
    table = np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(4))
    fit, check = match_logs(read_logs(path), *signals("tanks"), ["pump=u", "level=y"])
    assert (fit.held_out, check.held_out, fit.sample_time) == (False, True, 4)
    assert_array_equal(np.c_[fit.inputs, check.inputs, fit.outputs, check.outputs], table)
    named = ["pump=uEst", "level=yEst"]
    assert [x.name for x in match_logs(read_logs(path), *signals("tanks"), named)] == [fit.name]
    (again,) = match_logs(read_logs(f"{path}@Val"), *signals("tanks"), named)
    assert_array_equal(again.outputs, check.outputs)


def test_the_pendulum_is_six_pieces():
    (path,) = (LOGS / "pendulum").glob("*.mat")
    logs, stored = read_logs(path), loadmat(path)
    assert [log.piece for log in logs] == ["id 1", "id 2", "id 3", "id 4", "vad 1", "vad 2"]
    assert [log.held_out for log in logs] == [False] * 4 + [True] * 2
    assert_array_equal(logs[5].time, stored["Time_vad"][1, 0].ravel())
    assert_array_equal([logs[5].columns["Y1"], logs[5].columns["Y2"]], stored["Y_vad"][1, 0])


def test_the_dryer_has_neither_header_nor_time():
    path = LOGS / "dryer/dryer.dat"
    record = match_log(*read_logs(path), ["1"], ["2"], sample_time=0.08)
    assert_array_equal(np.c_[record.inputs, record.outputs], np.loadtxt(path))
    assert record.time[-1] == pytest.approx(0.08 * 999)
