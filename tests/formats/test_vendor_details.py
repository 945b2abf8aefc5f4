"""The small print of other tools' formats."""

import io
import json
import sys
from unittest import mock

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import nfff_core as nfff
from helpers import FREQUENCY, K, cloud, rows
from nfff_core import simulation as sim

ANTENNA, TO_TICRA = cloud(0.5), 1 / np.sqrt(2 * 376.730313412)
ANGLES = np.arange(0, 360, 30)


def file(text):
    return io.BytesIO(text.encode())


def assert_is_the_antenna(pattern, level=-150):
    exact = ANTENNA.far_field(theta=pattern.theta, phi=pattern.phi, listed="direction" in pattern.dims)
    assert nfff.error_level(pattern, exact).max() < level


def assert_holds_its_near_field(scan):
    exact = np.einsum("pca,pa->pc", scan.pol, ANTENNA.near_field(scan.position.values))
    np.testing.assert_allclose(scan.value[0], exact, atol=1e-8 * abs(exact).max())


@pytest.mark.parametrize("repeated", [True, False])
@pytest.mark.parametrize("ending", ["1 2 2", "1 2", "1 2 3"])
def test_conical_cuts_on_both_poles_with_old_headers_and_an_empty_third_component(ending, repeated):
    text = ""
    for theta in (0, 60, 180):
        ring = ANTENNA.far_field(theta=[theta], phi=ANGLES * (not (repeated and theta % 180 == 0)))
        parts = [ring.e_theta.values, ring.e_phi.values, 0 * ring.e_phi.values][: 2 + ending.endswith("3")]
        text += f"Field data in cuts\n0.0 30.0 12 {theta} {ending}\n" + rows(*TO_TICRA * np.array(parts))
    assert_is_the_antenna(nfff.read_pattern(file(text), frequency=FREQUENCY))


def polar_rows(rho):
    """GRASP's rho, phi and z components round a circle on the plane z = 2."""
    turn = np.radians(ANGLES)
    x, y, z = ANTENNA.near_field(np.c_[rho * np.cos(turn), rho * np.sin(turn), 2 + 0 * turn]).T * TO_TICRA / K
    turn = turn * (rho > 0)
    return np.array([x * np.cos(turn) + y * np.sin(turn), y * np.cos(turn) - x * np.sin(turn), z])


def test_circular_cuts_and_a_rho_phi_grid_on_the_axis():
    known = {"frequency": FREQUENCY, "distance": 2, "length_unit": "m"}
    cuts = "".join(f"Field\n0.0 30.0 12 {rho} 1 2 3\n" + rows(*polar_rows(rho)) for rho in (0, 1))
    grid = "++++\n1\n1 1 3 2\n0 0\n0 0 1 330\n2 12 0\n" + rows(*np.stack([polar_rows(0), polar_rows(1)], -1))
    assert_holds_its_near_field(nfff.read_scan(file(cuts), surface="planar", **known))
    assert_holds_its_near_field(nfff.read_scan(file(grid), **known))


def test_the_three_conical_cuts_of_one_antenna_agree(reference_data):
    paths = sorted((reference_data / "files/grasp-conical").glob("*.cut"))
    first, *others = (nfff.read_pattern(path, frequency=1e10, block=1) for path in paths)
    assert len(others) == 2 and max(nfff.error_level(other, first).max() for other in others) < -80


def towards(kind, x, y):
    """TICRA's definition of each IGRID."""
    a, e = np.radians([x, y])
    r = np.hypot(a, e)
    return {
        1: (x / 100, y / 100, np.sqrt(1 - (x**2 + y**2) / 1e4)),
        4: (-np.sin(a) * np.cos(e), np.sin(e), np.cos(a) * np.cos(e)),
        5: (-a * np.sinc(r / np.pi), e * np.sinc(r / np.pi), np.cos(r)),
        6: (-np.sin(a), np.cos(a) * np.sin(e), np.cos(a) * np.cos(e)),
        7: (np.sin(e) * np.cos(a), np.sin(e) * np.sin(a), np.cos(e)),
        9: (np.sin(a) * np.cos(e), np.sin(e), np.cos(a) * np.cos(e)),
        10: (np.sin(a), np.cos(a) * np.sin(e), np.cos(a) * np.cos(e)),
    }[kind]


