import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# These have few tests but long ones. They run first, so that both cores end on short files. The
# browser's follow the others, by which time CI's installs are no longer using a browser too.
LONGEST = ("manual/test_guides.py", "tuning/test_uncertainty.py", "acceptance", "export", "browser")


def pytest_collection_modifyitems(items):
    paths = [Path(__file__).parent / name for name in LONGEST]

    def place(item):
        return next((i for i, p in enumerate(paths) if item.path.is_relative_to(p)), len(paths))

    items.sort(key=place)


@pytest.fixture(scope="session")
def reference_data():
    """The folder of public plants and benchmarks, which the project does not ship."""
    folder = os.environ.get("PARETOLQR_REFERENCE_DATA")
    if not folder:
        pytest.skip("PARETOLQR_REFERENCE_DATA does not name the folder of public reference data")
    return Path(folder)
