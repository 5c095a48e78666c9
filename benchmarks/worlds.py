"""Gymnasium's and MuJoCo's simulators behind one interface, in the states of the rigs' models.

Each takes a factor on every mass, and whether there is friction. Friction is dry and acts at the
driven joint; the drone has drag instead.
"""

from typing import Protocol

import gymnasium
import mujoco
import numpy as np

from .plants import reference_folder
from .rigs import Array

DRY_FRICTION = 0.02  # of the actuator's largest command
DRAG = 0.25  # N s/m


class World(Protocol):
    def __init__(self, mass: float, friction: bool) -> None: ...

    def place(self, state: Array) -> None: ...

    def step(self, command: Array) -> tuple[Array, bool]:
        """The next state, and whether the rig has fallen."""


def _scale_masses(model: mujoco.MjModel, data: mujoco.MjData, factor: float) -> None:
    model.body_mass[:] *= factor
    model.body_inertia[:] *= factor
    mujoco.mj_setConst(model, data)


class InvertedPendulum:
    """It falls when Gymnasium ends the episode, at 0.2 rad, or at the end of its rail."""

    def __init__(self, mass: float, friction: bool) -> None:
        self._env = gymnasium.make("InvertedPendulum-v5").unwrapped
        model = self._env.model
        _scale_masses(model, self._env.data, mass)
        largest = model.actuator_gear[0, 0] * model.actuator_ctrlrange[0, 1]
        model.dof_frictionloss[0] = friction * DRY_FRICTION * largest
        model.actuator_ctrllimited[0] = False  # the controller clips, and a load comes on top

    def place(self, state: Array) -> None:
        self._env.reset(seed=0)
        self._env.set_state(state[:2], state[2:])

    def step(self, command: Array) -> tuple[Array, bool]:
        state, _, ended, _, _ = self._env.step(command)
        return state, ended or abs(state[0]) >= 1


class CartPole:
    """With a continuous force. It falls when Gymnasium ends the episode, at 12° or 2.4 m."""

    def __init__(self, mass: float, friction: bool) -> None:
        self._env = gymnasium.make("CartPole-v1").unwrapped
        for name in ("masscart", "masspole", "total_mass", "polemass_length"):
            setattr(self._env, name, mass * getattr(self._env, name))
        self._friction = friction * DRY_FRICTION * self._env.force_mag

    def place(self, state: Array) -> None:
        self._env.reset(seed=0)
        self._env.state = state

    def step(self, command: Array) -> tuple[Array, bool]:
        self._env.force_mag = command[0] - self._friction * np.sign(self._env.state[1])
        ended = self._env.step(1)[2]  # action 1 applies force_mag
        return self._env.state, ended


class Pendulum:
    """It has fallen at 0.5 rad, where its motor can no longer hold it."""

    def __init__(self, mass: float, friction: bool) -> None:
        self._env = gymnasium.make("Pendulum-v1").unwrapped
        self._env.m *= mass
        self._friction = friction * DRY_FRICTION * self._env.max_torque
        self._env.max_torque = np.inf  # the controller clips, and a load comes on top

    def place(self, state: Array) -> None:
        self._env.reset(seed=0)
        self._env.state = state

    def step(self, command: Array) -> tuple[Array, bool]:
        self._env.step(command - self._friction * np.sign(self._env.state[1]))
        return self._env.state, abs(self._env.state[0]) > 0.5


class Drone:
    """The Skydio X2. It has fallen when it tilts by 1 rad, or is 2 m from its target."""

    def __init__(self, mass: float, friction: bool) -> None:
        self._model = mujoco.MjModel.from_xml_path(f"{reference_folder()}/baselines/skydio_x2.xml")
        self._data, self._hover = mujoco.MjData(self._model), self._model.key("hover")
        _scale_masses(self._model, self._data, mass)
        self._model.dof_damping[:3] = friction * DRAG

    def place(self, state: Array) -> None:
        mujoco.mj_resetDataKeyframe(self._model, self._data, self._hover.id)
        mujoco.mj_integratePos(self._model, self._data.qpos, state[:6], 1.0)
        self._data.qvel[:] = state[6:]

    def step(self, command: Array) -> tuple[Array, bool]:
        self._data.ctrl[:] = self._hover.ctrl + command
        mujoco.mj_step(self._model, self._data)
        state = np.empty(12)
        mujoco.mj_differentiatePos(self._model, state[:6], 1.0, self._hover.qpos, self._data.qpos)
        state[6:] = self._data.qvel
        return state, bool(np.hypot(*state[3:5]) > 1 or np.linalg.norm(state[:3]) > 2)


# Each rig's simulator, the states that make up its position, and their unit.
WORLDS: dict[str, tuple[type[World], list[int], str]] = {
    "inverted_pendulum": (InvertedPendulum, [0], "m"),
    "cart_pole": (CartPole, [0], "m"),
    "pendulum": (Pendulum, [0], "rad"),
    "drone": (Drone, [0, 1, 2], "m"),
}
