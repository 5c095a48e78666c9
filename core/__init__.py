"""Pareto LQR: search LQR weights, and choose a design from the Pareto front.

    import paretolqr
    front = paretolqr.tune("pendulum", requirements=["peak_input<=40"])
    K = front.knee.K

The names in `__all__` are the public API; the modules behind them are not. Each is imported when
first used, which keeps commands and worker processes quick to start.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .control.response import Response as Response
    from .design import Design as Design
    from .errors import InputError as InputError
    from .export import EXPORT_FORMATS as EXPORT_FORMATS
    from .export import Export as Export
    from .export import export_design as export_design
    from .export import export_front as export_front
    from .export import open_export as open_export
    from .front import Front as Front
    from .library import tune as tune
    from .manual import bryson as bryson
    from .manual import lqr as lqr
    from .metrics import METRICS as METRICS
    from .metrics import paper_objectives as paper_objectives
    from .plants.catalogue import BUILTIN_PLANTS as BUILTIN_PLANTS
    from .plants.diagnosis import Diagnosis as Diagnosis
    from .plants.diagnosis import diagnose as diagnose
    from .plants.model import Plant as Plant
    from .plants.readers import MAX_FILE_BYTES as MAX_FILE_BYTES
    from .plants.readers import Ambiguous as Ambiguous
    from .plants.readers import Reading as Reading
    from .plants.readers import load_plant as load_plant
    from .plants.readers import parse_matrix as parse_matrix
    from .plants.readers import plant_from_text as plant_from_text
    from .plants.readers import plant_to_text as plant_to_text
    from .plants.readers import read_plant as read_plant
    from .problem import resolve as resolve
    from .requirements import Requirement as Requirement
    from .runs import Run as Run
    from .runs import Workspace as Workspace
    from .scenario import Scenario as Scenario
    from .search.algorithms import ALGORITHMS as ALGORITHMS
    from .settings import Settings as Settings
    from .stress import Spread as Spread
    from .stress import Trial as Trial
    from .stress import nonlinear_trial as nonlinear_trial
    from .stress import saturated_trial as saturated_trial
    from .stress import spread_trial as spread_trial
    from .study import Studies as Studies
    from .study import Study as Study
    from .study import run_study as run_study
    from .tuning import Search as Search

_MODULES = {
    "control.response": ["Response"],
    "design": ["Design"],
    "errors": ["InputError"],
    "export": ["EXPORT_FORMATS", "Export", "export_design", "export_front", "open_export"],
    "front": ["Front"],
    "library": ["tune"],
    "manual": ["bryson", "lqr"],
    "metrics": ["METRICS", "paper_objectives"],
    "plants.catalogue": ["BUILTIN_PLANTS"],
    "plants.diagnosis": ["Diagnosis", "diagnose"],
    "plants.model": ["Plant"],
    "plants.readers": [
        "MAX_FILE_BYTES",
        "Ambiguous",
        "Reading",
        "load_plant",
        "parse_matrix",
        "plant_from_text",
        "plant_to_text",
        "read_plant",
    ],
    "problem": ["resolve"],
    "requirements": ["Requirement"],
    "runs": ["Run", "Workspace"],
    "scenario": ["Scenario"],
    "search.algorithms": ["ALGORITHMS"],
    "settings": ["Settings"],
    "stress": ["Spread", "Trial", "nonlinear_trial", "saturated_trial", "spread_trial"],
    "study": ["Studies", "Study", "run_study"],
    "tuning": ["Search"],
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f".{_HOMES[name]}", __name__), name)
    return value


def __dir__() -> list[str]:
    return __all__
