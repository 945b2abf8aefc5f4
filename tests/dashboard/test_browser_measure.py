"""Measure as a visitor meets it, in Chromium."""

import numpy as np
import pandas as pd
import pytest

import nfff_core as nfff
from helpers import FREQUENCY, ROOT, beam

pytestmark = [pytest.mark.xdist_group("browser"), pytest.mark.shared_fits]
SCAN = (ROOT / "data/array-plane.csv").read_bytes()
CO_POLAR = "Co-polar (Ludwig-3)"


def type_in(visitor, label, words):
    field = visitor.page.get_by_label(label).filter(visible=True).first
    field.fill(words)
    field.press("Enter")


def check_that_diagnosis_shows_the_antenna_large_and_its_currents(visitor):
    """This takes over a `visitor` who has a scan of an array on show, to save a visit and a transformation."""
    visitor.press("Diagnosis")
    visitor.until(lambda: visitor.width_of("antenna1") > 450)
    visitor.press("Array")
    visitor.upload("layout.csv", b"x_mm,y_mm\n0,0\n15000,0\n0,15000\n15000,15000\n", "Element layout")
    visitor.page.get_by_role("alert").filter(has_text="unit").wait_for()
    visitor.press("Currents")
    visitor.text("triangles").wait_for()
    visitor.page.locator(".js-plotly-plot canvas").first.wait_for()


def test_a_range_file_is_asked_about_and_its_job_gives_the_same_figures_from_python(visit, tmp_path):
    (tmp_path / "first.txt").write_bytes(listing := (ROOT / "data/horn-range.txt").read_bytes())
    visitor = visit("page=measure&frequency=10GHz")
    visitor.upload("first.txt", listing)
    visitor.text("whether it is a near or a far field").wait_for()
    type_in(visitor, "Distance (m", "240mm")
    visitor.text("first.txt · channels").wait_for()
    visitor.press("Job")
    with visitor.page.expect_download() as download:
        visitor.text("Save this job").click()
    download.value.save_as(tmp_path / "job.toml")
    with pytest.warns(nfff.TrustWarning, match="outliers"):
        directivity = nfff.run_job(tmp_path / "job.toml", tmp_path / "out").directivity_dbi.item()
    visitor.text(f"{directivity:.2f} ±").wait_for()

    visitor.upload("second.txt", listing)
    visitor.text("The frequency is missing").wait_for()
    visitor.text(
        "first.txt had options that this file has not been given: Frequency: 10GHz; Distance: 240mm"
    ).wait_for()
    visitor.press("Use them for this file")
    visitor.text("second.txt · channels").wait_for()
    visitor.upload("job.toml", (tmp_path / "job.toml").read_bytes(), "Open a job")
    visitor.text("first.txt · channels").wait_for()


def test_uploads_good_and_broken_with_markup_in_their_names(visit):
    visitor = visit("page=measure")
    visitor.upload("<b>x</b>.csv", SCAN)
    visitor.text("<b>x</b>.csv · channels ex, ey").wait_for()
    assert visitor.page.locator("b", has_text="x").count() == 0
    visitor.until(lambda: visitor.field("Scan").input_value() == "<b>x</b>.csv")
    good = visitor.line("pattern-cut1", CO_POLAR)
    assert np.linspace(-90, 90, good.size)[good.argmax()] == pytest.approx(19.6, abs=0.3)
    visitor.press("Export")
    for _ in range(2):
        with visitor.page.expect_download() as download:
            visitor.text("NetCDF (.nc)").click()
    wanted = nfff.transform(nfff.read_scan(ROOT / "data/array-plane.csv")).far_field()
    assert nfff.error_level(nfff.read_pattern(download.value.path()), wanted).max() < -150

    visitor.upload("<i>y</i>.csv", SCAN.replace(b"ey_im", b"other"))
    visitor.text("<i>y</i>.csv: The column ey_im is missing").wait_for()
    np.testing.assert_array_equal(visitor.line("pattern-cut1", CO_POLAR), good)
    visitor.until(lambda: visitor.page.get_by_role("button", name="Report (.html)").is_disabled())
    visitor.choose("Scan", "<b>x</b>.csv")
    visitor.until(lambda: visitor.page.get_by_role("button", name="Report (.html)").is_enabled())
    check_that_diagnosis_shows_the_antenna_large_and_its_currents(visitor)
    visitor.page.reload()
    visitor.text("The file that was open here is gone").wait_for()
    assert not visitor.page.locator("canvas:visible").count()


def test_measure_corrects_for_a_probe_and_plots_figures_against_frequency(visit):
    visitor = visit("page=measure&example=horn-wr90&tab=Probe correction")
    visitor.text("The correction changes levels").wait_for()
    corrected, plain = (visitor.line("correction-cut1", label) for label in ("Corrected", "Probe ignored"))
    visitor.choose("Probe", "Ideal dipole")
    visitor.text("so nothing is corrected").wait_for()
    assert np.abs(corrected - plain).max() > 5
    visitor.choose("Scan", "Example: Horn at 8 to 12 GHz, cut sphere")
    visitor.press("Figures")
    wanted = nfff.figures(nfff.transform(nfff.studies.example_scan("horn-broadband"))).directivity_dbi.values
    visitor.until_line("sweep-figure1-1", "Directivity", wanted)
    visitor.press("Export")
    visitor.choose("Frequencies to export", "All")
    visitor.text("hold 8 GHz, 10 GHz, 12 GHz").wait_for()
    with visitor.page.expect_download() as download:
        visitor.text("Figures (.csv)").click()
    np.testing.assert_allclose(pd.read_csv(download.value.path(), comment="#").directivity_dbi, wanted)


