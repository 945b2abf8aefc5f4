"""What each lesson's text claims, against closed forms, at the settings that it names."""

import random
import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import spherical_jn

import nfff_core as nfff
from lesson_walk import THETA, K, db, elements, faults_of, labels_of, pattern, settings_of
from nfff_core.plot.chart import Axis, Dots, Wave, label_at, look_of
from nfff_core.plot.lessons import LESSONS
from nfff_core.plot.lessons.base import Slider
from nfff_core.plot.lessons.parts import ANGLE
from nfff_core.plot.live import LiveFigure
from nfff_core.plot.maps import level_map, with_ka
from nfff_core.plot.scenes import scene_chart
from nfff_core.studies import Experiment, compare
from nfff_core.studies.comparison import ka_of, simulate, solution_of
from nfff_core.studies.published import coefficient_maps
from nfff_core.trust.screening import uninformative

MIDDLE = ANGLE.size // 2
HARD = {
    "near-to-far": [{"distance": 40, "width": 2}],
    "modes": [{"modes": 1, "width": 4, "offset": 2}, {"modes": 28, "width": 1}],
    "sampling": [{"step": 0.725}, {"step": 0.8}],
    "truncation": [{"size": 13}],
    "positions": [{"chi_r": 0, "chi_angle": 3}],
    "noise": [{"snr": 10}],
    "probe": [{"steer": 48, "probe": "huygens"}],
    "range": [{"fault": "drift"}],
}
"""Settings at which a label, a curve or a number is nearest to going wrong."""


def near_field(width, x, z):
    """E_y of the same square in the plane y = 0, from the textbook fields of its two kinds of dipole, on the same scale."""
    across, along = (coordinate.ravel() for coordinate in np.meshgrid(elements(width), elements(width)))
    x, z = x[..., None], z[..., None]
    r = np.sqrt((x - across) ** 2 + along**2 + z**2)
    u = 1 / (1j * K * r)
    both = 1 + u + u**2 - (1 + 3 * u + 3 * u**2) * (along / r) ** 2 + (1 + u) * z / r
    return (both / 2 * np.exp(-1j * K * r) / r).mean(axis=-1)


def layer(frame, label):
    return next(drawn for chart in frame.charts for drawn in chart.layers if getattr(drawn, "label", "") == label)


def error_of(frame, wanted, method="corrected"):
    """The complex error of the frame's own set-up against a closed form, in dB of its peak."""
    e = frame.experiment
    field = solution_of(e, method, estimated=False).far_field(theta=ANGLE, phi=0).e_phi.values.ravel()
    return db(field / (-2j * (2 * e.width) ** 2) - wanted) - db(wanted).max()


def quoted_error(frame):
    """The last level in the frame's sentence."""
    return float(re.findall(r"(\S+) dB", frame.sentence.replace("−", "-"))[-1])


def says(name, trial, *phrases):
    asked = LESSONS[name].trials[trial - 1]
    text = f"{asked.question} {asked.answer}".replace("−", "-")
    assert [phrase for phrase in phrases if not re.search(rf"(?<![\d.]){re.escape(phrase)}(?!\d)", text)] == []


def reads(frame, *phrases):
    assert [phrase for phrase in phrases if phrase not in frame.sentence.replace("−", "-")] == [], frame.sentence


@pytest.mark.parametrize("lesson", LESSONS.values(), ids=LESSONS)
def test_a_lesson_is_short_and_keeps_its_figures_and_axes_at_both_ends_of_each_control(lesson):
    assert lesson.title.endswith("?") and 2 <= len(lesson.trials) <= 3
    assert isinstance(lesson.controls[0], Slider) and not lesson.controls[0].few and len(lesson.controls) <= 4
    first = lesson.frame()
    for control in lesson.controls:
        assert control.default in control.stored and set(control.stored) <= set(control.values)
        ends = [lesson.frame(**{control.name: value}) for value in (control.values[0], control.values[-1])]
        assert ends[0].sentence != ends[1].sentence and ends[0].experiment != ends[1].experiment
        for frame in ends:
            assert len(frame.sentence) < 240 and look_of(frame.charts) == look_of(first.charts)
            assert [(chart.x.limits, chart.y.limits) for chart in frame.charts] == [
                (chart.x.limits, chart.y.limits) for chart in first.charts
            ]
            assert Experiment(**frame.experiment.changed()).changed() == frame.experiment.changed()


