"""A front file is never too large to open."""

import json
from dataclasses import replace

import numpy as np
import pytest

from components.runs import history
from components.server.serving import MAX_REQUEST_BYTES
from core import Front, InputError, Plant, Workspace, export_front, open_export, tune
from core.cli import main
from core.export.reopen import MAX_EXPORT_BYTES
from core.front import compact
from core.front.front import file_outline
from core.front.settings import MAX_DESIGNS
from core.plants.plant import MAX_INPUTS, MAX_OUTPUTS, MAX_STATES

ALL_STEPS = ["diagonals", "observers", "gains", "metrics"]


@pytest.fixture(scope="module")
def front():
    rng = np.random.default_rng(0)
    plant = Plant(rng.normal(size=(8, 8)) - 4 * np.eye(8), rng.normal(size=(8, 2)))
    sensors = dict.fromkeys(plant.states[:4], 0.01)
    return tune(
        plant, evaluations=100, max_designs=10, sensors=sensors, reference={0: 1}, integral=True
    )


def only_just(front, steps, monkeypatch):
    """Lower the limit to what the front needs after these steps."""
    entries = sum(compact._size(compact._entry(design, steps)) for design in front)
    limit = (
        entries
        + len(json.dumps(file_outline(front) | ({"checks": {}} if "metrics" in steps else {})))
        + 1000
    )
    monkeypatch.setattr(compact, "MAX_FRONT_BYTES", limit)
    return limit


def test_an_ordinary_front_has_full_matrices(front):
    data = front.to_dict()
    assert "compact" not in data and data["designs"] == [design.to_dict() for design in front]
    assert np.shape(data["designs"][0]["Q"]) == (9, 9)


@pytest.mark.parametrize("taken", range(len(ALL_STEPS) + 1))
def test_each_form_fits_and_opens_whole_everywhere(front, taken, tmp_path, monkeypatch):
    limit, path = only_just(front, ALL_STEPS[:taken], monkeypatch), tmp_path / "front.json"
    front.save(path)
    assert json.loads(path.read_bytes()).get("compact", []) == ALL_STEPS[:taken]
    assert max(path.stat().st_size, len(export_front(front).content)) <= limit
    workspace = Workspace(tmp_path / "data")
    uploaded = workspace.front(workspace.add_front(open_export(path.read_bytes())))
    for opened in (Front.load(path), uploaded):
        assert opened.knee.id == front.knee.id and opened.notes == front.notes
        for new, old in zip(opened, front, strict=True):
            assert new.metrics == pytest.approx(old.metrics, rel=1e-5, abs=1e-9)
            for key in ("Q", "R", "W", "K", "Ki", "L", "prefilter"):
                assert getattr(new, key) == pytest.approx(getattr(old, key), rel=1e-6)
    assert main(["export", str(path), "--out", str(tmp_path / "gain.h")]) == 0
    assert main(["stress", str(path), "--spread", "0.001", "--samples", "2"]) == 0


def test_full_weights_are_packed_and_at_last_thinned(tmp_path, monkeypatch):
    plant = Plant(np.eye(12, k=1) - np.diag(np.arange(1.0, 13)), np.ones(12))
    front = tune(plant, evaluations=300, max_designs=20, weights="full")
    steps = ["diagonals", "triangles", "gains", "metrics"]
    limit = only_just(front, steps, monkeypatch)
    for new, old in zip(open_export(export_front(front).content), front, strict=True):
        assert np.allclose(new.Q, old.Q, rtol=1e-12) and np.allclose(new.K, old.K, rtol=1e-6)
    monkeypatch.setattr(compact, "MAX_FRONT_BYTES", limit - 1)
    content = export_front(front).content
    assert len(content) < limit and json.loads(content)["compact"] == [*steps, "thinned"]
    thinned = open_export(content)
    assert 2 < len(thinned) < len(front) and thinned.design(front.knee.id)
    assert thinned.knee.id == json.loads(content)["recommended"] == front.knee.id
    assert f"room for {len(thinned)} of the {len(front)}" in thinned.notes[-1]
    workspace = Workspace(tmp_path)
    assert len(workspace.front(workspace.add_front(front))) == len(front)


def test_run_says_what_it_left_out(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(compact, "MAX_FRONT_BYTES", 0)
    out = tmp_path / "front.json"
    command = ["run", "pendulum", "--evaluations", "60", "--require", "peak_input<=0.001"]
    assert main([*command, "--out", str(out)]) == 1
    assert "leaves K to be solved for again" in capsys.readouterr().err
    assert all(design.unmet for design in Front.load(out).closest)


def test_the_largest_diagonal_front_fits_every_door(front):
    order = MAX_STATES + MAX_INPUTS
    weights = order + MAX_INPUTS + MAX_STATES + MAX_INPUTS
    plant = (MAX_STATES + MAX_OUTPUTS) * order
    assert 26 * (MAX_DESIGNS * (weights + 10) + 2 * plant) < compact.MAX_FRONT_BYTES
    assert min(MAX_EXPORT_BYTES, history._MOST_BYTES) >= compact.MAX_FRONT_BYTES
    assert compact.MAX_FRONT_BYTES * 4 / 3 < MAX_REQUEST_BYTES
    large = replace(front.designs[0], Q=np.eye(order))
    assert compact.steps_needed({}, [large] * 500) == ["diagonals"]


@pytest.mark.parametrize(
    "damage",
    [
        {"Q": {"diagonal": [1.0] * 100_000}},
        {"Q": {}},
        {"Q": {"triangle": "AAAAAAAAAAA="}},
        {"Q": {"triangle": 1}},
        {"Q": [[1]]},
        {"R": {"diagonal": [0, 0]}},
        {"W": {"diagonal": [1] * 8, "inputs": "many"}},
    ],
    ids=lambda damage: str(damage)[:20],
)
def test_a_damaged_compact_file_is_refused(front, damage, monkeypatch):
    monkeypatch.setattr(compact, "MAX_FRONT_BYTES", 0)
    data = front.to_dict()
    data["designs"][0] |= damage
    with pytest.raises(InputError):
        open_export(json.dumps(data).encode())
