"""The linear plant under a controller that clips its inputs and holds its integrators.

While the same inputs are clipped and the same integrators held, the loop is affine, so any number
of ticks is one matrix product. Time advances in blocks of equal strides. A block in which that
mode changes is entered again with shorter strides, down to the tick of the change.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy import linalg

from ...problem.resolved import Job
from ...support.arrays import Array, Mask
from ...support.stopping import checkpoint
from ..loops.closed_loop import close, command, state_at_start
from ..loops.controller import Controller
from ..loops.generalised_plant import GeneralisedPlant
from ..solvers.stacks import eigenvalues

_BLOCK = 16
_LEAST_SAMPLES = 2**9
_MOST_SAMPLES = 2**15
_EXACT_TICKS = 2**13  # a sampled horizon this short is followed sample by sample, come what may
_SWITCHES = 3000  # roughly the most in the horizon; a later call has a fifth of that
_WINDOW = 48
_CHATTER = 12  # switches, after which sliding is suspected
_SLIDE_FAILURES = 100
_SLACK = 1e-3  # of a limit: how far from it an input may be and still slide along it
_CACHED_ELEMENTS = 2**23


class _Pace:
    """Chooses `floor`: a switch is located to within 2**floor ticks.

    While switches come faster than the budget allows the floor rises, and when they stop it falls
    back to zero.
    """

    def __init__(self, ticks: int, budget: int, highest: int) -> None:
        self.floor = self.switches = self.last = 0
        self._gap, self.highest, self._window = ticks / budget, highest, 0

    def switched(self, now: int) -> None:
        self.switches, self.last = self.switches + 1, now
        if not self.switches % _WINDOW:
            if now - self._window < _WINDOW * self._gap:
                self.floor = min(self.floor + 1, self.highest)
            self._window = now

    def waited(self, now: int) -> None:
        if now - self.last > _WINDOW * self._gap:
            self.floor = 0


class SwitchingLoop:
    """Simulates the state s = [the open loop's state; 1], further at each call of `advance`."""

    def __init__(self, rig: GeneralisedPlant, controller: Controller, job: Job) -> None:
        self._loop = loop = rig.open_loop(controller.dynamics)
        self._controller, self._limits = controller, controller.limits
        self._z = loop.states.rows("controller")[controller.dynamics.states["integrators"]]
        w, size = rig.w.vector(job.steps), loop.states.size
        self._drive, self._command = (
            np.column_stack([on_s[0], on_w[0] @ w])
            for on_s, on_w in (command(loop, controller, mean) for mean in (True, False))
        )
        (C, D), A = loop.output("output"), loop.A.reshape(size, -1)
        (self._B, W), (self._D, V) = loop.split(loop.B.reshape(size, -1)), loop.split(D)
        self._outputs = np.column_stack([C, V @ w])
        # ds/dt, or the change over a tick, is _drift s + _B u.
        self._drift = np.column_stack([A - np.eye(size) * bool(loop.dt), W @ w])
        self._errors = self._drift[self._z], self._B[self._z]
        self._changes: dict[bytes, list[Array]] = {}
        self._choose_ticks(rig, A)
        self.state = np.r_[state_at_start(rig, controller, job), 1.0]
        self._now = self._blocks = 0

    def signals(self, states: Array) -> tuple[Array, Array]:
        """The outputs and the clipped commands, for states in columns."""
        u = self._controller.clip(self._command @ states)
        return self._outputs @ states + self._D @ u, u

    def clipped(self, states: Array) -> Mask:
        return np.asarray(self._modes(states)[: len(self._drive)].any(0))

    def advance(self, horizons: int, bound: float) -> tuple[Array, Array, bool]:
        """Return times, the states at them, and whether these stayed below `bound`.

        The first call is for display, and is followed most closely. A later one ends early if it
        switches too often.
        """
        first, now, span = not self._now, self._now, horizons * self._horizon
        budget, end = _SWITCHES if first else _SWITCHES // 5, now + span
        exact = first and span <= _EXACT_TICKS
        pace = _Pace(span, budget, 0 if exact else (span // budget).bit_length())
        s, level, ahead, streak = self.state[:, None], 0, 0, _BLOCK
        mode, ticks, states = self._modes(s), [np.array([float(now)])], [s]
        recent: list[Array] = []
        allowed = self._blocks + 3 * budget  # after which only the coarsest grid is used
        while now < end and abs(s).max() < bound and (first or pace.switches < 3 * budget):
            spent = self._blocks > allowed
            floor = pace.highest if spent else pace.floor
            level = min(max(level, floor), (end - now).bit_length() - 1)
            count, stride = min(streak, (end - now) >> level), 2**level
            block = self._block(mode, level, s, count)
            modes = self._modes(block)
            changed = np.flatnonzero((modes != mode).any(0))
            if not len(changed):
                taken, streak = count, _BLOCK
                if count == _BLOCK and now + count * stride >= ahead:
                    pace.waited(now)
                    level = min(level + 1, self._longest(span, now - pace.last))
            elif level > floor:
                taken, level = int(changed[0]), max(floor, level - 4)
                ahead = now + (taken + 1) * stride
            else:
                taken, mode = int(changed[0]) + 1, modes[:, changed[:1]]
                recent.append(mode)
                pace.switched(now)
                streak = 1 if taken == 1 else _BLOCK
            if taken:
                ticks.append(float(now) + float(stride) * np.arange(1.0, taken + 1))
                states.append(block[:, :taken])
                s, now = block[:, taken - 1 : taken], now + taken * stride
            if len(recent) == _CHATTER:
                for stride, slid in (
                    () if exact or spent else self._slide(recent, s, end - now, span // budget)
                ):
                    s, now = slid, now + stride
                    ticks.append(np.array([float(now)]))
                    states.append(s)
                    pace.floor = level = 0
                mode, recent = self._modes(s), []
        self.state, self._now = s[:, 0], now
        t, found = np.concatenate(ticks) * self._tick, np.hstack(states)
        inside = np.logical_and.accumulate(abs(found).max(0) < bound)
        return t[inside], found[:, inside], bool(inside[-1])

    def _slide(
        self, recent: list[Array], s: Array, ticks: int, longest: int
    ) -> Iterator[tuple[int, Array]]:
        """Yield (stride, state) for as long as the loop slides along a limit, if it does.

        Integrating pushes the input past its limit and holding lets it back, so the `recent` modes
        alternate at every tick. Their mean effect is the blend of the two that keeps the input on
        its limit (Filippov's solution), and that can be followed in long strides.
        """
        sides, holds = np.split(np.hstack(recent), [len(self._drive)])
        side, toggled = np.sign(sides.sum(1)), np.ptp(sides, axis=1) > 0
        if np.ptp(sides, axis=1).max() != 1 or not np.ptp(holds, axis=1).any():
            return
        running, held = (np.r_[side, hold][:, None] for hold in (holds.min(1), holds.max(1)))
        drive = side[toggled, None] * self._drive[toggled]
        limits = (side * self._limit_on(side))[toggled, None]
        level, failures = max(min(longest, ticks), 1).bit_length() - 1, 0
        for _ in range(_SWITCHES):
            if not (level and ticks >> level and failures < _SLIDE_FAILURES):
                return
            low, high = self._block(held, level, s, 1), self._block(running, level, s, 1)
            room, rise = limits - drive @ low, drive @ (high - low)
            share = (room / rise).min()
            blend = low + share * (high - low)
            if (
                0 <= share <= 1
                and (drive @ blend >= limits - _SLACK * abs(limits)).all()
                and (self._modes(blend, side * toggled) == held).all()
            ):
                s, ticks = blend, ticks - 2**level
                yield 2**level, s
                level += 2 ** (level + 1) <= min(longest, ticks)
            else:
                level, failures = level - 1, failures + 1

    def _limit_on(self, sides: Array) -> Array:
        return np.select([sides < 0, sides > 0], [*self._limits])

    def _longest(self, span: int, quiet: int) -> int:
        """The longest stride, as a power of two, `quiet` ticks after the last switch."""
        # A mode that still rings can touch a limit and leave it again within one long stride.
        turn = self._turns[self._lifetimes > quiet].max(initial=0)
        samples = min(max(_LEAST_SAMPLES, 4 * turn * span), _MOST_SAMPLES)
        return max(0, math.floor(math.log2(span / samples)))

    def _choose_ticks(self, rig: GeneralisedPlant, A: Array) -> None:
        loop, horizon = self._loop, rig.horizon
        closed = close(rig, self._controller).A[0]
        poles: np.ndarray = eigenvalues(np.array([closed, A])).ravel()
        if loop.dt:
            poles = np.log(poles[abs(poles) > 1e-9]) / loop.dt
            self._tick, self._horizon = loop.dt, max(1, round(horizon / loop.dt))
        else:
            self._horizon = 2 ** math.ceil(math.log2(max(2**18, 64 * horizon * abs(poles).max())))
            self._tick = horizon / self._horizon
        self._turns = abs(poles.imag) * self._tick
        self._lifetimes = 8 / np.maximum(-poles.real * self._tick, 1e-300)

    def _modes(self, states: Array, sliding: Array | None = None) -> Array:
        """For each state: the side on which each input is clipped, then which integrators hold.

        Where `sliding` names a side, that input counts as clipped on it.
        """
        wanted = self._drive @ states
        u = self._controller.clip(wanted)
        sides = np.sign(wanted - u)
        if sliding is not None:
            sides = np.where(sliding != 0, sliding, sides.T).T
        if not len(self._z):
            return sides
        errors = self._errors[0] @ states + self._errors[1] @ u
        held = self._controller.winding(sides, errors).any(0)
        return np.concatenate([sides, held])

    def _block(self, mode: Array, level: int, s: Array, count: int) -> Array:
        """The next `count` states, 2**level ticks apart, if the mode lasts."""
        checkpoint()
        self._blocks += 1
        changes = self._changes_over(mode, level + count.bit_length())
        block = s + changes[level] @ s
        while block.shape[1] < count:
            block = np.concatenate([block, block + changes[level] @ block], 1)
            level += 1
        return block[:, :count]

    def _changes_over(self, mode: Array, levels: int) -> list[Array]:
        """The transition matrix less the identity, over 1, 2, 4, ... ticks."""
        key = mode.astype(np.int8).tobytes()
        if key not in self._changes:
            if sum(map(len, self._changes.values())) * self._drift.size > _CACHED_ELEMENTS:
                self._changes.clear()
            self._changes[key] = [self._tick_change(mode[:, 0])]
        changes = self._changes[key]
        while len(changes) < levels:
            changes.append(changes[-1] @ changes[-1] + 2 * changes[-1])
        return changes

    def _tick_change(self, mode: Array) -> Array:
        sides, held = np.split(mode, [len(self._drive)])
        u = self._drive * (sides == 0)[:, None]
        u[:, -1] += self._limit_on(sides)
        change = np.pad(self._drift + self._B @ u, ((0, 1), (0, 0)))
        change[self._z[held > 0]] = 0
        if self._loop.dt:
            return change
        # exp(M) - I is a corner of this exponential, with all its digits however short the tick.
        M, size = change * self._tick, len(change)
        return linalg.expm(np.pad(np.hstack([M, M]), ((0, size), (0, 0))))[:size, size:]
