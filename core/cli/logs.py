"""The flags of every command that reads logs."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Annotated

from .flags import flag

if TYPE_CHECKING:
    from ..logs import Log

reading_flag = partial(flag, panel="Reading the logs")


@dataclass(frozen=True)
class ReadingFlags:
    column: Annotated[
        list[str] | None,
        reading_flag(
            "--column",
            "SIGNAL=COLUMN",
            'The header or number of a column that its name does not find, as in "V=Input voltage '
            '(V)" or time=1. Repeatable.',
        ),
    ] = None
    sample_time: Annotated[
        str | None,
        reading_flag("--sample-time", "SECONDS", "The time between rows, if a log has none."),
    ] = None
    time_unit: Annotated[
        str | None,
        reading_flag("--time-unit", "s|ms|us", "The unit of a time column that names none."),
    ] = None
    decimal: Annotated[
        str | None,
        reading_flag("--decimal", "point|comma", "The decimal mark, where it could be either."),
    ] = None
    encoding: Annotated[
        str | None,
        reading_flag("--encoding", "NAME", "The code page of a file that is not Unicode."),
    ] = None

    def read(self, paths: list[str]) -> list["Log"]:
        from ..logs import read_logs

        asked = {"decimal": self.decimal, "encoding": self.encoding, "time-unit": self.time_unit}
        choices = {option: answer for option, answer in asked.items() if answer is not None}
        return [log for path in paths for log in read_logs(path, choices=choices)]
