"""What a replay found."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from ..plants.plant import Plant
from ..support.arrays import Array
from ..support.findings import Finding
from ..support.writing import write_file
from . import page
from .overlay import Overlay

Outcome = Literal["agrees", "model", "firmware", "differs", "quiet"]


@dataclass(frozen=True, eq=False)
class Replay:
    """A log of the running controller, against what its design predicts.

    Attributes
    ----------
    outcome : str
        'agrees'; 'model' if the firmware is right and the rig differs from the model; 'firmware'
        if the commands are not this controller's; 'differs' if the log cannot tell which; or
        'quiet' if too little moves in it to test the model.
    verdict : str
        The outcome in one sentence.
    reasons : tuple of Finding
        What the comparison and the check of the firmware each showed.
    findings : tuple of Finding
        What was assumed in reading and replaying the log.
    log : str
        The name of the log, with the piece that was replayed.
    plant : Plant
        The model that the prediction came from.
    time : array
        Seconds from the log's first row.
    overlays : tuple of Overlay
        Each logged reading and command, with its prediction.
    free : tuple of str
        The parameters that are worth fitting again.
    held : dict
        For that fit, the values that the measured parameters held during the log.
    fit_command : str or None
        The command that fits the model to this log, where that would help.
    """

    outcome: Outcome
    verdict: str
    reasons: tuple[Finding, ...]
    findings: tuple[Finding, ...]
    log: str
    plant: Plant
    time: Array = field(repr=False)
    overlays: tuple[Overlay, ...]
    free: tuple[str, ...]
    held: dict[str, float]
    fit_command: str | None

    @property
    def agrees(self) -> bool:
        """Whether the log tests the design, and bears it out."""
        return self.outcome == "agrees"

    def to_html(self) -> str:
        """Return a page with the verdict and the plots, which needs no other file.

        Returns
        -------
        str
        """
        return page.document(f"Replay of {self.log} on {self.plant.name}", self._repr_html_())

    def save(self, path: str | Path) -> None:
        """Write the page of `to_html` to a file.

        Parameters
        ----------
        path : str or path

        Raises
        ------
        InputError
            If the file cannot be written.
        """
        write_file(Path(path), self.to_html().encode())

    def _repr_html_(self) -> str:
        lead = page.lead(self.outcome, self.verdict, self.reasons, self.fit_command)
        plots = page.plots(self.time, self.overlays, with_recomputed=self.outcome == "firmware")
        return lead + plots + page.details(self.overlays, self.findings)
