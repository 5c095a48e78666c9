"""The page's styles, scripts and icons: where they are, and what they are served as."""

from importlib.util import find_spec
from pathlib import Path, PurePosixPath

from dash import Dash
from flask import Blueprint, Response, request

_SHEETS = ("bootstrap.min.css", "font/bootstrap-icons.min.css")
_MEDIA_TYPES = {
    ".js": "text/javascript",
    ".css": "text/css",
    ".svg": "image/svg+xml",
    ".woff": "font/woff",
    ".woff2": "font/woff2",
}


def register(app: Dash) -> None:
    """Serve Bootstrap's style sheet and icons from the package that ships them."""
    spec = find_spec("flask_bootstrap")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("The dashboard needs Bootstrap-Flask. Install it with pip.")
    folder = Path(spec.origin).parent / "static" / "bootstrap5" / "css"
    route = f"{app.config.routes_pathname_prefix}bootstrap"
    app.server.register_blueprint(
        Blueprint("bootstrap", __name__, static_folder=folder, static_url_path=route)
    )
    app.config.external_stylesheets.extend(
        app.get_relative_path(f"/bootstrap/{sheet}") for sheet in _SHEETS
    )
    app.server.after_request(_with_true_type)


def _with_true_type(response: Response) -> Response:
    """Python asks Windows' registry, which may call a script plain text. No browser runs that."""
    kind = _MEDIA_TYPES.get(PurePosixPath(request.path).suffix)
    if kind and response.status_code < 300 and response.mimetype != "text/html":
        response.mimetype = kind
    return response
