"""Every published study runs, draws, and is held to its paper.

A study's check holds it to the paper's value. Where the paper has no number, or the study cannot be the paper's, the check's docstring
says why, and it holds the paper's claim instead.
"""

import numpy as np
import pytest
import xarray as xr

from nfff_core.studies import compare, list_studies
from nfff_core.studies.papers import farouq
from nfff_core.studies.published import STUDIES, beside_published
from nfff_dashboards import Papers

CHECKS = {}
"""For each study's name, the function that asserts on its dataset."""


def checks(*names):
    def register(check):
        CHECKS.update(dict.fromkeys(names, check))
        return check

    return register


def no_worse_than_published(data, name, **case):
    """Whether our variable is at most the paper's, wherever that gives a value, as it must somewhere."""
    ours, paper = data[name].sel(case), data[f"published_{name}"].sel(case)
    return paper.notnull().any() and ((ours <= paper) | paper.isnull()).all()


def is_near_published(data, name, factor, **case):
    """Whether our variable is within that factor of the paper's, wherever that gives a value, as it must somewhere."""
    ours, paper = data[name].sel(case), data[f"published_{name}"].sel(case)
    return paper.notnull().any() and ((abs(np.log(ours / paper)) <= np.log(factor)) | paper.isnull()).all()


@checks("farouq-cylinder-patterns", "farouq-sphere-patterns")
def farouq_patterns(data):
    """The error with the positions ignored is that of one random draw, so it agrees with the paper's only within a factor."""
    assert no_worse_than_published(data, "percent_error", approach="corrected")
    assert is_near_published(data, "percent_error", 1.5, approach="ignored")


@checks("farouq-cylinder-irregularity", "farouq-sphere-irregularity")
def farouq_irregularity(data):
    """The corrected error is the paper's or less at every χ, and the other grows until the phases fill half a turn.

    The paper does not say which lateral errors go with its smallest χ, so that point agrees only within a factor of four.
    """
    corrected, ignored = (data.percent_error.sel(approach=name) for name in ("corrected", "ignored"))
    assert (corrected <= data.published_percent_error.sel(approach="corrected", chi_r=1)).all()
    assert (ignored.sel(chi_r=slice(0.5)).diff("chi_r") > 0).all()
    assert is_near_published(data, "percent_error", 1.5, approach="ignored", chi_r=1)
    assert is_near_published(data, "percent_error", 4, approach="ignored", chi_r=0.01)


@checks("farouq-cylinder-snr", "farouq-sphere-snr")
def farouq_snr(data):
    """The error is stable from the paper's SNR, or from one step of 10 dB before it, since that is read off a figure.

    Below that it follows the noise's amplitude. Fewer modes let in less noise, and leave a higher floor.
    """
    assert no_worse_than_published(data, "noiseless_percent_error")
    assert 0 <= data.published_stable_snr[0] - data.stable_snr[0] <= 10
    all_modes, fewer_modes = data.percent_error
    np.testing.assert_allclose(all_modes.sel(snr=10) / all_modes.sel(snr=20), 10**0.5, rtol=0.25)
    assert (fewer_modes.sel(snr=10) < all_modes.sel(snr=10)).all()
    assert (fewer_modes.sel(snr=80) > 3 * all_modes.sel(snr=80)).all()


@checks("farouq-cylinder-measurement", "farouq-sphere-measurement")
def farouq_measurement(data):
    """The measurements are not public, so a model antenna must do at least as well, and be ruined if the errors are ignored.

    The paper's 86 to 262 % for that cannot be matched: they depend on its antennas, and on the sphere seem to be normalised.
    """
    for name in ("percent_error", "overall_percent_error"):
        assert no_worse_than_published(data, name, approach="corrected")
        assert (data[name].sel(approach="ignored") > 60).all()


def converges_and_restores_the_pattern(data):
    assert data.residual[0, int(data.iterations[0])] <= 1e-8
    assert data.max_error_db.sel(approach="wittmann") < -65 < -16 < data.max_error_db.sel(approach="ignored")


@checks("wittmann-case-1", "wittmann-case-2", "wittmann-case-3")
def wittmann_displaced_grid(data):
    """This grid has 13,000 propagating modes and the paper counts 20,000, so its figures are upper bounds on ours."""
    iterations = {"wittmann-case-1": 19, "wittmann-case-2": 29, "wittmann-case-3": 89}[data.study]
    assert data.iterations <= data.published_iterations == iterations
    assert no_worse_than_published(data, "condition")
    converges_and_restores_the_pattern(data)


@checks("wittmann-case-4")
def wittmann_trimmed_edges(data):
    """Trimming drops about as many points as in the paper, but does not help, since our case 3 is well conditioned already.

    The solver's figures are somewhat worse than the paper's, and still far from those of its case 3: 490, and 89 iterations.
    """
    assert is_near_published(data, "points", 1.002) and data.points < 161**2
    assert is_near_published(data, "iterations", 1.3) and is_near_published(data, "condition", 1.7)
    converges_and_restores_the_pattern(data)


@checks("wittmann-case-5")
def wittmann_steered_beam(data):
    """Correcting z alone loses the paper's decibel of gain, and correcting all three coordinates loses none."""
    assert data.gain_loss_db.sel(approach=["wittmann", "distance-only"]).values == pytest.approx([0, 1], abs=0.2)
    assert no_worse_than_published(data, "iterations") and no_worse_than_published(data, "condition")