@pytest.mark.parametrize("kind", [1, 4, 5, 6, 7, 9, 10])
def test_each_igrid_with_rows_of_their_own_length_and_a_moved_centre(kind):
    scale = 0.01 if kind == 1 else 1
    text = f"++++\n1\n1 3 2 {kind}\n1 -1\n{-30 * scale} {10 * scale} {30 * scale} {40 * scale}\n7 4 1\n"
    for y, (first, count) in zip((0, 10, 20, 30), ((3, 0), (1, 7), (2, 4), (6, 2))):
        text += f"{first} {count}\n"
        if count:
            u, v, w = towards(kind, -20.0 + 10 * (first - 1 + np.arange(count)), np.full(count, y))
            exact = ANTENNA.far_field(theta=np.degrees(np.arccos(w)), phi=np.degrees(np.arctan2(v, u)), listed=True)
            parts = nfff.polarization(exact, "ludwig3")
            text += rows(parts.co.values * TO_TICRA, parts.cross.values * TO_TICRA)
    pattern = nfff.read_pattern(file(text), frequency=FREQUENCY)
    assert pattern.valid.sum() == 13
    assert_is_the_antenna(pattern)


@pytest.mark.parametrize(
    "header",
    [
        "FREQUENCY: start_frequency: 82.0 GHz, end_frequency: 112.0 GHz, number_of_frequencies: 3",
        "FREQUENCY: 82.0 GHz, 97000 MHz,\n 112.0 GHz",
        "FREQUENCY_NAME: band\nFREQUENCIES [GHz]:\n 0.82E+02 0.97E+02\n 0.112E+03",
    ],
)
def test_older_grid_headers(header):
    text = f"{header}\n++++\n1\n3 3 3 3\n" + "0 0\n" * 3 + ("-1 -1 1 1\n2 2 0\n" + "1 2 3 4 0 0\n" * 4) * 3
    assert nfff.read_scan(file(text), length_unit="mm", distance=0.01).frequency.values.tolist() == [82e9, 97e9, 112e9]


def test_hfss_swef_is_a_sph_with_a_frequency_line(tmp_path):
    nfff.write_pattern(ANTENNA.far_field(6), tmp_path / "a.sph")
    lines = (tmp_path / "a.sph").read_text().splitlines()
    header = ["HFSS", "Export", lines[2], "Text", *lines[4:8]]
    for second in (header, []):
        text = "\n".join([*header, f"Frequency {FREQUENCY}", *lines[8:], *second, "Frequency 4e8", *lines[8:]])
        assert nfff.read_solution(file(text)).report.frequency.size == 2
        assert_is_the_antenna(nfff.read_pattern(file(text), frequency=FREQUENCY), -120)


@pytest.mark.parametrize(
    ("total", "unit", "names", "form"),
    [
        ("V", "V", ("Theta", "Phi"), lambda size: size),
        ("E", "dB(uV/m)", ("Cross", "Copol"), lambda size: 20 * np.log10(size) + 120),
        ("Gain", "", ("Horiz", "Verti"), lambda size: size**2 * 2 * np.pi / 376.730313412),
    ],
)
def test_csts_amplitudes_powers_and_ludwig_3(total, unit, names, form):
    parts = nfff.polarization(pattern := ANTENNA.far_field(30), "theta-phi" if "Phi" in names else "ludwig3")
    head = f"Theta [deg.] Phi [deg.] Abs({total} )[{unit}] " + "".join(
        f"Abs({n})[{unit}] Phase({n})[deg.] " for n in names
    )
    columns = [
        one for part in (parts.co.values, parts.cross.values) for one in (form(abs(part)), np.angle(part, deg=True))
    ]
    body = rows(*np.meshgrid(pattern.theta, pattern.phi, indexing="ij"), columns[0], *columns)
    assert_is_the_antenna(nfff.read_pattern(file(f"{head}\n------\n{body}"), frequency=FREQUENCY))


def request(origin, turn, spherical=False):
    axes, grid = Rotation.from_euler("zy", turn, degrees=True).as_matrix().T, sim.spherical_grid(1, 60)
    field = ANTENNA.near_field(origin + grid.positions @ axes) @ axes.T
    names, places = ["X", "Y", "Z"], grid.positions.T
    if spherical:
        theta, phi, radius = grid.nominal.T
        names, places = ["Radius", "Theta", "Phi"], (radius, *np.degrees([theta, phi]))
        field = np.einsum("nca,na->nc", grid.surface.frame(theta, phi)[:, [2, 0, 1]], field)
    columns = [*names, *(f"{part}(E{name.lower()})" for name in names for part in ("Re", "Im"))]
    keys = zip(("Origin", "U-Vector", "V-Vector"), (origin, 2 * axes[0], axes[1]))
    head = (
        "".join(f"#{key}: {tuple(map(float, value))}\n" for key, value in keys) + f"#No. of X Samples: {len(field)}\n"
    )
    return (
        f"\n#Frequency: {FREQUENCY}\n{head}# "
        + " ".join(f'"{one}"' for one in columns)
        + "\n"
        + rows(*places, *field.T)
    )


