"""The flags that describe a scenario and a search, and their parsing."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import InputError

if TYPE_CHECKING:
    from ..scenario import Scenario


def flag(name: str, metavar: str | None, help: str, panel: str = "Scenario") -> Any:
    return typer.Option(name, metavar=metavar, help=help, rich_help_panel=panel, show_default=False)


Out = Annotated[Path, typer.Option("--out", metavar="FILE", help="The JSON file to write.")]
X0 = Annotated[str | None, flag("--x0", "0,0,0,9", "The initial state.")]
Horizon = Annotated[
    float | None, flag("--horizon", "SECONDS", "How long to watch. Default: from the plant.")
]
Outputs = Annotated[
    str | None, flag("--outputs", "NAME,...", "The outputs to watch, by name or row from 0.")
]
Reference = Annotated[
    list[str] | None,
    flag("--reference", "OUTPUT=VALUE", "Step an output to a value. Repeat it for more."),
]
Integral = Annotated[bool, flag("--integral", None, "Track by integrators, not a prefilter.")]
Disturbance = Annotated[
    str | None, flag("--disturbance", "D1,...", "A constant added to each input.")
]
SampleTime = Annotated[
    float | None, flag("--sample-time", "SECONDS", "Design a discrete gain for this period.")
]
Delay = Annotated[float, flag("--delay", "SECONDS", "The delay from measuring to acting.")]
Require = Annotated[
    list[str] | None,
    flag("--require", "BOUND", "Such as 'peak_input<=40' or '|angle|<=0.5'. Repeat it for more."),
]
Objectives = Annotated[
    str | None,
    flag(
        "--objectives",
        "NAME,...",
        "2 to 6 metrics, or 'paper' for the paper's five. Default: settling_time, overshoot and "
        "control_energy.",
        "Search",
    ),
]
AlgorithmName = Annotated[str, flag("--algorithm", "NAME", "Default: rmo-qpso.", "Search")]
AlgorithmOptions = Annotated[
    list[str] | None,
    flag("--option", "NAME=VALUE", "A parameter of the algorithm. Repeat it for more.", "Search"),
]
Evaluations = Annotated[
    int | None, flag("--evaluations", "N", "The budget. Default: 3000 for rmo-qpso.", "Search")
]
Seed = Annotated[int, flag("--seed", "S", "The same seed repeats a run. Default: 0.", "Search")]
Lower = Annotated[
    str | None, flag("--lower", "W1,...", "Lower bounds of Q's diagonal, then R's.", "Search")
]
Upper = Annotated[str | None, flag("--upper", "W1,...", "Upper bounds, likewise.", "Search")]
MaxDesigns = Annotated[
    int, flag("--max-designs", "N", "Thin the front to this size. Default: 200.", "Search")
]


def numbers(text: str | None, flag: str) -> list[float] | None:
    """Read a flag's list of numbers."""
    from ..plants.readers import parse_matrix

    return None if text is None else parse_matrix(text, flag).ravel().tolist()


def names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def pairs(texts: Sequence[str] | None, flag: str, example: str) -> list[tuple[str, str]]:
    """Read a repeated NAME=VALUE flag."""
    parts = [text.rpartition("=") for text in texts or ()]
    for name, sign, value in parts:
        if not name.strip():
            raise InputError(f"{flag} {sign + value!r:.60} must be NAME=VALUE, such as {example}.")
    return [(name.strip(), value.strip()) for name, _, value in parts]


def scenario_from(
    x0: str | None,
    horizon: float | None,
    outputs: str | None,
    reference: Sequence[str] | None = None,
    integral: bool = False,
    disturbance: str | None = None,
    sample_time: float | None = None,
    delay: float = 0.0,
) -> "Scenario":
    from ..scenario import Scenario

    steps = pairs(reference, "--reference", "position=1")
    fields = {
        "x0": numbers(x0, "--x0"),
        "horizon": horizon,
        "outputs": None if outputs is None else names(outputs),
        "tracked": [name for name, _ in steps],
        "reference": [value for _, value in steps],
        "integral": integral,
        "disturbance": numbers(disturbance, "--disturbance"),
        "sample_time": sample_time,
        "delay": delay,
    }
    return Scenario(**fields)


def require_writable(out: Path, sources: Sequence[str] = ()) -> None:
    """Refuse a hopeless --out before the work, not after it."""
    folder = out.absolute().parent
    if os.path.isdir(out):
        raise InputError(f"--out {out} is a folder. Name a file, such as {out / 'front.json'}.")
    if not os.path.isdir(folder):
        raise InputError(f"Cannot write {out}: the folder {folder} does not exist. Create it.")
    if not os.access(out if os.path.exists(out) else folder, os.W_OK):
        raise InputError(f"Cannot write {out}: permission denied. Choose another place.")
    if os.path.exists(out) and any(os.path.exists(s) and out.samefile(s) for s in sources):
        raise InputError(f"--out {out} is the plant's own file. Choose another name.")
