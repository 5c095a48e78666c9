import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference_data():
    """The folder of public plants and benchmarks, which the project does not ship."""
    folder = os.environ.get("PARETOLQR_REFERENCE_DATA")
    if not folder:
        pytest.skip("PARETOLQR_REFERENCE_DATA does not name the folder of public reference data")
    return Path(folder)
