"""Pareto LQR: `python app.py` serves the dashboard, and `python app.py --help` lists the rest.

Every worker process and command imports this file, so its top level imports nothing heavy.
"""

import gc
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from dash import Dash

    from core import Plant, Workspace


def create_app(workspace: "Workspace", plant: "Plant | None" = None, home: str = "/") -> "Dash":
    """Build the dashboard on a workspace. It has no access control; `serve` adds that.

    The page opens on `plant`. `home` is the path at which browsers see the app's root.
    """
    from components.shell.dashboard import build

    return build(workspace, Path(__file__).resolve().parent / "assets", plant, home)


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, `serve` by default, and return its exit status."""
    gc.set_threshold(50_000)  # or the imports set off many collections, which find nothing
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # more would only spin on small matrices
    from components.server import serve_command

    # Not `from core.cli import`: once installed `core` is an alias, and that would load it twice.
    from core import cli

    return cli.main(argv, serve=serve_command(lambda *given: create_app(*given).server))


if __name__ == "__main__":
    sys.exit(main())