@pytest.mark.parametrize("name", LESSONS)
def test_labels_curves_and_numbers_are_right_and_agree_with_explore(name):
    for settings in (*HARD.get(name, ()), random.Random(name).choice(settings_of(LESSONS[name]))):
        assert faults_of(LESSONS[name].frame(**settings)) == [], settings


def test_the_walk_notices_a_spoiled_frame():
    frame = LESSONS["sampling"].frame(step=0.8)
    cut = frame.charts[-1]
    moved = label_at(38, 7, "False beam", labels_of(cut)[0].colour)
    cut = replace(cut, y=Axis(cut.y.label, (-40, -3)), layers=[*cut.layers[:-1], moved])
    faults = " ".join(faults_of(replace(frame, sentence="It is gone, up to 0 λ, right to −30 dB.", right=[[cut]])))
    for words in ("from what it names", "is not on one", "leaves the axis", "0 λ", "is not gone", "in Explore"):
        assert words in faults


def test_bad_settings_are_named():
    for settings, words in (
        ({"size": 1}, "no control 'size'"),
        ({"steer": 90}, "steer"),
        ({"probe": "x"}, "small-horn"),
    ):
        with pytest.raises(nfff.InputError, match=words):
            LESSONS["probe"].frame(**settings)


def test_near_to_far():
    frame = LESSONS["near-to-far"].frame
    for distance in (3, 32, 40):
        measured = db(distance * near_field(4, distance * np.sin(THETA), distance * np.cos(THETA)))
        np.testing.assert_allclose(
            layer(frame(distance=distance), "Measured at this distance").y, measured.clip(-45), atol=1e-6
        )
        assert error_of(frame(distance=distance), pattern(4)).max() < -90
        reads(frame(distance=distance), f"{-measured[MIDDLE]:.1f} dB low", "2D²/λ = 32 λ")
    at_the_limit = layer(frame(distance=32), "Measured at this distance").y
    null = at_the_limit[np.abs(ANGLE - np.degrees(np.arcsin(1 / 4))) < 3].min()
    late = 360 * (np.hypot(32, 2) - 32)
    says("near-to-far", 1, f"{-at_the_limit[MIDDLE]:.1f} dB", f"{null:.0f} dB", f"{late:.0f}° late")
    reads(frame(distance=8, width=2), "is at 2D²/λ = 8 λ", f"{late:.0f}° after")
    says("near-to-far", 2, "To 8 λ")
    says("near-to-far", 3, "-85 dB at 3 λ as at 40 λ")
    assert max(quoted_error(frame(distance=distance)) for distance in (3, 40)) < -85


def test_the_wave_is_the_antennas_field_and_travels_outwards():
    wave = next(drawn for drawn in LESSONS["near-to-far"].frame().left.layers if isinstance(drawn, Wave))
    z, x = np.meshgrid(wave.x, wave.y)
    shown, beam = wave.values + 1j * wave.quadrature, (z > 5) & (np.abs(x) < z / 8)
    # A current along y radiates -j times this field, and exp(j ω t) then carries its crests away.
    assert np.abs(np.angle(shown[beam] / (-1j * near_field(4, x[beam], z[beam])))).max() < 0.1


def test_modes():
    frame = LESSONS["modes"].frame

    for fewest, offset in ((13, 0), (24, 2)):
        too_few, enough = (frame(modes=count, offset=offset) for count in (fewest - 1, fewest))
        assert error_of(too_few, pattern(3, 0, offset)).max() > -40 > error_of(enough, pattern(3, 0, offset)).max()
        assert quoted_error(too_few) > -40 > quoted_error(enough)

    def ka(width, offset=0):
        return K * np.hypot(elements(width)[-1] + offset, elements(width)[-1])

    assert error_of(frame(modes=round(ka(3)) + 10), pattern(3)).max() < -100
    says("modes", 1, f"ka = {ka(3):.0f}", "? 13.", "-100 dB")
    says("modes", 2, f"ka = {ka(2):.1f} to {ka(4):.1f}")
    says("modes", 3, "takes 24.", f"grown to {ka(3, 2):.0f}")
    np.testing.assert_allclose(layer(frame(offset=2), "Exact far field").y, db(pattern(3)).clip(-65), atol=1e-6)
    reads(frame(modes=13), f"error of up to {error_of(frame(modes=13), pattern(3)).max():.0f} dB")
    for width in (2, 4):
        # Past ka the spectrum falls as the Bessel function of the outermost elements does.
        bars, n = layer(frame(modes=1, width=width), "Modes left out").high[1::4], round(ka(width)) + 1
        fall = db(spherical_jn(n + 4, ka(width)) / spherical_jn(n, ka(width)))
        assert bars[n + 3] - bars[n - 1] == pytest.approx(fall, abs=6) and bars[n - 1] < bars.max() - 10


