"""The `paretolqr` command. Bad input exits 2 with its cause on standard error."""

import sys
from collections.abc import Callable, Sequence
from typing import Annotated

import typer

from ..support.errors import InputError, is_out_of_memory
from ..support.version import version
from .console import tell
from .export import export
from .fit import fit
from .flags import expanded
from .plants import check
from .replay import replay
from .search import lqr, refine, run
from .serve import with_plant
from .shells import as_meant
from .stress import stress
from .study import study

_OUT_OF_MEMORY = (
    "The computer ran out of memory. Close other programs, or ask for less: a smaller "
    "--max-designs or swarm, fewer --workers, or a reduced plant."
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"Pareto LQR {version()}")
        raise typer.Exit


def _before_any_command(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version and exit.")
    ] = False,
) -> None:
    """Declares the flags that belong to no command."""


def main(argv: Sequence[str] | None = None, serve: Callable[..., None] | None = None) -> int:
    """Run one command and return its exit status. `serve` is the dashboard's, and the default."""
    app = typer.Typer(
        help="Search LQR weights, and choose a design from the Pareto front.",
        callback=_before_any_command,
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    arguments = as_meant(sys.argv[1:] if argv is None else argv)
    first = arguments[0] if arguments else "-"
    if serve and first.startswith("-") and first not in ("-h", "--help", "--version"):
        arguments.insert(0, "serve")
    commands: list[Callable[..., None]] = [
        *([with_plant(serve)] if serve else []),
        run,
        lqr,
        refine,
        check,
        fit,
        export,
        stress,
        replay,
        study,
    ]
    # Declaring a command's flags takes time, so the others are left out once one is named.
    for command in [each for each in commands if each.__name__ == first] or commands:
        app.command()(expanded(command))
    try:
        app(arguments, prog_name="paretolqr")
    except InputError as error:
        for line in (f"Error: {error.message}", *error.code):
            tell(line)
        return 2
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else int(stop.code is not None)
    except Exception as error:
        if not is_out_of_memory(error):
            raise
        error.__traceback__ = None  # its frames hold the arrays
        tell(f"Error: {_OUT_OF_MEMORY}")
        return 2
    return 0
