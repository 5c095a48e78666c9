"""Running waitress and the workers, from the first check to a clean stop."""

import logging
import os
import secrets
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from wsgiref.types import WSGIApplication

from waitress import create_server

from core import InputError, Workspace

from .guard import Guard
from .listening import is_loopback, listen, local_url
from .prefix import mounted

# A 20 MB plant is 27 MB in base64; the exported front of a large plant is bigger still.
MAX_REQUEST_BYTES = 128 * 2**20
MIN_TOKEN_LENGTH = 8
_THREADS = 8
_CONNECTIONS = 400  # a browser keeps six open; Windows can watch no more than 512


def serve_until_stopped(
    build: Callable[[Workspace], WSGIApplication],
    host: str,
    port: int,
    data_dir: Path | None,
    home: str,
) -> None:
    token = _configured_token()
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # a waiting request is no fault
    # Searches have their own processes. Here, BLAS threads would only fight them for the cores.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    with (
        _stopped_by_signals(),
        listen(host, port) as listener,
        Workspace(data_dir) as workspace,
    ):
        loopback = is_loopback(listener.getsockname()[0])
        generated = None if token or loopback else secrets.token_urlsafe(24)
        guard = Guard(build(workspace), loopback=loopback, token=token or generated, home=home)
        server = create_server(
            mounted(guard, home),
            sockets=[listener],
            threads=_THREADS,
            connection_limit=_CONNECTIONS,
            max_request_body_size=MAX_REQUEST_BYTES,
            asyncore_use_poll=True,
            ident="paretolqr",
        )
        try:
            _announce(local_url(listener) + home[1:], workspace.data_dir, token, generated)
            server.run()  # returns on KeyboardInterrupt, once requests in hand are done
        finally:
            server.close()


def _announce(url: str, folder: Path, token: str | None, generated: str | None) -> None:
    lines = [f"Pareto LQR is at {url}" + (f"?token={generated}" if generated else "")]
    if generated:
        lines.append(f"Access token: {generated}")
        lines.append("It lasts until the server stops; set PARETOLQR_TOKEN for a lasting one.")
    elif token:
        lines.append("The page asks for the access token, which is in PARETOLQR_TOKEN.")
    lines.append(f"Runs are kept in {folder}. Press Ctrl-C to stop.")
    encoding = sys.stdout.encoding or "utf-8"
    print("\n".join(lines).encode(encoding, "backslashreplace").decode(encoding), flush=True)


def _configured_token() -> str | None:
    token = os.environ.get("PARETOLQR_TOKEN", "").strip()
    if token and len(token) < MIN_TOKEN_LENGTH:
        raise InputError(
            f"PARETOLQR_TOKEN is too easy to guess. Give it {MIN_TOKEN_LENGTH} characters or more, "
            "or unset it to have one generated."
        )
    return token or None


@contextmanager
def _stopped_by_signals() -> Iterator[None]:
    """Leave the block on Ctrl-C or SIGTERM. Repeats are ignored, so that fronts get stored."""
    names = ("SIGINT", "SIGTERM", "SIGBREAK")
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]

    def stop(*_: object) -> None:
        for number in numbers:
            signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt

    before = {number: signal.signal(number, stop) for number in numbers}
    try:
        with suppress(KeyboardInterrupt):
            yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
