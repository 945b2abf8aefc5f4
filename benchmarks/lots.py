"""Lots: what a unit costs, the memory of a large one, and the gain from a second core."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

import nfff_core as nfff
from benchmarks.harness import Figure, once
from nfff_core.jobs.finders import InFolder
from nfff_core.jobs.parallel import finish_units
from nfff_core.jobs.toml import read_job
from nfff_core.model.basics import no_progress

DATA = Path(__file__).parents[1] / "data"
_LIMITS = "[limits]\nside_lobe_db = { max = -10 }\nerror_db = { max = -40 }"


@contextmanager
def lot_of(example: str, count: int, options: str = "") -> Iterator[Path]:
    """The job of a lot of `count` copies of an example scan."""
    with tempfile.TemporaryDirectory() as folder:
        for number in range(count):
            Path(folder, f"sn{number:03}.csv").write_bytes((DATA / example).read_bytes())
        (job := Path(folder, "job.toml")).write_text(f'scans = "sn*.csv"\n{options}\n{_LIMITS}')
        yield job


def _run(job: Path, output: str, workers: int) -> tuple[float, float]:
    """The command's seconds, and the most MB that all its processes held together."""
    line = (
        sys.executable,
        "-m",
        "nfff_core.cli",
        "run",
        job,
        "-o",
        job.with_name(output),
        "--quiet",
        "--workers",
        workers,
    )
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(list(map(str, line)), stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, sum(part.memory_info().rss for part in (process, *process.children(recursive=True))))
        time.sleep(0.1)
    assert process.returncode == 0
    return time.perf_counter() - start, peak / 1e6


def lot_unit() -> Iterator[Figure]:
    """Reading a unit's file and finding its pattern and figures take about 0.2 s, which outweighs the sphere's quick fit."""
    for example in ("array-plane.csv", "panel-cylinder.csv", "horn-sphere.csv"):
        with lot_of(example, 4) as path:
            job, scan = read_job(path.name, path.read_bytes(), InFolder(path.parent)), nfff.read_scan(DATA / example)
            nfff.figures(nfff.transform(scan))
            alone = min(once(lambda scan=scan: nfff.transform(scan)) for _ in range(3))  # type: ignore[misc]
            each = once(lambda job=job: list(finish_units(job, job.scans, no_progress, with_reports=False))) / 4  # type: ignore[misc]
        detail = f"{each:.2f} s against {alone:.2f} s"
        yield Figure(f"A unit without its report: {example}", each / alone, 1.5, "transformations", detail)


def lot_size() -> Iterator[Figure]:
    reading = '[read]\ndistance = "250mm"'
    with lot_of("lot/sn01.csv", 20, reading) as small, lot_of("lot/sn01.csv", 200, reading) as large:
        (serial, _), (seconds, few), (_, many) = _run(small, "serial", 1), _run(small, "out", 2), _run(large, "out", 2)
    yield Figure("Memory of a lot of 200", many / few, 1.05, "lots of 20", f"{many:.0f} and {few:.0f} MB")
    yield Figure("A lot of 20 on two cores", seconds / serial, 0.7, "of the time on one", f"{seconds:.0f} s")


BENCHMARKS = [lot_unit, lot_size]