@checks("wittmann-dish")
def wittmann_dish(data):
    """The paper shows patterns and no error figure. Its claim is that the correction gives the undisturbed scan's pattern."""
    assert float(data.largest_z_error) == pytest.approx(float(data.published_largest_z_error), abs=0.01)
    regular, corrected, ignored = data.max_error_db.sel(approach=["regular", "wittmann", "ignored"])
    assert corrected < min(regular + 3, -55) and ignored > -10


@checks("wittmann-plane-polar")
def wittmann_plane_polar(data):
    """Weights and thinning each cure the slow convergence that the crowded centre causes."""
    assert no_worse_than_published(data, "iterations")
    assert data.iterations.sel(approach="plain") > data.published_iterations.max()
    assert data.error.where(data.valid).max() < -60


@checks("dagostino-array-recovery")
def dagostino_recovery(data):
    """Table 1's floors, within 3 dB since it does not state its χ. Its starting error is that of half our displacement."""
    assert data.points == data.published_points
    assert (abs(data.floor - data.published_floor) < 3).all()
    assert (data.svd < data.floor + 6).all()


@checks("dagostino-array-patterns", "dagostino-slotted-array")
def dagostino_patterns(data):
    """The count of samples is the paper's. Its patterns are figures alone, in which both approaches lie on the exact pattern."""
    assert data.points == data.published_points
    by_svd, iterative, ignored = data.error_0, data.error_1, data.error_2
    bound = -60 if data.study == "dagostino-slotted-array" else -50
    assert max(by_svd, iterative) < bound < -25 < ignored


@checks("eibert-reflector-slot")
def eibert_reflector(data):
    """The paper has pictures alone, of a reflector four times as wide. Its claim is that the slot shows in the currents."""
    assert data.slot < -10 and data.error < -45


@checks("eibert-corner-reflector")
def eibert_corner(data):
    """The paper's 3 million points are too many, so a small trihedral is held to its formula, with the paper's scatter."""
    assert is_near_published(data, "jitter", 1.05)
    assert abs(data.peak - data.formula) < 0.1 and data.error < data.error_fft - 40


@checks("eibert-horn-currents")
def eibert_currents(data):
    """The paper has pictures alone, of a measured horn. Love's currents must leave no field inside, as their definition says."""
    assert data.inside < -30


@checks("eibert-volume-image")
def eibert_image(data):
    """The paper has a picture alone, of a measured horn. The brightest voxel is within half the shortest wavelength of our feed."""
    assert data.miss < 7


@checks("eibert-phaseless")
def eibert_phaseless(data):
    """The paper has a figure alone, from 16 times the samples. Its claim is that magnitudes give the beam and its first lobes."""
    assert data.error < -25


@checks("qureshi-horn-convergence")
def qureshi_convergence(data):
    """The error has reached the paper's -90 dB at its order of 24, and has not at 16."""
    assert no_worse_than_published(data, "error") and data.error.sel(order=16) > -90


@checks("qureshi-table-1", "qureshi-table-2", "qureshi-table-3")
def qureshi_table(data):
    """The paper's horn and steps are not given, so its levels cannot be matched. Its claim is that the estimate is near the truth.

    Tables 1 and 3 beat its largest gaps of 4 and 7 dB. A smooth probe error has few degrees of freedom, so table 2 needs the full
    size's ten seeds to come within the paper's 2 dB.
    """
    assert data.gap < (5 if data.study == "qureshi-table-2" else 3)


@checks("qureshi-echo")
def qureshi_echo(data):
    """The paper describes the remedies and has no experiment. A mode filter helps, and sources for the echo remove it."""
    untreated, filtered, place_given, place_searched = (data[f"error_{index}"] for index in range(4))
    assert max(place_given, place_searched) < -50 < filtered < untreated - 10


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("experiment", "bars"), [(farouq.SPHERE, (0.01, 0.01)), (farouq.CYLINDER, (0.15, 0.6))])
def test_farouqs_cases_at_a_wavelength_of_error(experiment, bars, seed):
    errors = compare(experiment.replace(seed=seed)).errors
    corrected, ignored = errors.sel(approach="corrected"), errors.sel(approach="ignored")
    assert corrected.percent_error_cut1 <= bars[0]
    assert corrected.percent_error_cut2 <= bars[1]
    assert min(ignored.percent_error_cut1, ignored.percent_error_cut2) > 90


@pytest.mark.shared_fits
def test_the_command_prints_and_saves_the_published_values(command, tmp_path):
    status, out, _ = command("study", "wittmann-case-1", "-o", tmp_path / "out.nc")
    assert (status, "published" in out) == (0, True)
    assert xr.load_dataset(tmp_path / "out.nc").published_iterations[0] == 19


def test_every_study_has_a_check_and_every_check_a_study():
    assert set(CHECKS) == set(list_studies())


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=pytest.mark.shared_fits(name == "wittmann-case-1")) for name in list_studies()]
)
def test_a_study_draws_and_agrees_with_its_paper(name):
    view = Papers(name)
    assert (view.runner.problem, view.result.study) == ("", name)
    rows = list(beside_published(view.result))
    assert rows
    assert all(np.isfinite(ours) for _, _, ours, _ in rows)
    experiment = STUDIES[name].experiment
    assert experiment is None or experiment.replace(**experiment.changed()) == experiment
    CHECKS[name](view.result)


def test_the_command_lists_a_name_a_line_and_refuses_others(command):
    assert command("study", "--list") == (0, "\n".join(list_studies()) + "\n", "")
    status, _, error = command("study", "nobody")
    assert (status, "no study 'nobody'" in error) == (2, True)
