from dataclasses import replace

import numpy as np
import plotly.graph_objects as go
import pytest
from hypothesis import given
from hypothesis import strategies as st

from components.common.columns import columns, metric_text, passing
from components.common.plot_style import BLUE, blank
from components.common.text import escape, number, pole
from components.figures import frequency
from components.figures.convergence import convergence, outlook
from components.figures.guides import Guides
from components.figures.parallel import Scale, parallel
from components.figures.poles import pole_map
from components.figures.scatter import scatter
from components.figures.signals import Curve, corners, envelope, overlaid, response_figure, usual
from components.front.filters import focus
from core import Plant, Scenario, frequency_response, lqr, tune


@pytest.fixture(scope="module")
def front():
    return tune("pendulum", evaluations=200, requirements=["|angle|<=3"])


def test_every_figure_is_valid_for_plotly(front):
    table, ids, design = columns(front), [design.id for design in front], front.knee
    response, outputs = design.response(), usual(design, "output")
    figures = [
        blank("Nothing"),
        scatter((ids, table), "iae", "|angle|", "cost", hover=(), other=("<b>", table)),
        parallel(ids, table, [True] * len(ids), {"iae": [None, 5]}, [("A", BLUE, design.metrics)]),
        convergence(front.convergence),
        pole_map(design.poles, [1j], discrete=True),
        response_figure(design, Guides(response), outputs),
        overlaid(outputs[0], [Curve("one", response, BLUE)], Guides(response)),
    ]
    assert [len(go.Figure(figure).data) for figure in figures] == [0, 2, 4, 1, 2, 2, 1]


def test_the_scatter_pairs_each_id_with_its_own_metrics(front):
    ids = [design.id for design in front]
    figure = scatter((ids, columns(front)), "|angle|", "control_energy", None, hover=())
    trace = figure["data"][0]
    for id, x, y in zip(trace["customdata"], trace["x"], trace["y"], strict=True):
        metrics = front.design(id).metrics
        assert (x, y) == (metrics["|angle|"], metrics["control_energy"])
    assert figure["layout"]["xaxis"]["title"]["text"] == "Peak |angle| (rad)"


def test_a_zero_keeps_an_axis_linear():
    wide = {"a": {"title": "a", "values": [1, 1000], "log": True}}
    zero = {"a": {"title": "a", "values": [0, None], "log": False}}
    kinds = [
        scatter(([1, 2], wide), "a", "a", None, hover=(), other=other)["layout"]["xaxis"]["type"]
        for other in (None, ("other", zero))
    ]
    assert kinds == ["log", "linear"]


def test_the_band_is_two_percent_of_the_largest_excursion(front):
    response = front.knee.response()
    figure = response_figure(front.knee, Guides(response), usual(front.knee, "output"))
    band = figure["layout"]["shapes"][0]
    assert -band["y0"] == band["y1"] == pytest.approx(0.02 * abs(response.outputs[0]).max(), 1e-2)


@pytest.mark.parametrize("frequency", [0, 3, 300])
def test_thinning_a_curve_keeps_its_shape_and_peaks(frequency):
    t = np.linspace(0, 1, 3000) ** 2
    y = np.exp(-8 * t) * np.cos(frequency * t)
    kept = corners(t, y, held=False)
    assert kept.sum() < len(t) / 2
    assert (y[kept].min(), y[kept].max()) == (y.min(), y.max())
    assert abs(np.interp(t, t[kept], y[kept]) - y).max() < 1e-3 * np.ptp(y)


def test_scales_place_values_and_choose_round_ticks():
    assert Scale(1, 100, log=True).height(10) == pytest.approx(0.5)
    assert Scale(1.1, 8.6, log=False).ticks() == [2, 4, 6, 8]
    assert (Scale(2, 2, log=False).height(2), Scale(0, 0, log=False).ticks()) == (0.5, [0])


def test_the_outlook_follows_the_last_quarter():
    assert "20.0% of the front's hypervolume: press Continue" in outlook([(75, 0.4), (100, 0.5)])
    assert "change little" in outlook([(10, 0.1), (75, 0.5), (100, 0.5)])


