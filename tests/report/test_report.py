"""The report holds the right figures, its commands work, and names stay text."""

import base64
import html
import re
import shlex
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest

from core import Front, Plant, Scenario, actual_trial, export_design, load_plant, lqr, refine, tune
from core.cli import main

CASES = Path(__file__).parents[1] / "cases"
RIGS = CASES.with_name("rigs")
RICH = {
    "sensors": {"position": 0.001, "tilt": 0.002},
    "sensor_lags": {"tilt": 0.01},
    "sample_time": 0.01,
    "delay": 0.005,
    "reference": {"position": 0.2},
    "integral": True,
    "uncertain": {"drive": "10%"},
    "band": 0.05,
    "guards": (),
    "requirements": ["peak_input<=12", "|tilt|<=0.3"],
}


def report(front, design=None):
    return export_design(front, design or front.knee, "html").content.decode()


def repeated(text, which, folder, monkeypatch):
    """Run one of the report's commands, as its reader would, and load what that writes."""
    monkeypatch.chdir(folder)
    if saved := re.search(r'base64,([^"]+)"', text):
        Path("plant.json").write_bytes(base64.b64decode(saved[1]))
    words = shlex.split(
        html.unescape(re.search(f'id="{which}-command">(.*?)</pre>', text, re.S)[1])
    )
    assert main(words[1:]) in (0, 1)
    return Front.load(words[-1])


@pytest.mark.parametrize(
    ("plant", "given"),
    [
        (
            load_plant("pendulum", parameters={"length": 0.5}),
            {"x0": [[0, 0, 0.2, 0], [-1, 0, 0, 0]], "seed": 3},
        ),
        (load_plant(CASES / "robot.json"), RICH),
        (
            load_plant("motor"),
            {"lower": [0.01], "upper": [9], "guards": (), "options": {"g": 2}, "horizon": 20},
        ),
    ],
)
def test_its_commands_give_the_same_design_and_front(plant, given, tmp_path, monkeypatch):
    front = tune(plant, evaluations=400, max_designs=12, **given)
    text = report(front)
    alone = repeated(text, "design", tmp_path, monkeypatch).knee
    assert pytest.approx(front.knee.K) == alone.K
    assert alone.metrics["settling_time"] == pytest.approx(
        front.knee.metrics["settling_time"], rel=1e-3
    )
    again = repeated(text, "search", tmp_path, monkeypatch)
    assert np.array_equal(again.design(front.knee.id).K, front.knee.K)


def test_a_refined_design_has_its_full_q_in_the_command(tmp_path, monkeypatch):
    front = refine(lqr("flare", 1, 1), evaluations=600)
    text = report(front)
    assert "search-command" not in text
    assert f"<td>{front.original.metrics['settling_time']:.4g}</td>" in text
    assert np.array_equal(repeated(text, "design", tmp_path, monkeypatch).knee.Q, front.knee.Q)


def test_it_gives_the_verdict_and_the_figures():
    front = lqr(Plant([[1]], [[1]]), 3, 1, requirements=["peak_input<=2", "overshoot<=5%"])
    text = re.sub(r"\s+", " ", re.sub(r"<[^>]+>", " ", report(front, front.closest[0])))
    assert "It fails 2 of 7 requirements and checks." in text
    assert "FAIL peak_input&lt;=2 Peak input: 3 " in text
    # L = 3 / (s - 1): a third of the gain is the least, and the phase margin is atan(sqrt 8).
    assert f"Gain margin (dB) {20 * np.log10(3):.4g} " in text
    assert f"Phase margin (deg) {np.degrees(np.arctan(8**0.5)):.4g} " in text
    assert "not designed for a sample time" in text


def test_it_is_offline_and_names_stay_text(tmp_path, monkeypatch):
    name = "</pre><script>alert(1)</script> {{7*7}} $(touch x) \"'"
    plant = Plant([[0, 1], [0, 0]], [0, 1], name=name, states=[name, "v"], inputs=[f"{name}u"])
    scenario = Scenario(sensors={name: 0.1}, uncertain={f"{name}u": "5%"})
    text, tags = report(lqr(plant, 1, 1, W=1, scenario=scenario)), []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.feed(text)
    assert not {tag for tag, _ in tags} & {"script", "link", "img", "iframe"}
    assert all(own["href"].startswith("data:") for _, own in tags if "href" in own)
    assert sum(tag == "svg" for tag, _ in tags) == 6 and "{{7*7}}" in text
    assert repeated(text, "design", tmp_path, monkeypatch).plant.name == name


def test_the_command_writes_it_by_its_ending(tmp_path):
    tune("motor", evaluations=100).save(tmp_path / "front.json")
    assert (
        main(["export", str(tmp_path / "front.json"), "--out", str(tmp_path / "report.html")]) == 0
    )
    assert "<h2>The front</h2>" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_it_repeats_what_was_typed_in_the_users_terms():
    data = {"num": [3, -6], "den": [2, 4, 0], "inputs": ["drive"], "input_units": ["V"]}
    plant = load_plant(data | {"input_ranges": [12]})
    test = Scenario(sensors={0: 0.01}, uncertain={"drive": "20%"})
    text = report(lqr(plant, 1, 1, W=1, scenario=test, requirements=["overshoot<=900%"]))
    for part in ("(1.5 s - 3) / (1 s^2 + 2 s)", "overshoot&lt;=900%", "the strength of drive"):
        assert part in text
    assert "clipped to</th><td>drive ±12 V" in text


