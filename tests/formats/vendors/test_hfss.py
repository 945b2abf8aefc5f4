"""HFSS's field grids, near fields and far fields, the last through Ansys's reader."""

import json
import sys
from unittest import mock

import numpy as np
import pytest

import nfff_core as nfff
from far_field_files import ANTENNA, file
from helpers import FREQUENCY, quietly, rows
from vendor_files import assert_holds_its_near_field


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


@pytest.mark.filterwarnings("ignore")
def test_ansys_own_reader_finds_the_field_in_our_ffd(tmp_path, monkeypatch):
    # Its module for 3-D plots wants PyVista, which the reader does not use.
    monkeypatch.setitem(sys.modules, "ansys.aedt.core.visualization.plot.pyvista", mock.Mock())
    from ansys.aedt.core.visualization.advanced.farfield_visualization import FfdSolutionData

    nfff.write_pattern(ANTENNA.far_field(theta=range(0, 181, 10), phi=range(0, 360, 15)), tmp_path / "a.ffd")
    powers = {f"{name}_power": {str(FREQUENCY): 1.0} for name in ("incident", "accepted", "radiated")}
    about = {"element_pattern": {"a": {"file_name": "a.ffd", "location": [0, 0, 0], **powers}}, "touchstone_file": ""}
    (tmp_path / "a.json").write_text(json.dumps(about | {"model_info": {}, "variation": ""}))
    ansys_field = FfdSolutionData(str(tmp_path / "a.json")).combine_farfield()
    exact = ANTENNA.far_field(theta=ansys_field["Theta"], phi=ansys_field["Phi"]).isel(frequency=0)
    np.testing.assert_allclose([ansys_field["rETheta"], ansys_field["rEPhi"]], [exact.e_theta, exact.e_phi], rtol=1e-7)


@pytest.mark.shared_fits
def test_fields_in_another_frame_than_their_positions_draw_a_warning(reference_data):
    path = reference_data / "files/hfss/near_field.nfd"
    warning_texts = [" ".join(quietly(nfff.read_scan(path, field_axes=axes)).warnings) for axes in (None, "x,-z,y")]
    assert ["--field-axes" in text for text in warning_texts] == [True, False]