def test_sampling():
    frame, sine = LESSONS["sampling"].frame, np.sin(np.radians(40))

    def beam(**settings):
        level = layer(frame(**settings), "Transformed").y
        return ANGLE[level.argmax()], level.max()

    def false_beam(step):
        return layer(frame(step=step), "Transformed").y[ANGLE < 0].max()

    assert max(false_beam(0.6), false_beam(0.625)) < -7 < false_beam(0.65) and false_beam(0.7) < -1 < false_beam(0.725)
    assert "false beam" not in frame(step=0.625).sentence and "false beam" in frame(step=0.65).sentence
    says("sampling", 1, "At 0.65 λ", "at 0.725 λ", f"= {0.5 / sine:.2f} λ")
    reads(frame(step=0.8), "the inner flank is left")
    reads(frame(step=1.2), "is gone")
    false = np.degrees(np.arcsin(sine - 1))
    assert beam(step=1)[0] == pytest.approx(false, abs=2.5)
    says("sampling", 2, f"sin({false:.0f}°)", f"Near {round(false, -1):.0f}°")
    reads(frame(step=1), f"towards {false:.0f}°", "limit of 30°")
    assert beam(step=1, steer=0) == pytest.approx((0, 0), abs=1)
    says("sampling", 3, "within 1 dB", f"±{np.degrees(np.arcsin(0.5)):.0f}°")
    for step in (0.3, 0.5):
        assert error_of(frame(step=step, steer=0), pattern(4))[np.abs(ANGLE) < 60].max() < -40


def test_truncation():
    frame = LESSONS["truncation"].frame

    def valid(size, distance):
        return np.degrees(np.arctan((size - 4) / (2 * distance)))

    widths = [next(size for size in range(5, 26) if valid(size, 3) > wanted - 1e-9) for wanted in (45, 70)]
    says("truncation", 1, "{} λ for 45°, but {} λ for 70°".format(*widths))
    says("truncation", 2, f"is {valid(10, 6):.0f}°", f"is {valid(10, 1):.0f}°")
    for size in (10, 25):
        error = error_of(frame(size=size), pattern(4))
        ripple = error[np.abs(ANGLE) <= valid(size, 3) + 1e-9].max()
        says("truncation", 3, f"{ripple:.0f} dB for {'a scan' if size == 10 else 'one'} of {size} λ")
        reads(frame(size=size), f"±{valid(size, 3):.0f}°", f"{ripple:.0f} dB")
    beyond = (valid(10, 3) + 15 < ANGLE) & (db(pattern(4)) > -30)
    assert (error_of(frame(), pattern(4)) - db(pattern(4)))[beyond].min() > db(0.4)


def test_positions():
    frame, ten = LESSONS["positions"].frame, elements(5)
    exact = np.cos(THETA) * np.exp(1j * K * np.outer(np.sin(THETA), ten)).mean(axis=1)

    def loss(chi):
        return -layer(frame(chi_r=chi), "Errors ignored").y[MIDDLE]

    for chi in (0.25, 0.5):
        assert loss(chi) == pytest.approx(-db(np.sinc(chi)), abs=0.7)
    assert 4 < loss(0.5) < 5 and loss(1) > -layer(frame(chi_r=1), "Errors ignored").y.max()
    says("positions", 1, "4 to 5 dB", "over 180°")
    ignored, corrected = (np.nanmean(chart.layers[0].values[:, 19:]) for chart in frame().right[0])
    nulls = np.abs(exact) < 0.01
    assert ignored > corrected + 30 and np.median(layer(frame(), "Errors ignored").y[nulls]) > -40
    says("positions", 2, f"only {loss(0.25):.0f} dB", "30 dB")
    transformed = solution_of(frame(chi_r=1, chi_angle=3).experiment, "corrected", estimated=False).far_field(
        theta=90 - ANGLE, phi=0
    )
    assert db(transformed.e_theta.values.ravel() / 40j - exact).max() < -90
    says("positions", 3, "1 λ and 3°", "-90 dB")
    assert quoted_error(frame(chi_r=1, chi_angle=3)) < -90


