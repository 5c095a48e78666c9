"""Serving the dashboard: the `serve` command, waitress, and who may connect."""

from .command import serve_command

__all__ = ["serve_command"]
