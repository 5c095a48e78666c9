"""The one error that users are meant to read, and the one fault that is the machine's."""

import errno


class InputError(ValueError):
    """Something the user supplied cannot be used; the message names the cause and the remedy.

    `field` names the setting or matrix at fault, so that a form can mark it.
    """

    def __init__(self, message: str, field: str | None = None) -> None:
        super().__init__(message)
        self.field = field


def is_out_of_memory(error: BaseException | None) -> bool:
    """Whether memory ran out, which threads, processes and imports each report in their own way."""
    signs = ("can't start new thread", "failed to map segment", "paging file is too small")
    return error is not None and (
        isinstance(error, MemoryError)
        or getattr(error, "errno", None) == errno.ENOMEM
        or any(sign in str(error) for sign in signs)
        or is_out_of_memory(error.__cause__)
    )
