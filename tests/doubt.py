"""Whether a continuous regulator is doubtful, by SciPy and brute force alone."""

import numpy as np

from tests.oracle import _one_output, free_response, scipy_gain


def _states(A, B, K, x0):
    loop = A - B @ K
    return free_response(loop, x0, -25 / np.linalg.eigvals(loop).real.max(), points=8000)


def _delay_margin(A, B, K):
    poles = np.linalg.eigvals(A - B @ K)
    w = np.geomspace(abs(poles).min() / 10, abs(poles).max() * 30, 3000)
    w = np.union1d(w, abs(np.linalg.eigvals(A).imag) * (1 + 1e-9))[1:]
    loci = np.linalg.eigvals(K @ np.linalg.solve(1j * w[:, None, None] * np.eye(len(A)) - A, B))
    loci = np.take_along_axis(loci, abs(loci).argsort(1), 1)
    i, branch = np.nonzero(np.diff(abs(loci) > 1, axis=0))
    return (np.angle(-loci[i, branch]) % (2 * np.pi) / w[i]).min(initial=np.inf)


def doubts(plant, x0, K, settling):
    """Which of 'slow', 'swing' and 'delay' apply to a gain that reports this settling time."""
    A, B, K, x0 = (np.array(M, float) for M in (plant.A, plant.B, K, x0))
    t, x = _states(A, B, K, x0)
    moving = [row for row in x if abs(row).max() > 1e-9 * abs(x).max()]
    plain = _states(A, B, scipy_gain(A, B, np.eye(len(A)), np.eye(B.shape[1])), x0)[1]
    found = {
        "slow": max(_one_output(t, row)[0] for row in moving) > 10 * settling,
        "swing": abs(x).max() > 10 * abs(plain).max(),
        "delay": _delay_margin(A, B, K) < 1e-3 * settling,
    }
    return [name for name, applies in found.items() if applies]
