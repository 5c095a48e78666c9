"""A log of the running controller, set against what its design predicts."""

from .overlay import Overlay
from .replay import replay
from .result import Replay

__all__ = ["Overlay", "Replay", "replay"]
