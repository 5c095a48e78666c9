import numpy as np
import pytest
from pymoo.indicators.hv import HV
from scipy import stats

from core.study.statistics import holm, hypervolumes, t_tests, welch


@pytest.mark.parametrize("unit", [1, 1e-200, 1e200])
def test_welch_agrees_with_scipy_in_any_unit(unit):
    rng = np.random.default_rng(0)
    a, b = rng.normal(0, 1, 12), rng.normal(1, 5, 30)
    expected = stats.ttest_ind(a, b, equal_var=False)
    assert welch(a * unit, b * unit) == pytest.approx((expected.statistic, expected.df))


def test_against_a_constant_it_is_the_one_sample_test():
    expected = stats.ttest_1samp([1.0, 2.0, 4.0], 0.1)
    assert welch([1.0, 2.0, 4.0], [0.1] * 7) == pytest.approx((expected.statistic, 2))


@pytest.mark.parametrize("samples", [([1], [1, 2]), ([], [1, 2]), ([0.1] * 3, [0.7] * 3)])
def test_no_test_without_two_runs_or_any_variation(samples):
    assert welch(*samples) is None


def test_holm_by_hand():
    assert holm([0.04, 0.01, 0.03, 0.005, 0.6]) == pytest.approx([0.09, 0.04, 0.09, 0.025, 0.6])
    assert holm([0.9, 0.8]) == [1, 1] and holm([]) == []


def test_tails_point_towards_less_of_a_metric_and_more_hypervolume():
    low, high = [1.0, 1.1, 0.9, 1.0], [2.0, 2.2, 1.9, 2.1]
    tests = t_tests(
        {
            "ga": {"cost": high, "hypervolume": high, "overshoot": low, "iae": [0, 0]},
            "rmo-qpso": {"cost": low, "hypervolume": low, "overshoot": low, "iae": [0, 0]},
        }
    )
    assert [t["verdict"] for t in tests] == ["better", "worse", "undecided", "untested"]
    for test, side in zip(tests, ("less", "greater"), strict=False):
        expected = stats.ttest_ind(low, high, equal_var=False, alternative=side).pvalue
        assert test["p"] == pytest.approx(expected)
    assert tests[0]["p_holm"] == pytest.approx(3 * tests[0]["p"])


def test_hypervolumes_share_the_scale_of_the_pooled_front():
    good = np.array([[0, 10.0], [1, 4], [4, 0]])
    poor = np.array([[2, 8.0], [400, 1]])  # dominated, so its outlier does not stretch the scale
    measure = HV(ref_point=np.full(2, 1.1))
    expected = [measure(front / [4, 10]) / 1.21 for front in (good, poor)]
    assert hypervolumes([good, poor, np.zeros((0, 2))]) == pytest.approx([*expected, 0])
