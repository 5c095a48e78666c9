"""Every optimiser, by name."""

from collections.abc import Mapping

from ...search.rivals.bees import ABC
from ...search.rivals.evolution import DE, GA
from ...search.rivals.marquardt import LM
from ...search.rivals.swarms import AIWPSO, CPSO, PSO, QPSO
from ...search.rmo_qpso import RMO_QPSO
from ...search.rmo_qpso_paper import RMO_QPSO_PAPER
from ...search.session import Algorithm
from ...support.errors import InputError
from .trial_and_error import MANUAL

ALGORITHMS: Mapping[str, Algorithm] = {
    algorithm.name: algorithm
    for algorithm in (RMO_QPSO, RMO_QPSO_PAPER, MANUAL, LM, GA, DE, ABC, PSO, QPSO, CPSO, AIWPSO)
}


def algorithm_named(name: str) -> Algorithm:
    if name not in ALGORITHMS:
        raise InputError(
            f"There is no algorithm {name!r:.40}. Choose from: {', '.join(ALGORITHMS)}.",
            "algorithm",
        )
    return ALGORITHMS[name]
