"""A data folder's studies, run in the background for the page."""

import json
import logging
import multiprocessing
import os
import re
import shutil
import signal
import threading
import time
import uuid
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any, Literal

from ..plants.plant import Plant
from ..problem.scenario import Scenario
from ..support.errors import InputError
from ..support.formats import check_version, write_json
from ..support.machine import available_cores
from ..support.writing import patiently
from .estimate import core_seconds, duration
from .execution import Execution, plan_from
from .journal import Journal
from .plan import DEFAULT_RUNS, Plan
from .pools import checked_workers, when_closed
from .results import Study, read_study, total_runs

STATUS_VERSION = 1
MAX_STUDIES = 100
MAX_RUNS = 100
MAX_EVALUATIONS = 20_000
MAX_HOURS = 12

_STATUS_SECONDS = 0.5
_STOP_SECONDS = 20.0  # for a stopped study to write its file, before its process is killed
_ELSEWHERE = "The study command has no such limit."

State = Literal["running", "finished", "stopped", "failed"]


@dataclass(frozen=True)
class StudyStatus:
    """A stored study at one moment. `revision` changes whenever its file does.

    `created` is in seconds since the epoch. `message` says why a study failed.
    """

    id: str
    name: str
    created: float
    state: State
    done: int
    total: int
    revision: str
    message: str


class Studies:
    """The studies in a data folder. One runs at a time, in processes that end with this one.

    Any thread may use it. In a script, use it under `if __name__ == "__main__"`.

    Parameters
    ----------
    data_dir : str or path
        The folder, such as `Workspace.data_dir`.
    workers : int, optional
        How many processes to use. The default is one fewer than the cores, from 1 to 4.
    """

    def __init__(self, data_dir: str | os.PathLike[str], workers: int | None = None) -> None:
        spare = min(max(available_cores() - 1, 1), 4)
        self._workers = checked_workers(spare if workers is None else workers)
        self._root = Path(data_dir) / "studies"
        self._lock = threading.RLock()
        self._active: tuple[str, BaseProcess, Connection] | None = None
        self._load = lru_cache(3)(lambda path, revision: Study.load(path))

    def start(
        self,
        plant: Plant,
        *,
        runs: int = DEFAULT_RUNS,
        evaluations: int | None = None,
        methods: Sequence[str] | None = None,
        sensitivity: str | None = None,
        scenario: Scenario | None = None,
        requirements: Sequence[str] = (),
    ) -> str:
        """Check a study, and start it in the background.

        Parameters
        ----------
        plant : Plant
            The model of the rig.
        runs, evaluations, methods, sensitivity, scenario, requirements : optional
            As in `run_study`.

        Returns
        -------
        str
            The study's id.

        Raises
        ------
        InputError
            If a setting is not valid, the study is too large, or another is running.
        """
        asked: dict[str, Any] = {"runs": runs, "evaluations": evaluations, "methods": methods}
        asked |= {"sensitivity": sensitivity, "scenario": scenario, "requirements": requirements}
        plan = self._checked(plant, asked)[0]
        with self._lock:
            self._require_idle()
            if len(self.all()) >= MAX_STUDIES:
                raise InputError(f"{MAX_STUDIES} studies are stored already. Delete one first.")
            folder = self._root / uuid.uuid4().hex[:16]
            try:
                folder.mkdir(parents=True)
            except OSError as error:
                raise InputError(f"Cannot create {folder}: {error.strerror}.") from error
            mode = f"{plan.evaluations} evaluations" if plan.evaluations else "the paper's budgets"
            write_json(folder / "study.json", Study(plant, plan, {}).to_dict())
            status = {"name": f"{plant.name}, {plan.runs} × {mode}", "created": time.time()}
            status |= {"done": 0, "total": total_runs(plan), "message": ""}
            write_json(folder / "status.json", {"format_version": STATUS_VERSION} | status)
            self._launch(folder)
        return folder.name

    def estimate(self, plant: Plant, **settings: Any) -> str:
        """Check a study without starting it.

        Parameters
        ----------
        plant : Plant
            The model of the rig.
        **settings
            The other arguments of `start`.

        Returns
        -------
        str
            How many runs it is, and about how long they take.

        Raises
        ------
        InputError
            If a setting is not valid, or the study is too large.
        """
        plan, seconds = self._checked(plant, settings)
        return f"{total_runs(plan):,} runs, about {duration(seconds)}"

    def resume(self, id: str) -> None:
        """Go on with a study that was stopped, failed, or was cut short by a restart.

        Parameters
        ----------
        id : str
            The id that `start` returned.
        """
        with self._lock:
            self._require_idle()
            self._launch(self._folder(id))

    def stop(self, id: str) -> None:
        """End a study, keeping its finished runs, and wait for its processes to go.

        Parameters
        ----------
        id : str
            The id that `start` returned.
        """
        with self._lock:
            if not self._active or self._active[0] != id:
                return
            _, process, held = self._active
            held.close()
            process.join(_STOP_SECONDS)
            process.kill()
            process.join()
            self._active = None

    def delete(self, id: str) -> None:
        """Remove a study for good, stopping it if need be.

        Parameters
        ----------
        id : str
            The id that `start` returned.

        Raises
        ------
        InputError
            If it cannot be removed.
        """
        with self._lock:
            self.stop(id)
            try:
                shutil.rmtree(self._folder(id))
            except OSError as error:
                raise InputError(f"Cannot delete the study: {error.strerror}.") from error

    def status(self, id: str) -> StudyStatus | None:
        """The study as it is now, or None if there is no such study. Cheap enough to poll.

        Parameters
        ----------
        id : str
            The id that `start` returned.

        Returns
        -------
        StudyStatus or None
        """
        running = self._running() == id
        try:
            folder = self._folder(id)
            data, file = _read_status(folder), (folder / "study.json").stat()
            done, total, message = int(data["done"]), int(data["total"]), str(data["message"])
            name, created = str(data["name"]), float(data["created"])
        except (OSError, KeyError, TypeError, ValueError):
            return None
        ended: State = "failed" if message else "finished" if data.get("finished") else "stopped"
        state: State = "running" if running else ended
        revision = f"{file.st_mtime_ns}-{file.st_size}"
        return StudyStatus(id, name, created, state, done, total, revision, message * (not running))

    def all(self) -> list[StudyStatus]:
        """Every study, newest first.

        Returns
        -------
        list of StudyStatus
        """
        found = (self.status(folder.name) for folder in self._root.glob("*"))
        return sorted(filter(None, found), key=lambda status: -status.created)

    def study(self, id: str) -> Study:
        """A study's results as last saved. Callers share them, so do not alter them.

        Parameters
        ----------
        id : str
            The id that `start` returned.

        Returns
        -------
        Study
        """
        status = self.status(id)
        return self._load(self._folder(id) / "study.json", status and status.revision)

    def _checked(self, plant: Plant, asked: dict[str, Any]) -> tuple[Plan, float]:
        plan = plan_from(asked)
        if plan.runs > MAX_RUNS:
            raise InputError(f"Choose at most {MAX_RUNS} runs here. {_ELSEWHERE}", "runs")
        if (plan.evaluations or 0) > MAX_EVALUATIONS:
            raise InputError(
                f"Choose at most {MAX_EVALUATIONS} evaluations here. {_ELSEWHERE}", "evaluations"
            )
        plan = plan.resolve(plant)
        seconds = core_seconds(plant, plan) / self._workers
        if seconds > MAX_HOURS * 3600:
            raise InputError(
                f"These {total_runs(plan):,} runs would take about {duration(seconds)}, and "
                f"the most here is {MAX_HOURS} hours. Choose fewer runs or methods, or a coarser "
                f"grid. {_ELSEWHERE}"
            )
        return plan, seconds

    def _folder(self, id: str) -> Path:
        if isinstance(id, str) and re.fullmatch("[0-9a-f]{16}", id) and (self._root / id).is_dir():
            return self._root / id
        raise InputError("There is no such study; it may have been deleted.")

    def _running(self) -> str | None:
        active = self._active
        return active[0] if active and active[1].is_alive() else None

    def _require_idle(self) -> None:
        if self._running():
            raise InputError("A study is already running. Wait for it, or stop it first.")

    def _launch(self, folder: Path) -> None:
        if self._active:
            self.stop(self._active[0])  # it has ended; release its pipe
        context = multiprocessing.get_context("spawn")
        lifeline, held = context.Pipe(duplex=False)
        process = context.Process(
            target=_carry_out, args=(folder, self._workers, lifeline), daemon=True
        )
        with lifeline:
            process.start()
        self._active = folder.name, process, held


