"""A log of the running controller, set against what its design predicts."""

from .replay import replay
from .result import Overlay, Replay

__all__ = ["Overlay", "Replay", "replay"]
