from functools import partial

import numpy as np
import pytest
import xarray as xr

import nfff_core as nfff
from nfff_core.studies import Experiment, compare, list_studies, sweep
from nfff_core.studies.papers import farouq
from nfff_core.studies.published import STUDIES, beside_published
from nfff_core.studies.running import antenna_of
from nfff_dashboards import Papers


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("experiment", "bars"), [(farouq.SPHERE, (0.01, 0.01)), (farouq.CYLINDER, (0.15, 0.6))])
def test_farouqs_cases_at_a_wavelength_of_error(experiment, bars, seed):
    errors = compare(experiment.replace(seed=seed)).errors
    corrected, ignored = errors.sel(approach="corrected"), errors.sel(approach="ignored")
    assert corrected.percent_error_cut1 <= bars[0]
    assert corrected.percent_error_cut2 <= bars[1]
    assert min(ignored.percent_error_cut1, ignored.percent_error_cut2) > 90


def no_slower_than_wittmann(most, data):
    data = data.isel(fit=0)
    assert data.iterations <= data.published_iterations == most
    assert data.residual[int(data.iterations)] <= 1e-8
    return data.max_error_db.sel(approach="wittmann") < -65 < -16 < data.max_error_db.sel(approach="ignored")


def z_alone_loses_a_decibel(data):
    return data.gain_loss_db.sel(approach=["wittmann", "distance-only"]).values == pytest.approx([0, 1], abs=0.2)


def weights_and_thinning_mend_it(data):
    plain, weighted, thinned = data.iterations.values
    return max(weighted, thinned) <= 29 < plain and data.error.where(data.valid).max() < -60


@pytest.mark.shared_fits
def test_the_command_prints_and_saves_the_published_values(command, tmp_path):
    status, out, _ = command("study", "wittmann-case-1", "-o", tmp_path / "out.nc")
    assert (status, "published" in out) == (0, True)
    assert xr.load_dataset(tmp_path / "out.nc").published_iterations[0] == 19


SHOWN = {
    **{
        f"wittmann-case-{number}": partial(no_slower_than_wittmann, most)
        for number, most in ((1, 19), (2, 29), (3, 89))
    },
    "wittmann-case-5": z_alone_loses_a_decibel,
    "wittmann-plane-polar": weights_and_thinning_mend_it,
    "dagostino-array-recovery": lambda data: (
        (data.floor < data.published_floor + 3).all() and (data.svd < data.floor + 6).all()
    ),
    "dagostino-array-patterns": lambda data: max(data.error_0, data.error_1) < -50 < -25 < data.error_2,
    "dagostino-slotted-array": lambda data: max(data.error_0, data.error_1) < -60 < -25 < data.error_2,
    "eibert-reflector-slot": lambda data: data.slot < -10 and data.error < -45,
    "eibert-corner-reflector": lambda data: abs(data.peak - data.formula) < 0.1 and data.error < data.error_fft - 40,
    "eibert-phaseless": lambda data: data.error < -25,
    "eibert-horn-currents": lambda data: data.inside < -30,
    "eibert-volume-image": lambda data: data.miss < 7,
    "qureshi-horn-convergence": lambda data: data.error.sel(order=24) < -90 < data.error.sel(order=16),
    **{f"qureshi-table-{number}": lambda data: data.gap < 3 for number in (1, 3)},
    "qureshi-table-2": lambda data: data.gap < 5,
    "qureshi-echo": lambda data: max(data.error_2, data.error_3) < -50 < data.error_1 < data.error_0 - 10,
}


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=pytest.mark.shared_fits(name == "wittmann-case-1")) for name in list_studies()]
)
def test_every_study_has_published_values_and_draws(name):
    view = Papers(name)
    assert (view.runner.problem, view.result.study) == ("", name)
    rows = list(beside_published(view.result))
    assert rows
    assert all(np.isfinite(ours) for _, _, ours, _ in rows)
    experiment = STUDIES[name].experiment
    assert experiment is None or experiment.replace(**experiment.changed()) == experiment
    assert SHOWN.get(name, bool)(view.result)


def test_the_command_lists_a_name_a_line_and_refuses_others(command):
    assert command("study", "--list") == (0, "\n".join(list_studies()) + "\n", "")
    status, _, error = command("study", "nobody")
    assert (status, "no study 'nobody'" in error) == (2, True)


def test_a_comparisons_figures_are_those_of_the_public_measures():
    experiment = Experiment(snr=40)
    found = compare(experiment)
    cut = {"theta": 90, "phi": found.cuts.angle.values}
    pattern, exact = found.solutions["corrected"].far_field(**cut), antenna_of(experiment).far_field(**cut)
    assert found.errors.percent_error_cut1.sel(approach="corrected") == pytest.approx(
        nfff.percent_error(pattern, exact).item()
    )
    np.testing.assert_allclose(
        found.cuts.error.sel(approach="corrected")[0], nfff.error_level(pattern, exact)[0, 0], atol=1e-6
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
