"""Serving the page under a path, behind a proxy that may or may not take that path off."""

import os
import re
from collections.abc import Iterable
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from core import InputError

_DASH_VARIABLES = (
    "DASH_REQUESTS_PATHNAME_PREFIX",
    "DASH_URL_BASE_PATHNAME",
    "DASH_ROUTES_PATHNAME_PREFIX",
)


def take_prefix(flag: str | None) -> str:
    """The page's path, between slashes: from the flag, or else from Dash's own variables.

    Those are taken out of the environment, or Dash would apply the prefix a second time.
    """
    given = [flag, *(os.environ.pop(name, None) for name in _DASH_VARIABLES)]
    prefix = next(filter(None, given), "/")
    parts = [part for part in prefix.split("/") if part]
    if not all(re.fullmatch(r"[\w.~@-]+", part, re.ASCII) and part.strip(".") for part in parts):
        raise InputError(
            f"The URL prefix {prefix!r:.60} must be a path of letters, digits and hyphens, such as "
            "/tools/lqr."
        )
    return "/".join(["", *parts, ""])


def mounted(application: WSGIApplication, home: str) -> WSGIApplication:
    """Answer under `home` as well as at the root."""

    def answer(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        path = environ.get("PATH_INFO", "")
        if f"{path}/".startswith(home):
            environ["PATH_INFO"] = "/" + path[len(home) :]
        return application(environ, start_response)

    return answer
