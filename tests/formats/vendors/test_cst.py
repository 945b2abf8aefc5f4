"""CST's far-field plots and far-field sources."""

import numpy as np
import pytest

import nfff_core as nfff
from far_field_files import ANTENNA, Z0, file
from helpers import FREQUENCY, rows
from vendor_files import assert_is_the_antenna


@pytest.mark.parametrize(
    ("total", "unit", "names", "form"),
    [
        ("V", "V", ("Theta", "Phi"), lambda size: size),
        ("E", "dB(uV/m)", ("Cross", "Copol"), lambda size: 20 * np.log10(size) + 120),
        ("Gain", "", ("Horiz", "Verti"), lambda size: size**2 * 2 * np.pi / Z0),
    ],
)
def test_csts_amplitudes_powers_and_ludwig_3(total, unit, names, form):
    parts = nfff.polarization(pattern := ANTENNA.far_field(30), "theta-phi" if "Phi" in names else "ludwig3")
    head = f"Theta [deg.] Phi [deg.] Abs({total} )[{unit}] " + "".join(
        f"Abs({n})[{unit}] Phase({n})[deg.] " for n in names
    )
    columns = [
        column
        for part in (parts.co.values, parts.cross.values)
        for column in (form(abs(part)), np.angle(part, deg=True))
    ]
    body = rows(*np.meshgrid(pattern.theta, pattern.phi, indexing="ij"), columns[0], *columns)
    assert_is_the_antenna(nfff.read_pattern(file(f"{head}\n------\n{body}"), frequency=FREQUENCY))


@pytest.mark.parametrize(("theta", "phi"), [(range(0, 91, 5), range(0, 360, 10)), (range(0, 85, 7), range(0, 360, 5))])
def test_our_ffs_covers_the_sphere(theta, phi, tmp_path, command):
    nfff.write_pattern(ANTENNA.far_field(theta=theta, phi=phi), tmp_path / "a.csv")
    assert "covers the sphere" in command("convert", tmp_path / "a.csv", tmp_path / "a.ffs")[2]
    table = np.array([line.split() for line in (tmp_path / "a.ffs").read_text().splitlines() if len(line) > 90], float)
    assert (*table[0, :2], *table[-1, :2]) == (0, 0, 360, 180) and not table[table[:, 1] > 91, 2:].any()
    assert_is_the_antenna(nfff.read_pattern(tmp_path / "a.ffs").sel(theta=slice(60)), -80)
