"""The `serve` command in a real process."""

import socket
import subprocess
import sys

import psutil

from components.server.serving import MAX_REQUEST_BYTES
from core import MAX_FILE_BYTES
from tests.store.support import CHECKOUT


def test_by_default_it_serves_this_machine_only_with_debugging_off(launch, tmp_path):
    server = launch(tmp_path).ready()
    sockets = psutil.Process(server.pid).net_connections()
    assert {s.laddr.ip for s in sockets if s.status == "LISTEN"} == {"127.0.0.1"}
    assert "token" not in server.link and server.ask("/health").status == 200
    assert server.ask(Host="other.example").status == 403
    assert server.ask(body=b"{}", Origin="http://other.example").status == 403
    crash = server.ask("/crash")
    assert crash.status == 500 and "secret" not in crash.text

    upload = MAX_FILE_BYTES * 4 // 3 + 10_000
    assert server.ask(body=bytes(upload)).text == f"received {upload}"
    assert server.ask(body=b"", Content_Length=str(MAX_REQUEST_BYTES + 1)).status == 413


def test_on_other_addresses_a_token_is_generated_printed_and_required(launch, tmp_path):
    server = launch(tmp_path, "--host", "0.0.0.0").ready()
    token = server.link.partition("?token=")[2]
    assert len(token) >= 32
    assert (server.ask().status, server.ask("/health").status) == (401, 200)
    cookie = server.ask(f"/?token={token}").getheader("Set-Cookie").split(";")[0]
    assert server.ask(Cookie=cookie, Host="lab.example").status == 200


def test_a_token_from_the_environment_is_used_and_not_printed(launch, tmp_path):
    server = launch(tmp_path, "--host", "0.0.0.0", env={"PARETOLQR_TOKEN": "open-sesame"}).ready()
    assert (server.ask().status, server.ask("/?token=open-sesame").status) == (401, 303)
    server.process.terminate()
    assert "sesame" not in server.link + server.process.stdout.read()
    assert "too easy" in launch(tmp_path, env={"PARETOLQR_TOKEN": "abc"}).refusal()


def test_a_busy_port_is_explained_before_anything_is_touched(launch, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        message = launch(tmp_path / "data", "--port", str(port)).refusal()
    assert f"Port {port} is already in use" in message and "--port" in message
    assert not (tmp_path / "data").exists()


def test_a_malformed_host_or_port_is_explained(launch, tmp_path):
    host, port = launch(tmp_path, "--host", "a..b"), launch(tmp_path, "--port", "70000")
    assert "not an address of this machine" in host.refusal() and "65535" in port.refusal()


def test_other_commands_do_not_load_the_dashboard_or_its_server(tmp_path):
    code = (
        "import sys, app\n"
        "assert not {'numpy', 'typer'} & set(sys.modules)\n"
        "assert app.main(['run', 'pendulum', '--evaluations', '50', '--out', sys.argv[1]]) == 0\n"
        "assert not {'dash', 'plotly', 'flask', 'waitress'} & set(sys.modules)\n"
    )
    command = [sys.executable, "-c", code, tmp_path / "front.json"]
    done = subprocess.run(command, cwd=CHECKOUT, capture_output=True, text=True, timeout=90)
    assert done.returncode == 0, done.stderr
