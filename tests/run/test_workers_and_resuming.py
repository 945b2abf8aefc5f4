"""Several cores, a Dask cluster on this machine, streaming and resuming."""

import subprocess
import sys
import time
import tracemalloc

import numpy as np
import psutil
import pytest
import xarray as xr

import nfff_core as nfff
from helpers import FREQUENCY, ROOT, cloud, quietly, scan_of
from nfff_core import simulation as sim
from nfff_core.studies import Experiment, registry, sweep

pytestmark = pytest.mark.xdist_group("scale")


def broadband(count, grid):
    single, frequencies = scan_of(cloud(0.4), grid), FREQUENCY * np.linspace(1, 1.002, count)
    values = single.value.values * np.exp(1j * np.arange(count))[:, None, None]
    return nfff.make_scan(single.position.values, values, single.pol.values, frequencies, channels=["etheta", "ephi"])


@pytest.fixture(scope="module")
def scan():
    return broadband(8, sim.random_errors(sim.spherical_grid(3, 12), 0.3, angle=1))


@pytest.fixture(scope="module")
def client():
    from distributed import Client, LocalCluster

    with (
        LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster,
        Client(cluster) as client,
    ):
        yield client


def interrupt(fraction, message):
    if fraction > 0.345:
        raise KeyboardInterrupt


