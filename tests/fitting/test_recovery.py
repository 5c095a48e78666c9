"""Known parameters come back from noisy logs, from guesses that are three times off."""

import numpy as np
import pytest

from tests.fitting.rigs import RIGS


@pytest.fixture(scope="module")
def fits():
    return {name: [rig.fitted(seed) for seed in range(2)] for name, rig in RIGS.items()}


@pytest.mark.parametrize("name", RIGS)
def test_the_values_are_found_and_nothing_is_doubted(fits, name):
    for fit in fits[name]:
        loose = {"m": 0.25, "M": 0.08} if name == "cart-pole" else {}
        for parameter, true in RIGS[name].truth.items():
            assert fit.plant.parameters[parameter] == pytest.approx(
                true, loose.get(parameter, 0.04)
            )
        assert fit.record.findings == fit.record.undetermined == ()
        assert ("predictions" in [x.code for x in fit.findings]) == (name == "cart-pole")


def test_nine_in_ten_true_values_lie_in_ranges_that_are_not_absurd(fits):
    ranges = np.array(
        [
            np.divide(fit.plant.uncertain[parameter], true)
            for name, own in fits.items()
            for fit in own
            for parameter, true in RIGS[name].truth.items()
        ]
    )
    assert np.mean((ranges[:, 0] <= 1) & (ranges[:, 1] >= 1)) >= 0.9
    assert np.median(np.diff(ranges)) < 0.05 and np.diff(ranges).max() < 1


@pytest.mark.parametrize(
    ("name", "noises"),
    [("spring", [0.01]), ("cart-pole", [0.001, 0.002]), ("motor", [0.05, 1]), ("slide", [0.003])],
)
def test_each_sensors_noise_is_found(fits, name, noises):
    assert list(fits[name][0].record.noise.values()) == pytest.approx(noises, rel=0.15)


def test_the_error_held_out_is_the_noise_where_the_model_is_right(fits):
    fit = fits["spring"][0]
    whole, end = fit.traces
    assert not whole.held_out.any() and end.held_out.all() and len(end.t) == len(whole.t) // 4
    assert fit.record.errors["x"].held_out == pytest.approx(0.01, rel=0.2)
