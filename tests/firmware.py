"""An exported float header with an observer, compiled and called as firmware would call it."""

import ctypes
import re
import shutil
import subprocess

import numpy as np

COMPILER = next(filter(None, map(shutil.which, ("cc", "gcc", "clang"))), None)

_LIBRARY = """
#include "controller.h"
static {name}_state state;
int inputs(void) {{ return {upper}_INPUTS; }}
void reset(void) {{ {name}_reset(&state); }}
void step(const float *y, const float *r, float *u) {{ {name}_step(&state, y, {r}u); }}
"""


class Firmware:
    """The controller in `header`, built in a `folder` that no other has used."""

    def __init__(self, header, folder):
        name, arguments = re.search(r"void (\w+)_step\(([^)]*)\)", header).groups()
        r = "r, " if " r[" in arguments else ""
        source, library = folder / "library.c", folder / "library.so"
        (folder / "controller.h").write_text(header)
        source.write_text(_LIBRARY.format(name=name, upper=name.upper(), r=r))
        options = ["-std=c99", "-O2", "-ffp-contract=off", "-shared", "-fPIC"]
        subprocess.run([COMPILER, *options, "-o", library, source], check=True)
        self._code = ctypes.CDLL(str(library))
        self._y, self._r = (ctypes.c_float * 64)(), (ctypes.c_float * 64)()
        self._u = (ctypes.c_float * self._code.inputs())()

    def reset(self):
        self._code.reset()

    def step(self, readings, references=()):
        self._y[: len(readings)], self._r[: len(references)] = readings, references
        self._code.step(self._y, self._r, self._u)
        return np.array(self._u[:])
