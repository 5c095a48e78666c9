import http.client
import os
import re
import subprocess
import sys
from contextlib import closing, suppress
from pathlib import Path
from urllib.parse import urlsplit

import psutil
import pytest

from core import load_plant

PLAIN_APP = Path(__file__).with_name("plain_app.py")


class Server:
    """A server process of our own, reached only through 127.0.0.1."""

    def __init__(self, data_dir, *flags, script=PLAIN_APP, env=None, prefix=()):
        inherited = {k: v for k, v in os.environ.items() if k != "PARETOLQR_TOKEN"}
        self.process = subprocess.Popen(
            [*prefix, sys.executable, script, "--port", "0", "--data-dir", data_dir, *flags],
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            env=inherited | (env or {}),
            start_new_session=True,
        )
        self.pid = self.process.pid

    def ready(self):
        line = self.process.stdout.readline()
        assert line, self.process.stderr.read()
        self.link = re.search(r"http://127\.0\.0\.1:\d+/\S*", line)[0]
        self.port = urlsplit(self.link).port
        return self

    def ask(self, path="/", body=None, **headers):
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        with closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=90)) as connection:
            connection.request("GET" if body is None else "POST", path, body, headers)
            answer = connection.getresponse()
            answer.text = answer.read().decode()
            return answer

    def wait(self):
        """Return the exit status and standard error."""
        _, errors = self.process.communicate(timeout=90)
        return self.process.returncode, errors

    def refusal(self):
        status, errors = self.wait()
        assert status == 2 and "Traceback" not in errors, errors
        return errors

    def close(self):
        if self.process.poll() is None:
            for child in psutil.Process(self.pid).children(recursive=True):
                with suppress(psutil.NoSuchProcess):
                    child.kill()
            self.process.kill()
        with self.process:
            pass


@pytest.fixture
def launch():
    servers = []

    def launch(*arguments, **options):
        servers.append(Server(*arguments, **options))
        return servers[-1]

    yield launch
    for server in servers:
        server.close()


@pytest.fixture(scope="session")
def plant():
    return load_plant("pendulum")
