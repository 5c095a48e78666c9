"""Linear rigs simulated by SciPy, and how far a fitted plant is from one."""

import numpy as np
from scipy import linalg, signal

from core import fit_linear
from core.logs import Log

STEP = 0.02


def random_system(rng, order, m, p):
    """Stable, with poles well apart, and with every mode reached and seen."""
    blocks, rate = [], rng.uniform(1, 2)
    while (left := order - sum(map(len, blocks))) > 0:
        damping = rng.uniform(0.15, 0.6)
        turn = np.sqrt(1 - damping**2)
        pair = left > 1 and rng.random() < 0.6
        blocks.append(rate * np.array([[-damping, turn], [-turn, -damping]] if pair else [[-1.0]]))
        rate *= rng.uniform(2.5, 3)
    A = linalg.block_diag(*blocks)

    def entries(*shape):
        return rng.uniform(0.5, 1.5, shape) * rng.choice([-1, 1], shape)

    return A, entries(order, m) * np.linalg.norm(A, axis=1)[:, None], entries(p, order)


def steps(rng, rows, m, hold=25):
    return np.repeat(rng.uniform(-1, 1, (rows // hold + 1, m)), hold, 0)[:rows]


def response(system, u, step=STEP, delay=0.0, fine=1):
    """The outputs at each row, from rest at zero. The delay is a multiple of step / fine."""
    A, B, C = map(np.atleast_2d, system)
    late = round(delay / step * fine)
    held = np.vstack([np.zeros((late, u.shape[1])), np.repeat(u, fine, 0)])[: len(u) * fine]
    sampled = signal.cont2discrete((A, B, C, np.zeros((len(C), B.shape[1]))), step / fine)
    return signal.dlsim(sampled, held)[1][::fine]


def closed_loop(system, gains, rng, rows, noise, load, excitation, step=STEP):
    """A PD law on the first noisy output, with a drifting load on the input."""
    A, B, C = map(np.atleast_2d, system)
    Ad, Bd, *_ = signal.cont2discrete((A, B, C, 0), step)
    loads = load * signal.lfilter([0.2], [1, -0.98], rng.normal(size=rows))
    x, last, u, y = np.zeros(len(A)), 0.0, np.zeros((rows, 1)), np.zeros((rows, len(C)))
    for k, extra in enumerate(excitation * steps(rng, rows, 1)[:, 0]):
        y[k] = C @ x + noise * rng.normal(size=len(C))
        u[k] = extra - gains[0] * y[k, 0] - gains[1] * (y[k, 0] - last) / step
        x, last = Ad @ x + Bd @ (u[k] + loads[k]), y[k, 0]
    return u, y


def noisy(rng, y, share=0.02):
    return y + share * y.std(0) * rng.normal(size=y.shape)


def log(u, y, t=None, name="log", step=STEP):
    columns = {f"u{i}": x for i, x in enumerate(u.T, 1)} | {
        f"y{i}": x for i, x in enumerate(y.T, 1)
    }
    return Log(name, step * np.arange(len(u)) if t is None else t, columns)


def fitted(*logs, **options):
    inputs, outputs = ([name for name in logs[0].columns if name[0] == kind] for kind in "uy")
    return fit_linear(list(logs), inputs, outputs, **options)


def codes(fit):
    return {finding.code for finding in fit.findings if finding.severity == "warning"}


def frequency_response(system, delay, rates):
    A, B, C = map(np.atleast_2d, system)
    s = 1j * np.asarray(rates)[:, None, None]
    return C @ np.linalg.solve(s * np.eye(len(A)) - A, B) * np.exp(-s * delay)


def mismatch(fit, system, delay=0.0, rates=(0.5, 1, 2, 4, 8)):
    """The largest error of the frequency response, as a share of the true response's peak."""
    plant = fit.plant
    true = frequency_response(system, delay, rates)
    found = frequency_response((plant.A, plant.B, plant.C), fit.record.delay, rates)
    return abs(found - true).max() / abs(true).max()
