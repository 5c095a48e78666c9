import json

import numpy as np
import pytest

from core import InputError, Plant, load_plant
from core.fitting.result import Trace, concluded
from core.support.findings import note, warning

LAG = {"equations": ["tau*x' = u - x"], "parameters": {"tau": 2}, "inputs": ["u"]}


def trace(simulated):
    measured = np.array([1, 3, np.nan, 0, 4.0])
    return Trace("a", "x", "", np.arange(5.0), measured, np.array(simulated), np.arange(5) > 2)


def test_errors_are_kept_apart_and_skip_missing_readings():
    errors = trace([1.5, 2.5, 9, 1, 3]).errors
    assert (errors.fitted, errors.held_out) == (0.5, 1)
    assert (errors.fitted_percent, errors.held_out_percent) == (50, 50)
    assert trace([1, 3, 0, 0, np.nan]).errors.held_out is None


@pytest.mark.parametrize("plant", [LAG, {"A": [[-1]], "B": [[1]]}, "motor"])
def test_a_fit_is_an_ordinary_plant_file(plant, tmp_path):
    plant = load_plant(plant)
    ranges = {name: (x / 2, 2 * x) for name, x in plant.parameters.items() if x > 0}
    findings = [note("a", "Fine."), warning("b", "Mind.")]
    fit = concluded(plant, [trace([1, 3, 0, 1, 3])], findings, ranges, noise={"x": 0.1})
    fit.save(tmp_path / "rig.json")
    data = json.loads((tmp_path / "rig.json").read_text())
    assert data["format_version"] == 4 > plant.to_dict()["format_version"]
    assert data["fit"]["undetermined"] == [] and data["fit"]["findings"] == ["Mind."]
    for opened in (load_plant(tmp_path / "rig.json"), Plant.from_dict(data)):
        assert (opened.fit, opened.uncertain) == (fit.record, ranges)
        assert opened.to_dict() == data


@pytest.mark.parametrize("plant", [LAG, {"A": [[-1]], "B": [[1]]}])
@pytest.mark.parametrize("key", ["fit", "uncertain"])
def test_an_older_file_may_have_a_remark_under_either_key(plant, key):
    assert load_plant(plant | {key: "by eye"}).to_dict() == load_plant(plant).to_dict()
    with pytest.raises(InputError, match=key):
        load_plant(plant | {key: "by eye", "format_version": 4})
