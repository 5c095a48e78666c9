"""Generated scripts, read by us and run in the real language. A value must agree, or be unknown.

For a long campaign: python -m tests.readers.generated.campaign python 5000 [first seed]
"""

import contextlib
import io
import random
import re
import subprocess
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

from core.readers import read_plant
from core.readers.reading import Budget, System
from core.readers.scripts.script import Script
from core.readers.scripts.values import Source
from core.support.errors import InputError
from tests.readers.generated.grammar import expand, statements, table

FORMS = {
    language: table(Path(__file__).with_name(f"{language}_forms.txt").read_text("utf-8"))
    for language in ("python", "matlab")
}
NAMES = ["a", "b", "n", "v", "w", "u", "M", "N", "X", "t", "s"]
POINT = 0.7  # where a transfer function is compared, here and in Octave
OCTAVE = """
function keep_working(file_, start_, lines_)
  eval(start_); out_ = fopen(file_, 'w');
  for i_ = 1:numel(lines_)
    try, evalc(lines_{i_}); fprintf(out_, '%d ', i_ - 1); end
  end
  fclose(out_); clear -global
end
function report(file_, names_)
  out_ = fopen([file_ '.out'], 'w');
  try
    evalc(['source ' file_]);
    for name_ = names_
      if ~exist(name_{1}, 'var'), continue; end
      x_ = eval(name_{1});
      if isa(x_, 'tf'), [n_, d_] = tfdata(x_, 'v'); x_ = polyval(n_, 0.7)/polyval(d_, 0.7); end
      if ~isnumeric(x_) && ~islogical(x_), continue; end
      fprintf(out_, '%s', name_{1});
      x_ = full(double(x_));
      fprintf(out_, ' %.17g', [size(x_)(1:2)'; real(x_(:)); imag(x_(:))]);
      fprintf(out_, '\\n');
    end
  end
  fclose(out_); clear -global
end
"""


def changed(text):
    return text.replace("m = 1.5", "m = 1.75", 1)


def run_python(text, scope=None):
    """The script's variables, or None if it fails."""
    scope = {"__name__": __name__} if scope is None else scope
    try:
        with warnings.catch_warnings(action="ignore"), contextlib.redirect_stdout(io.StringIO()):
            exec(text, scope)
    except Exception:
        return None
    return scope


def python_values(text):
    values, scope = {}, run_python(text) or {}
    for name in (x for x in [*NAMES, "L"] if x in scope):
        value = scope[name]
        with contextlib.suppress(Exception), warnings.catch_warnings(action="ignore"):
            value = value(POINT) if hasattr(value, "den") else value
            values[name] = np.array(
                value.toarray() if hasattr(value, "toarray") else value, complex
            )
    return values


def python_cases(seeds):
    """Each script with its values, and its values for another m. Lines that fail are left out."""
    for seed in seeds:
        rng = random.Random(seed)
        scope = run_python(text := expand(FORMS["python"], "start", rng))
        for line in statements(FORMS["python"], rng):
            if run_python(line, scope) is None:
                scope = run_python(text)
            else:
                text += "\n" + line
        yield seed, text, python_values(text), python_values(changed(text))


def matlab_cases(seeds):
    """The same, from two runs of Octave: one finds the lines that work, and one runs them."""
    forms, drafts = FORMS["matlab"], {}
    functions = expand(forms, "functions", random.Random(0))
    for seed in seeds:
        rng = random.Random(seed)
        drafts[seed] = expand(forms, "start", rng), statements(forms, rng)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)

        def octave(calls):
            program = f"1;\npkg load control\nwarning off\n{functions}\n{OCTAVE}\n" + "\n".join(
                calls
            )
            (folder / "every_case.m").write_text(program)
            subprocess.run(
                ["octave-cli", "--norc", "-q", "every_case.m"],
                cwd=folder,
                capture_output=True,
                timeout=600 + len(drafts),
            )

        def quoted(text):
            return '"' + text.replace("\\", "\\\\").replace("\n", "\\n") + '"'

        octave(
            f"keep_working('{seed}.kept', {quoted(start)}, {{{', '.join(map(quoted, lines))}}});"
            for seed, (start, lines) in drafts.items()
        )
        texts = {}
        for seed, (start, lines) in drafts.items():
            kept = [lines[int(i)] for i in (folder / f"{seed}.kept").read_text().split()]
            texts[seed] = "\n".join([start, *kept, ""])
            (folder / f"a{seed}.m").write_text(texts[seed])
            (folder / f"b{seed}.m").write_text(changed(texts[seed]))
        octave(f"report('{x}{seed}.m', {{{str(NAMES)[1:-1]}}});" for seed in texts for x in "ab")
        for seed, text in texts.items():
            yield (
                seed,
                text + functions,
                *(octave_values(folder / f"{x}{seed}.m.out") for x in "ab"),
            )


