"""One uncertainty for each figure, which holds the truth 95 % of the time; and limits that are called limits."""

import numpy as np
import pytest

import nfff_core as nfff
from helpers import FREQUENCY, beam, figure, quietly, scan_of
from nfff_core import simulation as sim
from nfff_core.analysis.figures import doubts_of, figure_texts
from nfff_core.model.margins import OF_AN_RMS_ERROR, Margins

HORN = sim.horn(FREQUENCY, 2, 1.5)
WITH_INTERVALS = ("directivity_dbi", "width_3db_theta_deg", "width_3db_phi_deg", "side_lobe_db")


@pytest.fixture(scope="module")
def scan():
    return sim.add_noise(scan_of(HORN, sim.spherical_grid(4, 10)), 50)


@pytest.fixture(scope="module")
def unstated(scan):
    return nfff.transform(scan)


@pytest.mark.parametrize("ripple", [1, 3])
def test_the_formulas_hold_95_percent_of_random_errors_on_a_gaussian_beam(ripple):
    """The error is a sum of waves whose rates are normal, with `ripple` times the RMS rate of the beam's own."""
    rng, angles, width, rms = np.random.default_rng(0), np.radians(np.linspace(-12, 12, 1201)), np.radians(20), 0.01
    rate = np.sqrt(4 * np.log(2)) / width
    waves = np.exp(1j * ripple * rate * np.outer(np.linspace(-4, 4, 81), angles))
    sizes = np.exp(-(np.linspace(-4, 4, 81) ** 2) / 4)
    errors = rng.normal(size=(2000, 162)).view(complex) * sizes / np.linalg.norm(sizes) * rms / np.sqrt(2) @ waves
    fields = np.abs(np.exp(-((rate * angles) ** 2) / 2) + errors)
    peaks = fields.max(axis=1)
    widths = 0.02 * (fields > peaks[:, None] / np.sqrt(2)).sum(axis=1)
    margins = Margins(OF_AN_RMS_ERROR * rms, ripple=ripple * rate)
    for changes, margin in (
        (20 * np.log10(peaks), margins.level_db),
        (widths - 20, margins.width_deg(20, "3db")),
        (np.degrees(angles[fields.argmax(axis=1)]), margins.shift_deg(20)),
    ):
        assert np.percentile(np.abs(changes), 95) == pytest.approx(margin, rel=0.1)


def test_the_summary_the_figures_the_budget_and_the_report_give_one_number(scan, tmp_path):
    solution = nfff.transform(scan, snr=40, probe_error=0.1, terms={"leakage": -45, "drift": 0.05}, realizations=4)
    figures, budget = nfff.figures(solution), nfff.uncertainty(solution)
    margin = figures.directivity_dbi_plus_minus.item()
    assert figure(solution, "directivity_plus_minus_db") == margin and f"± {margin:.2f} dBi" in solution.summary()
    assert budget.plus_minus_db.sel(term="total", at="peak").item() == pytest.approx(margin, rel=1e-4)
    for name in WITH_INTERVALS:
        assert (budget.high - budget.value).sel(figure=name).item() == pytest.approx(
            figures[f"{name}_plus_minus"].item()
        )
    assert budget.high.sel(figure="pointing_deg").item() == pytest.approx(figures.peak_theta_deg_plus_minus.item())
    nfff.write_report(solution, tmp_path / "report.html", plotted=[])
    assert (tmp_path / "report.html").read_text("utf-8").count(f"± {margin:.2f} dBi") == 3


def test_noise_that_is_stated_and_also_seen_counts_once(scan, unstated):
    seen = figure(unstated, "directivity_plus_minus_db")
    stated = [figure(quietly(scan, snr=snr), "directivity_plus_minus_db") for snr in (70, 50, 30)]
    assert stated[0] == seen and seen <= stated[1] < 1.25 * seen and stated[2] > 5 * seen


def test_an_entered_term_widens_the_figures_that_it_can_change(scan, unstated):
    before = nfff.figures(unstated)
    scaled, leaky = (nfff.figures(nfff.transform(scan, terms=terms)) for terms in ({"mismatch": 0.5}, {"leakage": -40}))
    assert scaled.eirp_dbm_plus_minus.item() == pytest.approx(0.5, abs=0.01)
    for name in (*WITH_INTERVALS, "peak_theta_deg"):
        margin = f"{name}_plus_minus"
        assert scaled[margin] == before[margin] and leaky[margin] > 2 * before[margin]


def test_a_partial_directivity_is_called_an_upper_limit(unstated):
    solution = quietly(scan_of(beam(), sim.planar_grid(3, 14, 0.45)), locate="off", terms={"drift": 0.02})
    figures = nfff.figures(solution, efficiency=0.5)
    assert "Directivity: upper limit; Gain: upper limit; Radiated power: lower limit" in figures.note.item()
    assert "upper limit" in figure_texts(figures, "directivity_dbi")[0] and doubts_of(figures) == [""]
    assert "upper limit" in solution.summary() and "upper limit" not in unstated.summary()
    assert nfff.uncertainty(solution).limit.sel(figure="directivity_dbi").item() == "upper limit"
    assert "Directivity" not in nfff.figures(unstated).note.item()


def test_a_side_lobe_below_the_error_is_an_upper_limit():
    pattern = beam(taper=12).far_field(2)
    level = nfff.figures(pattern).side_lobe_db.item()
    clear, hidden = (nfff.figures(pattern.assign_attrs(error_db=str(level + above))) for above in (-20, 6))
    assert clear.side_lobe_db_plus_minus.item() == pytest.approx(20 * np.log10(1 + 0.1 * 1.96 / 2**1.5), rel=0.03)
    assert "Side-lobe level: upper limit" in hidden.note.item() and np.isnan(hidden.side_lobe_theta_deg.item())
    assert figure_texts(hidden, "side_lobe_db")[0].startswith("below") and "Side-lobe" not in clear.note.item()
