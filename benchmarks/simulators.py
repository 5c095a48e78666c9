"""Whether the exported float C survives in Gymnasium and MuJoCo, beside Bryson's rule."""

from importlib.util import find_spec
from typing import TYPE_CHECKING

import numpy as np

from .rigs import LOAD, NO_RIGS, Array, Bryson, Controller, Rig, all_rigs, compiled, settling_time

if TYPE_CHECKING:
    from .worlds import World

CONDITIONS = ("noise", "friction", "bias", "load", "delay", "mass")
STARTS, SECONDS = 20, 20
MASS = 0.2


def episode(
    rig: Rig, world: "World", controller: Controller, condition: str, seed: int
) -> Array | None:
    """The states from a random start, or None if the rig falls or never calms down.

    The sensors are noisy under every condition. A load arrives half way through.
    """
    rng, limits, measured = np.random.default_rng(seed), rig.limits, rig.measured
    samples = round(SECONDS / rig.dt)
    states = [rng.uniform(-1, 1, rig.plant.n) * rig.plant.x0]
    errors = rng.normal(size=(samples, len(measured))) * list(rig.sensors.values())
    errors += (condition == "bias") * (-1) ** seed * rig.bias
    load = (condition == "load") * LOAD * limits * rng.choice([-1, 1], len(limits))
    commands = [np.zeros(len(limits))]
    world.place(states[0])
    controller.reset()
    for k in range(samples):
        commands.append(controller.step(states[-1][measured] + errors[k]))
        applied = commands[-2 if condition == "delay" else -1]
        state, fallen = world.step(applied + load if 2 * k >= samples else applied)
        if fallen:
            return None
        states.append(state)
    still_clipping = (np.abs(commands[-samples // 4 :]) > 0.999 * limits).any()
    return None if still_clipping else np.array(states)


def settling(rig: Rig, world: "World", controller: Controller) -> float:
    """From the rig's own start to where it comes to rest, without noise."""
    states = [np.array(rig.plant.x0)]
    world.place(states[0])
    controller.reset()
    for _ in range(round(SECONDS / rig.dt)):
        state, fallen = world.step(controller.step(states[-1][rig.measured]))
        if fallen:
            return np.inf
        states.append(state)
    return settling_time((np.array(states) - states[-1]) @ rig.plant.C.T, rig.dt)


def cells(
    rig: Rig, simulator: "type[World]", position: list[int], controller: Controller
) -> list[str]:
    """The survivors of each condition, the settling time, and how far the rig gives way."""
    survivors, distances = [], {}
    for condition in CONDITIONS:
        masses = (1 + MASS, 1 - MASS) if condition == "mass" else (1.0, 1.0)
        worlds = [simulator(mass, condition == "friction") for mass in masses]
        runs = [episode(rig, worlds[i % 2], controller, condition, i) for i in range(STARTS)]
        halves = [run[len(run) // 2 :, position] for run in runs if run is not None]
        survivors.append(str(len(halves)))
        distances[condition] = max(
            (np.linalg.norm(h, axis=1).max() for h in halves), default=np.inf
        )
    time = settling(rig, simulator(1.0, False), controller)
    return [*survivors, f"{time:.2f}", *(f"{distances[c]:.2g}" for c in ("load", "bias", "mass"))]


def main() -> None:
    if not (find_spec("gymnasium") and find_spec("mujoco")):
        print("Skipped: this needs the simulators. Run `pip install gymnasium mujoco imageio`.")
        return
    if not (rigs := all_rigs()):
        print(NO_RIGS)
        return
    from .worlds import WORLDS

    heads = ["Rig", "Design", *map(str.title, CONDITIONS), "Settles, s"]
    heads += ["Off under load", "Off under bias", "Off under mass"]
    print(f"| {' | '.join(heads)} |\n" + "| --- " * len(heads) + "|")
    for name, (simulator, position, unit) in WORLDS.items():
        rig = rigs[name]
        front = rig.front
        controllers = {"Recommended": compiled(front, front.knee)}
        if front.baseline:
            controllers["Our baseline"] = compiled(front, front.baseline)
        controllers["The rig's Bryson"] = Bryson(rig)
        for label, controller in controllers.items():
            row = " | ".join(cells(rig, simulator, position, controller))
            print(f"| {name} ({unit}) | {label} | {row} |", flush=True)
