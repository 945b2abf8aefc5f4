"""Verdicts on figures and masks: the guard band, bounds, causes, and the sheet that shows them."""

import pickle
import re
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from scipy.special import j1

import nfff_core as nfff
from helpers import FACING_X, FREQUENCY, complex_normal, quietly, scan_of
from nfff_core import simulation as sim
from nfff_core.analysis.compliance import Specification, cuts_under_masks, judge
from nfff_core.analysis.compliance.envelopes import RECOMMENDATIONS, tabulated
from nfff_core.analysis.compliance.specification import Envelope, Limit, Mask, Scope
from nfff_core.fields.error_map import rms_of
from nfff_core.model.assessment import assessments_of, with_assessments
from nfff_core.model.findings import Finding
from nfff_core.model.pattern import make_pattern
from nfff_core.plot.report import report_text
from scattered_units import SHAKY_SPHERE, caution, judged_lot

GRID = sim.spherical_grid(3, 10)


def array(**options):
    return sim.planar_array(FREQUENCY, (4, 4), **options)


def measured(antenna, snr=50, **options):
    pattern = quietly(sim.add_noise(scan_of(antenna, GRID), snr), **options).far_field(3)
    return nfff.figures(pattern), pattern


def judged(unit, *rules, **keywords):
    limits, masks = (tuple(rule for rule in rules if isinstance(rule, kind)) for kind in (Limit, Mask))
    return judge(Specification(limits, masks), *unit, **keywords)


def flat(level, start=33, end=55, is_absolute=False, **options):
    return Mask("flat.csv", Envelope((start, end), (level, level), is_absolute), **options)


def value_of(unit, name):
    return unit[0][name].item(), unit[0][f"{name}_plus_minus"].item()


@pytest.fixture(scope="module")
def unit():
    return measured(array(steer=(12, 0)))


@pytest.fixture(scope="module")
def front(unit):
    """The same, valid up to theta = 120 degrees."""
    pattern = unit[1].assign(valid=unit[1].valid & (unit[1].theta <= 120))
    return nfff.figures(pattern), pattern


@pytest.fixture(scope="module")
def beams(unit):
    pattern = xr.concat(
        [unit[1], measured(array(steer=(25, 180)))[1]], xr.DataArray(["<a>", "b"], dims="beam", name="beam")
    )
    return nfff.figures(pattern), pattern


def test_no_limits_give_no_verdict(unit):
    assert not Specification() and (judged(unit).verdict, judged(unit).sentence) == ("", "")


@pytest.mark.parametrize("name", ["directivity_dbi", "side_lobe_db", "width_3db_phi_deg"])
def test_a_limit_is_decided_only_beyond_the_plus_minus(unit, name):
    value, size = value_of(unit, name)
    for shift, verdict in ((1.01, "pass"), (0.99, "undecided"), (-0.99, "undecided"), (-1.01, "fail")):
        for limit in (Limit(name, maximum=value + shift * size), Limit(name, minimum=value - shift * size)):
            (check,) = judged(unit, limit).checks
            assert (check.verdict, check.margin) == (verdict, pytest.approx(shift * size))


def test_less_noise_by_the_factor_that_it_names_decides(unit):
    exact = nfff.figures(array(steer=(12, 0)).far_field(3)).directivity_dbi.item()
    limit = Limit("directivity_dbi", minimum=exact - value_of(unit, "directivity_dbi")[1] / 2)
    judgement = judged(unit, limit)
    assert judgement.verdict == "undecided" and "mostly from noise" in judgement.sentence
    factor = float(re.search(r"factor of ([\d.]*\d)", judgement.sentence)[1])
    check = judgement.worst
    assert factor == pytest.approx(check.plus_minus / check.margin, abs=0.1)
    assert judged(measured(array(steer=(12, 0)), 50 + 20 * np.log10(1.5 * factor)), limit).verdict == "pass"
    assert pickle.loads(pickle.dumps(judgement)).sentence == judgement.sentence


