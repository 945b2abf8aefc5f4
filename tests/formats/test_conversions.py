"""Patterns through each format and through `nfff convert`, and each public sample through the manual's line for it."""

import shlex

import pytest
import xarray as xr

import nfff_core as nfff
from far_field_files import ANTENNA
from helpers import FREQUENCY, ROOT, worst
from nfff_core import simulation as sim

pytestmark = pytest.mark.shared_fits
SUFFIXES = [".cut", ".sph", ".ffe", ".ffs", ".ffd"]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_pattern_of_two_frequencies_survives_each_format_and_serves_as_a_probe(suffix, tmp_path):
    probe = sim.huygens_sources(FREQUENCY, (0.1, 0.2, -0.1))
    pattern = xr.concat([probe.far_field(6), ANTENNA.far_field(6).assign_coords(frequency=[4e8])], "frequency")
    nfff.write_pattern(pattern, tmp_path / f"pattern{suffix}")
    path = (tmp_path / f"pattern{suffix}").rename(tmp_path / "no suffix")
    assert nfff.error_level(nfff.read_pattern(path), pattern).max() < -120
    assert (
        worst(nfff.transform(sim.measure(ANTENNA, sim.spherical_grid(3, 10), probe=probe), probe=path), ANTENNA) < -80
    )


def test_convert_keeps_directions_and_invents_none(command, tmp_path):
    source, out = tmp_path / "in.csv", tmp_path / "out.csv"
    nfff.write_pattern(ANTENNA.far_field(theta=range(-40, 41, 2), phi=[0, 45, 90]), source)
    assert command("convert", source, tmp_path / "a.cut")[0] == command("convert", tmp_path / "a.cut", out)[0] == 0
    xr.testing.assert_allclose(nfff.read_pattern(out), nfff.read_pattern(source))
    assert command("convert", source, out, "--step", 5)[0] == 0
    regridded = nfff.read_pattern(out)
    assert (regridded.theta.max(), regridded.phi.values.tolist(), regridded.valid.all()) == (
        40,
        [0, 45, 90, 180, 225, 270],
        True,
    )
    nfff.write_pattern(ANTENNA.far_field(theta=range(0, 91, 5), step=5), source)
    assert "--pad" in command("convert", source, tmp_path / "a.sph")[2]
    assert "cannot mark what is not valid" in command("convert", source, tmp_path / "a.sph", "--pad")[2]
    assert command("convert", source, out, "--time-convention", "-iwt")[0] == 0
    xr.testing.assert_allclose(nfff.read_pattern(out).e_phi, nfff.read_pattern(source).e_phi.conj())


def test_the_manuals_line_for_each_kind_of_sample_opens_it(command, reference_data, tmp_path):
    """docs/formats.md gives the options for each kind; every sample of that kind is converted with them."""
    manual = (ROOT / "docs/formats.md").read_text()
    for pattern, options in {
        "aalborg-range/*.CSV": '--frequency 10GHz --distance 2.75 --columns "theta=Step deg,phi=Scan deg"',
        "cst/*.txt": "--frequency 10GHz --distance 5",
        "feko/*.efe": "--frequency 1GHz",
        "grasp/*farfield.cut": "--frequency 9GHz,10GHz,11GHz",
        "grasp/*nearfield.cut": "--frequency 9GHz,10GHz,11GHz --surface spherical --distance 3",
        "grasp/*.grd": "--length-unit mm --distance 10mm",
        "hfss/*.csv": "--frequency 60GHz --distance 60mm",
        "hfss/*.nfd": "--field-axes x,-z,y",
        "hfss/*.fld": "--frequency 2.48GHz",
        "grasp-conical/*.cut": "--frequency 9GHz,10GHz,11GHz",
        "matlab/*.mat": "--steps x=22mm,y=22mm --distance 88mm --block 3 --frequency 5.3GHz "
        "--columns ex=comp_x_measurement,ey=comp_y_measurement",
        "printer-scanner/*.json": "--polarization x",
        "msi/*.msi": "",
        "satimo/*.trx": "",
        "lens-horn/*.txt": "--polarization x",
        "ticra/*.cut": "--frequency 1GHz",
        "xband-horn/*.mat": "--length-unit cm --distance 130mm --polarization y",
        "*/*.ff?": "",
        "*/*.sph": "",
    }.items():
        paths = list((reference_data / "files").glob(pattern))
        assert paths and options in manual
        for path in paths:
            assert command("convert", path, tmp_path / "out.nc", *shlex.split(options))[::2] == (0, ""), path
