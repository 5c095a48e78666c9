"""Serves the manual beside the dashboard, so that Help needs no network and no build."""

from pathlib import PurePosixPath

from dash import Dash
from flask import Response, abort

from .site import HOME, Site

_MEDIA_TYPES = {".html": "text/html", ".png": "image/png", ".svg": "image/svg+xml"}


def register(app: Dash) -> None:
    site = Site()
    route = f"{app.config.routes_pathname_prefix}manual/"

    @app.server.get(route)
    @app.server.get(f"{route}<path:path>")
    def manual(path: str = HOME) -> Response:
        if path not in site.files:
            abort(404, "The manual has no such page.")
        kind = _MEDIA_TYPES.get(PurePosixPath(path).suffix, "text/plain")
        return Response(site.content(path), mimetype=kind)