def test_the_cause_is_the_certificate_or_an_entered_term_where_that_is_largest(unit):
    gain = nfff.figures(unit[1], standard=unit[1], standard_gain=15, standard_gain_plus_minus=0.3)
    sentence = judged((gain, unit[1]), Limit("realized_gain_dbi", minimum=14.85)).sentence
    assert "certificate has to shrink by a factor of 2.1" in sentence and "leaves out the mismatch" in sentence
    leaky = measured(array(), terms={"leakage": -35})
    limit = Limit("side_lobe_db", maximum=leaky[0].side_lobe_db.item() + 0.3)
    assert "the sum of the entered terms has to shrink" in judged(leaky, limit).sentence


def test_a_partial_directivity_decides_one_way(front):
    value = front[0].directivity_dbi.item()
    bounds = {"minimum": (value - 1, value + 1), "maximum": (value + 1, value - 1)}
    verdicts = [judged(front, Limit("directivity_dbi", **{side: end})) for side, ends in bounds.items() for end in ends]
    assert [judgement.verdict for judgement in verdicts] == ["undecided", "fail", "pass", "undecided"]
    assert "valid region" in verdicts[0].sentence and "at most" in verdicts[0].sentence


def test_a_field_hidden_in_the_error_passes_above_that_and_never_fails(unit):
    value, size = value_of(unit, "cross_polar_db")
    (check,) = judged(unit, Limit("cross_polar_db", maximum=value + size + 1)).checks
    assert (check.verdict, check.margin) == ("pass", pytest.approx(1)) and check.value_text.startswith("at most")
    assert "hidden" in judged(unit, Limit("cross_polar_db", maximum=value - 40)).sentence


def test_what_is_undefined_uncalibrated_or_absent_never_passes(front):
    for name in ("front_to_back_db", "gain_dbi", "eirp_dbm", "error_level_db", "gain_drop_db"):
        (check,) = judged(front, Limit(name, -1e3, 1e3)).checks
        assert check.verdict == "undecided" and check.cause


def test_a_pattern_without_an_estimate_is_judged_without_a_guard_band_and_says_so():
    pattern = array().far_field(3)
    exact = nfff.figures(pattern), pattern
    judgement = judged(exact, Limit("directivity_dbi", minimum=exact[0].directivity_dbi.item() - 1e-3), flat(-5))
    assert judgement.verdict == "pass" and all("no guard band" in check.note for check in judgement.checks)
    assert judged(exact, Limit("error_db", maximum=0)).verdict == "undecided"


def test_a_warning_that_the_estimate_does_not_cover_withholds_the_verdict(unit):
    def warned(finding):
        return with_assessments(unit[1], [assessments_of(unit[1])[0].with_findings([finding])])

    limits = Limit("directivity_dbi", minimum=0), Limit("directivity_dbi", minimum=30), Limit("error_db", maximum=-90)
    ruined = warned(Finding("bad-fit", "The modes fit the scan badly."))
    judgement = judged((unit[0], ruined), *limits)
    assert [check.verdict for check in judgement.checks] == ["undecided", "undecided", "fail"]
    assert "fit the scan badly" in judgement.checks[0].cause
    scan = scan_of(array(), GRID)
    static = quietly(scan.assign(value=scan.value.copy(data=complex_normal(0, *scan.value.shape)))).far_field(3)
    assert judged((nfff.figures(static), static), *limits[:2], flat(-20)).verdict == "undecided"
    for harmless in (Finding("reading", "A column was not used."), Finding("noise", "Noisy.", effect_db=-60)):
        assert judged((unit[0], warned(harmless)), limits[0]).verdict == "pass"
    gain = nfff.figures(unit[1], standard=ruined, standard_gain=15), unit[1]
    checks = judged(gain, limits[0], Limit("realized_gain_dbi", minimum=0), standard=ruined).checks
    assert [check.verdict for check in checks] == ["pass", "undecided"]


