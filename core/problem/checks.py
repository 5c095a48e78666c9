"""The catalogue of checks: what an engineer would ask of a design besides its metrics."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Check:
    """A named check. A search seeks designs that pass its `guard`s.

    A check that is `of_plant` finds a fault that no choice of weights can mend, so it has no say in
    which design is recommended.
    """

    name: str
    label: str
    description: str
    guard: bool = False
    of_plant: bool = False


_ENTRIES = (
    Check(
        "slow_mode",
        "No hidden slow mode",
        "Every state and mode dies away within 6 times the settling time.",
        guard=True,
    ),
    Check(
        "fast_poles",
        "Tolerates some delay",
        "The delay margin is at least 0.2% of the settling time.",
        guard=True,
    ),
    Check(
        "swing",
        "No wild swing",
        "No state swings over 8 times as far as when Q weighs each by its start.",
        guard=True,
    ),
    Check(
        "margin",
        "Enough margin",
        "With sensors or a delay, the disk margin is at least 0.4: 3.5 dB and 23 degrees.",
        guard=True,
    ),
    Check(
        "noise",
        "Quiet commands",
        "Sensor noise moves the commands by at most 5% of their peak.",
        guard=True,
    ),
    Check("ringing", "Calm between samples", "The plant has settled when its samples say so."),
    Check(
        "input_limits",
        "Within the actuators' range",
        "No command exceeds an input's limit, or else the actuator's range.",
        guard=True,
    ),
    Check(
        "nonlinear",
        "Works on the nonlinear model",
        "It recovers on the plant's own equations, where it has them.",
        guard=True,
    ),
    Check(
        "unreachable_mode",
        "The inputs set the pace",
        "No mode that feedback cannot move decides when the plant settles.",
        of_plant=True,
    ),
    Check(
        "physical_states",
        "It needs only real signals",
        "A transfer function's made-up states are estimated, and need no sensor.",
        of_plant=True,
    ),
)

CHECKS: Mapping[str, Check] = {check.name: check for check in _ENTRIES}
GUARDS = tuple(check.name for check in _ENTRIES if check.guard)
