"""The page and a run that an earlier release stored."""

from pathlib import Path

from components.runs.status import is_doubtful
from core import Front, Workspace

FIXTURES = Path(__file__).parents[2] / "fixtures"


def test_a_run_is_not_doubtful_while_some_design_passes(tmp_path):
    workspace = Workspace(tmp_path)
    run_id = workspace.add_front(Front.load(FIXTURES / "front-1.json"))
    assert any(workspace.front(run_id).knee.checks.values())
    assert not is_doubtful(workspace, workspace.run(run_id))
