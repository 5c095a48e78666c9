"""The built-in plants that are linear."""

from typing import Any

import numpy as np

from .entry import Entry, Parameter, rounded


def _signals(kind: str, **units: str) -> dict[str, list[str]]:
    return {f"{kind}s": list(units), f"{kind}_units": list(units.values())}


def _flare(pitch_damping: float, engine_rate: float, flare_rate: float) -> dict[str, Any]:
    """Eq. 21 of the paper. Its IAE (eq. 22) is the departure from dh/dt + 0.2 h = 0."""
    climb = [0, -1, 0, 1.133, 0, 0]
    return {
        "A": [
            [-0.058, 0.065, 0, -0.171, 0, 1],
            [-0.303, -0.685, 1.109, 0, 0, 0],
            [0.072, -0.685, pitch_damping, 0, 0, 0],
            [0, 0, 1, 0, 0, 0],
            climb,
            [0, 0, 0, 0, 0, -engine_rate],
        ],
        "B": [
            [0, 0, -0.119],
            [-0.054, 0, 0.074],
            [-1.117, 0, 0.115],
            [0, 0, 0],
            [0, 0, 0],
            [0, engine_rate, 0],
        ],
        "x0": [5, -2.5, -1, -3, 15, 0.5],
        "watched": [4],
        "iae_signal": np.add(climb, [0, 0, 0, 0, flare_rate, 0]),
        # The paper gives no units. Its coefficients are consistent with metres and degrees.
        **_signals(
            "state",
            forward_speed="m/s",
            vertical_speed="m/s",
            pitch_rate="deg/s",
            pitch="deg",
            height="m",
            thrust="m/s²",
        ),
        **_signals("input", elevator="deg", throttle="m/s²", spoiler="deg"),
        "input_ranges": [25, 5, 45],
    }


def _motor(
    inertia: float, friction: float, motor_constant: float, resistance: float, inductance: float
) -> dict[str, Any]:
    """J dw/dt = k i - b w and L di/dt = v - R i - k w."""
    J, b, k, R, L = inertia, friction, motor_constant, resistance, inductance
    return {
        "A": [[0, 1, 0], [0, -b / J, k / J], [0, -k / L, -R / L]],
        "B": [0, 0, 1 / L],
        "x0": [1, 0, 0],
        "watched": [0],
        **_signals("state", angle="rad", speed="rad/s", current="A"),
        **_signals("input", voltage="V"),
        "input_ranges": [24],
    }


def _suspension(
    body_mass: float, wheel_mass: float, spring: float, damper: float, tyre: float
) -> dict[str, Any]:
    """Two masses, with the actuator beside the spring; heights are measured from the road."""
    M, m, k, c = body_mass, wheel_mass, spring, damper
    body = [-k / M, -c / M, k / M, c / M]
    return {
        "A": [[0, 1, 0, 0], body, [0, 0, 0, 1], [k / m, c / m, -(k + tyre) / m, -c / m]],
        "B": [0, 1 / M, 0, -1 / m],
        "C": [[1, 0, 0, 0], [0, 0, 1, 0], [1, 0, -1, 0], body],
        "D": [0, 0, 0, 1 / M],
        "x0": [-0.05, 0, -0.05, 0],  # the road has just stepped up by 5 cm
        "watched": [0, 2],
        **_signals("state", body="m", body_speed="m/s", wheel="m", wheel_speed="m/s"),
        **_signals("output", body="m", wheel="m", travel="m", body_acceleration="m/s²"),
        **_signals("input", force="N"),
        "input_ranges": [rounded(10 * M)],
    }


FLARE = Entry(
    "flare",
    "Landing flare",
    "An aircraft's last 15 m before touchdown. From Hassani and Lee, as printed: the pitch "
    "damping has probably lost its minus sign.",
    (
        Parameter("pitch_damping", "Pitch damping", "1/s", 0.947, "any"),
        Parameter("engine_rate", "Engine response rate", "1/s", 0.571),
        Parameter("flare_rate", "Target flare rate", "1/s", 0.2),
    ),
    _flare,
    from_the_paper=True,
)

MOTOR = Entry(
    "motor",
    "DC motor position",
    "A voltage-driven DC motor that starts 1 rad from its target.",
    (
        Parameter("inertia", "Rotor and load inertia", "kg·m²", 2e-4),
        Parameter("friction", "Viscous friction", "N·m·s", 1e-4, "non-negative"),
        Parameter("motor_constant", "Motor constant", "N·m/A", 0.05),
        Parameter("resistance", "Resistance", "Ω", 2.0),
        Parameter("inductance", "Inductance", "H", 2e-3),
    ),
    _motor,
)

SUSPENSION = Entry(
    "suspension",
    "Quarter-car suspension",
    "One corner of a car with an active strut, just after a 5 cm step in the road.",
    (
        Parameter("body_mass", "Body mass", "kg", 300.0),
        Parameter("wheel_mass", "Wheel mass", "kg", 45.0),
        Parameter("spring", "Spring stiffness", "N/m", 18000.0),
        Parameter("damper", "Damping", "N·s/m", 1000.0, "non-negative"),
        Parameter("tyre", "Tyre stiffness", "N/m", 190000.0),
    ),
    _suspension,
)
