"""The installed `paretolqr` command; the wheel holds this file as `paretolqr/__main__.py`.

The app is written for a checkout, where its parts are named `core` and `components`. Installed,
they lie inside `paretolqr`, and get those names in this process only. So a user's own `core.py`
neither shadows them nor is shadowed in the user's own scripts.
"""

import sys
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path
from types import ModuleType


def _load(name: str) -> ModuleType:
    spec = PathFinder.find_spec(name, [str(Path(__file__).with_name("_app"))])
    if spec is None:
        raise SystemExit(f"The installed package lacks its {name}. Install Pareto LQR again.")
    module = sys.modules[name] = module_from_spec(spec)
    if spec.loader:
        spec.loader.exec_module(module)
    return module


def main() -> int:
    sys.modules["core"] = import_module("paretolqr")
    _load("components")
    return _load("app").main()


if __name__ == "__main__":
    sys.exit(main())
