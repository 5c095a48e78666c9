"""Run the benchmarks, all or some, and print their tables as Markdown."""

import argparse
import os
from importlib import import_module

NAMES = (
    "riccati",
    "speed",
    "observer",
    "commands",
    "shortcuts",
    "release",
    "advice",
    "simulators",
    "soundness",
    "stopping",
    "refinement",
    "middle",
    "uncertainty",
    "schedules",
    "fitting",
    "scale",
    "page",
    "study_scaling",
    "fronts",
)

if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(NAMES))
    names = parser.parse_args().names or NAMES
    if unknown := set(names) - set(NAMES):
        parser.error(f"no benchmark {', '.join(sorted(unknown))}; choose from {', '.join(NAMES)}")
    for library in ("OMP", "OPENBLAS", "MKL"):  # set before NumPy loads, for both sides alike
        os.environ[f"{library}_NUM_THREADS"] = "1"
    for name in names:
        print(f"\n## {name}\n", flush=True)
        import_module(f"benchmarks.{name}").main()
