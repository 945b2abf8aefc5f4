"""Explore, Studies, Papers and Plan as a visitor meets them, in Chromium."""

import re

import numpy as np
import pytest

import nfff_core as nfff
from exploring import shows

pytestmark = [pytest.mark.xdist_group("browser"), pytest.mark.shared_fits]
CO_POLAR = "Co-polar (Ludwig-3)"


def test_a_plot_is_saved_with_its_legend_and_fills_the_window_and_a_kept_one_stays(visit):
    visitor = visit()
    visitor.until(lambda: visitor.width_of("map1") > 0)
    with visitor.page.expect_download() as download:
        visitor.use_tool("cut1", "Save for a paper")
    assert all(
        words in download.value.path().read_text("utf-8") for words in (">Errors ignored<", "Level (dB)", "Cut θ")
    )
    visitor.page.get_by_label("Keep this result as").fill("<b>First</b>")
    visitor.press("Keep")
    visitor.slider("SNR").press("ArrowRight")
    visitor.text("Difference from <b>First</b>").wait_for()
    shows(visitor, snr=41)
    apart, error = (
        10 ** (visitor.line("cut1", label) / 20) for label in ("Difference from <b>First</b>", "Corrected: error")
    )
    np.testing.assert_allclose(apart, error, atol=1e-4)
    visitor.use_tool("cut1", "Fill the window")
    visitor.until(lambda: visitor.width_of("cut1") > 1200)


def test_a_click_moves_the_cuts_or_opens_a_point_in_explore(visit):
    visitor = visit("page=measure")
    visitor.until(lambda: visitor.width_of("pattern-map1") > 0)
    visitor.click_plot("pattern-map1", 90, 30)
    visitor.text("Marker at").wait_for()
    words = visitor.page.locator("p", has_text="Marker at").inner_text().replace("−", "-")
    theta, phi, level = map(float, re.findall(r"-?[\d.]*\d", words))
    field = nfff.transform(nfff.studies.example_scan()).far_field(theta=[0, theta], phi=phi)
    size = np.hypot(abs(field.e_theta), abs(field.e_phi)).values.ravel()
    assert (theta, phi) == pytest.approx((30, 90), abs=1.5) and level == pytest.approx(
        20 * np.log10(size[1] / size[0]), abs=0.02
    )
    assert np.interp(theta, *visitor.points("pattern-cut1", CO_POLAR)) == pytest.approx(level, abs=0.05)
    visitor.press("Studies")
    visitor.until(lambda: visitor.width_of("sweep1") > 0)
    visitor.click_plot("sweep1", 0.1, 0.01)
    shows(visitor, chi_r=0.1)


def test_the_page_answers_during_a_long_sweep_which_can_be_cancelled_and_run_again(visit):
    visitor = visit("page=studies&vary=snr&start=20&stop=80&points=200&repeats=50", ready="h3")

    def finished():
        return int(np.isfinite(visitor.line("sweep1", "Corrected")).sum())

    visitor.text("of 10000 points").wait_for()
    first = finished()
    visitor.until(lambda: finished() > first)
    visitor.choose("Show", "Iterations")
    visitor.text("Iterations against SNR").wait_for()
    visitor.press("Cancel")
    visitor.text("Cancelled.").wait_for()
    last = finished()
    visitor.page.wait_for_timeout(1000)
    assert 0 < finished() == last < 200
    assert not visitor.page.locator('[title^="Save for a paper"]').count()
    visitor.press("Run again")
    visitor.text("Working: point").wait_for()
    assert not visitor.text("Cancelled.").count()


def test_a_paper_opens_in_explore_if_that_has_its_experiment(visit):
    visitor = visit("page=papers&study=eibert-volume-image", ready="select")
    visitor.text("Ours against theirs").wait_for()
    assert not visitor.text("Open in Explore").count()
    visitor.choose("Experiment", "Farouq: cylinder patterns")
    visitor.text("Open in Explore").click()
    shows(visitor, geometry="cylindrical", modes=10)


def test_bad_values_in_a_link_and_an_impossible_setting_are_named_and_the_rest_stays(visit):
    visitor = visit("chi_r=0.5&snr=<i>loud</i>&geometry=torus&modes=1e999&file=x")
    for words in ("<i>loud</i>", "not 'torus'", "modes must be", "no setting 'file'"):
        visitor.text(words).wait_for()
    shows(visitor, chi_r=0.5)
    visitor.slider("χ distance").focus()
    visitor.keys(*["ArrowLeft"] * 3)
    shows(visitor, chi_r=0.47)  # test_views.py holds that the two which were overtaken are not drawn.
    visitor.slider("Mode count").press("End")
    shows(visitor, chi_r=0.47, modes=23)
    visitor.press("Scan size and steps")
    visitor.slider("Angular step").press("End")
    visitor.text("Too few samples for 23 modes").wait_for()
    shows(visitor, chi_r=0.47, modes=23)
    visitor.text("Data and Python").scroll_into_view_if_needed()
    assert visitor.in_view(visitor.text("The last good result is still shown"))