def test_noise():
    frame = LESSONS["noise"].frame
    angles = {"theta": np.arange(1, 180, 2), "phi": np.arange(0, 360, 4)}
    exact = nfff.simulation.planar_array(1e10, (6, 6)).far_field(**angles)

    def power(field):
        return float(((abs(field.e_theta) ** 2 + abs(field.e_phi) ** 2) * np.sin(np.radians(field.theta))).sum())

    def error(modes, snr=30):
        transformed = solution_of(frame(modes=modes, snr=snr).experiment, "corrected", estimated=False).far_field(
            **angles
        )
        level = 10 * np.log10(power(transformed[["e_theta", "e_phi"]] - exact[["e_theta", "e_phi"]]) / power(exact))
        assert frame(modes=modes, snr=snr).right[1][0].layers[0].y[modes - 1] == pytest.approx(level, abs=0.05)
        return round(level, 1)

    assert error(12) > error(13) < error(14) and error(16, 60) > error(17, 60) < error(18, 60)
    says("noise", 1, "? 13,", f"{error(39) - error(13):.1f} dB worse")
    says("noise", 2, "Only to 17")
    says("noise", 3, f"{error(8) - error(13):.1f} dB against {error(18) - error(13):.1f} dB")
    reads(frame(modes=13), "best count", f"{error(13):.1f} dB")
    noise = 10 ** (layer(frame(), "Noise alone").y / 10)
    assert noise[:24].sum() / noise[:12].sum() == pytest.approx(4, rel=0.2)


def test_probe():
    frame = LESSONS["probe"].frame
    horn = (1 + np.cos(THETA)) / 2 * np.cos(np.pi / 2 * np.sin(THETA))
    for name, weight in (("small-horn", horn), ("huygens", (1 + np.cos(THETA)) / 2), ("dipole", 1 + 0 * horn)):
        steered, inside = frame(steer=40, probe=name), np.abs(ANGLE) < 55
        np.testing.assert_allclose(layer(steered, "Probe's pattern").y[inside], db(weight)[inside], atol=0.01)
        assert error_of(steered, pattern(3, 40) * weight, "probe-ignored")[inside].max() < -22
        assert error_of(steered, pattern(3, 40))[inside].max() < -22
    np.testing.assert_array_equal(layer(steered, "Probe ignored").y, layer(steered, "Corrected").y)
    lobe, ignored = np.where(ANGLE > 45, np.abs(pattern(3)), 0).argmax(), layer(frame(steer=0), "Probe ignored").y
    assert abs(ignored[MIDDLE]) < 0.05 and ignored[lobe] == pytest.approx(db(pattern(3) * horn)[lobe], abs=0.5)
    says("probe", 1, f"at {ANGLE[lobe]:.0f}° reads {-db(horn)[lobe]:.0f} dB")
    true, seen = (ANGLE[np.abs(field).argmax()] for field in (pattern(3, 40), pattern(3, 40) * horn))
    says("probe", 2, f"by {true - seen:.0f}°", f"{-np.interp(40, ANGLE, db(horn)):.1f} dB")
    reads(frame(steer=40), f"at {seen:.0f}° in place of {true:.0f}°")


def test_range():
    frame = LESSONS["range"].frame

    def misfit(fault, size=50):
        return frame(fault=fault, size=size).left.layers[0].values

    def error(fault):
        return layer(frame(fault=fault), "Its error").y.max()

    assert misfit("drift").max() == pytest.approx(misfit("backlash").max(), abs=1.5)
    assert error("drift") > error("backlash") + 30
    says("range", 1, "over 30 dB")
    reads(frame(fault="drift"), f"reaches {error('drift'):.0f} dB")
    assert error("backlash") == pytest.approx(error_of(frame(fault="backlash"), pattern(2, 30)).max(), abs=0.1)
    # The best common phase for this cut alone does a little better than that for the whole sphere.
    turns = np.exp(1j * np.radians(np.arange(30, 80, 5)))
    least = min(error_of(frame(fault="drift"), pattern(2, 30) * turn).max() for turn in turns)
    assert least - 0.5 < error("drift") < least + 3
    bright = misfit("backlash") > -45
    np.testing.assert_allclose((misfit("backlash", 100) - misfit("backlash"))[bright], db(2), atol=1)
    says("range", 2, "by 6 dB")
    says("range", 3, "A has leakage", "B has backlash", "C has outliers")
    hidden = [frame(fault=f"unknown-{letter}") for letter in "abc"]
    assert hidden[0].experiment.leakage and hidden[1].experiment.backlash and hidden[2].experiment.outliers
    assert not re.search("leak|backlash|spoiled", " ".join(unknown.sentence for unknown in hidden))
    for fault in ("leakage", "unknown-a"):
        assert misfit(fault)[[0, -1]].min() > misfit(fault)[5:-5].max() + 10
    assert misfit("alignment")[0].max() > misfit("alignment")[5:].max() + 10
    assert misfit("drift")[3:12].argmax(axis=1) == pytest.approx(35.5, abs=1)
    assert np.mean(misfit("unknown-c") > -25) < 0.03 and misfit("outliers", 0).max() < -58
    e = frame().experiment
    assert f"only {2 * e.modes * (e.modes + 2)} modes" in LESSONS["range"].formula[0]
    assert f"{2 * misfit('drift').size:,} readings" in LESSONS["range"].formula[0]


