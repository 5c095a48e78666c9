"""The one error that users are meant to read, and the one fault that is the machine's."""

import errno
from collections.abc import Sequence


class InputError(ValueError):
    """Something that you supplied cannot be used. The message names the cause and the remedy.

    Parameters
    ----------
    message : str
        The cause and the remedy.
    field : str, optional
        The setting or matrix at fault, so that a form can mark it.
    code : sequence of str
        Lines for the user to paste somewhere. The error's text ends with them.
    """

    def __init__(self, message: str, field: str | None = None, code: Sequence[str] = ()) -> None:
        super().__init__("\n".join([message, *code]))
        self.message, self.field, self.code = message, field, tuple(code)


def is_out_of_memory(error: BaseException | None) -> bool:
    """Whether memory ran out, which threads, processes and imports each report in their own way."""
    signs = ("can't start new thread", "failed to map segment", "paging file is too small")
    return error is not None and (
        isinstance(error, MemoryError)
        or getattr(error, "errno", None) == errno.ENOMEM
        or any(sign in str(error) for sign in signs)
        or is_out_of_memory(error.__cause__)
    )
