import threading

from core.cli import console
from core.support.progress import announce


def test_long_work_says_how_far_it_is(monkeypatch):
    lines, told = [], threading.Event()

    def tell(line):
        lines.append(line)
        if "now" in line:
            told.set()

    monkeypatch.setattr(console, "tell", tell)
    monkeypatch.setattr(console, "_REMINDER_SECONDS", 0.01)
    with console.with_patience("Writing"):
        announce("simulating the jobs")
        assert told.wait(30)
    assert lines[-1].startswith("Writing: ") and lines[-1].endswith(", now simulating the jobs.")


def test_short_work_says_nothing(capsys):
    with console.with_patience("Writing"):
        announce("simulating the jobs")
    assert not capsys.readouterr().err
