import csv
import io
import json

import control
import numpy as np
import pytest

from core import InputError, Plant, export_design, export_front, lqr, open_export, tune
from core.export import reopen
from tests.export.rig import CASES, case


@pytest.fixture(scope="module")
def front():
    return tune("pendulum", requirements=["peak_input<=400"], evaluations=200, seed=5, delay=0.002)


def controller(front, design=None, **options):
    content = export_design(front, design or front.knee, **options).content
    return json.loads(content, parse_constant=pytest.fail)


def opened(data):
    return open_export(json.dumps(data).encode())


def test_the_controller_file_of_a_regulator():
    front = lqr("pendulum", [1, 2, 3, 4], 0.5)
    data = controller(front)
    K, _, poles = control.lqr(data["plant"]["A"], data["plant"]["B"], data["Q"], data["R"])
    assert (data["format_version"], data["law"], data["dt"]) == (3, "u = -K x", None)
    assert np.array(data["K"]) == pytest.approx(K)
    found = np.array(data["poles"]) @ [1, 1j]
    assert np.sort_complex(found) == pytest.approx(np.sort_complex(poles), rel=1e-5)
    assert data["signals"]["states"][2] == {"name": "angle", "unit": "rad"}
    assert data["limits"] == [None]
    assert data["metrics"] == front.knee.metrics


def test_the_discretised_problem_gives_the_gain():
    data = controller(case("mimo integral")[0])
    K = control.dlqr(*(np.array(data["discretised"][key]) for key in "ABQRN"))[0]
    assert np.hstack([data["K"], data["Ki"]]) == pytest.approx(K, abs=1e-8)
    assert data["integrator"]["update"] == "z[k+1] = z[k] + dt (y[k] - r[k])"
    assert [signal["name"] for signal in data["signals"]["tracked"]] == ["height", "forward_speed"]


def test_the_run_is_recorded(front):
    assert controller(front, run_id="abc")["run"] == {
        "algorithm": "rmo-qpso",
        "seed": 5,
        "evaluations": front.evaluations,
        "objectives": list(front.objectives),
        "design_id": front.knee.id,
        "run_id": "abc",
    }


def test_a_typed_design_is_not_credited_to_the_search_but_is_held_to_its_requirements():
    front = lqr("pendulum", 1, 100, requirements=["|force|<=30"])
    typed = lqr("pendulum", 100, 1, scenario=front.scenario).knee
    data = controller(front, typed, run_id="abc")
    assert (data["run"]["algorithm"], data["run"]["run_id"]) == ("lqr", None)
    assert data["unmet"] == ["|force|<=30"]
    assert data["metrics"]["|force|"] == pytest.approx(typed.metrics["peak_input"])


def test_limits_come_from_the_requirements_unless_given():
    needs = ["peak_input<=900", "|throttle|<=700", "|pitch|<=500", "peak_input>=0"]
    front = lqr("flare", 1, 1, requirements=needs)
    assert controller(front)["limits"] == [900, 700, 900]
    assert controller(front, limits=[1, np.inf, None])["limits"] == [1, None, None]
    assert controller(front, limits=[2])["limits"] == [2, 2, 2]


@pytest.mark.parametrize("limits", [[1, 2], [], [-1], [np.nan], ["5"], [True], [[1]]])
def test_bad_limits_are_refused(front, limits):
    with pytest.raises(InputError, match="limit"):
        export_design(front, front.knee, limits=limits)


def test_unknown_formats_are_refused(front):
    with pytest.raises(InputError, match="json, c, python"):
        export_design(front, front.knee, "csv")
    with pytest.raises(InputError, match="json or csv"):
        export_front(front, "c")


