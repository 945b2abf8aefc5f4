"""Other people's machines, and scans that would fill any machine."""

import os
import subprocess
import sys
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import nfff_core as nfff
from helpers import FREQUENCY, ROOT, beam, quietly, scan_of, setup, worst
from nfff_core import simulation as sim
from nfff_core.corrections.options import GROUND
from nfff_core.formats.files import reading_threads
from nfff_core.model import limits
from nfff_core.numerics import threads


def python(code, **environment):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, env=os.environ | environment, cwd=ROOT)
    assert done.returncode == 0, done.stderr.decode(errors="replace")
    return done.stdout


def test_a_console_without_greek_spells_it_out():
    code = "from nfff_core.cli.terminal import write_any_text; write_any_text(); print('\\u03bb \\u03b8 \\u22123 \\xb1 \\u4e2d')"
    assert python(code, PYTHONIOENCODING="cp1252").strip() == b"lambda theta -3 \xb1 ?"


@pytest.mark.parametrize("value", ["2,1", "", "many", "-1"])
def test_any_value_of_omp_num_threads(value):
    code = "import nfff_core, ducc0, numpy; print(ducc0.fft.c2c(numpy.ones((64, 64)), nthreads=2)[0, 0].real)"
    assert float(python(code, OMP_NUM_THREADS=value)) == 4096


def test_numba_works_with_nowhere_to_keep_its_code():
    code = (
        "from numba.core.caching import CacheImpl; CacheImpl._locator_classes = []\n"
        "from nfff_core.fields.multilevel import kernels\n"
        "from helpers import figure\n"
        "import helpers; print(kernels._compiled(helpers.figure).stats.cache_path)"
    )
    assert python(code, PYTHONPATH=str(ROOT / "tests/support")).strip() == b"None"


def test_the_memory_is_known_without_sysconf_and_under_a_parents_limit(monkeypatch, tmp_path):
    known = limits.machine_memory()
    monkeypatch.delattr(os, "sysconf_names")
    monkeypatch.setattr(os, "sysconf", lambda name: int(name))
    assert limits.machine_memory() == pytest.approx(known, rel=0.05)
    for name, text in {
        "proc/self/cgroup": "0::/batch/job7\n",
        "sys/fs/cgroup/batch/memory.max": "2000000000\n",
        "sys/fs/cgroup/batch/job7/memory.max": "max\n",
    }.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert limits._container_limit(tmp_path) == 2e9


@pytest.mark.parametrize(
    ("groups", "quotas", "cores"),
    [
        ("0::/batch/job 7", {"batch/cpu.max": "150000 100000", "batch/job 7/cpu.max": "max 100000"}, 2),
        ("0::/", {"cpu.max": "20000 100000"}, 1),
        ("0::/", {"cpu.max": "max 100000"}, 64),
        (
            "3:cpu,cpuacct:/docker/ab",
            {"cpu,cpuacct/cpu.cfs_quota_us": 400000, "cpu,cpuacct/cpu.cfs_period_us": 100000},
            4,
        ),
        ("4:memory:/a\n1:cpu:/b", {"cpu/a/cpu.cfs_quota_us": 100000, "cpu/a/cpu.cfs_period_us": 100000}, 64),
        ("1:cpu:/", {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000}, 64),
    ],
)
def test_workers_and_threads_heed_a_containers_cpu_quota(groups, quotas, cores, monkeypatch, tmp_path):
    for name, text in ({"proc/self/cgroup": groups} | {f"sys/fs/cgroup/{at}": quotas[at] for at in quotas}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(limits, "_container_cores", partial(limits._container_cores, tmp_path))
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: range(64), raising=False)
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "environ", {})
    assert (threads.cores(), reading_threads()) == (cores, min(cores, 8))
    threads.settle_thread_count()
    assert os.environ.get("OMP_NUM_THREADS", "64") == str(cores)


