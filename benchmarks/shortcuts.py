"""What a search's shortcuts cost its front: the same seeds, with them and with none.

With none, no candidate is screened, every margin is measured in full, and nothing is worked out
in modes. Hypervolumes are shares of that of all the runs' fronts pooled.
"""

import statistics
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path
from unittest.mock import patch

import numpy as np

from core import Front, cli
from core.front.front import objective_table
from core.search.indicators import hypervolume, nondominated

from .commands import COMMANDS

SEEDS = range(3)


@contextmanager
def _without_shortcuts() -> Iterator[None]:
    replaced = {
        "core.control.metrics.evaluator.Modes.of": None,
        "core.tuning.methods.diagonal.applies": False,
        "core.tuning.methods.diagonal._sufficient": None,
    }
    with ExitStack() as stack:
        for name, result in replaced.items():
            stack.enter_context(patch(name, new=lambda *_, result=result: result))
        yield


def _front(plant: str, seed: int) -> Front:
    quiet = StringIO()
    with tempfile.TemporaryDirectory() as folder, redirect_stdout(quiet), redirect_stderr(quiet):
        out = Path(folder, "front.json")
        cli.main(["run", plant, *COMMANDS[plant].split(), "--seed", str(seed), "--out", str(out)])
        return Front.load(out)


def main() -> None:
    print("| Job | Search | Hypervolume | Settling, s | Overshoot | Energy | Error under a load |")
    print("| --- " * 7 + "|")
    for plant in COMMANDS:
        fronts = {"Default": [_front(plant, seed) for seed in SEEDS]}
        with _without_shortcuts():
            fronts["No shortcuts"] = [_front(plant, seed) for seed in SEEDS]
        names = fronts["Default"][0].objectives
        tables = {k: [objective_table(f.designs, names) for f in v] for k, v in fronts.items()}
        pooled = np.vstack([table for each in tables.values() for table in each])
        pooled = pooled[nondominated(pooled)]
        for kind, each in fronts.items():
            columns = [[hypervolume(F, pooled) / hypervolume(pooled, pooled) for F in tables[kind]]]
            columns += [[f.knee.metrics[name] or 0.0 for f in each] for name in names]
            cells = (f"{statistics.median(x):.3g} ({min(x):.3g} to {max(x):.3g})" for x in columns)
            print(f"| {plant} | {kind} | {' | '.join(cells)} |", flush=True)
