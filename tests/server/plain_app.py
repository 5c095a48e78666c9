"""The real `serve` command around a tiny application, which starts much sooner than Dash."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[2]))


def build(workspace, *_):
    from werkzeug import Request, Response

    @Request.application
    def application(request):
        if request.path == "/crash":
            raise RuntimeError("a secret")
        if request.path == "/runs":
            return Response("\n".join(f"{run.status}: {run.message}" for run in workspace.runs()))
        if request.path.startswith("/front/"):
            return Response(str(len(workspace.front(request.path.removeprefix("/front/")))))
        return Response(f"received {len(request.get_data())}")

    return application


if __name__ == "__main__":
    from components.server import serve_command
    from core import cli

    sys.exit(cli.main(serve=serve_command(build)))
