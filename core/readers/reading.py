"""What every reader shares: its result, its questions and its limits."""

import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from ..plants.plant import Plant
from ..support.arrays import MAX_ENTRIES
from ..support.errors import InputError

MAX_FILE_BYTES = 20_000_000
MAX_FILES = 16
MAX_UNPACKED_BYTES = 100_000_000
MAX_NESTING = 32
MAX_STEPS = 1_000_000  # a step is one node of a script, or about as much work
MAX_SECONDS = 20
OPTIONS = ("variable", "states", "decimal", "encoding")
SAMPLE_TIME_NAMES = ("dt", "ts", "sampletime", "samplingtime", "sampleperiod", "samplingperiod")

# A file's content by name. Values are numbers, arrays, lists, texts, `Unusable`, or more of these.
Variables = dict[str, Any]


@dataclass(frozen=True)
class Reading:
    """A plant, and what came up in reading it.

    Attributes
    ----------
    plant : Plant
        What was read.
    notes : tuple of str
        What was assumed.
    warnings : tuple of str
        What looks wrong.
    """

    plant: Plant
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


class Ambiguous(InputError):
    """A file can be read in several ways. Read it again with `choices={option: answer}`.

    Parameters
    ----------
    option : str
        The name of what is in doubt, such as 'variable' or 'decimal'.
    question : str
        The question to put to the user.
    answers : sequence of str
        The possible answers.
    """

    def __init__(self, option: str, question: str, answers: Sequence[str]) -> None:
        self.option, self.question, self.answers = option, question, tuple(answers)
        super().__init__(f"{question} Choose with --{option}: {listing(self.answers)}.")

    def __reduce__(self) -> tuple[Any, ...]:
        return Ambiguous, (self.option, self.question, self.answers)


@dataclass(frozen=True)
class Unusable:
    """A variable whose value is not known. That is an error only if the plant needs it."""

    reason: str


class System(dict[str, Any]):
    """The fields of a system object, such as MATLAB's `ss`: they are not loose variables.

    An `Unusable` under the key `CHANGED` says that a script went on to alter the object.
    """

    CHANGED = "changed in place"


class Exhausted(InputError):
    """A reading has used up its steps or its time."""


class Budget:
    """The work and the time of one reading. Only `share` of each may be spent for now."""

    def __init__(self) -> None:
        self.steps, self.share, self._start = 0.0, 1.0, time.monotonic()

    @property
    def used(self) -> float:
        return max(self.steps / MAX_STEPS, (time.monotonic() - self._start) / MAX_SECONDS)

    def spend(self, steps: float) -> None:
        self.steps += steps
        if self.used > self.share:
            raise Exhausted("The script computes too much to be followed.")


class Context:
    """The user's answers going into a reading, and the remarks coming out of it."""

    def __init__(
        self, choices: Mapping[str, str] | None = None, options: Sequence[str] = OPTIONS
    ) -> None:
        given = (choices or {}).items()
        self.choices = {key: str(value).strip() for key, value in given if value not in (None, "")}
        self.budget = Budget()
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.decimal_hint: str | None = None  # the mark that the tables read so far have used
        self.guessed_code_page: str | None = None  # 'western' or 'other', once a file needs one
        self.numbered_columns = False  # A has a first row of integers above decimals
        self.labels: dict[str, list[list[str]]] = {}  # of a table's rows and columns, by matrix
        self.step_names: set[str] = set()  # variables that a script uses for something else
        self.derived: set[int] = set()  # the ids of values that a script made from a whole model
        self.is_workspace = False  # the variables were not all meant as parts of a plant
        self.is_script = False
        self.overridden: set[str] = set()  # what the user has given in the file's place
        for key in self.choices.keys() - set(options):
            raise InputError(f"There is no choice {key!r:.40}. There are: {listing(options)}.")

    def choose(self, option: str, question: str, answers: Sequence[str]) -> str:
        """Return the user's answer to `question`, or raise `Ambiguous` to ask it."""
        given = self.choices.get(option)
        if given in answers:
            return str(given)
        prefix = "" if given is None else f"{given!r:.40} is not one of the choices. "
        raise Ambiguous(option, prefix + question, answers)

    def reading(self, plant: Plant) -> Reading:
        return Reading(plant, tuple(dict.fromkeys(self.notes)), tuple(dict.fromkeys(self.warnings)))


def simple_name(name: str) -> str:
    """Return `name` without case, spaces or punctuation: 'Sample time' and 'sample_time' agree."""
    return "".join(filter(str.isalnum, name.lower()))


def listing(names: Iterable[str], limit: int = 12) -> str:
    """Join names with commas, cutting a long list short."""
    shown = [name[:60] for name in names]
    rest = f" and {len(shown) - limit} more" if len(shown) > limit else ""
    return ", ".join(shown[:limit]) + rest


def too_large(name: str, shape: Sequence[int]) -> str:
    return (
        f"{name} is {'x'.join(map(str, shape))}, past the limit of {MAX_ENTRIES:,} entries. "
        "Reduce the model first."
    )


@contextmanager
def located(place: str, field: str | None = None) -> Iterator[None]:
    """Put `place` before the message of any input error, and give it `field` if it has none."""
    try:
        yield
    except Ambiguous:
        raise
    except InputError as error:
        raise InputError(place + error.message, error.field or field, error.code) from None
