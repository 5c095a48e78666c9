import pytest

from core.readers import read_plant


@pytest.fixture(scope="session")
def read():
    """Read one file, or a dict of them, given as text or bytes."""

    def read(content, name="rig.txt", dt=None, **choices):
        files = content if isinstance(content, dict) else {name: content}
        pairs = [(key, x.encode() if isinstance(x, str) else x) for key, x in files.items()]
        return read_plant(pairs, choices=choices, dt=dt)

    return read
