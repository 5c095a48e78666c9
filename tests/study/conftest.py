import time

import pytest


@pytest.fixture
def untimed():
    """A study file's content without the timings, which alone may differ between repeats."""

    def strip(value):
        if isinstance(value, dict):
            return {key: strip(item) for key, item in value.items() if "seconds" not in key}
        return list(map(strip, value)) if isinstance(value, list) else value

    return lambda study: strip(study.to_dict())


@pytest.fixture
def eventually():
    def wait(condition):
        deadline = time.monotonic() + 120
        while not (value := condition()):
            assert time.monotonic() < deadline, "it never happened"
            time.sleep(0.02)
        return value

    return wait
