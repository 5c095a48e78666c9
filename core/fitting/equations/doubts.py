"""What a user should know before trusting a fit of equations."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ...equations.roles import NO_INPUT
from ...plants.fit_record import FitErrors
from ...support.findings import Finding, warning
from .estimation import Estimate
from .smoother import NUDGE
from .spread import Knowledge

_DOUBTFUL = 0.3  # a standard deviation in z
_POOR = 70  # percent
_WORSE = 3  # times the error on the rows fitted
_VANISHED = -3.0  # in z: a twentieth of the guess


def combinations(estimate: Estimate, known: Knowledge) -> list[dict[str, float]]:
    """The undetermined directions, by the names of their unknowns."""
    found = []
    for whole in known.combinations.T:
        # Where the logs do say a little, the unknowns that hardly take part are still determined.
        firmness = np.sqrt(abs(whole @ known.information @ whole))
        direction = whole * (abs(whole) >= min(_DOUBTFUL * firmness, 1))
        parts = {x.name: direction[x.places] for x in estimate.experiment.unknowns.all}
        sizes = {name: float(part[abs(part).argmax()]) for name, part in parts.items()}
        if (own := {k: round(x, 2) for k, x in sizes.items() if x}) not in found:
            found.append(own)
    return found


def undetermined(estimate: Estimate, found: Sequence[Mapping[str, float]]) -> Iterator[Finding]:
    unknowns, z = estimate.experiment.unknowns, estimate.z
    vanished = [x.name for x in unknowns.parameters if x.guess and z[x.places].max() < _VANISHED]
    for names in dict.fromkeys(tuple(combination) for combination in found):
        if names[1:]:
            yield warning(
                "undetermined",
                "The logs cannot tell {names} apart: a change in one can be made up by the others. "
                "Their values are only one choice that fits, and so are the states that were not "
                "measured. Measure one of them and stop fitting it, or log another signal.",
                names=_listed(names),
                parameters=list(names),
            )
        elif names[0] in vanished:
            yield warning(
                "vanished",
                "{name} fell to next to nothing. Either the rig lacks that effect, or it has the "
                "other sign. A parameter keeps the sign of its guess, and a guess of 0 allows "
                "both.",
                name=names[0],
            )
        else:
            yield warning(
                "undetermined",
                "The logs barely show {name}, so its value is little more than a guess. Log a test "
                "in which it matters, or stop fitting it.",
                name=names[0],
                parameters=list(names),
            )


def weak_inputs(estimate: Estimate, trusted: bool) -> Iterator[Finding]:
    """An input moved too little if a `trusted` model says that it hardly changed the readings."""
    found, experiment = estimate.found, estimate.experiment
    values, slopes = experiment.unknowns.values(estimate.z), found.slopes
    inputs = experiment.rows.inputs(values.delay)[1]
    for i, name in enumerate(experiment.rig.plant.inputs):
        if name == NO_INPUT:
            continue
        if np.ptp(inputs[i]) <= 1e-9 * abs(inputs[i]).max():
            yield warning(
                "weak_input",
                "{name} stays at {value:.4g} throughout, so the logs do not show how the rig "
                "answers a change in it. Log a test in which it steps up and down.",
                name=name,
                value=float(inputs[i].mean()),
            )
            continue
        push = np.zeros(inputs.shape)
        push[i] = NUDGE * (inputs[i] - inputs[i].mean())
        following = experiment.misfit(values, slopes.x[:, None], push)[0][:, 0].T
        effect = found.effect((slopes.following - following) / NUDGE)
        if trusted and effect < (0.05 if estimate.horizon else 4) * found.cost:
            yield warning(
                "weak_input",
                "{name} moved too little: what it did to the readings is hardly larger than their "
                "errors. Log a test with larger or longer steps in it.",
                name=name,
            )


def poor_errors(
    errors: Mapping[str, FitErrors], noises: Mapping[str, float], predicted: bool
) -> Iterator[Finding]:
    """Errors that are `predicted` include noise that has grown along the prediction."""
    for name, own in errors.items():
        percent, noise = own.fitted_percent, noises.get(name, 0.0)
        if (
            own.fitted is not None
            and percent is not None
            and percent < _POOR
            and own.fitted > (5 if predicted else 1.5) * noise
        ):
            yield warning(
                "poor_fit",
                "The model fits {name} to only {percent:.0f}%, and noise does not explain that. "
                "The equations may lack friction, a lag, a delay or an offset; or a sign, or a "
                "parameter that was not fitted, may be wrong. Do not design on it as it is.",
                name=name,
                percent=max(percent, 0),
            )
        elif (
            own.fitted
            and own.held_out
            and own.held_out > _WORSE * own.fitted
            and (own.held_out_percent or 0) < 95
        ):
            yield warning(
                "poor_validation",
                "The error in {name} is {ratio:.2g} times as large on the data held out as on the "
                "data fitted. Trust the larger figure: the rig does something there that the model "
                "has not learned.",
                name=name,
                ratio=own.held_out / own.fitted,
            )


def _listed(names: Sequence[str]) -> str:
    return f"{', '.join(names[:-1])} and {names[-1]}"