def test_a_gain_that_cannot_be_right_is_warned_of_and_decides_nothing(unit):
    pattern, (directivity, _) = unit[1], value_of(unit, "directivity_dbi")
    limit, horn = Limit("realized_gain_dbi", minimum=directivity - 2), {"standard": pattern}
    watts = unit[0].radiated_power_w.item()
    for feed, verdict, words in [
        (horn | {"standard_gain": directivity - 0.5}, "pass", ""),
        (horn | {"standard_gain": directivity / 10}, "undecided", "its own pattern has a directivity"),
        ({"incident_power": watts}, "pass", ""),
        ({"incident_power": watts / 100}, "undecided", "a passive antenna has at most 1"),
    ]:
        figures = nfff.figures(pattern, **feed)
        assert judged((figures, pattern), limit).verdict == verdict
        assert words in figures.attrs.get("warnings", "") and figures.gain_in_doubt.item() == bool(words)


def test_a_mask_that_ends_within_the_valid_region_can_pass_and_a_ruined_scan_has_no_difference(unit, front):
    assert [judged(front, flat(-5, end=180, up_to=end)).verdict for end in (180, 40)] == ["undecided", "pass"]
    ruined = unit[1].assign(valid=unit[1].valid & False)
    assert (
        judged((nfff.figures(ruined, against=unit[1]), ruined), Limit("error_level_db", maximum=0)).verdict
        == "undecided"
    )


def test_angles_wrap_and_text_is_compared(unit):
    windows = {(-5, 5): "pass", (355, 5): "pass", (355, 365): "pass", (170, 190): "fail"}
    assert {ends: judged(unit, Limit("peak_phi_deg", *ends)).verdict for ends in windows} == windows
    assert judged(measured(array()), Limit("peak_theta_deg", 0, 1)).verdict == "pass"
    assert [judged(unit, Limit("sense", equals=sense)).verdict for sense in ("linear", "RHCP")] == ["pass", "fail"]


def test_a_unit_is_held_against_the_golden_one(unit):
    golden = measured(array(steer=(12, 0), taper=20))
    apart = abs(unit[0].directivity_dbi - golden[0].directivity_dbi).item()
    size = np.hypot(value_of(unit, "directivity_dbi")[1], value_of(golden, "directivity_dbi")[1])
    for shift, verdict in ((1.01, "pass"), (0.99, "undecided"), (-1.01, "fail")):
        assert judged(unit, Limit("directivity_dbi", within=apart + shift * size), golden=golden[0]).verdict == verdict
    ours, theirs = (
        nfff.figures(pattern, standard=unit[1], standard_gain=15, standard_gain_plus_minus=0.5)
        for _, pattern in (unit, golden)
    )
    (check,) = judged((ours, unit[1]), Limit("realized_gain_dbi", within=1), golden=theirs).checks
    assert check.plus_minus == pytest.approx(size, rel=1e-3)
    compared = nfff.figures(unit[1], against=golden[1]), unit[1]
    assert [judged(compared, Limit("error_level_scaled_db", maximum=level)).verdict for level in (-5, -35)] == [
        "pass",
        "fail",
    ]


def test_limits_hold_for_their_own_beams_and_bands(beams):
    pointing = (
        Limit("peak_theta_deg", 10, 13, scope=Scope(("<a>",))),
        Limit("peak_theta_deg", 10, 13, scope=Scope(("b",))),
    )
    judgement = judged(beams, *pointing)
    assert [judgement.at(name, FREQUENCY).verdict for name in ("<a>", "b", "c")] == ["pass", "fail", ""]
    assert "beam b, 0.299792458 GHz" in judgement.sentence
    for scope, words in ((Scope(("B",)), "no beam 'B'"), (Scope(bands=((1e9, 2e9),)), "no frequency from 1 GHz")):
        astray = Limit("side_lobe_db", maximum=0, scope=scope)
        assert words in judged(beams, pointing[0], astray).at("<a>", FREQUENCY).sentence
        assert judged(beams, pointing[0], astray, is_part=True).verdict == "pass"


