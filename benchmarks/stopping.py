"""How soon `run` ends after Ctrl-C, on plants whose batches and fronts are slow."""

import json
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from core import load_plant

from .plants import mass_chain

ROOT = Path(__file__).parents[1]
AFTER_SECONDS = 20


def main() -> None:
    print("| Plant | States | Ended after, s | Designs kept |\n" + "| --- " * 4 + "|")
    ringing = load_plant(ROOT / "tests/cases/ringing_fast_mode.m")
    for plant in (ringing, mass_chain(100), mass_chain(200)):
        with tempfile.TemporaryDirectory() as folder:
            source, out = Path(folder, "plant.json"), Path(folder, "front.json")
            source.write_text(json.dumps(plant.to_dict()))
            command = [ROOT / "app.py", "run", source, "--out", out, "--evaluations", "1000000"]
            quiet = subprocess.DEVNULL
            with subprocess.Popen(
                [sys.executable, *map(str, command)], stdout=quiet, stderr=quiet
            ) as run:
                time.sleep(AFTER_SECONDS)
                run.send_signal(signal.SIGINT)
                began = time.perf_counter()
            waited, kept = time.perf_counter() - began, len(json.loads(out.read_bytes())["designs"])
        print(f"| {plant.name} | {plant.n} | {waited:.1f} | {kept} |", flush=True)
