"""Values that stand for "not measured", and the true zeros and floors that look like them."""

import io
import warnings

import numpy as np
import pytest

import nfff_core as nfff
from helpers import FREQUENCY, beam, complex_normal, figure, quietly, scan_of
from nfff_core import simulation as sim

SIDE = 31
PLANE = scan_of(beam(), sim.planar_grid(2, 0.45 * (SIDE - 1), 0.45))
TAIL = slice(20 * SIDE + 7, None)


def listing(change, scan=PLANE):
    """The scan as a table of dB and degrees (rows, 2 channels) after a `change`, opened again."""
    with np.errstate(divide="ignore"):
        db, deg = 20 * np.log10(abs(scan.value.values[0])), np.angle(scan.value.values[0], deg=True)
    change(db, deg)
    text = io.StringIO()
    header = f"# frequency_hz = {FREQUENCY}\nx_m,y_m,z_m,ex_db,ey_db,ex_deg,ey_deg"
    np.savetxt(text, np.c_[scan.position, db, deg], "%.8g", ",", header=header, comments="")
    with warnings.catch_warnings(action="ignore", category=nfff.TrustWarning):
        return nfff.read_scan(io.BytesIO(text.getvalue().encode()))


def filled(rows, level, phase):
    def change(db, deg):
        db[rows], deg[rows] = level, phase

    return listing(change)


def plain(scan, **options):
    return quietly(scan, locate="off", **options)


def said(solution, words):
    return [text for text in solution.warnings if words in text]


@pytest.mark.parametrize(
    "filler", [(-999, -999), (-9999, -9999), (-999, 0), (-200, 0), (0, 0), (-np.inf, 0), (9.91e37, 0)]
)
@pytest.mark.parametrize("rows", [TAIL, slice(20, None, SIDE), [15 * SIDE + 12]], ids=["aborted", "line", "one"])
def test_placeholders_are_left_out_and_counted(filler, rows):
    if filler == (0, 0) and rows != TAIL:
        rows = np.flatnonzero(np.arange(SIDE**2) % SIDE > 22)
    count, solution = np.arange(SIDE**2)[rows].size, plain(filled(rows, *filler), max_iterations=5)
    assert figure(solution, "points") == SIDE**2 - count
    assert said(solution, f"{count} of the {SIDE**2}")


def test_a_frozen_receiver_keeps_its_last_reading_and_gives_the_pattern_of_the_measured_part():
    values = PLANE.value.values.copy()
    values[0, TAIL] = values[0, TAIL.start - 1]
    frozen, short = (
        plain(scan) for scan in (PLANE.assign(value=PLANE.value.copy(data=values)), PLANE.isel(point=slice(TAIL.start)))
    )
    assert figure(frozen, "points") == TAIL.start and said(frozen, "exact repeat")
    assert nfff.error_level(frozen.far_field(5), short.far_field(5)).max() < -200


@pytest.mark.parametrize("filler", [(-999, -999), (-200, 0), (-37.2, 11.5)])
def test_a_dead_channel_is_not_a_second_polarisation(filler):
    solution = plain(filled((slice(None), 0), *filler), probe="huygens")
    assert figure(solution, "polarizations") == 1 and said(solution, "channel ex")


def test_a_channel_of_zeros_is_doubted_only_beside_a_measured_one():
    noisy = PLANE.value.values + 0.01 * abs(PLANE.value.values).max() * complex_normal(0, *PLANE.value.shape)
    for values, is_doubted in ((PLANE.value.values, False), (noisy, True)):
        solution = plain(PLANE.assign(value=PLANE.value.copy(data=values * [1, 0])))
        assert figure(solution, "polarizations") == 2 and bool(said(solution, "exactly zero")) == is_doubted


def rounded(scan, floor=0.0):
    """As a simulator prints it: rounding becomes an exact zero, or a floor."""
    values = scan.value.values
    return scan.assign(value=scan.value.copy(data=np.where(abs(values) < 1e-9 * abs(values).max(), floor, values)))


@pytest.mark.parametrize("floor", [0.0, 1e-10])
def test_a_simulators_zeros_and_floors_are_readings(floor):
    sphere, plane = sim.spherical_grid(2, 10), sim.planar_grid(2, 9, 0.45)
    pair = sim.electric_dipoles(FREQUENCY, [(-0.3, 0, 0), (0.3, 0, 0)], [(0, 1, 0), (0, -1, 0)])
    monopole = scan_of(sim.electric_dipoles(FREQUENCY), sphere)
    scans = [
        monopole,
        monopole.assign(value=monopole.value * (monopole.position.values[:, 2:] > -1e-9)),
        scan_of(sim.electric_dipoles(FREQUENCY, moments=(1, 0, 0)), sphere),
        scan_of(pair, plane),
        scan_of(beam(steer=(20, 0), pol=(1, 0, 0)), plane),
    ]
    for scan in scans:
        solution = plain(rounded(scan, floor))
        assert figure(solution, "readings") == scan.value.size and figure(solution, "polarizations") == 2
        assert not [
            finding
            for finding in solution.findings
            if finding.is_warning and finding.code in ("placeholders", "constant-phase")
        ]


def test_a_receivers_floor_at_the_weak_edge_is_a_reading():
    def clip(db, deg):
        low = db < db.max() - 60
        db[low], deg[low] = round(db.max()) - 60, 0

    assert figure(plain(listing(clip), max_iterations=5, radius=2.5), "points") == SIDE**2


@pytest.mark.parametrize("phase", [180, 90, -37.5])
def test_one_phase_in_every_row_draws_a_warning_with_its_mend(phase):
    (finding,) = (
        finding
        for finding in plain(listing(lambda db, deg: deg.fill(phase))).findings
        if finding.code == "constant-phase"
    )
    assert finding.is_warning and finding.mend == {"phase_reference": "none"}


def test_a_column_of_placeholder_phases_leaves_magnitudes():
    scan = listing(lambda db, deg: deg.fill(-999))
    assert not scan.value.values.imag.any() and "placeholders and no phase" in scan.attrs["warnings"]


def test_masked_readings_and_positions_are_left_out():
    values, positions = np.ma.array(PLANE.value.values[0], copy=True), np.ma.array(PLANE.position.values, copy=True)
    values[100, 1] = positions[7, 0] = np.ma.masked
    scan = nfff.make_scan(positions, values, np.eye(3)[:2], FREQUENCY)
    np.testing.assert_array_equal(scan.value, PLANE.value.drop_isel(point=[7, 100]))
    assert said(plain(scan), f"2 of the {SIDE**2} points")


def test_a_patterns_placeholders_are_not_valid_and_a_dipoles_floor_is():
    theta, phi = np.meshgrid(np.arange(0, 181, 5), np.arange(0, 360, 10), indexing="ij")
    level = 20 * np.log10(np.maximum(np.sin(np.radians(theta)), 1e-10))

    def opened(level):
        rows = "".join(f"{t},{p},{decibels:.3f}\n" for t, p, decibels in zip(theta.flat, phi.flat, level.flat))
        return nfff.read_pattern(io.BytesIO(f"theta_deg,phi_deg,gain_dbi\n{rows}".encode()), frequency=1e9)

    assert opened(level).valid.all()
    with pytest.warns(nfff.TrustWarning, match="placeholder"):
        assert not opened(np.where(theta > 120, -200, level)).valid.sel(theta=slice(121, None)).any()