def octave_values(path):
    values = {}
    for name, *words in map(str.split, path.read_text().replace("NA", "nan").splitlines()):
        rows, columns, *numbers = map(float, words)
        values[name] = np.zeros(len(numbers) // 2, complex)
        values[name].real, values[name].imag = np.reshape(numbers, (2, -1))
        values[name] = values[name].reshape((int(rows), int(columns)), order="F")
    return values


def agree(ours, real, tolerance):
    real = real if real.ndim else real.reshape(1, 1)
    finite = np.isfinite(real)
    size = abs(real[finite]).max(initial=1)
    return (
        ours.shape == real.shape
        and (np.isfinite(ours) == finite).all()
        and np.allclose(ours[finite], real[finite], tolerance, tolerance * size)
    )


def differences(language, text, values, others, tally):
    """The variables that we read as other numbers, and then the plant and its parameter m."""
    is_matlab = language == "matlab"
    script = Script([Source("a", text, is_matlab)], Budget())
    # python-control linearises by forward differences; single precision is noted, not modelled.
    tolerance = 1e-4 if re.search("linearize|float32|single", text) else 1e-8
    for name, ours in script.variables().items():
        parts = [ours.get(key) for key in ("num", "den")] if isinstance(ours, System) else [None]
        if all(isinstance(x, np.ndarray) for x in parts) and System.CHANGED not in ours:
            ours = np.array([[np.divide(*(np.polyval(x.ravel(), POINT) for x in parts))]])
        if name in values:
            tally["known" if isinstance(ours, np.ndarray) else "unknown"] += 1
            if isinstance(ours, np.ndarray) and not agree(ours, values[name], tolerance):
                yield f"{name}: {ours.tolist()} for {values[name].tolist()}"
    design = "\nlqr(M, u, eye(3), 1);" if is_matlab else "\nct.lqr(M, u, np.eye(3), 1)"
    try:
        reading = read_plant([("a.m" if is_matlab else "a.py", (text + design).encode())])
        is_other = any("hands to lqr is not known" in x for x in reading.warnings)
        plants = [(reading.plant, values)] * (not is_other and values["u"].size > 0)
        if plants and others and "m" in reading.plant.parameters:
            plants.append((reading.plant.with_parameters({"m": 1.75}), others))
    except InputError:
        return
    for key, (plant, real) in zip(("plants", "parameters"), plants, strict=False):
        tally[key] += 1
        ours, real = (
            np.r_[plant.A.ravel(), plant.B.ravel()],
            np.r_[real["M"].ravel(), real["u"].ravel()],
        )
        if not agree(ours, real, tolerance):
            yield f"{key}: {ours.tolist()} for {real.tolist()}"


def campaign(language, seeds):
    """The scripts that differ silently, and counts of what was compared."""
    tally, faults = Counter(), []
    for seed, text, values, others in (matlab_cases if language == "matlab" else python_cases)(
        seeds
    ):
        tally["scripts"] += bool(values)
        with np.errstate(all="ignore"):
            found = list(differences(language, text, values, others, tally)) if values else []
        faults += [(seed, text, found)] * bool(found)
    return faults, tally


if __name__ == "__main__":
    count, first = int(sys.argv[2]), int(sys.argv[3]) if sys.argv[3:] else 0
    faults, tally = campaign(sys.argv[1], range(first, first + count))
    for seed, text, found in faults:
        print(f"--- seed {seed}", text, *found, sep="\n")
    print(f"{len(faults)} silent differences; {dict(tally)}")
