"""Opening the server's socket, or saying why it cannot be opened."""

import errno
import ipaddress
import socket

from core import InputError


def listen(host: str, port: int) -> socket.socket:
    try:
        found = socket.getaddrinfo(host.strip("[]"), port, type=socket.SOCK_STREAM)
        family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        return socket.create_server(address, family=family)
    except (OSError, UnicodeError) as error:
        raise InputError(_explain(error, host, port)) from error


def is_loopback(host: str) -> bool:
    """Whether a host name or address can only mean this machine. Nothing is looked up."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def local_url(listener: socket.socket) -> str:
    """The address that a browser on this machine opens."""
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"


def _explain(error: Exception, host: str, port: int) -> str:
    code = getattr(error, "errno", None)
    if code == errno.EADDRINUSE:
        return (
            f"Port {port} is already in use, perhaps by another Pareto LQR. Stop that program, or "
            "choose another port with --port; --port 0 takes any free one."
        )
    if code == errno.EACCES:
        return f"Port {port} is reserved by the system. Choose one above 1023 with --port."
    if code == errno.EADDRNOTAVAIL or isinstance(error, socket.gaierror | UnicodeError):
        return (
            f"--host {host!r:.60} is not an address of this machine. Use 127.0.0.1 for this "
            "machine alone, or 0.0.0.0 for all its networks."
        )
    return f"Cannot listen on {host}, port {port}: {error}. Choose another --host or --port."
