"""Waiting on runs and processes."""

import time
from pathlib import Path

import psutil

from core import Settings

CHECKOUT = Path(__file__).parents[2]
SHORT = Settings(evaluations=200)
ENDLESS = Settings(evaluations=1_000_000)


def until(condition, seconds=90):
    """Return the condition's first true value. The limit only keeps a fault from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return value


def ended(workspace, run_id):
    return until(lambda: not (run := workspace.run(run_id)).active and run)


def with_designs(workspace, run_id):
    run = until(lambda: ((run := workspace.run(run_id)).designs or not run.active) and run)
    assert run.status == "running", run
    return run


def workers_of(pid=None):
    children = psutil.Process(pid).children(recursive=True)
    return [c for c in children if is_running(c) and "--multiprocessing-fork" in c.cmdline()]


def is_running(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
