"""A pool on a Dask cluster.

The workers are sent this very package, under a name made from its content. So they need only its
dependencies, and cannot be running another release's code.
"""

import hashlib
import logging
import tempfile
import zipfile
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from importlib import import_module
from importlib.resources import files
from importlib.resources.abc import Traversable
from pathlib import Path
from typing import Any

from ..support.errors import InputError
from .pools import TaskPool

_CONNECT_SECONDS = 5
_LEAST_WINDOW = 256  # enough for workers that join later


class ClusterFailure(Exception):
    """A task came back with no result; the message says why."""


@contextmanager
def cluster_pool(address: str) -> Iterator[TaskPool]:
    """Connect to a scheduler. Dask runs a lost worker's tasks again on the others."""
    try:
        from distributed import Client
        from distributed.diagnostics.plugin import UploadFile
    except ImportError as error:
        raise InputError(
            "A cluster needs Dask, which is not installed. Run: pip install distributed",
            "scheduler",
        ) from error
    with _quiet("distributed"):
        try:
            if not address.strip():  # Dask would start a cluster of its own
                raise ValueError("the address is empty")
            client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError, ImportError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address!r:.80} ({error!s:.120}). Start one with "
                "'dask scheduler' and give the address that it prints, such as tcp://host:8786.",
                "scheduler",
            ) from error
        try:
            with tempfile.TemporaryDirectory() as folder:
                archive = _packed(Path(folder))
                client.register_plugin(UploadFile(str(archive)), name=archive.stem)
            executor, remote = client.get_executor(pure=False), _entry(archive.stem)

            def submit(task: Mapping[str, Any]) -> Future[Any]:
                try:
                    return executor.submit(remote, task)
                except Exception as error:
                    raise ClusterFailure("the scheduler is gone") from error

            cores = sum(client.nthreads().values())
            yield TaskPool(submit, max(_LEAST_WINDOW, 4 * cores), cores)
        finally:
            with suppress(OSError):
                client.close()


def _entry(package: str) -> Callable[[Mapping[str, Any]], Any]:
    """A function that travels by value, so that the scheduler need not have the package."""
    return lambda task: import_module(f"{package}.study.runner").perform(task)


def _packed(folder: Path) -> Path:
    sources = dict(_sources(files(__name__.rsplit(".", 2)[0]), ""))
    name = "paretolqr_" + hashlib.sha256(repr(sources).encode()).hexdigest()[:16]
    with zipfile.ZipFile(folder / f"{name}.zip", "w") as archive:
        for path, source in sources.items():
            archive.writestr(zipfile.ZipInfo(f"{name}/{path}"), source, zipfile.ZIP_DEFLATED)
    return folder / f"{name}.zip"


def _sources(folder: Traversable, prefix: str) -> Iterator[tuple[str, bytes]]:
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        if entry.is_dir():
            yield from _sources(entry, f"{prefix}{entry.name}/")
        elif entry.name.endswith(".py"):
            yield prefix + entry.name, entry.read_bytes()


@contextmanager
def _quiet(name: str) -> Iterator[None]:
    """Dask logs tracebacks for faults that are reported here in a sentence."""
    logger = logging.getLogger(name)
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        logger.setLevel(level)
