"""The boundaries that docs/architecture.md promises."""

import ast
import re
import subprocess
import sys
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import core

ROOT = Path(__file__).parents[1]
MANUAL = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")


def imports(folder):
    """Yield (file, dots, module, names) for every import under a folder, however late it is."""
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path, 0, alias.name, []) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield path, node.level, node.module or "", [alias.name for alias in node.names]


def module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


def graph(top):
    """Map each module under a top folder to those of them that it imports."""
    found = {module_name(path): set() for path in (ROOT / top).rglob("*.py")}
    for path, dots, module, names in imports(top):
        base = resolve_name("." * dots + module, module_name(path.with_name("__init__.py")))
        targets = {f"{base}.{name}" if f"{base}.{name}" in found else base for name in names}
        found[module_name(path)] |= (targets or {base}) & found.keys()
    return found


def reached(top):
    """Map each folder to the others that it imports, directly or through any chain."""
    direct, through, folders = graph(top), {}, {}
    for module in TopologicalSorter(direct).static_order():  # raises on a cycle
        through[module] = direct[module].union(*(through[other] for other in direct[module]))
        if module != top:
            others = {(other + ".").split(".")[1] for other in through[module]}
            folders.setdefault(module.split(".")[1], set()).update(others)
    return {folder: others - {folder} for folder, others in folders.items()}


@pytest.mark.parametrize("top", ["core", "components"])
def test_each_folder_uses_only_those_above_it_in_the_manual(top):
    order = re.findall(rf"^\| `{top}/(\w+)/` ", MANUAL, re.MULTILINE)
    used = reached(top)
    assert sorted(used) == sorted(order)  # so no module is loose, and no folder unlisted
    for place, folder in enumerate(order):
        assert used[folder] <= set(order[:place]), folder


def test_every_path_that_the_manual_names_exists():
    paths = re.findall(r"`((?:core|components|tests|assets)/[\w./]*)`", MANUAL)
    assert len(paths) > 20
    assert [path for path in paths if not (ROOT / path).exists()] == []


def test_core_knows_nothing_of_the_page_or_of_its_own_name():
    banned = ("core", "paretolqr", "components", "dash", "plotly", "flask")
    for path, dots, module, _ in imports("core"):
        assert dots or not module.startswith(banned), path


def test_optimisers_know_nothing_of_control():
    assert reached("core")["search"] == {"support"}


def test_the_page_uses_only_the_public_api():
    for path, dots, module, names in imports("components"):
        lists_the_api = path == ROOT / "components/manual/reference.py"
        if not dots and module.split(".")[0] == "core" and not lists_the_api:
            assert module == "core" and names and set(names) <= set(core.__all__), path


def test_every_public_name_exists_and_is_documented():
    manual = (ROOT / "docs/reference.md").read_text(encoding="utf-8")
    for name in core.__all__:
        assert getattr(core, name) is not None
        assert f"`{name}" in manual, name


def test_a_search_loads_neither_the_page_nor_python_control():
    script = (
        "import sys, core; core.tune('pendulum', evaluations=20); "
        "print([m for m in ('dash', 'control', 'pandas', 'matplotlib', 'sympy') "
        "if m in sys.modules])"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert done.stdout.strip() == "[]", done.stderr