def test_a_mask_finds_the_closed_forms_highest_lobe_about_a_steered_peak(unit):
    theta = np.arange(-90, 90, 0.02)
    cut = array(steer=(12, 0)).far_field(theta=theta, phi=[0])
    level = 20 * np.log10(np.hypot(abs(cut.e_theta), abs(cut.e_phi)).values.ravel())
    angle, level = theta - theta[level.argmax()], level - level.max()
    at = np.where((abs(angle) >= 33) & (abs(angle) <= 55), level, -99).argmax()
    (check,) = judged(unit, flat(-14, phi=(0,))).checks
    assert check.verdict == "fail" and check.value == pytest.approx(level[at], abs=check.plus_minus)
    assert float(re.search(r"(\S+)° from", check.where)[1].replace("−", "-")) == pytest.approx(angle[at], abs=0.3)
    near = [judged(unit, flat(check.value + shift * check.plus_minus, phi=(0,))) for shift in (1.1, 0.5)]
    assert [judgement.verdict for judgement in near] == ["pass", "undecided"] and "noise" in near[1].sentence
    one_sided = Mask("right.csv", Envelope((-1, 30, 30, 55), (0, 0, check.value, check.value), False), phi=(0, 180))
    assert [check.verdict for check in judged(unit, one_sided).checks] == ["pass", "undecided"]


def test_a_mask_in_dbi_takes_the_gain_and_else_says_that_it_took_the_directivity(unit):
    (relative,), (plain,) = (judged(unit, flat(-5, phi=(0,), is_absolute=kind)).checks for kind in (False, True))
    (lossy,) = judged((nfff.figures(unit[1], efficiency=0.5), unit[1]), flat(-5, phi=(0,), is_absolute=True)).checks
    assert plain.value == pytest.approx(relative.value + unit[0].directivity_dbi.item()) and "directivity" in plain.note
    assert lossy.value == pytest.approx(plain.value - 3.0103, abs=1e-3) and not lossy.note


def test_directions_that_are_not_valid_never_pass_and_do_not_hide_a_failure(front):
    judgement = judged(front, flat(-5, end=180))
    assert judgement.verdict == "undecided" and "not valid from" in judgement.sentence
    assert [judged(front, flat(level, end=end)).verdict for level, end in ((-5, 90), (-20, 180))] == ["pass", "fail"]


@pytest.mark.parametrize("turn", [1, -1])
@pytest.mark.parametrize(("pol", "leak"), [((1, 1, 0), (1, -1, 0)), ((1, 1j, 0), (1, -1j, 0))])
def test_co_and_cross_polar_masks_take_the_figures_polarisation(pol, leak, turn):
    moments = np.add(pol, np.multiply(0.1j, leak))
    places = [(x, y, 0) for x in (-0.25, 0.25) for y in (-0.25, 0.25)]
    pattern = sim.huygens_sources(FREQUENCY, places, moments, (0, 0, turn)).far_field(6)
    exact = nfff.figures(pattern), pattern
    co, cross = (judged(exact, flat(-1, 10, 40, polarization=part, phi=(30,))).worst.value for part in ("co", "cross"))
    assert cross - co == pytest.approx(-20, abs=0.01)


def test_a_table_has_straight_lines_and_steps():
    levels = tabulated(Envelope((10, 20, 20, 40), (0, -10, -20, -30), False), np.array([5, -15, 20, 20.01, 30, 41]))
    np.testing.assert_allclose(levels, [np.nan, -5, -10, -20.005, -25, np.nan])


def test_the_recommendations_have_their_published_values():
    s465, s580 = RECOMMENDATIONS.values()
    angles = np.array([1, 10, 20, 25, 30, 48, 180])
    np.testing.assert_allclose(s465.gain(angles), [32, 7, -0.53, -2.95, -4.93, -10, -10], atol=0.005)
    np.testing.assert_allclose(s580.gain(angles), [29, 4, -3.53, -3.5, -4.93, -10, -10], atol=0.005)
    np.testing.assert_allclose([s465.start(size) for size in (200, 50, 45, 20)], [1, 2, 2, 4.353], atol=0.001)


