"""NEC-2's listings, as nec2c prints them."""

import shutil
import subprocess

import pytest

import nfff_core as nfff
from gridded_readings import file_of
from helpers import quietly


@pytest.fixture(scope="module")
def listing(tmp_path_factory):
    """Of a tilted half-wave dipole off the origin: near fields on a sphere, and the pattern at a range of 10 m."""
    if not shutil.which("nec2c"):
        pytest.skip("nec2c is not installed")
    folder = tmp_path_factory.mktemp("nec")
    cards = "CE\nGW 1 11 0.1 0 -0.2 0.3 0.1 0.22 0.001\nGE 0\nEX 0 1 6 0 1 0\nFR 0 1 0 0 300 0\n"
    cards += "NE 1 1 24 6 2 0 7.5 0 15 15\nNE 1 1 24 6 2 0 97.5 0 15 15\nRP 0 19 36 1000 0 0 10 10 10\nEN\n"
    (folder / "a.nec").write_text(cards)
    subprocess.run(["nec2c", "-i", "a.nec", "-o", "a.out"], cwd=folder, check=True)
    return folder / "a.out"


def test_necs_near_field_gives_the_pattern_in_the_same_listing(listing, command, tmp_path):
    pattern = nfff.read_pattern(listing)
    assert nfff.figures(pattern).directivity_dbi.item() == pytest.approx(2.15, abs=0.03)
    assert nfff.error_level(quietly(nfff.read_scan(listing)).far_field(10), pattern).max() < -50
    assert command("convert", listing, tmp_path / "a.cut")[0] == 0
    text = listing.read_text()
    with pytest.raises(nfff.InputError, match="should hold 11 numbers"):
        nfff.read_pattern(file_of(text[: text.rindex("LINEAR")]))
