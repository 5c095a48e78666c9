"""The boundaries that docs/architecture.md promises."""

import ast
import subprocess
import sys
from pathlib import Path

import core

ROOT = Path(__file__).parents[1]


def imports(folder):
    """Yield (file, dots, module, names) for every import under a folder."""
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path, 0, alias.name, []) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield path, node.level, node.module or "", [alias.name for alias in node.names]


def test_core_knows_nothing_of_the_page_or_of_its_own_name():
    banned = ("core", "paretolqr", "components", "dash", "plotly", "flask")
    for path, dots, module, _ in imports("core"):
        assert dots or not module.startswith(banned), path


def test_optimisers_know_nothing_of_control():
    for path, _, module, _ in imports("core/search"):
        assert module.split(".")[0] not in ("control", "plants", "problem"), path


def test_the_page_uses_only_the_public_api():
    for path, dots, module, names in imports("components"):
        if not dots and module.split(".")[0] == "core":
            assert module == "core" and names and set(names) <= set(core.__all__), path


def test_every_public_name_exists_and_is_documented():
    manual = (ROOT / "docs/library.md").read_text(encoding="utf-8")
    for name in core.__all__:
        assert getattr(core, name) is not None
        assert f"`{name}" in manual, name


def test_a_search_loads_neither_the_page_nor_python_control():
    script = (
        "import sys, core; core.tune('motor', evaluations=20); "
        "print([m for m in ('dash', 'control', 'pandas', 'matplotlib') if m in sys.modules])"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert done.stdout.strip() == "[]", done.stderr