def _read_status(folder: Path) -> dict[str, Any]:
    # Windows also refuses to open a file in the moment when it is being replaced.
    data = dict(json.loads(patiently((folder / "status.json").read_bytes, 0.1)))
    check_version(data, "study's status", STATUS_VERSION)
    return data


def _carry_out(folder: Path, workers: int, lifeline: Connection) -> None:
    """A study's own process. It saves and ends when its lifeline is cut."""
    stop, status, due = threading.Event(), _read_status(folder), 0.0
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, lambda *_: stop.set())
    when_closed(lifeline, stop.set)
    # A daemon may not have children, lest they be orphaned. These have lifelines.
    multiprocessing.current_process().daemon = False
    if hasattr(os, "nice"):
        os.nice(5)  # the page and its runs come first

    def publish(wait: float = 3.0, **changes: Any) -> None:
        status.update(changes)
        with suppress(InputError):
            write_json(folder / "status.json", status, wait=wait, only_copy=False)

    def progress(done: int, _: int) -> None:
        nonlocal due
        status["done"] = done
        if time.monotonic() >= due:
            publish(wait=0, message="")
            due = time.monotonic() + _STATUS_SECONDS

    try:
        plant, plan, _ = read_study(folder / "study.json")
        with Journal(plant, plan, folder / "study.json") as journal:
            Execution(journal, progress, stop.is_set).run_locally(workers)
        publish(done=journal.done, finished=journal.done == status["total"], message="")
    except InputError as error:
        publish(message=str(error))
    except Exception as error:
        logging.getLogger(__name__).exception("Study %s failed", folder.name)
        publish(
            message=f"The study failed unexpectedly ({type(error).__name__}: {error!s:.200}). Its "
            "finished runs are kept; the server's log has the details."
        )
