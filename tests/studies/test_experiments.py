"""An experiment's comparison uses the public error measures, and a sweep covers its points, cancels and refuses."""

import numpy as np
import pytest

import nfff_core as nfff
from nfff_core.studies import Experiment, compare, sweep
from nfff_core.studies.comparison import antenna_of


def test_a_comparisons_figures_are_those_of_the_public_measures():
    experiment = Experiment(snr=40)
    comparison = compare(experiment)
    cut = {"theta": 90, "phi": comparison.cuts.angle.values}
    pattern, exact = comparison.solutions["corrected"].far_field(**cut), antenna_of(experiment).far_field(**cut)
    assert comparison.errors.percent_error_cut1.sel(approach="corrected") == pytest.approx(
        nfff.percent_error(pattern, exact).item()
    )
    np.testing.assert_allclose(
        comparison.cuts.error.sel(approach="corrected")[0], nfff.error_level(pattern, exact)[0, 0], atol=1e-6
    )


def test_a_sweep_covers_two_parameters_and_seeds_and_reports_each_point():
    seen = []
    result = sweep(
        Experiment(), {"snr": [30, 50], "modes": [20, 90]}, repeats=2, on_point=lambda r: seen.append(int(r.done.sum()))
    )
    assert seen == list(range(1, 9))
    assert result.percent_error.dims == ("snr", "modes", "repeat", "approach")
    good = result.percent_error.sel(modes=20, approach="corrected")
    assert good.sel(snr=30).mean() / good.sel(snr=50).mean() == pytest.approx(10, rel=0.25)
    assert (
        good.sel(snr=30, repeat=1)
        == compare(Experiment(snr=30, modes=20, seed=1)).errors.percent_error[1]
        != good[0, 0]
    )
    assert result.percent_error.sel(modes=90).isnull().all()
    assert "Too few samples" in result.problem.sel(modes=90)[0, 0].item()


def test_a_sweep_takes_choices_and_cancels_by_raising():
    assert sweep(Experiment(), {"antenna": ["dipole", "horn"]}, methods=["corrected"]).percent_error.max() < 0.05
    seen = []

    def cancel(partial):
        seen.append(partial)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sweep(Experiment(), {"chi_r": [0.1, 0.2, 0.3]}, on_point=cancel)
    assert [partial.done.values.ravel().tolist() for partial in seen] == [[True, False, False]]


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"chi": [1]}, "no parameter 'chi'"),
        ({"chi_r": [-1]}, "chi_r must be"),
        ({}, "one or two"),
        ({"distance": [1]}, "touch the antenna"),
    ],
)
def test_a_sweep_that_cannot_work_says_why(parameters, message):
    with pytest.raises(nfff.InputError, match=message):
        sweep(Experiment(), parameters)