def test_a_scripts_own_design_stands_beside_the_chosen_one():
    plant = Plant([[0]], [[1]]).replace(suggested={"Q": [[4]], "R": [[1]]})
    text = report(lqr(plant, 1, 1))
    assert "The file&#39;s Q and R" in text and f"<td>{np.log(50) / 2:.4g}</td>" in text
    assert "Compared with earlier designs" not in report(lqr(plant, 4, 1))


def test_it_gives_a_load_alone_and_a_limited_signal():
    plant = Plant([[0, 1], [0, 0]], [[0], [1]], [[1, 0]], states=["x", "speed"])
    test = Scenario(tracked=[0], reference=[1], disturbance=[0.01], horizon=30)
    text = report(lqr(plant, [1, 2], 1, scenario=test, requirements=["|speed|<=9"]))
    assert "0.01 above its setpoint, and settles at 0.01 after" in text  # the load over K = 1
    assert 'aria-label="speed against' in text and "Model error. With" in text


def words(text):
    return html.unescape(re.sub(r"\s+", " ", re.sub(r"<[^>]+>", " ", text)))


def plotted(text, label):
    """The lines of the first plot with this label, in the units of its axis."""
    plot = next(svg for svg in re.findall("<svg.*?</svg>", text) if f'label="{label} ag' in svg)
    ticks = re.findall(r'y="([\d.]+)" text-anchor="end">([-\d.e]+)<', plot)
    scale = np.polyfit([float(y) - 4 for y, _ in ticks], [float(x) for _, x in ticks], 1)
    lines = (re.findall(r",([\d.]+)", points) for points in re.findall('points="(.*?)"', plot))
    levels = re.findall(r'd="M66 ([\d.]+)H366" fill="none" stroke="#', plot)
    return [np.polyval(scale, np.array(line, float)) for line in (*lines, levels)]


@pytest.mark.filterwarnings("ignore:.*Units are only labels")
def test_jobs_are_shown_in_absolute_values_and_their_commands_work(tmp_path, monkeypatch):
    job = {
        "moves": ["angle=0:90deg", "angle=90deg:0"],
        "loads": "payload=0:2",
        "limits": {"voltage": "-2:3", "rate": ":9"},
        "sensors": {"angle": 0.001},
        "sensor_biases": {"angle": "1deg"},
        "wrapped": "angle",
        "requirements": ["|angle|<=2"],
    }
    plant, timing = load_plant(RIGS / "arm.txt"), {"sample_time": 0.02, "delay": 0.02}
    front = lqr(plant, [50, 0.1, 900], 1, W=1e-3, integral=True, horizon=4, **timing, **job)
    design, text = front.knee, report(front)
    assert all(f"<h3>{name}" in text for name in design.jobs)
    assert f"<h3>{design.jobs[design.deciding_job]} (the deciding job" in text
    for part in ("voltage -2 to 3 V", "allows angle from -1.215 to 2.785 rad", "the first reading"):
        assert part in words(text)

    trial, first = actual_trial(design, job=0), text[text.index(f"<h3>{design.jobs[0]}") :]
    linear, actual, levels = plotted(first, "angle (rad)")
    assert [linear[0], actual[0], actual[-1]] == pytest.approx([0, 0, np.pi / 2], abs=0.01)
    assert [levels[0], levels[-1]] == pytest.approx([np.pi / 2, np.pi / 4], abs=0.01)
    linear, actual, _ = plotted(first, "voltage (V)")
    assert actual.max() == pytest.approx(3, abs=0.03) and linear.max() > 3.1
    assert f"Actual {trial.differences['settling_time'][1]:.4g} " in words(first)

    again = repeated(text, "design", tmp_path, monkeypatch)
    assert (again.scenario, again.settings.requirements) == (
        front.scenario,
        front.settings.requirements,
    )
    assert again.knee.metrics == design.metrics


def test_a_search_is_repeated_without_the_settings_that_it_did_not_use(tmp_path, monkeypatch):
    suggested = {"Q": [1, 1, 1], "R": [[1]], "integral": [0], "sample_time": 0.1}
    plant = Plant([[-1, 0], [1, -1]], np.eye(2)[:, :1], suggested=suggested)
    front = tune(plant, evaluations=100, loads="u1=0:1", holds="x1", limits="u1=-3:4")
    again = repeated(report(front), "search", tmp_path, monkeypatch)
    assert again.scenario == front.scenario and np.array_equal(again.knee.K, front.knee.K)


def test_a_stored_design_still_starts_from_zero():
    job = {"holds": [0], "integral": True, "start_from_reading": False}
    text = words(report(lqr(Plant([[-1]], [[1]]), 1, 1, **job)))
    assert "The integrators start at zero" in text and "from the first reading" not in text


def test_the_baseline_is_drawn_and_tabled():
    front = tune("pendulum", x0=[1, 0, 0.05, 0], limits="force=-20:30")
    text, times = report(front), (d.metrics["settling_time"] for d in (front.knee, front.baseline))
    assert "Bryson's rule Settling time (s) {:.4g} {:.4g} ".format(*times) in words(text)
    assert text.count(">Bryson&#x27;s rule</text>") == len(front.objectives) - 1
    assert "--objectives" not in text


def test_a_plants_own_limits_and_disturbances_reach_the_command(tmp_path, monkeypatch):
    plant = Plant(
        [[-1]], [[1]], limits={"u1": (-9, 3), "x1": (None, 4)}, disturbances={"wind": [2]}
    )
    front = lqr(plant, 1, 1, loads="wind=0:1")
    again = repeated(report(front), "design", tmp_path, monkeypatch)
    assert (again.input_limits, again.knee.metrics) == (front.input_limits, front.knee.metrics)
