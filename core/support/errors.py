"""The one error that users are meant to read."""


class InputError(ValueError):
    """Something the user supplied cannot be used; the message names the cause and the remedy.

    `field` names the setting or matrix at fault, so that a form can mark it.
    """

    def __init__(self, message: str, field: str | None = None) -> None:
        super().__init__(message)
        self.field = field
