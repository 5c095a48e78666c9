"""The `serve` command's flags. Every command imports this, so the server itself is loaded late."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from wsgiref.types import WSGIApplication

import typer

if TYPE_CHECKING:
    from core import Workspace

Host = Annotated[
    str,
    typer.Option(
        "--host",
        metavar="ADDRESS",
        help="Where to listen. Anything but loopback needs an access token: $PARETOLQR_TOKEN, or "
        "else one that is generated and printed.",
    ),
]
Port = Annotated[
    int, typer.Option("--port", metavar="N", min=0, max=65535, help="0 takes any free port.")
]
DataDir = Annotated[
    Path | None,
    typer.Option(
        "--data-dir",
        metavar="DIR",
        readable=False,
        help="Where runs and plants are kept. Default: $PARETOLQR_DATA_DIR, or else your user's "
        "data folder.",
        show_default=False,
    ),
]


def serve_command(build: "Callable[[Workspace], WSGIApplication]") -> Callable[..., None]:
    """Return the command that serves the application which `build` makes."""

    def serve(host: Host = "127.0.0.1", port: Port = 8050, data_dir: DataDir = None) -> None:
        """Serve the dashboard until Ctrl-C. This is the default command."""
        from .serving import serve_until_stopped

        serve_until_stopped(build, host, port, data_dir)

    return serve