def same(dataset, other):
    xr.testing.assert_allclose(dataset, other[list(dataset)], rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("where", ["threads", "cluster"])
def test_frequencies_realisations_and_sweeps_equal_the_serial_ones(where, scan, client, monkeypatch):
    place = {"workers": 2} if where == "threads" else {"client": client}
    same(*(nfff.transform(scan, probe="huygens", **placement).far_field(10) for placement in (place, {"workers": 1})))
    noisy = sim.add_noise(scan.isel(frequency=[0]), 50)
    for options in ({}, {"box": (-0.3, -0.3, -0.3, 0.3, 0.3, 0.3), "realizations": 4}):
        same(
            *(
                nfff.transform(noisy, snr="auto", phase_error=0.1, **options, **placement).far_field(10)
                for placement in (place, {"workers": 1})
            )
        )
    monkeypatch.setitem(registry.ANTENNAS, "loop", None)
    nfff.studies.register_antenna("loop", "Loop", lambda e: sim.magnetic_dipoles(e.frequency), facing="x")
    experiment, axes = Experiment(antenna="loop", angle_step=20), {"chi_r": [0.1, 0.3], "modes": [3, 90]}
    same(*(sweep(experiment, axes, **placement).drop_vars("problem") for placement in (place, {"workers": 1})))


def test_a_refusal_in_a_worker_is_one_message(scan, client, command, tmp_path):
    nfff.write_scan(scan, tmp_path / "scan.nc")
    for place in (("--workers", 2), ("--scheduler", client.scheduler.address)):
        status, _, error = command("transform", tmp_path / "scan.nc", "-o", tmp_path / "out.nc", "--modes", 90, *place)
        assert (status, "Too few samples" in error, [path.name for path in tmp_path.iterdir()]) == (
            2,
            True,
            ["scan.nc"],
        )


def test_a_worker_that_is_ended_midway_costs_no_result(scan, client):
    workers = [psutil.Process(pid) for pid in client.run(lambda: __import__("os").getpid()).values()]

    def end_one(fraction, message):
        if 0.2 < fraction < 0.9 and len(workers) == 2:
            workers.pop().kill()

    solution = nfff.transform(scan, client=client, progress=end_one)
    assert len(workers) == 1
    same(solution.far_field(10), nfff.transform(scan, workers=1).far_field(10))


def test_a_lot_on_a_cluster_survives_a_lost_worker_and_needs_no_shared_disk(client, tmp_path, monkeypatch):
    """The workers have another working folder, so the job's relative paths lead nowhere there."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("nfff_core.jobs.index_page.embedded", lambda *_: "")
    antennas = [cloud(0.1 * size) for size in (1, 3)]
    for number, antenna in enumerate(antennas):
        nfff.write_scan(sim.add_noise(scan_of(antenna, sim.spherical_grid(2, 20)), 70), f"scan_sn{number}.csv")
    (tmp_path / "job.toml").write_text('scans = "scan_{unit}.csv"\n[limits]\ndirectivity_dbi = { min = 0 }')
    client.wait_for_workers(2, timeout=60)
    workers = {address: psutil.Process(pid) for address, pid in client.run(lambda: __import__("os").getpid()).items()}

    def end_a_busy_one(fraction, message):
        if len(workers) == 2 and (busy := [address for address, tasks in client.processing().items() if tasks]):
            workers.pop(busy[0]).kill()

    table = nfff.run_job("job.toml", "out", client=client, progress=end_a_busy_one)
    exact = [nfff.figures(antenna.far_field(3)).directivity_dbi.item() for antenna in antennas]
    assert len(workers) == 1 and table.directivity_dbi.tolist() == pytest.approx(exact, abs=0.01)
    assert set(table.verdict) == {"pass"} and len(list(tmp_path.glob("out/reports/sn?.html"))) == 2


@pytest.mark.parametrize("name", ["out.nc", "out.csv"])
def test_an_interrupted_run_resumes_unless_its_settings_changed(scan, command, tmp_path, name):
    nfff.write_scan(scan, tmp_path / "scan.nc")
    for options, resumes in (((), True), (("--modes", 9), False)):
        with pytest.raises(KeyboardInterrupt):
            nfff.transform_file(tmp_path / "scan.nc", tmp_path / name, progress=interrupt)
        damaged = next((tmp_path / f"{name}.parts").iterdir())
        damaged.write_bytes(damaged.read_bytes()[:500])
        status, out, _ = command("transform", tmp_path / "scan.nc", "-o", tmp_path / name, "--step", 15, *options)
        assert (status, "Resumed   with 2 of 8" in out) == (0, resumes)
        same(nfff.read_pattern(tmp_path / name), nfff.transform(scan, modes=None if resumes else 9).far_field(15))
        assert sorted(path.name for path in tmp_path.iterdir()) == [name, "scan.nc"]


def test_a_killed_process_resumes(scan, command, tmp_path):
    nfff.write_scan(broadband(16, sim.random_errors(sim.spherical_grid(3, 12), 0.3)), tmp_path / "scan.nc")
    arguments = ["transform", tmp_path / "scan.nc", "-o", tmp_path / "out.nc", "--step", "30"]
    with subprocess.Popen([sys.executable, "-m", "nfff_core.cli", *arguments]) as process:
        while process.poll() is None and len(list(tmp_path.glob("*.parts/*.npz"))) < 8:
            time.sleep(0.02)
        process.kill()
    assert not (tmp_path / "out.nc").exists() and "Resumed" in command(*arguments)[1]


def test_a_streamed_scan_is_never_all_in_memory(tmp_path):
    peaks, scan_in_memory = [], broadband(24, sim.spherical_grid(3, 2))
    for count in (3, 24):
        nfff.write_scan(scan_in_memory.isel(frequency=slice(count)), tmp_path / "scan.nc")
        tracemalloc.start()
        nfff.transform_file(tmp_path / "scan.nc", tmp_path / "out.nc", step=2, workers=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 0.25 * scan_in_memory.value.nbytes


def test_finished_frequencies_outlast_a_refusal_and_a_run_on_others(scan, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    nfff.write_scan(scan, "scan.nc")
    with pytest.raises(KeyboardInterrupt):
        nfff.transform_file("scan.nc", "out.nc", progress=interrupt)
    assert command("transform", "scan.nc", "-o", "out.nc", "--modes", 90)[0] == 2
    assert (
        nfff.transform_file("scan.nc", "out.nc", step=30, frequency=scan.frequency.values[-2:]).sizes["frequency"] == 2
    )
    assert "Resumed   with 3 of 8" in command("transform", "scan.nc", "-o", "out.nc", "--step", 30)[1]


def test_a_scan_that_is_replaced_during_the_run_is_refused(scan, tmp_path):
    def replace_it(fraction, message):
        if fraction > 0.3:
            nfff.write_scan(scan.assign(value=2 * scan.value), tmp_path / "scan.nc")

    nfff.write_scan(scan, tmp_path / "scan.nc")
    with pytest.raises(nfff.InputError, match="changed during the run"):
        nfff.transform_file(tmp_path / "scan.nc", tmp_path / "out.nc", progress=replace_it)
    assert not (tmp_path / "out.nc").exists()


@pytest.mark.parametrize(
    ("name", "words"), [("out.sph", "whole sphere"), (300 * "x" + ".nc", "too long")], ids=["sph", "long"]
)
def test_an_output_that_cannot_work_is_refused_before_the_work(command, tmp_path, name, words):
    plane = nfff.read_scan(ROOT / "data/array-plane.csv")
    both = [plane.assign_coords(frequency=plane.frequency + shift) for shift in (0, 1e6)]
    nfff.write_scan(xr.concat(both, "frequency", data_vars="minimal"), tmp_path / "scan.nc")
    status, _, error = command("transform", tmp_path / "scan.nc", "-o", tmp_path / name)
    assert (status, words in error, [path.name for path in tmp_path.iterdir()]) == (2, True, ["scan.nc"])


def test_a_warning_from_reading_names_no_frequency(scan):
    with pytest.warns(nfff.TrustWarning, match="^3 rows were dropped"):
        nfff.transform(scan.isel(frequency=[0, 1]).assign_attrs(warnings="3 rows were dropped."))


@pytest.mark.parametrize("grid", [sim.planar_grid(3, 12, 0.07), sim.spherical_grid(3, 1.5)], ids=["plane", "sphere"])
def test_one_fit_on_two_threads_equals_the_serial_one(grid):
    scan = scan_of(cloud(0.4), sim.random_errors(grid, 0.2))
    assert scan.sizes["point"] > 25_000
    same(*(quietly(scan, workers=count, max_iterations=5, holdout=0).far_field(10) for count in (1, 2)))
