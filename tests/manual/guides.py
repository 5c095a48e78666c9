"""Does what a guide tells its reader to do, in a copy of examples/."""

import io
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path
from unittest.mock import patch

from core.cli import main
from tests.export.rig import compile_c

ROOT = Path(__file__).parents[2]
GUIDES = ("balance", "move", "load", "scheduling", "from-a-log", "own-model")
_BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def page(guide):
    return ROOT / "docs" / f"{guide}.md"


def follow(guide, folder):
    """Run every block. Return the guide's text, with what was printed in its `output` blocks."""
    shutil.copytree(ROOT / "examples", folder, dirs_exist_ok=True)
    printed = ""

    def run(block):
        nonlocal printed
        language, text = block.groups()
        if language == "output":
            return f"```output\n{printed}```"
        with redirect_stdout(out := io.StringIO()), redirect_stderr(out):
            try:
                _RUNNERS.get(language, str)(text)
            except AssertionError as error:
                raise AssertionError(f"{error}\n{out.getvalue()}") from None
        lines = out.getvalue().splitlines()
        printed = "".join(f"{line.rstrip()}\n" for line in lines if "━" not in line)  # progress
        return block[0]

    with chdir(folder), patch.object(sys, "path", [str(folder), *sys.path]):
        return _BLOCK.sub(run, page(guide).read_text(encoding="utf-8"))


def _shell(text):
    for command in text.splitlines():
        unquoted = re.sub('"[^"]*"', "", command)
        assert not set(unquoted) & set("'<>|\\"), f"{command} would fail in cmd or PowerShell"
        program, *arguments = shlex.split(command)
        if program == "paretolqr":
            assert main(arguments) == 0, command
        elif program == "cc":
            compile_c(arguments[-1], *arguments[:-1])  # in the same order, for the linker
        elif program == "python":
            with patch.object(sys, "argv", arguments):
                runpy.run_path(arguments[0], run_name="__main__")
        else:
            print(subprocess.check_output([Path(program).resolve()], text=True), end="")


def _c(text):
    Path("excerpt.c").write_text(text, encoding="utf-8")
    compile_c("-c", "-std=c99", "-Wall", "excerpt.c", "-o", "excerpt.o")


_RUNNERS = {"sh": _shell, "c": _c, "python": lambda text: exec(text, {})}