def test_two_files_with_unknown_columns_open_through_the_preview_and_their_mapping_is_saved(visit):
    rows = np.loadtxt(ROOT / "data/array-plane.csv", delimiter=",", skiprows=3)
    files = [
        {
            "name": name,
            "mimeType": "text/csv",
            "buffer": "\n".join(["A;B;C;<i>I</i>;Q", *(";".join(map(str, row)) for row in part)]).encode(),
        }
        for name, part in (("h.txt", rows[:, :5]), ("v.txt", rows[:, [0, 1, 2, 5, 6]]))
    ]
    visitor = visit("page=measure&frequency=10GHz")
    visitor.page.locator("input[type=file]").first.set_input_files(files)
    visitor.text("4: <i>I</i>").wait_for()
    for number, role in enumerate(("x", "y", "z", "v_re", "v_im"), 1):
        visitor.page.get_by_label(f"Column {number} holds").select_option(role)
        visitor.until(lambda: f"%3D{number}" in visitor.page.url)  # noqa: B023
        visitor.page.get_by_label(f"Column {number} holds").filter(has_not_text="Choose…").wait_for()
    visitor.choose("Length unit", "m")
    visitor.text("“Polarisation of the readings”").wait_for()
    visitor.page.get_by_placeholder("as y, or x,y, or H=x,V=y").fill("x,y")
    visitor.page.keyboard.press("Enter")
    visitor.text("h.txt, v.txt · channels ex, ey").wait_for()
    visitor.press("File options")
    with visitor.page.expect_download() as download:
        visitor.text("Save these options").click()
    saved = download.value.path().read_bytes()
    visitor.page.get_by_placeholder("as y, or x,y, or H=x,V=y").fill("y,x")
    visitor.page.keyboard.press("Enter")
    visitor.until(lambda: "polarization=y%2Cx" in visitor.page.url)
    visitor.upload("range.json", saved, "Open a saved mapping")
    visitor.until(lambda: "polarization=x%2Cy" in visitor.page.url)


def test_an_upload_of_50_megabytes_works(visit, tmp_path):
    scan = nfff.simulation.measure(beam(), nfff.simulation.planar_grid(3, 0.4 * 660, 0.4))
    nfff.write_scan(scan.drop_vars("nominal"), tmp_path / "large.csv")
    assert (tmp_path / "large.csv").stat().st_size > 50e6
    visitor = visit("page=measure")
    visitor.page.locator("input[type=file]").first.set_input_files(tmp_path / "large.csv")
    visitor.press("Solver details")
    visitor.text(f"planar, 436,921 points, 873,842 readings at {FREQUENCY / 1e9} GHz").wait_for(timeout=180_000)


def test_several_files_become_beams_or_a_lot_and_are_judged_from_the_keyboard(visit, tmp_path):
    sim = nfff.simulation
    for name, antenna in {"<b>": sim.electric_dipoles(FREQUENCY), "=1+1": sim.huygens_sources(FREQUENCY)}.items():
        nfff.write_scan(sim.measure(antenna, sim.spherical_grid(2, 20)).drop_vars("nominal"), tmp_path / f"{name}.csv")
    visitor = visit("page=measure")
    page, keys = visitor.page, visitor.keys
    page.locator("input[type=file]").first.set_input_files(sorted(tmp_path.iterdir()))
    page.locator("button", has_text="Take the files as beams").press("Enter")
    visitor.text("beam <b>, one of 2").wait_for()
    visitor.field("Beam").press("ArrowDown")
    visitor.text("4.77 ±").wait_for()
    visitor.until(lambda: "beam=%3D1%2B1" in page.url)
    page.get_by_role("button", name="Limits").press("Enter")
    limits = page.locator("textarea:visible").first
    limits.focus()
    keys(["[limits]\ndirectivity_dbi = {min = 3}"], "Tab")
    visitor.text("The worst margin is −1.24 dB").wait_for()
    visitor.field("These files are").press("ArrowDown")
    visitor.text("0 of 2 units are finished").wait_for()
    visitor.upload("mask.csv", b"angle_deg,limit_db\n170,-10\n180,-10\n", "Open a mask")
    visitor.until(lambda: "mask.csv" in limits.input_value())
    page.locator("button", has_text="Run all 2 units").press("Enter")
    visitor.text("2 units: 1 pass, 1 fail").wait_for()
    visitor.until(lambda: visitor.width_of("lot-figure1") > 0)
    visitor.field("Unit").press("ArrowDown")
    visitor.text("=1+1.csv · channels").wait_for()
    visitor.until(lambda: visitor.width_of("pattern-mask1") > 0)
