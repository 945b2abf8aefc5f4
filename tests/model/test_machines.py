"""Other people's machines: their consoles, thread settings, caches and containers' limits."""

import os
import subprocess
import sys
from functools import partial

import pytest

from helpers import ROOT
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
