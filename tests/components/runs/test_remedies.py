"""A failed check's remedy, from a stored run to the run that applies it."""

import json

from components.runs.remedies import buttons, remedied
from core import Workspace, lqr


def test_a_stored_checks_remedy_starts_a_run_that_requires_it(tmp_path):
    workspace = Workspace(tmp_path)
    fragile = lqr("pendulum", 1, 1, W=1, sensors={"position": 0.01})
    run = workspace.add_front(fragile)
    fault = workspace.front(run).knee.checks["margin"]
    assert fault.remedy == fragile.knee.checks["margin"].remedy
    (button,) = buttons([fault], run)
    again = remedied(workspace, **json.loads(getattr(button, "data-value")))
    workspace.stop(again)
    settings = workspace.request(again)[1]
    assert list(settings.requirements) == fault.remedy["requirements"]
    assert settings.scenario.sensors == ((0, 0.01),)