def test_fekos_requests_are_joined_in_the_global_frame_and_one_alone_keeps_its_own():
    top, parts = "##File Type: Electric near field\n", [request((0, 0, 2), (0, 0)), request((3, 1, 0), (20, 50), True)]
    for source in (file(top + "".join(parts)), [file(top + part) for part in parts]):
        scan = nfff.read_scan(source)
        assert scan.sizes["point"] == 48
        assert_holds_its_near_field(scan)
    for alone in (nfff.read_scan(file(top + parts[1])), nfff.read_scan(file(top + "".join(parts)), block=2)):
        assert np.linalg.norm(alone.position, axis=1) == pytest.approx(1)
    with pytest.warns(nfff.TrustWarning, match="only the first"):
        nfff.read_scan(file(top + "".join(f"#Configuration Name: {name}" + part for name, part in zip("ab", parts))))


def test_the_length_unit_of_an_hfss_grid():
    points = np.array([(x, y, 2.0) for x in (-3, 0, 3) for y in (-1, 1)])
    limits, names = (
        "Grid Output Min: [-3000mm -1000mm 2000mm] Max: [3000mm 1000mm 2000mm]\n",
        'X, Y, Z, Complex Vector data "E"\n',
    )

    def opened(head, scale, **options):
        return nfff.read_scan(
            file(head + names + rows(*scale * points.T, *ANTENNA.near_field(points).T)), frequency=FREQUENCY, **options
        )

    for scan in (
        opened(limits, 1),
        opened(limits, 1000),
        opened(limits, 1000, length_unit="mm"),
        opened("", 100, length_unit="cm"),
    ):
        assert_holds_its_near_field(scan)
    with pytest.warns(nfff.TrustWarning, match="--length-unit mm was ignored"):
        assert_holds_its_near_field(opened(limits, 1, length_unit="mm"))


@pytest.mark.parametrize(("theta", "phi"), [(range(0, 91, 5), range(0, 360, 10)), (range(0, 85, 7), range(0, 360, 5))])
def test_our_ffs_covers_the_sphere(theta, phi, tmp_path, command):
    nfff.write_pattern(ANTENNA.far_field(theta=theta, phi=phi), tmp_path / "a.csv")
    assert "covers the sphere" in command("convert", tmp_path / "a.csv", tmp_path / "a.ffs")[2]
    table = np.array([line.split() for line in (tmp_path / "a.ffs").read_text().splitlines() if len(line) > 90], float)
    assert (*table[0, :2], *table[-1, :2]) == (0, 0, 360, 180) and not table[table[:, 1] > 91, 2:].any()
    assert_is_the_antenna(nfff.read_pattern(tmp_path / "a.ffs").sel(theta=slice(60)), -80)


@pytest.mark.filterwarnings("ignore")
def test_ansys_own_reader_finds_the_field_in_our_ffd(tmp_path, monkeypatch):
    # Its module for 3-D plots wants PyVista, which the reader does not use.
    monkeypatch.setitem(sys.modules, "ansys.aedt.core.visualization.plot.pyvista", mock.Mock())
    from ansys.aedt.core.visualization.advanced.farfield_visualization import FfdSolutionData

    nfff.write_pattern(ANTENNA.far_field(theta=range(0, 181, 10), phi=range(0, 360, 15)), tmp_path / "a.ffd")
    powers = {f"{name}_power": {str(FREQUENCY): 1.0} for name in ("incident", "accepted", "radiated")}
    about = {"element_pattern": {"a": {"file_name": "a.ffd", "location": [0, 0, 0], **powers}}, "touchstone_file": ""}
    (tmp_path / "a.json").write_text(json.dumps(about | {"model_info": {}, "variation": ""}))
    found = FfdSolutionData(str(tmp_path / "a.json")).combine_farfield()
    exact = ANTENNA.far_field(theta=found["Theta"], phi=found["Phi"]).isel(frequency=0)
    np.testing.assert_allclose([found["rETheta"], found["rEPhi"]], [exact.e_theta, exact.e_phi], rtol=1e-7)
