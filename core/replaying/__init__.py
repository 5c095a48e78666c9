"""A log of the running controller, set against what its design predicts."""

from .replay import replay
from .overlay import Overlay
from .result import Replay

__all__ = ["Overlay", "Replay", "replay"]