def test_filters_pass_designs_and_become_requirements():
    table = {"iae": {"values": [1, 2, 3, None]}}
    assert passing(table, {"iae": [2, None], "absent": [0, 0]}) == [False, True, True, False]
    limits = {"iae": [1, 2.5], "overshoot": [-10, None], "|force|": [3, 40]}
    assert focus(limits) == ["iae>=1", "iae<=2.5", "|force|<=40"]
    assert focus({"min(x)": [-2, 1], "max(x)": [-3, -1]}) == ["min(x)>=-2", "max(x)<=-1"]


@given(st.floats(-1e300, 1e300, allow_subnormal=False))
def test_a_shown_number_reads_back_to_its_digits(value):
    assert float(number(value)) == pytest.approx(value, rel=5.1e-4, abs=0)


def test_a_slow_discrete_pole_does_not_read_as_marginal():
    assert [pole(z, discrete=True) for z in (0.99999877, 1, 0.5 + 0.25j)] == [
        "0.99999877",
        "1",
        "0.5 ± 0.25j",
    ]


def test_names_cannot_carry_markup_or_templates():
    assert not {"<", ">", "$"} & set(escape("<a href=x>$x$</a>"))
    assert "%{" not in escape("%{x}")


def test_a_lone_design_gets_axes_of_its_own_size_and_no_colour_scale():
    table = {"a": {"title": "a", "values": [0.0008], "log": False}}
    figure = scatter(([1], table), "a", "a", "a", hover=())
    assert "range" not in (y := figure["layout"]["yaxis"])  # it would stay as the front grows
    assert [*y["autorangeoptions"].values()] == pytest.approx([0.0004, 0.0012])
    assert "colorbar" not in figure["data"][0]["marker"]


def test_the_marks_on_bode_and_nyquist_plots_are_the_margins():
    design = lqr("pendulum", 1, 1, scenario=Scenario(sample_time=0.01, delay=0.01)).knee
    found, margins = frequency_response(design), design.margins()
    plots = frequency.gain_plot, frequency.phase_plot, frequency.nyquist
    gain, phase, nyquist = (go.Figure(plot(found, ["u"])).data for plot in plots)
    for (curve, mark), name in ((gain, "gain_margin"), (phase, "phase_margin")):
        assert np.ptp(mark.y) == pytest.approx(margins[name], 1e-3)
        assert np.interp(mark.x[0], curve.x, curve.y) == pytest.approx(mark.y[1], abs=1e-3)
    end = complex(nyquist[2].x[-1], nyquist[2].y[-1])
    assert abs(np.angle(-end, deg=True)) == pytest.approx(margins["phase_margin"], 1e-3)


@pytest.mark.parametrize("dt", [None, 0.1])
def test_a_loop_with_no_crossover_is_still_drawn(dt):
    found = frequency_response(lqr(Plant([[-0.5]], [[1]], dt=dt), 1e-6, 1).knee)
    for plot in (frequency.gain_plot, frequency.phase_plot, frequency.nyquist):
        go.Figure(plot(found, ["u"]))
    assert len(go.Figure(frequency.sensitivities(found)).data) == 2
    assert metric_text("gain_margin", 120) == metric_text("phase_margin", 180) == "unlimited"


def test_poles_are_not_circles_and_the_unit_circle_is_round():
    figure = pole_map([0.5], [1.1], discrete=True)
    assert not any("circle" in trace["marker"]["symbol"] for trace in figure["data"])
    assert figure["layout"]["yaxis"]["scaleanchor"] == "x"


def test_an_envelope_spans_its_responses(front):
    response, signal = front.knee.response(), usual(front.knee, "output")[0]
    mirrored = replace(response, outputs=-response.outputs)
    low, high = np.split(envelope(signal, [response, mirrored], "Envelope", BLUE)["y"], 2)
    assert (low == -high[::-1]).all() and high.max() == abs(response.outputs[0]).max()
