"""The recommended design's exported code against Bryson's rule, on the rigs' linear models."""

import json

import control
import numpy as np
from scipy.stats import gmean

from core import Front, export_design

from .rigs import LOAD, NO_RIGS, Array, Bryson, Controller, Rig, all_rigs, compiled, settling_time

SECONDS = 30
SMALL = 0.01  # loads and biases are scaled by this, so that no command is clipped


def simulate(
    rig: Rig,
    controller: Controller,
    start: Array | float = 0.0,
    load: Array | float = 0.0,
    bias: Array | float = 0.0,
) -> Array:
    """The outputs, with a row for each sample."""
    plant, measured, states = rig.plant, rig.measured, [np.zeros(rig.plant.n) + start]
    controller.reset()
    for _ in range(round(SECONDS / rig.dt)):
        command = controller.step(states[-1][measured] + bias)
        states.append(plant.A @ states[-1] + plant.B @ (command + load))
    return np.array(states) @ plant.C.T


def counts(rig: Rig, controller: Controller, swings: Array) -> Array:
    """Settling time, and the errors under a load and a bias as shares of the outputs' `swings`."""
    returning = simulate(rig, controller, start=np.array(rig.plant.x0))
    loads = np.diag(SMALL * LOAD * rig.limits)
    worst_signs = np.sum([abs(simulate(rig, controller, load=load)) for load in loads], axis=0)
    lasting = abs(simulate(rig, controller, bias=SMALL * rig.bias)[-1])
    errors = [(error / swings).max() / SMALL for error in (worst_signs, lasting)]
    return np.array([settling_time(returning, rig.dt), *errors])


def late_margin(rig: Rig, front: Front) -> float:
    """The disk margin with one more sample of delay, at one input at a time."""
    plant, m = rig.plant, rig.plant.m
    law = json.loads(export_design(front, front.knee).content)["realisation"]
    controller = control.ss(*(law[key] for key in "ABCD"), rig.dt)[:, : len(rig.sensors)]
    sensed = control.ss(plant.A, plant.B, np.eye(plant.n)[rig.measured], 0, rig.dt)
    delay = control.ss(np.zeros((m, m)), np.eye(m), np.eye(m), 0, rig.dt)
    sensitivity = control.feedback(
        control.ss([], [], [], np.eye(m), rig.dt), -controller * sensed * delay
    )
    if abs(sensitivity.poles()).max() >= 1:
        return 0.0
    response = sensitivity(np.exp(1j * np.geomspace(1e-2 * rig.dt, np.pi, 400)), squeeze=False)
    return float(1 / abs(np.diagonal(response) - 0.5).max())


def main() -> None:
    if not (rigs := all_rigs()):
        print(NO_RIGS)
        return
    print("| Rig | Settling | Under a load | Under a bias | Disk margin, a sample late |")
    print("| --- " * 5 + "|")
    rows = []
    for name, rig in rigs.items():
        front, bryson = rig.front, Bryson(rig)
        swings = abs(simulate(rig, bryson, start=np.array(rig.plant.x0))).max(0)
        rows.append(counts(rig, compiled(front, front.knee), swings) / counts(rig, bryson, swings))
        cells = [f"{value:.2f}" for value in (*rows[-1], late_margin(rig, front))]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
    print(f"| Geometric mean | {' | '.join(f'{mean:.2f}' for mean in gmean(rows))} | |")