@pytest.mark.parametrize(
    ("ground", "options", "advice"),
    [
        (-250, {}, "-250mm"),
        (-25, {"radius": 1}, "-25cm"),
        (-250, {"sphere": (0, 0, 0, 0.2)}, "-250mm"),
        (0.25, {}, "-0.25m"),
    ],
)
def test_a_floor_in_the_wrong_unit_or_sign_is_told_the_right_one(ground, options, advice):
    pair = sim.electric_dipoles(FREQUENCY, [(0, 0, 0), (0, 0, -0.5)], [(0, 0, 1e-3)] * 2)
    grid = sim.spherical_grid(1, 15, theta_max=75)
    grid = replace(grid, surface=type(grid.surface)((0, 0, -0.25))).displaced(np.array([np.radians(7.5), 0, 0]))
    scan = scan_of(pair, grid)
    with pytest.raises(nfff.InputError, match=f"did you mean .*--ground {advice}\\b"):
        nfff.transform(scan, ground=ground, **options)
    assert worst(quietly(scan, ground=GROUND.kind.parsed(advice, "--ground")), pair, (0, 80)) < -45


def test_a_floor_that_really_is_far_below_takes_the_shape_that_is_advised():
    pair = sim.electric_dipoles(FREQUENCY, [(0, 0, 0), (0, 0, -6.4)], [(0, 0, 1e-3)] * 2)
    scan = scan_of(pair, sim.spherical_grid(1, 15))
    with pytest.raises(nfff.InputError, match="shape with --box"):
        nfff.transform(scan, ground=-3.2)
    assert worst(nfff.transform(scan, ground=-3.2, box=(-0.15,) * 3 + (0.15,) * 3), pair, (0, 89)) < -50


@pytest.mark.parametrize("factor", [100, 1000])
@pytest.mark.parametrize("geometry", ["planar", "cylindrical"])
def test_millimetres_taken_for_metres_are_refused_at_once(geometry, factor):
    scan = scan_of(*setup(geometry, 0)[:2])
    with pytest.raises(nfff.InputError, match=r"wavelengths apart.*length unit"):
        nfff.transform(scan.assign(position=scan.position * factor))


def test_a_lens_keeps_its_time_convention_and_a_mirrored_array_does_not():
    array = sim.planar_array(FREQUENCY, (16, 16), taper=30)
    focus = np.exp(2j * np.pi * np.hypot(np.hypot(*array.positions.T[:2]), 6))[:, None]
    lens = type(array)(FREQUENCY, array.positions, array.electric * focus, array.magnetic * focus)
    focused, spread = (scan_of(one, sim.planar_grid(3, 20, 0.45)) for one in (lens, beam()))
    scans = focused, spread.assign(value=spread.value.conj())
    assert ["time-convention" in [one.code for one in quietly(scan, locate="off").findings] for scan in scans] == [
        False,
        True,
    ]


def test_no_measured_lens_horn_is_told_to_switch_its_convention(reference_data):
    for path in (reference_data / "files/lens-horn").glob("*.txt"):
        scan = nfff.read_scan(path, polarization="x").isel(frequency=slice(None, None, 5))
        solution = quietly(scan, center=(0, 0, -0.05), locate="off")
        assert not any("Switch --time-convention" in text for text in solution.warnings)


@pytest.mark.parametrize(
    ("spokes", "radii", "words"),
    [(8, np.arange(1, 40) / 8, "spokes"), (60, [3], "one circle"), (2, np.arange(1, 40) / 8, "one line")],
)
def test_a_refusal_says_what_the_samples_do_make(spokes, radii, words):
    places = np.outer(np.exp(2j * np.pi * np.arange(spokes) / spokes), radii).ravel()
    points = np.c_[places.real, places.imag, np.full(places.size, 2)]
    with pytest.raises(nfff.InputError, match=words):
        nfff.transform(nfff.make_scan(points, beam().near_field(points)[:, :2], np.eye(3)[:2], FREQUENCY))
