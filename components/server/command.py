"""The `serve` command's flags. Every command imports this, so the server itself is loaded late."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from wsgiref.types import WSGIApplication

import typer

if TYPE_CHECKING:
    from core import Plant, Reading, Workspace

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
UrlPrefix = Annotated[
    str | None,
    typer.Option(
        "--url-prefix",
        metavar="PATH",
        help="Serve the page under this path, such as /lqr, for a proxy that puts it there.",
        show_default=False,
    ),
]

# From the workspace, the plant to open on and the page's path.
Build = Callable[["Workspace", "Plant | None", str], WSGIApplication]


def serve_command(build: Build) -> Callable[..., None]:
    """Return the command that serves the application which `build` makes."""

    def serve(
        plant: "Reading | None" = None,
        host: Host = "127.0.0.1",
        port: Port = 8050,
        data_dir: DataDir = None,
        url_prefix: UrlPrefix = None,
    ) -> None:
        """Serve the dashboard until Ctrl-C, open on PLANT if one is named. The default command."""
        from .prefix import take_prefix
        from .serving import serve_until_stopped

        home, first = take_prefix(url_prefix), plant.plant if plant else None
        serve_until_stopped(
            lambda workspace: build(workspace, first, home), host, port, data_dir, home
        )

    return serve
