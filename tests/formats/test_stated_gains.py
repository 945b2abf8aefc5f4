"""The gains, powers and ground that files state, and their way through conversions."""

import re
import shutil
import subprocess
from itertools import pairwise

import numpy as np
import pytest

import nfff_core as nfff
from far_field_files import Z0, file, mesh
from helpers import quietly, rows

THETA, PHI = mesh(range(0, 181, 15), range(0, 361, 30))
DIRECTIVITY = 1.5 * np.sin(np.radians(THETA)) ** 2
"""A short dipole's."""
DIPOLE_DBI = 10 * np.log10(1.5)


def volts(watts):
    return np.sqrt(DIRECTIVITY * watts * Z0 / (2 * np.pi)) * 1j


def ffs(*powers, in_field=0.2):
    """With the radiated, accepted and stimulated power of each frequency, from 1 GHz up."""
    head = f"3.0\nFarfield\n{len(powers)}\n0 0 0\n0 0 1\n1 0 0\n"
    head += "".join(f"{a}\n{b}\n{c}\n{index}e9\n" for index, (a, b, c) in enumerate(powers, 1))
    return head + ("13 13\n" + rows(PHI, THETA, volts(in_field), 0j * PHI)) * len(powers)


def losses_db(pattern):
    """The gain and the realised gain below the dipole's directivity, for each frequency in turn."""
    figures = nfff.figures(pattern)
    return (DIPOLE_DBI - np.c_[figures.gain_dbi, figures.realized_gain_dbi]).ravel().tolist()


def decibels(*ratios):
    return pytest.approx(10 * np.log10(ratios), abs=0.02, nan_ok=True)


def test_a_far_field_source_keeps_its_volts_and_each_frequencys_losses():
    pattern = nfff.read_pattern(file(ffs((0.2, 0.4, 0.5), (0.2, 0.25, 1))))
    assert nfff.figures(pattern).radiated_power_w.values == pytest.approx(0.2, rel=1e-3)
    assert losses_db(pattern) == decibels(2, 2.5, 1.25, 5)
    assert losses_db(nfff.rotate(pattern.isel(frequency=[1]), "z", 40)) == decibels(1.25, 5)
    assert nfff.figures(pattern, efficiency=1).gain_dbi.values == pytest.approx(DIPOLE_DBI, abs=0.01)


def test_powers_on_another_scale_than_the_field_keep_their_ratios():
    with pytest.warns(nfff.TrustWarning, match="its header says 1 W"):
        assert losses_db(nfff.read_pattern(file(ffs((1, 2, 4), in_field=30)))) == decibels(2, 4)


@pytest.mark.parametrize("powers", [(0.2, 0.4, 0.5), (0.2, -1, 0.5)])
def test_gain_and_realised_gain_survive_a_chain_of_conversions(powers, command, tmp_path):
    (tmp_path / "0.ffs").write_text(ffs(powers))
    chain = [tmp_path / name for name in ("0.ffs", "1.csv", "2.nc", "3.ffs", "4.msi", "5.csv", "6.msi")]
    for source, target in pairwise(chain):
        assert command("convert", source, target)[::2] == (0, "")
    assert losses_db(nfff.read_pattern(chain[-1])) == decibels(
        *(watts / 0.2 if watts > 0 else np.nan for watts in powers[1:])
    )
    written = [line for line in chain[3].read_text().split("\n") if line and line[0] != "/"][6:9]
    assert [*map(float, written)] == pytest.approx(powers)


@pytest.mark.parametrize("suffix", [".cut", ".sph", ".ffd", ".ffe"])
def test_a_format_with_no_room_for_a_gain_says_so(suffix, command, tmp_path):
    (source := tmp_path / "a.ffs").write_text(ffs((0.2, 0.4, 0.5)))
    lost = "the realised gain" if suffix == ".ffe" else "the gain and the realised gain"
    target = tmp_path / f"a{suffix}"
    assert command("convert", source, target)[2].count(f"cannot hold {lost}.") == 1
    with pytest.warns(nfff.TrustWarning, match=f"cannot hold {lost}"):
        nfff.write_pattern(nfff.read_pattern(source), target)
    assert losses_db(nfff.read_pattern(target)) == decibels(2 if suffix == ".ffe" else np.nan, np.nan)


@pytest.mark.parametrize(
    ("quantity", "unit", "values", "watts", "losses"),
    [
        ("Grlz", "dBi", 10 * np.log10(DIRECTIVITY / 4 + 1e-20), 0.25, (np.nan, 4)),
        ("Gain", "", DIRECTIVITY / 2, 0.5, (2, np.nan)),
        ("Dir.", "", DIRECTIVITY, 1, (np.nan, np.nan)),
        ("P   ", "W/m2", 3 * DIRECTIVITY / (4 * np.pi), 3, (np.nan, np.nan)),
        ("P   ", "dB(mW/m2)", 10 * np.log10(3e3 * DIRECTIVITY / (4 * np.pi) + 1e-20), 3, (np.nan, np.nan)),
    ],
)
def test_each_of_csts_powers(quantity, unit, values, watts, losses):
    head = f"Theta [deg.] Phi [deg.] Abs({quantity})[{unit}] "
    head += "".join(f"Abs({name})[{unit}] Phase({name})[deg.] " for name in ("Theta", "Phi  "))
    nothing = np.full(PHI.size, -300 if "dB" in unit else 0)
    text = f"{head}\n----\n" + rows(THETA, PHI, values, values, 0 * PHI, nothing, 0 * PHI)
    pattern = nfff.read_pattern(file(text), frequency=1e9)
    assert nfff.figures(pattern).radiated_power_w.item() == pytest.approx(watts, rel=1e-3)
    assert losses_db(pattern) == decibels(*losses)