def test_explore_names_a_fault_of_the_range_and_gives_no_percentage_of_a_null():
    result = compare(LESSONS["range"].frame(fault="drift").experiment)
    errors = result.errors.sel(approach="corrected")
    assert [finding.code for finding in result.solutions["corrected"].findings if finding.is_warning] == ["drift"]
    assert errors.max_error_db < errors.estimate_db < errors.max_error_db + 6
    assert np.isnan(errors.percent_error_cut2) and 10 < errors.percent_error_cut1 < 30


@pytest.mark.parametrize("antenna", ["array-4x10", "dipole"])
def test_a_null_on_the_pole_of_a_non_redundant_sphere_is_a_reading_and_a_zero_in_a_beam_is_not(antenna):
    scan = simulate(Experiment(geometry="nonredundant", antenna=antenna))
    assert scan.value.values[0, 0, 0] == 0 and not uninformative(scan)[:, 0].any()
    scan = simulate(Experiment(geometry="nonredundant", antenna="horn"))
    scan.value.values[0, 0] = 0
    assert uninformative(scan)[0].all()


@pytest.mark.parametrize(("geometry", "modes"), [("planar", 5), ("planar", 12), ("cylindrical", 2), ("spherical", 6)])
def test_too_few_modes_are_not_put_down_to_the_step_the_noise_or_the_centre(geometry, modes):
    e = Experiment(
        geometry=geometry, modes=modes, **({} if modes == 5 else {"chi_r": 0, "chi_angle": 0, "chi_lateral": 0})
    )
    warnings = " ".join(solution_of(e, "corrected").warnings)
    assert "leave out --modes" in warnings and not re.search("centre|finer step|Raise the signal", warnings), warnings
    if modes == 5:
        assert "No direction is valid" in warnings
        assert solution_of(e.replace(modes=None), "corrected").report.valid_fraction > 0.2


@pytest.mark.parametrize("geometry", ["spherical", "cylindrical", "planar", "plane-polar", "nonredundant"])
def test_a_scene_holds_the_antenna_and_its_samples_and_a_map_is_marked_where_its_coefficients_end(geometry):
    e = Experiment(geometry=geometry, antenna="square-array", width=3, chi_r=0.2)
    chart = scene_chart(e)
    dots = [drawn for drawn in chart.layers if isinstance(drawn, Dots)]
    assert dots[0].x.size == 6 and dots[-1].x.size > 10 and np.abs(chart.layers[0].values).max() > 100
    for points in dots:
        assert (points.x == points.x.clip(*chart.x.limits)).all() and (points.y == points.y.clip(*chart.y.limits)).all()
    levels = next(iter(coefficient_maps(compare(e, ["regular"]).solutions).values()))["regular"]
    line = with_ka(level_map(levels, "", -60), ka_of(e)).layers[1]
    across = levels[levels.dims[1]].values
    assert 0.5 * line.x.max() < np.abs(across[np.nanmax(levels.values, axis=0) > -30]).max() < 1.4 * line.x.max()


def test_a_live_figure_keeps_its_palette_when_its_numbers_change():
    first, second = (LESSONS["probe"].frame(steer=steer).left for steer in (0, 40))
    live = LiveFigure(first, "scene", 400)
    live.update(second)
    assert live.figure.renderers[0].glyph.color_mapper.palette[-1].startswith("#1789d6")
    np.testing.assert_array_equal(live.sources[0].data["quadrature"][0], second.layers[0].quadrature)
