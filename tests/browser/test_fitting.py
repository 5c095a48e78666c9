"""From a motor's log to firmware that holds the motor's speed."""

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.browser.harness import control, download, finish, traces, visit
from tests.firmware import COMPILER, Firmware

STEP, POLE, GAIN, DEAD_VOLTS = 0.02, np.exp(-4 * 0.02), 10, 0.5


def next_speed(speed, volts):
    return POLE * speed + (1 - POLE) * GAIN * (volts - DEAD_VOLTS)


def motor_log():
    rng, speed = np.random.default_rng(0), 0.0
    lines = ["Time (ms),Voltage (V),Speed (rad/s)"]
    for k, volts in enumerate(np.repeat([2, 8, 4, 11, 6, 1, 9, 3, 10], 50)):
        lines.append(f"{20 * k},{volts},{speed + rng.normal(0, 0.3):.2f}")
        speed = next_speed(speed, volts)
    return {"name": "motor.csv", "mimeType": "text/csv", "buffer": "\n".join(lines).encode()}


def test_a_log_dropped_into_the_editor_becomes_firmware(page, server, tmp_path):
    visit(page, server.url)
    page.click("#plant-new")
    page.set_input_files("#editor-upload input", motor_log())
    expect(control(page, "role:Voltage", ".fitting")).to_have_value("input")
    expect(control(page, "role:Speed", ".fitting")).to_have_value("output")
    assert max(filter(None, traces(page, "fitting-plots")[0]["y"])) == 11

    page.click("#fitting-start")
    page.wait_for_selector(".fitting-running, .fitting-result")
    page.reload()
    expect(page.locator("#fitting-result")).to_contain_text("Held out", timeout=60_000)
    page.click("#fitting-search")
    finish(page)
    expect(page.locator("#plant option:checked")).to_have_text("motor (saved)")
    expect(page.locator("#run-doubts")).to_be_empty()

    page.click("#export-more")
    header = download(page, "#export-c-float").decode()
    if not COMPILER:
        pytest.skip("no C compiler")
    firmware, speed = Firmware(header, tmp_path), 30.0
    firmware.reset()
    for _ in range(150):
        (volts,) = firmware.step([speed], [70])
        assert 1 <= volts <= 11
        speed = next_speed(speed, volts)
    assert speed == pytest.approx(70, abs=0.1)
