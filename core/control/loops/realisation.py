"""One controller as a plain state-space system, for other tools."""

import numpy as np

from ...support.arrays import Array
from ..solvers.stacks import solve
from .controller import Controller
from .generalised_plant import GeneralisedPlant


def realisation(rig: GeneralisedPlant, controller: Controller) -> tuple[Array, Array, Array, Array]:
    """A, B, C and D from [sensors; references] to the unclipped u, sign included.

    With no sensors named, they are the states. It is meant to be closed as other tools close a
    loop, so with no delay a sensor's feedthrough is that of the present command.
    """
    plant, dynamics, c = rig.plant, controller.dynamics, controller.size
    A, B, E = (M if M.ndim == 2 else M[0] for M in (dynamics.A, dynamics.B, dynamics.E))
    C, D = controller.G[0, :, :c], controller.G[0, :, c:]
    if not rig.task.noise.size:  # the integrated outputs follow from the states
        n, q = plant.n, controller.integrators
        outputs, kept = B[:, n : n + q], np.r_[:n, n + q : B.shape[1]]
        B, D, E = B[:, kept], D[:, kept], E + outputs @ rig.Ds[n:]
        B[:, :n] += outputs @ rig.Cs[n:]
    elif rig.slots and not rig.delay:  # the last states hold the previous command
        c = dynamics.states["last_command"].start
        itself = np.eye(plant.m) - C[:, c:]
        C, D = solve(itself, C[:, :c]), solve(itself, D)
        A, B, E = A[:c, :c], B[:c], E[:c] + A[:c, c:]
    return A + E @ C, B + E @ D, C, D
