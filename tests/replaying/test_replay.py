"""Logs that the compiled sketch prints, on a rig that is or is not the model."""

import numpy as np
import pytest

from core import InputError, replay
from core.logs import Log, read_logs
from tests.export.loops import OBSERVERS, closed_loop, in_python, observer
from tests.replaying.arm import arm_front, arm_log


def replayed(content, name="arm.csv", **options):
    return replay(arm_front(), read_logs(content, name), **options)


def codes(found):
    return {finding.code for finding in found.reasons + found.findings}


def rewritten(content, header, row, every=1):
    table = np.loadtxt(content.splitlines()[1:], delimiter=",")[::every]
    return "\n".join([header, *(row.format(*values) for values in table)]).encode()


def test_the_right_model_agrees():
    found = replayed(arm_log())
    angle, voltage = found.overlays
    assert (found.outcome, found.fit_command, found.findings) == ("agrees", None, ())
    assert max(angle.gap, voltage.gap) < 0.03
    assert angle.predicted[-1] == pytest.approx(0.4, abs=0.01)
    assert voltage.recomputed == pytest.approx(voltage.logged, abs=1e-3)
    assert voltage.logged.max() == 3.5  # so the limit and the anti-windup were in it


@pytest.mark.parametrize("change", [{"gain": 3.5}, {"gain": 10}, {"drag": 9}])
def test_a_wrong_model_is_not_blamed_on_the_firmware(change):
    found = replayed(arm_log(**change))
    assert found.outcome == "model" and "firmware_matches" in codes(found)
    assert found.fit_command == (
        'paretolqr fit controller.json arm.csv --free "gain,drag,weight" --out refitted.json'
    )


def test_a_few_percent_of_error_still_agrees():
    assert replayed(arm_log(gain=6.2, drag=2.2)).agrees


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        ((r"(_K\[.*\n +\{)", r"\g<1>0.85f * "), ""),
        ((r"(_Ki\[.*\n +\{)", r"\g<1>1.3f * "), ""),
        ((r"(_highest\[.*\{)3.5f", r"\g<1>3.1f"), "clipped at 3.1 V"),
        ((r"(_highest\[.*\{)3.5f", r"\g<1>9.0f"), "past the design's limit"),
        (("PERIOD_US = 10000", "PERIOD_US = 13000"), "every 0.013 s"),
    ],
)
def test_firmware_that_was_changed_is_told_from_a_wrong_model(edit, words):
    found = replayed(arm_log(edit))
    assert (found.outcome, found.fit_command) == ("firmware", None)
    assert words in found.reasons[0]


def test_a_log_may_start_in_mid_move_and_lose_rows():
    header, *rows = arm_log().splitlines()
    for first in (115, 360):  # the command is at its limit in some of these
        found = replayed(b"\n".join([header, *rows[first:450], *rows[453:]]))
        assert found.agrees and "firmware_matches" in codes(found)
    assert replayed(b"\n".join(rows[40:])).agrees  # the monitor missed the header


def test_a_log_of_the_users_own_making():
    log = rewritten(arm_log(), "t (us),setpoint,Angle,Voltage", "{0:.0f},{2:.2f},{1:.2f},{3:.2f}")
    assert replayed(log).agrees
    log = rewritten(arm_log(), "micros,angle,r,voltage", "{:.0f},{},{},{}", every=3)
    assert replayed(log).agrees and "firmware_unchecked" in codes(replayed(log))
    log = rewritten(arm_log(gain=3), "micros,angle,ref", "{:.0f},{},{}")
    assert (replayed(log).outcome, replayed(log).fit_command) == ("differs", None)


def test_a_command_that_is_logged_in_another_sense_is_named():
    table = np.loadtxt(arm_log().splitlines()[1:], delimiter=",").T
    for factor, words in ((-1, "opposite sign"), (20, "20 times")):
        columns = {"angle": table[1], "r": table[2], "voltage": factor * table[3]}
        assert words in replay(arm_front(), Log("log", None, columns)).reasons[0]


def test_a_digit_lost_in_transit_is_not_the_firmwares_fault():
    lines = arm_log().splitlines()
    lines[250] = lines[250].replace(b".", b"", 1)
    assert replayed(b"\n".join(lines)).agrees


def test_a_rig_at_rest_tests_nothing():
    assert replayed(arm_log(moves=0, seconds=3)).outcome == "quiet"


def test_a_missing_reference_is_asked_for():
    log = rewritten(arm_log(moves=0, start=0.9), "micros,angle,voltage", "{0:.0f},{1},{3}")
    with pytest.raises(InputError, match="--target"):
        replayed(log)
    assert replayed(log, targets={"angle": 0.2}).agrees


def test_names_stay_text_in_the_page():
    page = replayed(arm_log(gain=3.5), "<b>'$(x)'.csv").to_html()
    assert "<b>" not in page and page.count("<svg") == 2


@pytest.mark.parametrize("name", OBSERVERS)
def test_each_kind_of_observer_against_a_plant_in_scipy(name):
    """Lags, delays and feedthrough are predicted exactly. A load that nobody logged shows."""
    front, design = observer(name)
    plant, step, rows = design.plant, in_python(front, design)[1], []

    def logging(y, r):
        rows.append([*y, *r, *(u := step(y, r))])
        return u

    closed_loop(design, logging)
    references = [f"{plant.outputs[row]}_ref" for row in design.scenario.tracked]
    columns = dict(
        zip([*design.sensors, *references, *plant.inputs], np.array(rows).T, strict=True)
    )
    found = replay(front, Log("log", None, columns))
    assert "firmware_matches" in codes(found)
    errors = [overlay.rms_error / overlay.swing for overlay in found.overlays]
    if any(design.scenario.disturbance or ()):
        assert max(errors) > 0.01
    else:
        assert found.agrees and max(errors) < 0.01
