"""A scan's further columns follow its readings through reading, merging, selection and saving."""

import numpy as np
import pytest

import nfff_core as nfff
from helpers import scan_of, setup
from nfff_core.fields.readings import Readings
from nfff_core.model.basics import no_progress
from nfff_core.model.scan import Sweep
from nfff_core.run.options import settings_from
from nfff_core.run.transformation import Run


def table(path, rows, header="x_m,y_m,z_m,ex_re,ex_im,Time (s),Operator"):
    path.write_text("\n".join(["# frequency_hz = 3e8", header, *(",".join(map(str, row)) for row in rows)]))
    return path


ROWS = [(index % 5, index // 5, 3, 1, index, 10 * index, "=A1" if index else "left hand") for index in range(25)]


@pytest.mark.parametrize("suffix", [".csv", ".nc"])
def test_further_columns_survive_reading_merging_and_saving(tmp_path, suffix):
    later = [(*row[:5], row[5] + 1000, row[6]) for row in reversed(ROWS)]
    second = table(tmp_path / "y.csv", later, "x_m,y_m,z_m,ey_re,ey_im,Time (s),Operator")
    scan = nfff.read_scan([table(tmp_path / "x.csv", ROWS), second])
    assert scan.time_s.dims == ("point", "channel")
    assert scan.time_s.values.tolist() == [[10 * index, 10 * index + 1000] for index in range(25)]
    assert scan.operator.values.tolist() == [row[6] for row in ROWS]
    nfff.write_scan(scan, tmp_path / f"scan{suffix}")
    assert suffix == ".nc" or ",=A1" not in (tmp_path / "scan.csv").read_text()
    before, after = (Readings.of(source) for source in (scan, nfff.read_scan(tmp_path / f"scan{suffix}")))
    assert {name: column.tolist() for name, column in after.further.items()} == {
        name: column.tolist() for name, column in before.further.items()
    }


def test_a_further_column_may_vary_with_frequency_or_be_in_one_file_alone(tmp_path):
    header = "x_m,y_m,z_m,ex_re,ex_im,time_s,Operator,frequency_hz"
    rows = [(*row[:5], row[5] + turn, row[6], 3e8 * turn) for row in ROWS for turn in (1, 2)]
    scan = nfff.read_scan(table(tmp_path / "both.csv", rows, header))
    assert (scan.time_s.dims, scan.operator.dims) == (("frequency", "point"), ("point",))
    assert scan.time_s.values[:, 3].tolist() == [31, 32]
    bare = table(tmp_path / "bare.csv", [(row[0] + 9, *row[1:5]) for row in ROWS], "x_m,y_m,z_m,ex_re,ex_im")
    joined = nfff.read_scan([table(tmp_path / "x.csv", ROWS), bare])
    assert (joined.time_s.notnull().values.tolist(), joined.operator.values[-1]) == ([True] * 25 + [False] * 25, "")


def test_a_variable_that_a_user_adds_follows_its_readings_through_selection_and_is_never_read_as_a_role(tmp_path):
    scan = scan_of(*setup("planar")[:2])
    scan = scan.assign(x_mm=scan.position.sel(axis="x", drop=True) * 7)
    used = Run(Sweep.of(scan), settings_from({"trim": 2, "thin": 0.5}), no_progress).task(0).prepared()[0].used
    assert used.values.size < scan.value.size / 2
    np.testing.assert_array_equal(used.further["x_mm"], 7 * used.points[used.point_of, 0])
    nfff.write_scan(scan, tmp_path / "scan.csv")
    again = nfff.read_scan(tmp_path / "scan.csv")
    np.testing.assert_allclose(again.x_mm_column, 7 * again.position.sel(axis="x"))
