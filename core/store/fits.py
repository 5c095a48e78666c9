"""A workspace's logs and fits."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING

from ..support.errors import InputError
from .fit_packing import FitRequest, pack_fit_request, unpack_fit, unpack_fit_request
from .fit_store import FitRun, FitStore
from .fitting import read_stored
from .messages import Outcome
from .names import checked_name
from .saved_plants import SavedPlants

if TYPE_CHECKING:
    from ..fitting.result import Fit
    from ..logs import Log


class Fits:
    """Stored logs, and fits that the workspace's workers carry out. This is `Workspace.fits`.

    A fit and its logs are kept for as long as a plant that was saved from it. Of the other fits
    only the latest are kept, and a log that no fit uses is kept for a day.
    """

    def __init__(
        self,
        store: FitStore,
        plants: SavedPlants,
        wake: Callable[[], None],
        unsaved: Callable[[str], tuple[Outcome, str] | None],
    ) -> None:
        self._store, self._plants, self._wake, self._unsaved = store, plants, wake, unsaved
        self._read = lru_cache(maxsize=2)(self._read_afresh)

    def add_log(self, name: str, content: bytes) -> str:
        """Store a file as it is.

        Parameters
        ----------
        name : str
        content : bytes

        Returns
        -------
        str
            The file's id.
        """
        return self._store.add_log(name, content)

    def log_name(self, file: str) -> str | None:
        """The name of a stored file, or None if it is gone."""
        return self._store.log_name(file)

    def logs(self, files: Sequence[str], choices: Mapping[str, str] | None = None) -> "list[Log]":
        """Read every test in some stored files. Callers share the logs: do not alter them.

        Parameters
        ----------
        files : sequence of str
        choices : mapping, optional
            As for `read_logs`.

        Returns
        -------
        list of Log

        Raises
        ------
        InputError
            If a file is gone or cannot be read. It is `Ambiguous` if there is a question.
        """
        return list(self._read(tuple(files), tuple(sorted((choices or {}).items()))))

    def _read_afresh(self, files: Sequence[str], choices: Sequence[tuple[str, str]]) -> "list[Log]":
        return read_stored(map(self._store.log, files), dict(choices))

    def submit(self, request: FitRequest) -> str:
        """Queue a fit, ahead of any searches that are waiting.

        Parameters
        ----------
        request : FitRequest

        Returns
        -------
        str
            The fit's id.

        Raises
        ------
        InputError
            If a file is gone, or the queue is full.
        """
        fit_id = self._store.add(pack_fit_request(request), request.files)
        self._wake()
        return fit_id

    def status(self, fit_id: str) -> FitRun | None:
        """The fit as it is now, or None if there is no such fit. Cheap enough to poll."""
        run, unsaved = self._store.fit(fit_id), self._unsaved(fit_id)
        return replace(run, status="failed", message=unsaved[1]) if run and unsaved else run

    def stop(self, fit_id: str) -> None:
        """End a fit, or take it off the queue. It then has no result."""
        self._store.stop(fit_id)

    def request(self, fit_id: str) -> FitRequest | None:
        """What a fit was asked, or None if there is no such fit."""
        content = self._store.request(fit_id)
        return unpack_fit_request(content) if content else None

    def result(self, fit_id: str) -> "Fit | None":
        """A finished fit's result, with long traces thinned. None for any other fit."""
        content = self._store.result(fit_id)
        return unpack_fit(content) if content else None

    def save_plant(self, fit_id: str, name: str | None = None) -> str:
        """Save a finished fit's plant, and keep the fit and its logs with it.

        Parameters
        ----------
        fit_id : str
        name : str, optional
            By default the plant's own. If another plant has it, it becomes 'name (2)'.

        Returns
        -------
        str
            The plant's id.

        Raises
        ------
        InputError
            If the fit has no result.
        """
        if not (found := self.result(fit_id)):
            raise InputError("That fit has no result, or is no longer stored. Fit again.")
        plant = found.plant.replace(name=checked_name(name)) if name else found.plant
        plant_id = self._plants.save(plant)
        self.keep_with(fit_id, plant_id)
        return plant_id

    def keep_with(self, fit_id: str, plant_id: str) -> None:
        """Keep a fit with a saved plant, such as an edited copy of its own."""
        self._store.keep_with(fit_id, plant_id)

    def behind(self, plant_id: str) -> str | None:
        """The id of the fit that a saved plant came from, if it did."""
        return self._store.behind(plant_id)
