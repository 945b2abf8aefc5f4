"""Following a scan while it is measured. The tests are the scanner and the clock, so nothing depends on timing."""

from dataclasses import replace

import numpy as np
import pytest

import nfff_core as nfff
from helpers import FREQUENCY, quietly, scan_of, worst
from nfff_core import simulation as sim
from nfff_core.formats import Mapping
from nfff_core.formats.growing import GrowingFile, complete_points
from nfff_core.geometry.coverage import lacking_coverage
from nfff_core.geometry.surfaces import Cylinder, Plane, Sphere
from nfff_core.model.findings import Finding
from nfff_core.model.options import Settings
from nfff_core.model.report import Report
from nfff_core.run.following.stopping_rule import Look, is_good_enough
from scanning import Scanner, rows_of, small_antenna, small_scan

QUICK = ("--locate", "off", "--step", "15")


@pytest.fixture
def scanner(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Scanner(tmp_path / "scan.csv", monkeypatch)


@pytest.fixture
def follow(command):
    return lambda *flags: command("transform", "scan.csv", "-o", "out.nc", "--follow", *flags)


def test_a_progressive_scan_ends_early_with_the_true_pattern(scanner, follow):
    head, rows = rows_of(small_scan())
    text = head + b"".join(rows)
    cuts = [len(head) - 5, len(head), len(head) + 30, *range(len(text) // 3, len(text), len(text) // 8)]
    scanner.writes(None, b"", *(text[:cut] for cut in cuts), text)
    status, out, error = follow("--until", "-40", "--solution", "solution.nc", *QUICK)
    assert (status, error) == (0, "")
    assert "does not exist yet" in out and "for the first points" in out and "good enough" in out
    solution = nfff.read_solution("solution.nc")
    assert solution.report.points.item() < 0.7 * len(rows)
    assert worst(solution, small_antenna()) < -40
    assert np.allclose(nfff.read_pattern("out.nc").e_theta, solution.far_field(15).e_theta)


def test_half_a_sphere_is_not_enough_and_the_stall_is_named(scanner, follow):
    scan = scan_of(sim.planar_array(FREQUENCY, (3, 3)), sim.spherical_grid(3, 10))
    head, rows = rows_of(scan.isel(point=scan.position.values[:, 2] > -0.1))
    scanner.writes(head + b"".join(rows) + rows[0][:9])
    status, out, error = follow("--until", "-20", "--step", "15")
    assert status == 3 and "has paused" in out
    assert "has stalled" in error and "last line has no end" in error and "% of the way round the antenna" in error
    assert scanner.now == pytest.approx(60, abs=1)
    assert nfff.read_pattern("out.nc").valid.any()


@pytest.mark.parametrize(
    ("change", "words", "expected"),
    [
        (lambda text: text[: len(text) // 2], "shrank", 3),
        (lambda text: text.replace(b"1", b"2") + text, "was replaced", 3),
        (lambda text: None, "was removed", 3),
        (lambda text: KeyboardInterrupt, "Interrupted", 130),
    ],
)
def test_an_early_end_keeps_the_last_result(scanner, follow, change, words, expected):
    head, rows = rows_of(small_scan())
    scanner.writes(text := head + b"".join(rows[:150]), change(text))
    status, out, error = follow(*QUICK)
    assert status == expected and words in error and "last result is kept" in error
    assert "Wrote     out.nc" in out and nfff.read_pattern("out.nc").valid.any()


def test_in_python_every_frequency_and_beam_has_to_reach_the_level(scanner):
    clean = small_scan().isel(point=slice(150))
    values = np.tile(clean.value.values, (2, 2, 1, 1))
    values[1, 1] *= 1 + 0.08 * np.random.default_rng(0).normal(size=values.shape[2:])
    frequencies = [FREQUENCY, 1.001 * FREQUENCY]
    head, rows = rows_of(nfff.make_scan(clean.position, values, clean.pol, frequencies, beams=["a", "b"]))
    by_point = [row for point in range(150) for row in rows[2 * point :: 300] + rows[2 * point + 1 :: 300]]
    # A program that saves the whole table each time leaves it short for a moment.
    scanner.writes(text := head + b"".join(by_point[:-1]), head, text)
    printed = []
    with pytest.warns(nfff.TrustWarning) as caught:
        report = nfff.transform_file(
            "scan.csv",
            "out.nc",
            follow=True,
            until=-27,
            stall=5,
            locate="off",
            step=15,
            progress=lambda _, words: printed.append(words),
        )
    assert report.ended == "stalled" and "-27 dB was not reached" in str(caught[-1].message)
    assert (report.points == 149).all() and report.error_db.sel(beam="a").max() < -27
    assert any("at worst (beam b, 0.30009225 GHz)" in words for words in printed)


@pytest.mark.parametrize(
    ("flags", "spoil", "words"),
    [
        (("--probe", "WR9000"), lambda text: None, "no waveguide"),
        (("--until", "30"), lambda text: None, "at most -1"),
        ((), lambda text: text.replace(b"frequency_hz", b"remark"), "frequency"),
        ((), lambda text: text + b"1,2,3,4,5,6,7,8,9,10,11,12\n", "cells"),
        ((), lambda text: b"\x89HDF\r\n" + text, "not a text file"),
        ((), lambda text: b"x_m,y_m,z_m,file\n" + b"0,0,1,other.s2p\n" * 20, "lists other files"),
        (("--columns", "x_m=1,y_m=3,z_m=2"), lambda text: plane_text(), "--axis"),
    ],
)
def test_a_mistake_is_not_waited_on(scanner, follow, flags, spoil, words):
    head, rows = rows_of(small_scan())
    scanner.writes(spoil(head + b"".join(rows)))
    status, _, error = follow(*flags)
    assert status == 2 and words in error and scanner.now == 0


def plane_text():
    rows = (f"{x / 2},{y / 2},3,1,{x}.5\n" for x in range(8) for y in range(8))
    return f"# frequency_hz = {FREQUENCY}\na,b,c,ex_re,ex_im\n{''.join(rows)}".encode()


def test_a_first_row_is_waited_on_and_gives_no_result(scanner, follow):
    rows = "".join(f"{x / 2},0,3,1,{x}.5\n" for x in range(30))
    scanner.writes(f"# frequency_hz = {FREQUENCY}\nx_m,y_m,z_m,ex_re,ex_im\n{rows}".encode())
    status, out, error = follow("--stall", "4", "--probe", "ex=dipole", "--probe", "ey=huygens")
    assert status == 2 and "Waiting   for more points" in out and "no result" in error and "on one line" in error


def test_a_first_line_at_0_degrees_waits_for_that_at_90(scanner, follow):
    rows = "".join(f"{x / 2},0,3,0,1,{x}.5\n" for x in range(30))
    scanner.writes(f"# frequency_hz = {FREQUENCY}\nx_m,y_m,z_m,pol,re,im\n{rows}".encode())
    status, out, _ = follow("--stall", "4")
    assert status == 2 and "--polarization 0=x" in out and scanner.now >= 4


def test_until_needs_follow(command):
    status, _, error = command("transform", "scan.csv", "-o", "out.nc", "--until", "-30")
    assert status == 2 and "Add --follow" in error
    with pytest.raises(nfff.InputError, match="--follow"):
        nfff.transform_file("scan.csv", "out.nc", until=-30)


@pytest.mark.parametrize(
    ("encoding", "end"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-16-be", "\r")]
)
def test_a_file_that_is_cut_at_any_byte_gives_whole_lines(tmp_path, encoding, end):
    lines = ["θ (°),level", "1.25,-3.5", "2.5,-10.25"]
    data, file = (end.join(lines) + end).encode(encoding), GrowingFile(tmp_path / "scan.csv")
    for size in range(len(data) + 1):
        file.path.write_bytes(data[:size])
        file.refresh()
        held = file.text.decode().splitlines()
        assert held == lines[: len(held)]
    assert held == lines and not file.unfinished


@pytest.mark.parametrize(
    ("rows", "kept"),
    [
        ("0x 0y 1x 1y 2x 2y 3x", "0x 0y 1x 1y 2x 2y"),
        ("0x 0y 1x 2x 2y 3x 3y", "0x 0y 1x 2x 2y 3x 3y"),
        ("0x 1x 2x 2y 1y 0y 3x 4x 5x 5y", "0x 1x 2x 2y 1y 0y 5x 5y"),
        ("0x 1x 2x 3x 0x 1x 2x", "0x 1x 2x 3x 0x 1x 2x"),
    ],
    ids=["last point", "lost reading", "a line in each polarisation", "repeats"],
)
def test_a_point_waits_for_its_other_polarisation(rows, kept):
    def table(words):
        return ("x_m,y_m,z_m,pol,re,im\n" + "".join(f"{x},0,1,{pol},1,2\n" for x, pol in words.split())).encode()

    assert complete_points(table(rows), Mapping()) == table(kept)


def raster(surface, first, second):
    u, v = (values.ravel() for values in np.meshgrid(first, second, indexing="ij"))
    return surface.points(u, v, np.full(u.size, 5.0))


LINE, TURN = np.linspace(-5, 5, 21), np.radians(np.arange(0, 360, 10))
RASTERS = {
    "plane": (Plane(), raster(Plane(), LINE, LINE)),
    "rings of a sphere": (Sphere(), raster(Sphere(), np.radians(np.arange(5, 160, 10)), TURN)),
    "lines of a cylinder": (Cylinder(), raster(Cylinder(), TURN, LINE)),
    "rings of a cylinder": (
        Cylinder(),
        raster(Cylinder(), TURN, LINE).reshape(36, 21, 3).swapaxes(0, 1).reshape(-1, 3),
    ),
}


@pytest.mark.parametrize(("surface", "points"), RASTERS.values(), ids=RASTERS)
def test_a_raster_covers_its_surface_at_its_end_and_scattered_points_from_the_start(surface, points):
    def lacking(points):
        return lacking_coverage(points, surface, np.array([0.2, -0.1, 0.1]))

    assert all(lacking(points[: int(share * len(points))]) for share in (0.2, 0.4, 0.6, 0.8))
    assert not lacking(points)
    assert not lacking(np.random.default_rng(0).permutation(points)[: len(points) // 4])


def test_a_spiral_that_widens_and_half_a_cylinder_lack_coverage():
    plane, cylinder = RASTERS["plane"][1], RASTERS["lines of a cylinder"][1]
    assert lacking_coverage(plane[np.argsort(np.hypot(*plane.T[:2]))][:300], Plane(), np.zeros(3))
    assert lacking_coverage(np.random.default_rng(0).permutation(cylinder[:380]), Cylinder(), np.zeros(3))


def test_one_lucky_estimate_among_many_is_not_enough():
    def looks(*pairs):
        return [Look(0, lines, lines, error, 1, "", "") for lines, error in pairs]

    assert not is_good_enough(looks((100, -22), (120, -35)), -30)
    assert not is_good_enough(looks((100, -22), (120, -35), (121, -35)), -30)
    assert is_good_enough(looks((100, -22), (120, -35), (140, -31)), -30)
    assert not is_good_enough([replace(looks((100, -50))[0], shortfall="a warning")], -30)


@pytest.mark.parametrize(
    ("finding", "stands_in_the_way"),
    [
        (Finding("time-convention", "It has the other convention. Say so."), True),
        (Finding("drift", "It drifts.", effect_db=-25), True),
        (Finding("drift", "It drifts.", effect_db=-33), False),
        (Finding("one-polarization", "One of two channels is dead."), True),
        (Finding("reading", "A row was dropped."), False),
    ],
)
def test_a_warning_that_the_estimate_leaves_out_stands_in_the_way(finding, stands_in_the_way):
    clean = Report(FREQUENCY, error_db=-50)
    reports = {"a": [clean], "b": [clean.with_findings([finding])]}
    assert Look.of(0, 100, small_scan(), reports, Settings(), -30).reaches(-30) != stands_in_the_way


def test_scattered_points_find_an_aperture_that_their_modes_cannot_resolve():
    antenna = sim.planar_array(FREQUENCY, (6, 6))
    scan = scan_of(antenna, sim.planar_grid(3, (15, 15), 0.5))
    solution = quietly(scan.isel(point=np.random.default_rng(0).permutation(31**2)[:300]))
    report = solution.report.squeeze()
    assert report.modes_supported < report.modes_needed and report.valid_theta_max > 40
    assert worst(solution, antenna, (0, 40)) < min(-40, report.error_db + 3)
