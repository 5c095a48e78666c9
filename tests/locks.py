"""Windows' refusal to replace a file that is open in another program."""

import errno
import os
from pathlib import Path


def hold_open(monkeypatch, name, when=lambda attempt: True):
    """Refuse the attempts, counted from 0, to replace the file `name`; return the list of them."""
    attempts, replace = [], os.replace

    def refusing(source, target):
        if Path(target).name == name:
            attempts.append(target)
            if when(len(attempts) - 1):
                raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", refusing)
    return attempts
