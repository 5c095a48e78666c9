"""How often the recommended design is doubtful, and whether it then warns."""

import json

import numpy as np

from core import Plant, tune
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


def main() -> None:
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
