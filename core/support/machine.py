"""The cores that this process may use. Workers import this before NumPy, so it must not."""

import os
from contextlib import AbstractContextManager
from functools import cache

from threadpoolctl import ThreadpoolController


def available_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return cores or 1


def one_blas_thread() -> AbstractContextManager[object]:
    """Hold BLAS to one thread. Call it only once NumPy and SciPy's linear algebra are loaded."""
    return _libraries().limit(limits=1)


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()  # it scans every loaded library, which takes milliseconds
