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
    from .analysis.damping import damping as damping
    from .analysis.frequency import FrequencyResponse as FrequencyResponse
    from .analysis.frequency import frequency_response as frequency_response
    from .analysis.limiting import limiting_outputs as limiting_outputs
    from .analysis.schedule import Schedule as Schedule
    from .analysis.schedule import schedule_of as schedule_of
    from .analysis.weights import weight_effects as weight_effects
    from .checks.registry import CHECKS as CHECKS
    from .control.responses.linear import Response as Response
    from .control.responses.sweep import Sweep as Sweep
    from .equations.mathml import typeset as typeset
    from .export import EXPORT_FORMATS as EXPORT_FORMATS
    from .export import Export as Export
    from .export import export_design as export_design
    from .export import export_front as export_front
    from .export import open_export as open_export
    from .fitting.equations import fit as fit
    from .fitting.linear import fit_linear as fit_linear
    from .fitting.progress import FitStopped as FitStopped
    from .fitting.result import Fit as Fit
    from .fitting.result import Trace as Trace
    from .front.design import Design as Design
    from .front.front import Front as Front
    from .front.settings import Settings as Settings
    from .logs import MAX_LOG_BYTES as MAX_LOG_BYTES
    from .logs import Log as Log
    from .logs import found_columns as found_columns
    from .logs import read_logs as read_logs
    from .plants.catalogue import BUILTIN_PLANTS as BUILTIN_PLANTS
    from .plants.diagnosis import Diagnosis as Diagnosis
    from .plants.diagnosis import diagnose as diagnose
    from .plants.fit_record import FitRecord as FitRecord
    from .plants.plant import Plant as Plant
    from .plants.plant import held_outputs as held_outputs
    from .problem.metrics import METRICS as METRICS
    from .problem.metrics import paper_objectives as paper_objectives
    from .problem.quantities import parse_quantity as parse_quantity
    from .problem.requirements import Requirement as Requirement
    from .problem.scenario import Scenario as Scenario
    from .readers import MAX_FILE_BYTES as MAX_FILE_BYTES
    from .readers import Ambiguous as Ambiguous
    from .readers import Reading as Reading
    from .readers import load_plant as load_plant
    from .readers import parse_matrix as parse_matrix
    from .readers import parse_time as parse_time
    from .readers import plant_from_text as plant_from_text
    from .readers import plant_to_text as plant_to_text
    from .readers import read_plant as read_plant
    from .replaying import Replay as Replay
    from .replaying import replay as replay
    from .store import FitRequest as FitRequest
    from .store import Run as Run
    from .store import Workspace as Workspace
    from .stress import Spread as Spread
    from .stress import Trial as Trial
    from .stress import actual_trial as actual_trial
    from .stress import largest_start as largest_start
    from .stress import nonlinear_trial as nonlinear_trial
    from .stress import range_trial as range_trial
    from .stress import saturated_trial as saturated_trial
    from .stress import spread_trial as spread_trial
    from .study import Studies as Studies
    from .study import Study as Study
    from .study import run_study as run_study
    from .support.errors import InputError as InputError
    from .support.findings import Finding as Finding
    from .tuning.methods.algorithms import ALGORITHMS as ALGORITHMS
    from .tuning.refine import refine as refine
    from .tuning.running.search import Search as Search
    from .tuning.running.search import resolve as resolve
    from .tuning.setup.fitted import as_fitted as as_fitted
    from .tuning.setup.starts import each_state as each_state
    from .tuning.setup.starts import least_overshoot as least_overshoot
    from .tuning.tune import tune as tune
    from .tuning.typed_weights import bryson as bryson
    from .tuning.typed_weights import lqr as lqr

    __version__: str

_MODULES = {
    "analysis.damping": ["damping"],
    "analysis.frequency": ["FrequencyResponse", "frequency_response"],
    "analysis.limiting": ["limiting_outputs"],
    "analysis.schedule": ["Schedule", "schedule_of"],
    "control.responses.sweep": ["Sweep"],
    "analysis.weights": ["weight_effects"],
    "control.responses.linear": ["Response"],
    "equations.mathml": ["typeset"],
    "export": ["EXPORT_FORMATS", "Export", "export_design", "export_front", "open_export"],
    "fitting.equations": ["fit"],
    "fitting.linear": ["fit_linear"],
    "fitting.progress": ["FitStopped"],
    "fitting.result": ["Fit", "Trace"],
    "plants.fit_record": ["FitRecord"],
    "front.design": ["Design"],
    "front.front": ["Front"],
    "logs": ["MAX_LOG_BYTES", "Log", "found_columns", "read_logs"],
    "plants.catalogue": ["BUILTIN_PLANTS"],
    "plants.diagnosis": ["Diagnosis", "diagnose"],
    "plants.plant": ["Plant", "held_outputs"],
    "checks.registry": ["CHECKS"],
    "tuning.setup.fitted": ["as_fitted"],
    "tuning.setup.starts": ["each_state", "least_overshoot"],
    "problem.metrics": ["METRICS", "paper_objectives"],
    "problem.requirements": ["Requirement"],
    "problem.scenario": ["Scenario"],
    "front.settings": ["Settings"],
    "readers": [
        "MAX_FILE_BYTES",
        "Ambiguous",
        "Reading",
        "load_plant",
        "parse_matrix",
        "parse_time",
        "plant_from_text",
        "plant_to_text",
        "read_plant",
    ],
    "replaying": ["Replay", "replay"],
    "store": ["FitRequest", "Run", "Workspace"],
    "stress": [
        "Spread",
        "Trial",
        "actual_trial",
        "largest_start",
        "nonlinear_trial",
        "range_trial",
        "saturated_trial",
        "spread_trial",
    ],
    "study": ["Studies", "Study", "run_study"],
    "support.findings": ["Finding"],
    "problem.quantities": ["parse_quantity"],
    "support.errors": ["InputError"],
    "tuning.methods.algorithms": ["ALGORITHMS"],
    "tuning.refine": ["refine"],
    "tuning.running.search": ["Search", "resolve"],
    "tuning.tune": ["tune"],
    "tuning.typed_weights": ["bryson", "lqr"],
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module(".support.version", __name__).version()
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f".{_HOMES[name]}", __name__), name)
    return value


def __dir__() -> list[str]:
    return __all__