def test_gains_beside_a_field_in_a_table_are_used_or_named():
    def table(gain):
        names = "theta_deg,phi_deg,etheta_re,etheta_im,ephi_re,ephi_im,gain_linear,realized_gain_linear\n"
        return file(names + rows(THETA, PHI, volts(7), 0j * PHI, gain, DIRECTIVITY / 3, separator=","))

    assert losses_db(nfff.read_pattern(table(DIRECTIVITY / 2), frequency=1e9)) == decibels(2, 3)
    with pytest.warns(nfff.TrustWarning, match="gain does not follow its field"):
        assert losses_db(nfff.read_pattern(table(DIRECTIVITY**2), frequency=1e9)) == decibels(np.nan, 3)


def test_fekos_directivity_and_efficiency_give_the_gain():
    names = '"Theta" "Phi" "Re(Etheta)" "Im(Etheta)" "Re(Ephi)" "Im(Ephi)" "Directivity(Total)"'
    head = f"##File Type: Far field\n#Frequency: 1e9\n#No. of Theta Samples: 169\n#Efficiency: 0.8\n# {names}\n"
    text = head + rows(THETA, PHI, volts(7), 0j * PHI, 10 * np.log10(DIRECTIVITY + 1e-100))
    assert losses_db(nfff.read_pattern(file(text))) == decibels(1.25, np.nan)


def test_the_samples_have_the_gains_that_they_state(reference_data):
    feko, cst = (
        nfff.figures(nfff.read_pattern(next(reference_data.glob(f"files/*/*.{suffix}")))) for suffix in ("ffe", "ffs")
    )
    assert feko.gain_dbi.item() == pytest.approx(1.429, abs=0.005)
    assert (cst.gain_dbi - cst.realized_gain_dbi).item() == pytest.approx(10 * np.log10(0.5 / 0.4977762))


def monopole(folder, ground, requests="RP 0 19 13 1000 0 0 5 30"):
    """The listing of a quarter-wave monopole with a resistor at its foot, and the highest gain that it prints."""
    if not shutil.which("nec2c"):
        pytest.skip("nec2c is not installed")
    cards = f"CE\nGW 1 9 0 0 0 0 0 0.25 0.001\nGE 1\n{ground}\nLD 0 1 1 1 20 0 0\nEX 0 1 1 0 1 0\nFR 0 1 0 0 300 0\n"
    (folder / "a.nec").write_text(f"{cards}{requests}\nEN\n")
    subprocess.run(["nec2c", "-i", "a.nec", "-o", "a.out"], cwd=folder, check=True)
    gains = [float(line.split()[4]) for line in (folder / "a.out").read_text().split("\n") if "LINEAR" in line]
    return folder / "a.out", max(gains)


@pytest.mark.parametrize("ground", ["GN 1", "GN 0 0 0 0 13 0.005"])
def test_necs_gain_over_a_ground_survives_its_conversions(ground, command, tmp_path):
    listing, gain = monopole(tmp_path, ground)
    for name in ("a.csv", "a.msi", "a.ffs"):
        assert command("convert", listing, tmp_path / name)[0] == 0
        assert nfff.figures(nfff.read_pattern(tmp_path / name)).gain_dbi.item() == pytest.approx(gain, abs=0.05)
    figures = nfff.figures(nfff.read_pattern(tmp_path / "a.csv"))
    assert not figures.partial.item()
    if ground == "GN 1":
        efficiency = float(re.search(r"EFFICIENCY\s*=\s*(\S+)", listing.read_text())[1]) / 100
        assert figures.directivity_dbi.item() == pytest.approx(gain - 10 * np.log10(efficiency), abs=0.05)
    assert "over a ground" in command("convert", listing, tmp_path / "a.cut")[2]


def test_the_notes_on_a_nec_scan_lead_to_necs_gain(tmp_path):
    listing, gain = monopole(tmp_path, "GN 1", "NE 1 1 12 6 1.5 0 7.5 0 30 15\nRP 0 1 1 1000 90 0 0 0")
    scan = nfff.read_scan(listing)
    watts, height = (float(re.search(rf"--{flag} ([\d.]*\d)", scan.notes)[1]) for flag in ("accepted-power", "ground"))
    solution = quietly(scan, ground=height, locate="off")
    assert nfff.figures(solution, accepted_power=watts).gain_dbi.item() == pytest.approx(gain, abs=0.1)


def test_an_msi_files_front_to_back_ratio_is_that_of_its_horizontal_cut(tmp_path):
    theta, phi = mesh(range(0, 181, 3), range(0, 360, 10))
    size = np.exp(-(((theta - 99) / 15) ** 2)) * (0.55 + 0.45 * np.cos(np.radians(phi)))
    text = "theta_deg,phi_deg,gain_linear\n" + rows(theta, phi, size**2, separator=",")
    nfff.write_pattern(nfff.read_pattern(file(text), frequency=1e9), tmp_path / "a.msi")
    assert "FRONT_TO_BACK 20.0\n" in (tmp_path / "a.msi").read_text()
