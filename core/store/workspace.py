"""A data folder's runs and saved plants, and the workers that serve its queue."""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Self

from platformdirs import user_data_path

from ..support.errors import InputError
from ..support.machine import available_cores
from .cache import FrontCache
from .database import Database
from .fit_store import FitStore
from .fits import Fits
from .messages import Outcome
from .names import checked_name, with_suffix
from .packing import closing_message, pack_front, pack_request, unpack, unpack_request
from .pool import WorkerPool, recover
from .run import Run
from .runs import RunStore
from .saved_plants import SavedPlants

if TYPE_CHECKING:
    from ..front.design import Design
    from ..front.front import Front
    from ..front.settings import Settings
    from ..plants.plant import Plant

MAX_WORKERS = 64
_LISTED = 2000


class Workspace:
    """Stored runs and plants. Any thread may use it, and several processes may share a folder.

    Inside a `with` block, worker processes carry out the queued runs. In a script, put that block
    under `if __name__ == "__main__"`. Outside one, it only reads and writes the store.
    `fits` holds logs, and queues fits for the same workers.

    Parameters
    ----------
    data_dir : str or path, optional
        The folder. The default is $PARETOLQR_DATA_DIR, or else the user's data folder.
    workers : int, optional
        How many processes to use. The default is one fewer than the cores, from 2 to 4.

    Raises
    ------
    InputError
        If the folder cannot be used.
    """

    def __init__(
        self, data_dir: str | os.PathLike[str] | None = None, workers: int | None = None
    ) -> None:
        if workers is None:
            workers = min(max(available_cores() - 1, 2), 4)
        if not 1 <= workers <= MAX_WORKERS:
            raise InputError(f"Choose 1 to {MAX_WORKERS} workers; found {workers}.", "workers")
        folder = data_dir or os.environ.get("PARETOLQR_DATA_DIR")
        folder = folder or user_data_path("paretolqr", appauthor=False)
        self.data_dir = Path(os.path.expanduser(folder)).absolute()
        self._workers = workers
        self._database = Database(self.data_dir)
        self._store, self._plants = RunStore(self._database), SavedPlants(self._database)
        self._fit_store = FitStore(self._database)
        self.fits = Fits(self._fit_store, self._plants, self._wake, self._unsaved)
        self._cache = FrontCache()
        self._pool: WorkerPool | None = None

    def __enter__(self) -> Self:
        if self._pool:
            raise RuntimeError("This workspace's workers are already running.")
        self._database.require_sound()
        for store in (self._store, self._fit_store):
            recover(store, self.data_dir)
        with self._database.explained():
            self._pool = WorkerPool(self._store, self._fit_store, self.data_dir, self._workers)
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool:
            self._pool.close()
            self._pool = None

    def submit(self, plant: "Plant", settings: "Settings", *, name: str | None = None) -> str:
        """Check a search, and queue it.

        Parameters
        ----------
        plant : Plant
            The model of the rig.
        settings : Settings
            What to search for, and how.
        name : str, optional
            The name that History shows.

        Returns
        -------
        str
            The run's id.

        Raises
        ------
        InputError
            If the settings do not fit the plant, or the queue is full.
        """
        from ..tuning.running.search import resolve

        name = checked_name(name) if name and name.strip() else None
        resolved = resolve(plant, settings)
        run_id = self._store.add(name, plant.name, resolved, pack_request(plant, settings))
        self._wake()
        return run_id

    def refine(self, run_id: str, design: "Design") -> str:
        """Queue a refinement of a run's design, or of one typed beside it, as a run of its own.

        Parameters
        ----------
        run_id : str
            The id that `submit` returned.
        design : Design
            The design to improve.

        Returns
        -------
        str
            The new run's id.

        Raises
        ------
        InputError
            If the run has no front.
        """
        from ..tuning.refine import refinement_settings

        run, front = self.run(run_id), self.front(run_id)
        if run is None or front is None:
            raise InputError("That run has no designs, or was deleted. Open another.")
        own = any(
            design is other or design.to_dict() == other.to_dict()
            for other in front.designs + front.closest
            if other.id == design.id
        )
        name = with_suffix(
            run.name, f", {f'design {design.id}' if own else 'your weights'} refined"
        )
        return self.submit(front.plant, refinement_settings(front, design, run=run_id), name=name)

    def refinements(self, run_id: str) -> list[Run]:
        """The runs that refine designs of this one, newest first.

        Parameters
        ----------
        run_id : str
            The id that `submit` returned.

        Returns
        -------
        list of Run
        """
        found = []
        for run in self.runs(_LISTED):
            if run.algorithm == "refine":
                with suppress(InputError):  # deleted meanwhile, or damaged
                    origin = unpack(self._store.request(run.id), "run")["settings"].get("origin")
                    found += [run] if origin and origin["run"] == run_id else []
        return found

    def extend(self, run_id: str, evaluations: int, *, focus: Sequence[str] = ()) -> None:
        """Spend more evaluations on a run that has ended, starting from its front.

        Parameters
        ----------
        run_id : str
            The id that `submit` returned.
        evaluations : int
            How many more candidates to try.
        focus : sequence of str
            Requirements that confine only the new search. The earlier designs stay.

        Raises
        ------
        InputError
            If the run cannot be continued, or an argument is not valid.
        """
        from ..tuning.methods.algorithms import ALGORITHMS
        from ..tuning.running.search import Search

        if self._pool:
            self._pool.save_again()
        if unsaved := self._unsaved(run_id):
            raise InputError(unsaved[1])
        focus = (focus,) if isinstance(focus, str) else tuple(focus)
        front = self.front(run_id)
        plant, settings = self.request(run_id) if front is None else (front.plant, front.settings)
        if settings.algorithm not in ALGORITHMS:
            raise InputError(
                "This design was not found by a search, so there is none to continue. Run it "
                "again with changes to search the same plant and scenario."
            )
        search = Search(plant, settings.replace(evaluations=evaluations), start=front, focus=focus)
        self._store.extend(run_id, search.settings.evaluations or 0, focus)
        self._wake()

    def stop(self, run_id: str) -> None:
        """End a run after its current batch, keeping the front so far, or take it off the queue.

        Parameters
        ----------
        run_id : str
            The id that `submit` returned.
        """
        self._store.stop(run_id)

    def rename(self, run_id: str, name: str) -> None:
        """Give a run another name.

        Parameters
        ----------
        run_id : str
            The id that `submit` returned.
        name : str
            Up to 200 characters.
        """
        self._store.rename(run_id, checked_name(name))

    def delete(self, run_id: str) -> None:
        """Remove a run for good, stopping it if need be.

        Parameters
        ----------
        run_id : str
            The id that `submit` returned.
        """
        self._store.delete(run_id)

    def run(self, run_id: str) -> Run | None:
        """The run as it is now, or None if there is no such run. Cheap enough to poll.

        Parameters
        ----------
        run_id : str
            The id that `submit` returned.

        Returns
        -------
        Run or None
        """
        run = self._store.run(run_id)
        return self._with_unsaved(run) if run else None

    def runs(self, limit: int = 200) -> list[Run]:
        """The latest runs, newest first.

        Parameters
        ----------
        limit : int
            The most to return.

        Returns
        -------
        list of Run
        """
        return [self._with_unsaved(run) for run in self._store.runs(max(limit, 0))]

    def front(self, run_id: str) -> "Front | None":
        """The run's latest front, or None if it has none yet. Callers share it: do not alter it.

        Parameters
        ----------
        run_id : str
            The id that `submit` returned.

        Returns
        -------
        Front or None
        """
        unsaved = self._unsaved(run_id)
        run = self._store.run(run_id)
        if run is None:
            return None
        if unsaved and unsaved[0].front and run.status == "running":
            held = run.revision + 1, unsaved[0].front.content
            return self._cache.get(run_id, held[0], lambda: held)
        return self._cache.get(run_id, run.revision, lambda: self._store.front(run_id))

    def request(self, run_id: str) -> "tuple[Plant, Settings]":
        """The plant and settings as they were submitted, automatic values left open.

        Parameters
        ----------
        run_id : str
            The id that `submit` returned.

        Returns
        -------
        (Plant, Settings)
        """
        return unpack_request(self._store.request(run_id))

    def add_front(self, front: "Front", name: str | None = None) -> str:
        """Store a front that was made elsewhere, as a finished run.

        Parameters
        ----------
        front : Front
            The result of a search.
        name : str, optional
            The name that History shows.

        Returns
        -------
        str
            The run's id.

        Raises
        ------
        InputError
            If it cannot be stored.
        """
        from ..front.settings import Settings
        from ..tuning.methods.algorithms import ALGORITHMS

        name = checked_name(name) if name and name.strip() else None
        if not 0 <= front.evaluations < 2**53:
            raise InputError("The front's count of evaluations is impossible. Export it again.")
        again = front.settings
        if again.algorithm not in ALGORITHMS:  # weights were given: offer a search in their place
            again = Settings(scenario=again.scenario, requirements=again.requirements)
        request = pack_request(front.plant, again)
        packed, message = pack_front(front), closing_message(front)
        return self._store.add(name, front.plant.name, front.settings, request, packed, message)

    def save_plant(self, plant: "Plant") -> str:
        """Save a plant. If another has its name, this one becomes 'name (2)'.

        Parameters
        ----------
        plant : Plant
            The model of the rig.

        Returns
        -------
        str
            The plant's id.
        """
        return self._plants.save(plant)

    def plants(self) -> dict[str, str]:
        """The saved plants' names by id, in the order of the names.

        Returns
        -------
        dict of str to str
        """
        return self._plants.names()

    def plant(self, id: str) -> "Plant":
        """Load a saved plant.

        Parameters
        ----------
        id : str
            The id that `save_plant` returned.

        Returns
        -------
        Plant
        """
        return self._plants.load(id)

    def rename_plant(self, id: str, name: str) -> None:
        """Give a saved plant another name.

        Parameters
        ----------
        id : str
            The id that `save_plant` returned.
        name : str
            Up to 200 characters.
        """
        self._plants.rename(id, checked_name(name))

    def delete_plant(self, id: str) -> None:
        """Remove a saved plant. Runs keep their own copies.

        Parameters
        ----------
        id : str
            The id that `save_plant` returned.
        """
        self._plants.delete(id)

    def _wake(self) -> None:
        if self._pool:
            self._pool.wake()

    def _unsaved(self, run_id: str) -> tuple[Outcome, str] | None:
        pool = self._pool
        return pool.unsaved.get(run_id) if pool and isinstance(run_id, str) else None

    def _with_unsaved(self, run: Run) -> Run:
        """Add what the store itself would not record, as on a full disk."""
        pool, unsaved = self._pool, self._unsaved(run.id)
        if pool and run.status == "queued":
            return replace(run, message=pool.queue_error)
        if unsaved is None or run.status != "running":
            return run
        front, cause = unsaved[0].front, unsaved[1]
        if front is None:
            return replace(run, status="failed", message=cause)
        return replace(
            run,
            status="failed",
            message=f"{cause} This front is held in memory until it can be stored: export what "
            "you need before stopping the server.",
            evaluations=front.evaluations,
            designs=front.designs,
            revision=run.revision + 1,
        )
