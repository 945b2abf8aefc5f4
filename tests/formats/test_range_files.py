"""Tables as measurement ranges wrote them give the patterns that they should."""

import numpy as np
import pytest

import nfff_core as nfff
from helpers import quietly

pytestmark = pytest.mark.shared_fits


def test_the_raw_listing_gives_the_pattern_of_the_tidied_scan(reference_data):
    options = {"frequency": 1e10, "distance": 2.75, "columns": {"theta": "Step deg", "phi": "Scan deg"}}
    raw = nfff.read_scan(reference_data / "files/aalborg-range/Flann16240-20_CBC_010000.CSV", **options)
    scans = raw, nfff.read_scan(reference_data / "cases/measured-horn/scan.csv")
    assert (
        nfff.error_level(*(nfff.transform(scan, radius=0.12, locate="off").far_field(5) for scan in scans)).max() < -150
    )


def test_the_lens_horns_two_planes_agree(reference_data):
    sizes = []
    for plane in ("00", "05"):
        scan = nfff.read_scan(reference_data / f"files/lens-horn/X-band_Plane_{plane}.txt", polarization="x")
        assert quietly(scan, center=(0, 0, -0.05), locate="off").far_field(30).sizes["frequency"] == 31
        scan = scan.sel(frequency=[1e10], method="nearest")
        pattern = quietly(scan, center=(0, 0, -0.05)).far_field(theta=range(21), step=5)
        sizes.append(np.hypot(abs(pattern.e_theta), abs(pattern.e_phi)).sel(frequency=1e10, method="nearest"))
    assert 20 * np.log10(abs(sizes[0] - sizes[1]).max() / sizes[0].max()) < -24
