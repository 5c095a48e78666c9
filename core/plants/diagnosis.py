"""What a plant does without control, and whether feedback can stabilise it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from ..equations.roles import NO_INPUT, UNDRIVEN
from ..support.arrays import Array, count
from ..support.errors import InputError
from ..support.findings import Finding, warning
from .modes import Mode, find_modes
from .observability import detectability_error
from .plant import Plant

_MODES_NAMED = 3
_SLIGHT = 1e-9
_LOOKS_DISCRETE = warning(
    "looks_discrete",
    "A looks discrete: its poles lie in or near the unit circle, and most are unstable if it is "
    "continuous. If it is discrete, give its sample time.",
)
_LOOKS_CONTINUOUS = warning(
    "looks_continuous",
    "A looks continuous: it has poles in the left half-plane outside the unit circle, which "
    "sampling seldom produces. If it is continuous, set its sample time to 0.",
)


@dataclass(frozen=True)
class Diagnosis:
    """What `diagnose` found out about a plant.

    Attributes
    ----------
    n, m, p : int
        The numbers of states, inputs and outputs.
    dt : float or None
        The sample time in seconds, or None for a continuous plant.
    poles : tuple of complex
        The n open-loop poles, the least stable first.
    modes : tuple of Mode
        For each pole, its `stability` and whether it is `reachable` from the inputs.
    stabilisable : bool
        Whether some gain makes the plant stable.
    refusal : str or None
        If none does, the reason.
    warnings : tuple of Finding
        What looks wrong, such as an input that moves nothing.
    summary : tuple of str
        The sizes, the poles and the verdict, as sentences.
    unseen : str or None
        If no observer could work from the sensors, the reason, and which sensor would help.
    """

    n: int
    m: int
    p: int
    dt: float | None
    poles: tuple[complex, ...]
    modes: tuple[Mode, ...]
    stabilisable: bool
    refusal: str | None
    warnings: tuple[Finding, ...]
    summary: tuple[str, ...]
    unseen: str | None = None


def diagnose(plant: Plant, sensors: Sequence[int] | None = None) -> Diagnosis:
    """Find a plant's open-loop modes, and whether feedback can stabilise it.

    Parameters
    ----------
    plant : Plant
        The model of the rig.
    sensors : sequence of int, optional
        What is measured, counted from 0 through the outputs and then the states. The default is
        every output.

    Returns
    -------
    Diagnosis
        A plant that cannot be stabilised raises no error here: read `refusal`.
    """
    modes = find_modes(plant.A, plant.B, plant.dt, plant.states, ("stable", "marginal", "unstable"))
    refusal = _refusal(plant, modes)
    warnings = [doubt] if (doubt := time_base_warning(plant)) else []
    if idle := [mode for mode in modes if mode.stability == "stable" and not mode.reachable]:
        wording = "No input reaches {modes}. It decays, but no gain can make it faster."
        warnings.append(warning("unreachable_mode", wording, modes=_listed(idle)))
    if unused := [repr(u) for u, b in zip(plant.inputs, plant.B.T, strict=True) if not b.any()]:
        wording = "B has a column of zeros, so nothing responds to {inputs}."
        warnings.append(warning("unused_input", wording, inputs=", ".join(unused)))
    time = f"discrete, sample time {plant.dt:g} s" if plant.dt else "continuous"
    sizes = count(plant.n, "state"), count(plant.m, "input"), count(plant.p, "output")
    kinds = [f"{len(list(same))} {kind}" for kind, same in groupby(m.stability for m in modes)]
    if refusal:
        verdict = "Not stabilisable."
    elif idle:
        verdict = "Stabilisable: the modes that no input reaches are stable."
    else:
        verdict = "Stabilisable: the inputs reach every mode."
    summary = (
        f"{', '.join(sizes)}; {time}.",
        f"Open-loop poles: {', '.join(kinds)}.",
        verdict,
    )
    return Diagnosis(
        *(plant.n, plant.m, plant.p, plant.dt),
        poles=tuple(mode.pole for mode in modes),
        modes=tuple(modes),
        stabilisable=refusal is None,
        refusal=refusal,
        warnings=tuple(warnings),
        summary=summary,
        unseen=detectability_error(plant, range(plant.p) if sensors is None else sensors),
    )


def require_stabilisable(plant: Plant) -> None:
    """Raise InputError, naming the mode, if no gain can stabilise `plant`."""
    modes = find_modes(plant.A, plant.B, plant.dt, plant.states, ("marginal", "unstable"))
    if refusal := _refusal(plant, modes):
        raise InputError(refusal, "B")


def unseen_marginal_modes(
    A: Array, Q: Array, dt: float | None, state_names: Sequence[str]
) -> list[Mode]:
    """Return the modes on the stability boundary that a positive semi-definite Q does not see.

    This is the dual test, so here `reachable` is False to mean unseen.
    """
    if np.count_nonzero(Q) == np.count_nonzero(Q.diagonal()) == len(A):
        return []
    # The optimal gain only mirrors an unseen unstable pole, so one barely past the boundary counts.
    slight = _SLIGHT * (1.0 if dt else abs(np.linalg.eigvals(A)).max())
    return [
        mode
        for mode in find_modes(A.T, Q, dt, state_names, ("marginal", "unstable"))
        if not mode.reachable
        and (
            mode.stability == "marginal" or (abs(mode.pole) - 1 if dt else mode.pole.real) < slight
        )
    ]


def looks_discrete(A: Array) -> bool:
    """Whether the poles of A gather on the right of the unit disc, as sampled ones do."""
    poles = np.linalg.eigvals(A)
    right, left = (poles.real > 1e-3).sum(), (poles.real < -1e-3).sum()
    return bool(0.2 < abs(poles).max() <= 1.5 and right > 2 * left and 3 * right >= len(A))


def time_base_warning(plant: Plant) -> Finding | None:
    """Return a warning if A looks discrete but is taken as continuous, or the other way round."""
    if plant.builtin:
        return None
    if not plant.dt:
        return _LOOKS_DISCRETE if looks_discrete(plant.A) else None
    poles = np.linalg.eigvals(plant.A)
    mostly_left = 2 * (poles.real <= 0).sum() >= plant.n
    outside = ((poles.real < 1e-9) & (abs(poles) > 1.001)).any()
    return _LOOKS_CONTINUOUS if mostly_left and outside else None


def _refusal(plant: Plant, modes: Sequence[Mode]) -> str | None:
    if plant.inputs == (NO_INPUT,) and not plant.B.any():
        return UNDRIVEN
    lost = [mode for mode in modes if mode.stability != "stable" and not mode.reachable]
    if not lost:
        return None
    fact = f"No input reaches {_listed(lost)}. No gain can stabilise this plant."
    # A constant combination of states ties them together, as rolling ties a wheel to its travel.
    tied = [x for x in lost if x.pole == (1 if plant.dt else 0) and len(x.states) > 1]
    unused = [not x.any() for x in (plant.A - np.eye(plant.n) * bool(plant.dt)).T]
    spare = [
        x for x, y in zip(plant.states, unused, strict=True) if y and tied and x in tied[0].states
    ]
    if spare and len(tied) == len(lost):
        return (
            f"{fact} These states are tied together, so {spare[-1]!r} is redundant: it follows "
            f"from the others. Leave it out (--drop {spare[-1]})."
        )
    return f"{fact} Check A and B, or add an input that acts there."


def _listed(modes: Sequence[Mode]) -> str:
    texts = list(dict.fromkeys(map(str, modes)))
    rest = len(texts) - _MODES_NAMED
    return "; nor ".join(texts[:_MODES_NAMED] + [count(rest, "other mode")] * (rest > 0))