def dish(bumps):
    """Two cuts of a tapered disc of 80 wavelengths and 46 dBi, with lobes that reach given dBi at given angles."""
    theta = np.arange(0, 180.01, 0.1)
    u = np.maximum(80 * np.pi * np.sin(np.radians(np.minimum(theta, 90))), 1e-9)
    field = 2 * j1(u) / u / (1 + (u / 3) ** 2) ** 0.5 + 0j
    for angle, level in bumps:
        field += 1j * 10 ** ((level - 46) / 20) * np.exp(-(((theta - angle) / 0.3) ** 2))
    phi = np.arange(0, 360, 90.0)
    parts = np.stack([np.outer(field, np.cos(np.radians(phi))), -np.outer(field, np.sin(np.radians(phi)))])
    pattern = make_pattern([FREQUENCY], theta, phi, parts[None], np.ones(parts[:1].shape, bool))
    return nfff.figures(pattern, accepted_power=4 * np.pi / (2 * 376.730313) / 10**4.6), pattern


def test_s580_excuses_a_tenth_of_the_side_lobe_peaks_and_s465_none():
    s465, s580 = (Mask(name, diameter=80, phi=(0,)) for name in RECOMMENDATIONS)
    few, many = dish([(10, 9)]), dish([(angle, 9) for angle in (8, 10, 12, 14)])
    assert judged(dish([]), s465, s580).verdict == "pass"
    assert judged(few, s465).worst.margin == pytest.approx(-2, abs=0.05)
    assert judged(few, s580).verdict == "pass" and "Left out: 2 of" in judged(few, s580).sentence
    assert judged(many, s580).verdict == "fail"
    (cut,) = cuts_under_masks(Specification(masks=(s465,)), *few)
    assert np.abs(cut.angle[np.isfinite(cut.limit)]).min() == pytest.approx(1.25, abs=1e-5)


def test_without_a_diameter_a_lobe_near_the_start_is_undecided():
    guessed, near = Mask("itu-r-s.465", phi=(0,)), dish([(1.35, 30)])
    assert "D/λ was taken as 82" in judged(dish([]), guessed).sentence and judged(dish([]), guessed).verdict == "pass"
    assert "depends on the antenna's diameter" in judged(near, guessed).sentence
    assert [judged(near, replace(guessed, diameter=size)).verdict for size in (80, 50)] == ["fail", "pass"]


def test_a_spheres_estimate_follows_the_scatter_of_phase_errors_in_every_direction():
    horn, directions = sim.horn(FREQUENCY, 2, 1.5).turned(FACING_X), {"theta": np.arange(0, 181, 15), "phi": [0, 10]}
    scan, exact = scan_of(horn, sim.spherical_grid(4, 10)), horn.far_field(**directions)
    patterns = [
        quietly(sim.add_noise(scan, 70, seed=seed, phase_error=2)).far_field(**directions) for seed in range(16)
    ]
    squares = np.mean(
        [abs(pattern.e_theta - exact.e_theta) ** 2 + abs(pattern.e_phi - exact.e_phi) ** 2 for pattern in patterns],
        (0, 3),
    )
    ratios = np.sqrt(np.mean([rms_of(pattern.error.values) ** 2 for pattern in patterns], (0, 3)) / squares)
    assert ratios.min() > 0.85 and ratios.max() < 2


def test_units_scattered_about_their_limits_are_called_rightly():
    rows = judged_lot(SHAKY_SPHERE, 10)
    called, wrong = np.concatenate(list(rows.values()))[:, 2:].sum(axis=0)
    assert called > 30 and wrong <= 0.03 * called
    assert 0.9 < np.median([caution(units) for units in rows.values()]) <= 3


def test_the_sheet_has_the_verdict_the_limits_the_mask_the_beams_and_a_place_to_sign(unit, beams):
    specification = Specification((Limit("directivity_dbi", minimum=10),), (replace(flat(-14), name="<m>.csv"),))
    judgement = judge(specification, *beams)
    text = report_text(beams[1], beams[1], beams[0], judgement, specification, plotted=[])
    assert text.index("<b>Fail</b>") < text.index("≥ 10.00 dBi") < text.index("Signature") < text.index("A mask on")
    assert text.count('class="outcome"') == 6 and "Gain drop" in text and "Coverage" in text
    assert "<a>" not in text and "<m>" not in text and "&lt;m&gt;" in text
    assert "Signature" not in report_text(unit[1], unit[1], unit[0], plotted=[])
