"""The built-in plants, each derived from editable physical parameters."""

import math
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..support.errors import InputError
from .plant import Plant


@dataclass(frozen=True)
class Parameter:
    """A physical parameter. `sign` is 'positive', 'non-negative' or 'any'."""

    name: str
    label: str
    unit: str
    default: float
    sign: str = "positive"

    def checked(self, value: Any) -> float:
        if isinstance(value, numbers.Real) and not isinstance(value, bool):
            number = float(value)
            allowed = {"positive": number > 0, "non-negative": number >= 0, "any": True}
            if allowed[self.sign] and (number == 0 or 1e-15 <= abs(number) <= 1e15):
                return number
        kind = "a" if self.sign == "any" else f"a {self.sign}"
        raise InputError(
            f"{self.label} must be {kind} number, between 1e-15 and 1e15 in size; found "
            f"{value!r:.30}.",
            self.name,
        )


@dataclass(frozen=True)
class BuiltinPlant:
    """A catalogue entry; `build` turns parameter values into a plant."""

    name: str
    title: str
    description: str
    parameters: tuple[Parameter, ...]
    _derive: Callable[..., dict[str, Any]]

    def build(self, parameters: Mapping[str, float] | None = None) -> Plant:
        """Return the plant, with defaults for the parameters not given."""
        given = dict(parameters or {})
        values = {p.name: p.checked(given.pop(p.name, p.default)) for p in self.parameters}
        if given:
            raise InputError(
                f"{self.name} has no parameter {next(iter(given))!r}. It has: {', '.join(values)}.",
                "parameters",
            )
        origin = {"name": self.name, "parameters": values}
        return Plant(**self._derive(**values), name=self.name, builtin=origin)


def _signals(kind: str, **units: str) -> dict[str, list[str]]:
    return {f"{kind}s": list(units), f"{kind}_units": list(units.values())}


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")


def _pendulum(cart_mass: float, bob_mass: float, length: float, gravity: float) -> dict[str, Any]:
    """Eq. 20 of the paper: a point mass on a light rod, linearised upright."""
    M, m, l, g = cart_mass, bob_mass, length, gravity
    return {
        "A": [[0, 1, 0, 0], [0, 0, -m * g / M, 0], [0, 0, 0, 1], [0, 0, g * (m + M) / (l * M), 0]],
        "B": [0, 1 / M, 0, -1 / (l * M)],
        "x0": [0, 0, 0, 9],
        "watched": [0, 2],
        **_signals("state", position="m", velocity="m/s", angle="rad", angular_rate="rad/s"),
        **_signals("input", force="N"),
        "input_ranges": [_rounded(15 * (M + m) * g)],
    }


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
        "input_ranges": [_rounded(10 * M)],
    }


def _ball_beam(
    ball_mass: float, beam_inertia: float, friction: float, gravity: float
) -> dict[str, Any]:
    """A solid ball rolling without slip (hence 5/7) on a beam pivoted at its centre."""
    m, J, b, g = ball_mass, beam_inertia, friction, gravity
    return {
        "A": [[0, 1, 0, 0], [0, 0, -5 * g / 7, 0], [0, 0, 0, 1], [-m * g / J, 0, 0, -b / J]],
        "B": [0, 0, 0, 1 / J],
        "x0": [0.2, 0, 0, 0],
        "watched": [0, 2],
        **_signals("state", position="m", velocity="m/s", beam_angle="rad", beam_rate="rad/s"),
        **_signals("input", torque="N·m"),
        "input_ranges": [_rounded(40 * J + m * g)],
    }


def _quadrotor(
    mass: float,
    arm: float,
    tilt_inertia: float,
    yaw_inertia: float,
    torque_ratio: float,
    drag: float,
    gravity: float,
) -> dict[str, Any]:
    """A rigid body at hover, z up, with rotors in a cross; inputs are changes in their thrust."""
    A = np.zeros((12, 12))
    A[:6, 6:] = np.eye(6)
    A[6:9, 6:9] = -drag / mass * np.eye(3)
    A[6, 4], A[7, 3] = gravity, -gravity
    lever = arm / math.sqrt(2) / tilt_inertia
    B = np.zeros((12, 4))
    B[8] = 1 / mass
    B[9] = lever * np.array([1, -1, -1, 1])
    B[10] = lever * np.array([-1, -1, 1, 1])
    B[11] = torque_ratio / yaw_inertia * np.array([1, -1, 1, -1])
    return {
        "A": A,
        "B": B,
        "x0": [1, -0.5, 0.5, 0.2, -0.1, 0.3, 0, 0, 0, 0, 0, 0],
        "watched": [0, 1, 2, 5],
        **_signals(
            "state",
            **dict.fromkeys(("x", "y", "z"), "m"),
            **dict.fromkeys(("roll", "pitch", "yaw"), "rad"),
            **dict.fromkeys(("x_speed", "y_speed", "z_speed"), "m/s"),
            **dict.fromkeys(("roll_rate", "pitch_rate", "yaw_rate"), "rad/s"),
        ),
        **_signals("input", front_left="N", front_right="N", rear_right="N", rear_left="N"),
        "input_ranges": [_rounded(mass * gravity / 4)] * 4,  # a rotor cannot pull
    }


_GRAVITY = Parameter("gravity", "Gravity", "m/s²", 9.81)

_ENTRIES = (
    BuiltinPlant(
        "pendulum",
        "Inverted pendulum",
        "A pendulum upright on a cart, knocked at 9 rad/s. From Hassani and Lee.",
        (
            Parameter("cart_mass", "Cart mass", "kg", 0.5),
            Parameter("bob_mass", "Pendulum mass", "kg", 0.2),
            Parameter("length", "Pendulum length", "m", 0.6),
            _GRAVITY,
        ),
        _pendulum,
    ),
    BuiltinPlant(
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
    ),
    BuiltinPlant(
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
    ),
    BuiltinPlant(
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
    ),
    BuiltinPlant(
        "ball-beam",
        "Ball and beam",
        "A ball 20 cm from the centre of a beam that a torque tilts.",
        (
            Parameter("ball_mass", "Ball mass", "kg", 0.1),
            Parameter("beam_inertia", "Beam inertia", "kg·m²", 0.05),
            Parameter("friction", "Pivot friction", "N·m·s", 0.0, "non-negative"),
            _GRAVITY,
        ),
        _ball_beam,
    ),
    BuiltinPlant(
        "quadrotor",
        "Hovering quadrotor",
        "A 12-state quadrotor that a gust has tilted and blown off its hover point.",
        (
            Parameter("mass", "Mass", "kg", 1.0),
            Parameter("arm", "Arm length", "m", 0.2),
            Parameter("tilt_inertia", "Roll and pitch inertia", "kg·m²", 0.01),
            Parameter("yaw_inertia", "Yaw inertia", "kg·m²", 0.02),
            Parameter("torque_ratio", "Rotor torque per thrust", "m", 0.016),
            Parameter("drag", "Linear drag", "N·s/m", 0.4, "non-negative"),
            _GRAVITY,
        ),
        _quadrotor,
    ),
)

BUILTIN_PLANTS: Mapping[str, BuiltinPlant] = {entry.name: entry for entry in _ENTRIES}
