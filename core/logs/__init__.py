"""Logs of a rig: read as they come, and matched to a plant's signals."""

from .files import read_logs
from .log import MAX_LOG_BYTES, Log
from .matching import Record, found_columns, match_log, match_logs, plant_signals

__all__ = [
    "MAX_LOG_BYTES",
    "Log",
    "Record",
    "found_columns",
    "match_log",
    "match_logs",
    "plant_signals",
    "read_logs",
]
