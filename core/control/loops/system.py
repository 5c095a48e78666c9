"""A linear system with named channels, and the pure steps that build a loop from a plant."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np

from ...support.arrays import Array, Indices
from ..solvers.sampling import hold


class Channels:
    """Names for the consecutive parts of a vector. Two names give all from one to the other."""

    def __init__(self, **sizes: int) -> None:
        self.sizes, ends = sizes, [0, *accumulate(sizes.values())]
        self._slices, self.size = (
            dict(zip(sizes, map(slice, ends, ends[1:]), strict=True)),
            ends[-1],
        )

    def __getitem__(self, names: str | tuple[str, str]) -> slice:
        if isinstance(names, str):
            return self._slices[names]
        return slice(self._slices[names[0]].start, self._slices[names[1]].stop)

    def plus(self, **sizes: int) -> "Channels":
        return Channels(**self.sizes, **sizes)

    def rows(self, name: str) -> Indices:
        return np.arange(self.size)[self[name]]

    def pick(self, name: str) -> Array:
        """The matrix that takes one channel out of the vector."""
        return np.eye(self.sizes[name], self.size, self[name].start)

    def vector(self, parts: Mapping[str, Array]) -> Array:
        """The vector with these parts, and zeros elsewhere."""
        return sum((part @ self.pick(name) for name, part in parts.items()), np.zeros(self.size))


@dataclass(frozen=True, eq=False)
class System:
    """s' = A s + B v, outputs = C s + D v. A and B are stacks where a controller's states are.

    Two inputs carry the command: 'u' acts on the plant and is delayed, and 'command' is the copy
    that the controller knows at once. The other inputs come from outside the loop. `dt` is None in
    continuous time. If a continuous delay is stepped, `mean` has C and D of 'read' over a step.
    """

    A: Array
    B: Array
    C: Array
    D: Array
    dt: float | None
    states: Channels
    inputs: Channels
    outputs: Channels
    mean: tuple[Array, Array] | None = None

    def output(self, name: str) -> tuple[Array, Array]:
        return self.C[self.outputs[name]], self.D[self.outputs[name]]

    def split(self, M: Array) -> tuple[Array, Array]:
        """Columns over the inputs, as those on the command and those on all else."""
        own = self.inputs["command"]
        return M[..., self.inputs["u"]] + M[..., own], M[..., own.stop :]


def with_lags(system: System, lagged: Indices, lags: Array) -> System:
    """Pass some of the measurements through first-order lags, before their errors are added."""
    states, rows = system.states.plus(lags=len(lags)), system.outputs.rows("measured")[lagged]
    if not len(lags):
        return replace(system, states=states)
    rates = -np.expm1(-system.dt / lags) if system.dt else 1 / lags
    A, C, D = _padded(system.A, states.size, states.size), _wide(system.C, states), system.D.copy()
    errors = system.inputs["noise", "bias"]
    D[rows], D[:, errors] = 0, system.D[:, errors]
    own = states.pick("lags")
    A[states["lags"]] = rates[:, None] * C[rows] + (bool(system.dt) - rates[:, None]) * own
    B = np.vstack([system.B, rates[:, None] * (system.D - D)[rows]])
    C[rows] = own
    return replace(system, A=A, B=B, C=C, D=D, states=states)


def sampled(system: System, dt: float) -> System:
    """A continuous system over a time in which its inputs are held."""
    used, B = system.B.reshape(-1, system.inputs.size).any(0), np.zeros(system.B.shape)
    A, B[..., used] = hold(system.A, system.B[..., used], dt)
    return replace(system, A=A, B=B, dt=dt)


def with_controller(system: System, on_read: Array, on_command: Array) -> System:
    """Add a controller's states c, such as integrators, and the output 'read', [c; y; r].

    They move by c' = on_read [c; y; r] + on_command u. After the references, r has whatever the
    controller is 'told'.
    """
    states, inputs = system.states.plus(controller=on_command.shape[-2]), system.inputs
    own, (C, D) = states["controller"], system.output("measured")
    reference = np.vstack([inputs.pick("reference"), system.output("told")[1]])
    C = np.vstack([states.pick("controller"), _padded(C, len(C) + len(reference), states.size)])
    D = np.vstack([np.zeros((states.sizes["controller"], inputs.size)), D, reference])
    A, B = (np.zeros((*on_read.shape[:-2], states.size, M.shape[1])) for M in (C, D))
    A[..., : own.start, : own.start], B[..., : own.start, :] = system.A, system.B
    A[..., own, :], B[..., own, :] = on_read @ C, on_read @ D
    B[..., own, inputs["command"]] = on_command
    outputs = system.outputs.plus(read=len(C))
    C, D = np.vstack([_wide(system.C, states), C]), np.vstack([system.D, D])
    return System(A, B, C, D, system.dt, states, inputs, outputs)


def with_delay(system: System, slots: int, early: Array, late: bool = True) -> System:
    """Send 'u' of a discrete system through a line of commands, from the oldest to the newest.

    `early` is the part of the plant's B that the second oldest drives. Unless the commands are
    `late`, only the sensors see the line: they are read just before the command that they lead to.
    """
    u, k, m = system.inputs["u"], system.states.size, system.inputs.sizes["u"]
    states, early = system.states.plus(delay=m * slots), _padded(early, k, m)
    oldest = slice(k, k + m)
    # Its last columns are for the present command.
    step = _padded(system.A, states.size, states.size + m)
    step[..., :k, oldest] = system.B[..., u] - early
    step[..., :k, k + m : k + 2 * m], step[..., k:, k + m :] = early, np.eye(m * slots)
    B = _padded(system.B, states.size, system.inputs.size)
    B[..., u] = step[..., states.size :]
    C, D = _wide(system.C, states), system.D.copy()
    rows = slice(None) if late else system.outputs["measured", "read"]
    C[rows, oldest], D[rows, u] = system.D[rows, u], 0
    return replace(system, A=step[..., : states.size], B=B, C=C, D=D, states=states)


def with_stepped_delay(system: System, delay: float, slots: int) -> System:
    """Delay 'u' of a continuous system by semi-discretisation (Insperger and Stepan, 2002).

    Each slot holds the mean command over its step, so the error falls with the square of the step.
    """
    line = with_delay(sampled(system, delay / slots), slots, np.zeros((0, 0)))
    (C, D), half = line.output("read"), _wide(system.output("read")[0], line.states) / 2
    return replace(line, mean=(C - half + half @ line.A, D + half @ line.B))


def _padded(M: Array, rows: int, columns: int) -> Array:
    padded = np.zeros((*M.shape[:-2], rows, columns))
    padded[..., : M.shape[-2], : M.shape[-1]] = M
    return padded


def _wide(C: Array, states: Channels) -> Array:
    return _padded(C, len(C), states.size)
