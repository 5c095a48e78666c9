"""Who may use the server.

On loopback the danger is a web page in the user's own browser: it can post across origins, or
point its own name at 127.0.0.1. So Host and Origin must be ours. On any other address our names
are unknown, and a token takes the place of the Host check.
"""

import hashlib
import hmac
from collections.abc import Iterable
from typing import Any
from urllib.parse import urlencode, urlsplit
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from werkzeug import Request, Response

from .listening import is_loopback

_COOKIE_SECONDS = 30 * 24 * 3600
_HEADERS = (
    ("X-Content-Type-Options", "nosniff"),
    ("X-Frame-Options", "SAMEORIGIN"),
    ("Referrer-Policy", "same-origin"),
)
_FOREIGN_HOST = (
    "This server answers only to localhost and 127.0.0.1. Open the address that it printed. To "
    "reach it by another name, start it with --host 0.0.0.0."
)
_FOREIGN_ORIGIN = (
    "This request came from another site's page, so it was refused. If the server is behind a "
    "proxy, have that pass on the Host header."
)
_SIGN_IN = """<!doctype html>
<html lang="en">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<link rel="icon" href="data:,">
<title>Pareto LQR</title>
<body style="font: 1rem/1.5 system-ui; max-width: 30rem; margin: 15vh auto; padding: 1rem">
<h1>Pareto LQR</h1>
<p>{problem} Open the link that the server printed when it started, or enter its token here.</p>
<form method="post">
<label>Access token <input name="token" type="password" required autofocus></label>
<button>Open</button>
</form>
</html>
"""


class Guard:
    """WSGI middleware that answers /health, and lets only the user through to `application`."""

    def __init__(
        self, application: WSGIApplication, *, loopback: bool, token: str | None, home: str = "/"
    ) -> None:
        if not loopback and not token:
            raise ValueError("Beyond loopback, a token is required.")
        self._application, self._loopback, self._token = application, loopback, token
        self._home = home
        # Browsers send a host's cookies to all its ports, so each token has a name of its own.
        self._cookie = f"paretolqr-{self._digest('name')[:8]}"
        self._pass = self._digest("pass")

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        def start(status: str, headers: list[tuple[str, str]], *error: Any) -> Any:
            return start_response(status, [*headers, *_HEADERS], *error)

        answer = self._intercept(Request(environ, populate_request=False))
        return (self._application if answer is None else answer)(environ, start)

    def _intercept(self, request: Request) -> Response | None:
        host = request.headers.get("Host", "")
        if self._loopback and not is_loopback(_host_name(host)):
            return _answer(_FOREIGN_HOST, 403)
        origin = request.headers.get("Origin")
        if origin is not None and origin.lower() not in _origins(host):
            return _answer(_FOREIGN_ORIGIN, 403)
        if request.path == "/health":
            return _answer("ok", 200)
        return self._sign_in(request, self._token) if self._token else None

    def _sign_in(self, request: Request, token: str) -> Response | None:
        scheme, _, bearer = request.headers.get("Authorization", "").partition(" ")
        known = _same(request.cookies.get(self._cookie, ""), self._pass) or (
            scheme.lower() == "bearer" and _same(bearer, token)
        )
        offered = request.args.get("token") if request.method == "GET" else None
        if not known and request.method == "POST" and (request.content_length or 0) < 4096:
            offered = request.form.get("token")
        if offered is not None and (known or _same(offered.strip(), token)):
            return self._welcome(request)
        if known:
            return None
        problem = "This server needs an access token." if offered is None else "Wrong token."
        answer = _answer(_SIGN_IN.format(problem=problem), 401, "text/html")
        answer.headers["WWW-Authenticate"] = "Bearer"
        return answer

    def _welcome(self, request: Request) -> Response:
        """Set the cookie, and go on to the same run and design without the token in the URL."""
        query = urlencode([pair for pair in request.args.items(multi=True) if pair[0] != "token"])
        answer = _answer("Signed in.", 303)
        answer.headers["Location"] = f"{self._home}?{query}" if query else self._home
        answer.set_cookie(self._cookie, self._pass, _COOKIE_SECONDS, httponly=True, samesite="Lax")
        return answer

    def _digest(self, purpose: str) -> str:
        return hmac.new(_bytes(self._token or ""), purpose.encode(), hashlib.sha256).hexdigest()


def _host_name(host: str) -> str:
    try:
        parts = urlsplit(f"//{host}")
        return (parts.hostname or "") if parts.netloc == host and "@" not in host else ""
    except ValueError:
        return ""


def _origins(host: str) -> tuple[str, ...]:
    return f"http://{host.lower()}", f"https://{host.lower()}"


def _bytes(text: str) -> bytes:
    return text.encode(errors="backslashreplace")


def _same(offered: str, secret: str) -> bool:
    return hmac.compare_digest(_bytes(offered), _bytes(secret))


def _answer(text: str, status: int, mimetype: str = "text/plain") -> Response:
    return Response(text + "\n", status, {"Cache-Control": "no-store"}, mimetype)
