"""Full disks, outputs that another program holds, and two runs to one output."""

import errno
import gc
import io
import signal
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import nfff_core as nfff
from helpers import FREQUENCY, ROOT, cloud, scan_of, worst
from nfff_core import simulation as sim

ANTENNA = cloud(0.3)


@pytest.fixture
def sweep(tmp_path, monkeypatch):
    """The name of a scan of three frequencies in the working folder."""
    monkeypatch.chdir(tmp_path)
    scan = scan_of(ANTENNA, sim.spherical_grid(2, 15))
    scans = [scan.assign_coords(frequency=[FREQUENCY + shift]) for shift in (0, 10, 20)]
    nfff.write_scan(xr.concat(scans, "frequency", data_vars="minimal"), "scan.nc")
    return "scan.nc"


def listing():
    return sorted(path.name for path in Path().iterdir())


def assert_right(path):
    pattern = nfff.read_pattern(path).isel(frequency=[0])
    assert nfff.error_level(pattern, ANTENNA.far_field(theta=pattern.theta, phi=pattern.phi)).max() < -60


@contextmanager
def room_for(size):
    """No file can grow past `size` bytes, as under ulimit -f."""
    resource = pytest.importorskip("resource")
    before, writes_bytecode = resource.getrlimit(resource.RLIMIT_FSIZE), sys.dont_write_bytecode
    sys.dont_write_bytecode = True
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)  # As Python starts, whatever a library has set since.
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
        sys.dont_write_bytecode = writes_bytecode


@pytest.mark.parametrize(("name", "size"), [("out.nc", 0), ("out.nc", 40e3), ("out.nc", 200e3), ("out.csv", 200e3)])
def test_a_full_disk_is_one_message_and_making_room_mends_it(sweep, command, name, size):
    Path(name).write_text("earlier")
    with room_for(int(size)):
        status, _, error = command("transform", sweep, "-o", name, "--step", 5)
    assert (status, error.count("\n"), "Make room" in error, Path(name).read_text()) == (2, 1, True, "earlier")
    assert command("transform", sweep, "-o", name, "--step", 30)[0] == 0
    assert listing() == [name, sweep]
    assert_right(name)


def test_a_solution_is_whole_or_refused_wherever_the_disk_fills(tmp_path):
    solution, path = nfff.transform(scan_of(ANTENNA, sim.spherical_grid(2, 15))), tmp_path / "solution.nc"
    nfff.write_solution(solution, path)
    for size in np.linspace(1, path.stat().st_size - 1, 3).astype(int):
        with room_for(size), pytest.raises(nfff.InputError, match="Make room"):
            nfff.write_solution(solution, path)
    assert worst(nfff.read_solution(path), ANTENNA) < -60


def test_a_full_disk_under_the_printed_output_is_one_message(command, monkeypatch):
    def full(text):
        raise OSError(errno.ENOSPC, "")

    monkeypatch.setattr(sys.stdout, "write", full)
    status, _, error = command("study", "--list")
    assert (status, "Make room" in error) == (2, True)


@pytest.mark.parametrize(
    "arguments",
    [
        "transform absent.csv -o held.csv",
        "transform absent.csv -o free.csv --solution held.nc",
        "transform absent.csv -o free.csv --save-mapping held.json",
        "figures absent.csv -o held.csv",
        "plot absent.csv -o held.pdf",
        "extract absent.csv -o held.csv",
        "uncertainty absent.nc -o held.csv",
        "currents absent.nc -o free.vtk --pattern held.csv",
        "image absent.csv --size 1 -o held.nc",
        "convert absent.csv held.csv",
        "plan --frequency none -o held.csv",
    ],
)
def test_an_output_that_is_open_elsewhere_is_refused_before_the_input_is_read(
    arguments, command, tmp_path, monkeypatch
):
    def as_on_windows(path, target, replace=Path.replace):
        if Path(target).stem == "held":
            raise PermissionError(errno.EACCES, "")
        return replace(path, target)

    monkeypatch.chdir(tmp_path)
    Path(held := next(word for word in arguments.split() if "held" in word)).write_text("earlier")
    monkeypatch.setattr(Path, "replace", as_on_windows)
    status, _, error = command(*arguments.split())
    assert (status, held in error, "open in Excel" in error, listing()) == (2, True, True, [held])


@pytest.mark.parametrize("moment", ["checking", "writing"])
def test_two_runs_to_one_output_both_end_and_leave_no_parts(sweep, moment):
    others = []

    def meanwhile(fraction, message):
        if message.startswith(moment) and not others:
            others.append(nfff.transform_file(sweep, "out.csv", step=30, modes=6, workers=1))

    nfff.transform_file(sweep, "out.csv", step=30, workers=1, progress=meanwhile)
    assert others and listing() == ["out.csv", sweep]
    assert_right("out.csv")


def test_a_netcdf_file_with_damaged_attributes_leaves_no_half_built_reader(monkeypatch):
    data, unraisable = (ROOT / "tests/files/v1-scan.nc").read_bytes(), []
    monkeypatch.setattr(sys, "unraisablehook", unraisable.append)
    start = data.index(b"OHDR") + 40
    with pytest.raises(nfff.InputError, match="damaged"):
        nfff.read_scan(io.BytesIO(data[:start] + bytes(40) + data[start + 40 :]))
    gc.collect(1)
    assert not unraisable
