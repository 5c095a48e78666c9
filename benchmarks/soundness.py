"""How often the recommended design is doubtful, whether it then warns, and how it
compares with the weights in a script."""

import json
import warnings
from pathlib import Path

import numpy as np

from core import InputError, Plant, load_plant, tune
from core.front.front import THE_FILES_OWN
from core.front.recommendation import faults_of
from tests.doubt import doubts

from .plants import all_plants, reference_folder

RANDOM_PLANTS = 60


def awkward_plant(seed: int) -> Plant:
    """Sparse couplings of mixed size, poles over three decades, and only a few outputs."""
    rng = np.random.default_rng(seed)
    n, m = int(rng.integers(3, 11)), int(rng.integers(1, 4))
    rates = 10 ** rng.uniform(-1.5, 1.5, n)
    links = (
        rng.normal(size=(n, n)) * (rng.random((n, n)) < 0.25) * 10 ** rng.uniform(-1, 0.5, (n, n))
    )
    A = (links + np.eye(n, k=1) - np.diag(rng.choice([1, 1, 1, 0, -0.1], n))) * rates[:, None]
    B = rng.normal(size=(n, m)) * (rng.random((n, m)) < 0.3)
    B[-1] += rates[-1] * rng.normal(size=m)
    return Plant(A, B, np.eye(n)[rng.choice(n, rng.integers(1, 4), False)], name=f"random {seed}")


def groups() -> dict[str, list[Plant]]:
    folder = reference_folder()
    hard = sorted(folder.glob("doubtful/*.json")) if folder else []
    public = [p for p in all_plants(30).values() if not p.dt and not p.builtin]
    return {
        "Chosen for their faults": [Plant.from_dict(json.loads(f.read_bytes())) for f in hard],
        "Public": public,
        "Random": [awkward_plant(seed) for seed in range(RANDOM_PLANTS)],
    }


def beside_scripts() -> None:
    """The recommendation's settling time over that of each script's own sound design."""
    ratios = {}
    for path in sorted((Path(__file__).parents[1] / "tests").rglob("*")):
        if path.suffix not in (".m", ".py") or not {"cases", "misreads"} & {*path.parts}:
            continue
        with warnings.catch_warnings(action="ignore"):
            try:
                plant = load_plant(path)
                front = tune(plant) if plant.suggested else None
            except InputError:
                continue
        if front and front.baseline and front.baseline_name == THE_FILES_OWN:
            ours, theirs = (d.metrics["settling_time"] for d in (front.knee, front.baseline))
            if theirs and not faults_of(front.baseline):
                ratios[path.name] = (ours or np.inf) / theirs
    worst = max(ratios, key=lambda name: ratios[name])
    print(
        f"On {len(ratios)} scripts with sound weights, settling time over theirs has a median of "
        f"{np.median([*ratios.values()]):.2f}, and is at most {ratios[worst]:.3f} ({worst}).\n",
        flush=True,
    )


def main() -> None:
    beside_scripts()
    print("| Plants | Count | Doubtful | Of those, silent | Which |\n" + "| --- " * 5 + "|")
    for name, plants in groups().items():
        found, silent = [], 0
        for plant in plants:
            design = tune(plant).knee
            settling = design.metrics["settling_time"] or 0.0
            if faults := doubts(plant, plant.x0, design.K, settling):
                found.append(f"{plant.name} ({', '.join(faults)})")
                silent += not design.cautions()
        print(
            f"| {name} | {len(plants)} | {len(found)} | {silent} | {'; '.join(found)} |", flush=True
        )
