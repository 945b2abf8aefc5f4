"""An interrupted run of an earlier release is done again."""

import json
import shutil

import nfff_core as nfff
from helpers import FREQUENCY, ROOT
from nfff_core import simulation as sim


def test_work_that_the_first_release_left_is_done_again_and_cleared_away(tmp_path):
    """tests/files/v1-parts holds what it kept of this very scan when it was interrupted."""
    shutil.copytree(ROOT / "tests/files/v1-parts", tmp_path, dirs_exist_ok=True)
    report = nfff.transform_file(tmp_path / "scan.nc", tmp_path / "out.nc", step=30)
    assert report.method.values.tolist() == ["spherical"] * 2
    assert not (tmp_path / "out.nc.parts").exists()
    assert json.loads(nfff.read_pattern(tmp_path / "out.nc").settings)["method"] == "auto"
    exact = sim.electric_dipoles(FREQUENCY, (0, 0, 0.1), (1, 0, 0)).far_field(30)
    assert nfff.error_level(nfff.read_pattern(tmp_path / "out.nc", frequency=FREQUENCY), exact).max() < -80
