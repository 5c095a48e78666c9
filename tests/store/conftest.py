import pytest

from core import Search, Workspace, load_plant
from tests.store.support import SHORT, until, workers_of


@pytest.fixture(scope="session")
def plant():
    return load_plant("pendulum")


@pytest.fixture(scope="session")
def front(plant):
    return Search(plant, SHORT).run()


@pytest.fixture
def idle(tmp_path):
    """A workspace without workers."""
    return Workspace(tmp_path / "data")


@pytest.fixture(scope="module")
def staffed(tmp_path_factory):
    """A workspace with one worker, and a function that returns that process."""
    others = workers_of()
    with Workspace(tmp_path_factory.mktemp("data"), workers=1) as workspace:
        yield workspace, lambda: until(lambda: [w for w in workers_of() if w not in others])[0]


@pytest.fixture
def live(staffed):
    workspace, _ = staffed
    yield workspace
    for run in workspace.runs():
        workspace.delete(run.id)
