from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from core import Plant, Scenario, actual_trial, lqr, tune
from core.display import svg

MARKUP = '<b>"$x$"&'


def parsed(shown):
    text = shown._repr_html_()
    assert "nan" not in text and len(text) < 200_000
    return ElementTree.fromstring(text)


def words(element):
    return "".join(element.itertext())


def test_a_front_is_plots_and_a_table_with_the_knee():
    front = tune("motor", evaluations=200)
    page = parsed(front)
    plots = page.findall(".//{*}svg")
    assert [len(plot.findall(".//{*}title")) for plot in plots] == [len(front)] * 3
    assert words(page.findall(".//tbody/tr")[-1][0]) == "Bryson's rule"
    (bold,) = [row for row in page.findall(".//tbody/tr") if "bold" in row[0].get("style")]
    assert words(bold[0]) == str(front.knee.id)
    assert float(words(bold[1])) == pytest.approx(front.knee.metrics["settling_time"], rel=1e-3)


def test_names_are_text_and_a_design_shows_its_gains():
    plant = Plant([[0, 1], [0, -1]], [0, 1], name=MARKUP, states=[MARKUP, "v"], inputs=[MARKUP])
    scenario = Scenario(tracked=[0], reference=[1], integral=True, sample_time=0.01)
    front = lqr(plant, 1, 1, scenario=scenario)
    for page in (parsed(front), parsed(front.knee)):
        assert MARKUP in words(page) and not page.findall(".//{*}b")
    assert len(page.findall(".//{*}polyline")) == 3
    tables = {words(table[0][0][0]): table for table in page.findall(".//table")}
    assert tables.keys() == {"Metric", "K", "Ki", "Q", "R"}
    gains = [float(words(cell)) for cell in tables["K"].findall(".//td")]
    assert gains == pytest.approx(front.knee.K[0], rel=1e-3)


def test_a_front_with_no_designs_says_why():
    front = tune("pendulum", evaluations=40, requirements="peak_input<=0.001")
    assert "none meets" in words(parsed(front))
    assert "does not meet" in words(parsed(front.closest[0]))
    assert front.notes[0] in words(parsed(replace(front, closest=())))


def test_a_large_design_is_cut_short_and_says_so():
    said = words(parsed(lqr(Plant(-np.eye(30), np.ones(30)), 1, 1).knee))
    assert "a corner of 1×30" in said and "the first 6 of 30" in said


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("values", [[0], [5, 5], [np.nan], [1e-30, 1e30], [0.02, 0.3], [-3, 1e-9]])
def test_every_axis_has_a_few_ticks(values, log):
    axis = svg.Axis("", np.array(values, float), log)
    places = axis.place(np.array(axis.ticks()), 0, 1)
    assert 2 <= len(places) <= 7 and (abs(places - 0.5) <= 0.5001).all()


def test_a_design_shows_each_job_and_what_clipping_changes():
    jobs = {"moves": ["x1=0:5"] * 7, "loads": "u1=0:1", "limits": "u1=-2:6", "integral": True}
    design = lqr(Plant([[-1]], [[1]]), [1, 400], 1, horizon=10, **jobs).knee
    said, (linear, actual) = (
        words(parsed(design)),
        actual_trial(design, job=0).differences["settling_time"],
    )
    assert f"Settling time: actually {actual:.4g} s, against {linear:.4g} s" in said
    assert "Load: offset on u1 from 0 to 1" in said and "also cover 2 other jobs" in said