def test_the_table_holds_every_design_at_full_precision(front):
    rows = list(csv.DictReader(io.StringIO(export_front(front, "csv").content.decode())))
    for row, design in zip(rows, front.designs, strict=True):
        assert int(row["id"]) == design.id
        assert float(row["settling_time"]) == design.metrics["settling_time"]
        assert float(row["Q[angle]"]) == design.Q[2, 2]
        assert [float(row[f"K[force][{x}]"]) for x in front.plant.states] == design.K[0].tolist()


def test_the_table_shows_cross_weights_and_unmet_requirements():
    front = lqr("motor", [[2, 1, 0], [1, 2, 0], [0, 0, 1]], 1, requirements=["|voltage|<=0.001"])
    (row,) = csv.DictReader(io.StringIO(export_front(front, "csv").content.decode()))
    assert row["Q[angle][speed]"] == "1.0"
    assert row["unmet"] == "does not meet |voltage|<=0.001"


def test_a_front_opens_as_it_was(front):
    assert open_export(export_front(front, "json").content).to_dict() == front.to_dict()


@pytest.mark.parametrize("name", CASES)
def test_a_controller_opens_as_a_front_of_one_and_exports_the_same(name):
    data = controller(case(name)[0])
    again = opened(data)
    assert (len(again), again.notes) == (1, ())
    assert controller(again) == data


def test_an_opened_controller_keeps_its_origin_and_mentions_its_own_limits(front):
    data = controller(front, limits=[55])
    again = opened(data)
    assert controller(again)["run"] == data["run"]
    assert "limits the inputs to ±55 N" in again.notes[0]


def test_a_file_with_only_the_essential_keys_opens():
    data = controller(lqr("motor", 1, 1))
    again = opened({key: data[key] for key in ("K", "Q", "R", "plant", "scenario")})
    assert again.knee.metrics["settling_time"] == pytest.approx(data["metrics"]["settling_time"])


def test_edited_metrics_cannot_hide_a_broken_requirement():
    front = lqr("pendulum", 1, 1, requirements=["peak_input<=5"])
    data = controller(front, front.closest[0])
    data["metrics"]["peak_input"], data["unmet"] = 1.0, []
    again = opened(data)
    assert not again.designs
    assert again.closest[0].metrics["peak_input"] == front.closest[0].metrics["peak_input"]
    assert "measured again" in again.notes[0]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda d: d["K"][0].__setitem__(0, 7.0), "not the LQR gain"),
        (lambda d: d.update(prefilter=[[3.0]]), "prefilter does not fit"),
        (lambda d: d.update(dt=0.5), "dt does not fit"),
        (lambda d: d["scenario"].update(delay=0.5), "unstable"),
        (lambda d: d.update(format_version=99), "Upgrade"),
        (lambda d: d.pop("Q"), "controller file is damaged"),
    ],
)
def test_an_edited_controller_is_refused(change, cause):
    data = controller(case("prefilter")[0])
    change(data)
    with pytest.raises(InputError, match=cause):
        opened(data)


def test_no_malformed_value_gives_a_traceback():
    data, refused = controller(lqr(Plant([[-1]], [[1]]), 1, 1)), 0
    places = [(data, key) for key in data] + [(data["run"], key) for key in data["run"]]
    for holder, key in places:
        good = holder[key]
        for holder[key] in (None, "text", -(10**400), [[]], {"a": [1]}, float("nan")):
            try:
                assert len(opened(data)) == 1
            except InputError:
                refused += 1
        holder[key] = good
    assert refused > 50


@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"\xff\xfe\x00",
        b"[1]",
        b"{}",
        b'{"A": [[0]], "B": [[1]]}',
        b'{"designs": 3}',
        b"[" * 10**5,
    ],
    ids=lambda content: repr(content[:12]),
)
def test_other_files_are_refused(content):
    with pytest.raises(InputError):
        open_export(content)


def test_a_huge_file_is_refused_unread(monkeypatch):
    monkeypatch.setattr(reopen, "MAX_EXPORT_BYTES", 10)
    with pytest.raises(InputError, match="larger than"):
        open_export(b"{" * 11)
