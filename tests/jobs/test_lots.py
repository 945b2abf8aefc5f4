"""Lots: units in processes of their own, resuming, the exit status, and the unit that stands out."""

import os
import re
from functools import partial

import numpy as np
import pandas as pd
import pytest

import nfff_core as nfff
from helpers import cloud, scan_of
from nfff_core import simulation as sim
from nfff_core.analysis.lot_statistics import outliers
from nfff_core.jobs import index_page as lot_pictures
from nfff_core.jobs import unit as pipeline
from nfff_core.jobs.lot import Lot
from nfff_core.jobs.outcome import Outcome
from nfff_core.model.basics import no_progress
from nfff_core.numerics.processes import LostTask, as_finished
from nfff_core.numerics.workers import working_on

pytestmark = pytest.mark.shared_fits
SCAN = sim.add_noise(scan_of(cloud(0.3), sim.spherical_grid(2, 20)), 70)


@pytest.fixture
def undrawn(monkeypatch):
    """Reports and the index without their pictures, which take nearly all of a small unit's time."""
    monkeypatch.setattr(pipeline.Unit, "report_text", lambda unit, title: title)
    monkeypatch.setattr(lot_pictures, "embedded", lambda *_: "")


@pytest.fixture
def job(tmp_path, undrawn):
    for name in "abc":
        nfff.write_scan(SCAN, tmp_path / f"{name}.csv")
    (tmp_path / "job.toml").write_text('scans = "?.csv"\n')
    return tmp_path / "job.toml"


def test_a_task_that_kills_its_process_stops_no_other():
    def task_of(number):
        return partial(lambda number, progress: os._exit(1) if number == 1 else (number, os.getpid()), number)

    with working_on(workers=2):
        results = dict(as_finished(task_of, 4, no_progress))
    assert isinstance(results.pop(1), LostTask) and {number: result[0] for number, result in results.items()} == {
        0: 0,
        2: 2,
        3: 3,
    }
    assert os.getpid() not in [process for _, process in results.values()]


def test_a_run_repeats_only_the_units_that_are_not_finished_or_have_changed(job):
    def worked_on(stop_at=""):
        names = set()

        def note(fraction, message):
            names.update(re.findall("^(.): ", message))
            if stop_at in names:
                raise KeyboardInterrupt

        table = nfff.run_job(job, job.with_name("out"), progress=note)
        assert table.unit.tolist() == list("abc") and table.directivity_dbi.notna().all()
        return "".join(sorted(names))

    with pytest.raises(KeyboardInterrupt):
        worked_on(stop_at="b")
    assert worked_on() == "bc"
    first = job.with_name("out").joinpath("results.csv").read_bytes()
    assert worked_on() == "" and job.with_name("out").joinpath("results.csv").read_bytes() == first
    nfff.write_scan(SCAN.assign(value=2 * SCAN.value), job.with_name("a.csv"))
    job.with_name("out").joinpath("reports/c.html").unlink()
    assert worked_on() == "ac"
    job.write_text(job.read_text() + "[limits]\ndirectivity_dbi = { min = 0 }")
    with pytest.raises(KeyboardInterrupt):
        worked_on(stop_at="a")
    assert not [path for path in job.with_name("out").rglob("*") if path.is_file()]


def test_a_failure_of_any_kind_is_one_units_and_a_golden_scan_is_transformed_once(job, monkeypatch, command):
    nfff.write_scan(SCAN, job.with_name("golden.csv"))
    job.write_text(job.read_text() + '[figures]\nagainst = "golden.csv"\n[limits]\ndirectivity_dbi = { within = 0.1 }')
    solved, solve = [], pipeline.solve

    def failing_once(*arguments):
        solved.append(arguments)
        if len(solved) == 3:
            raise np.linalg.LinAlgError("no convergence")
        return solve(*arguments)

    monkeypatch.setattr(pipeline, "solve", failing_once)
    status, _, error = command("run", job, "-o", job.with_name("out"))
    assert status == 4 and "b has no result" in error and "no convergence" in error and len(solved) == 4
    assert pd.read_csv(job.with_name("out") / "results.csv").verdict.tolist() == ["pass", "error", "pass"]
    assert command("run", job, "-o", job.with_name("out"))[0] == 0


@pytest.mark.parametrize(
    ("verdicts", "status"),
    [(["", ""], 0), (["pass"], 0), (["pass", "undecided"], 4), (["", "error"], 4), (["error", "fail", "undecided"], 3)],
)
def test_the_status_follows_the_worst_verdict(verdicts, status):
    assert Lot([Outcome(str(number), verdict) for number, verdict in enumerate(verdicts)]).status == status


def test_good_lots_seldom_have_an_outlier_and_two_do_not_hide_each_other():
    rng = np.random.default_rng(0)
    for size in (5, 20, 100):
        assert 0.02 < np.mean([outliers(rng.normal(size=size), 0.05).any() for _ in range(400)]) < 0.09
    values = np.r_[rng.normal(size=18), np.nan, 12, 12.5]
    assert np.flatnonzero(outliers(values, 0.001)).tolist() == [19, 20]


def test_the_unit_that_is_odd_in_one_beam_at_one_frequency_is_named_as_text(undrawn):
    rng, outcomes = np.random.default_rng(1), []
    for number in range(20):
        records = [
            {"beam": beam, "frequency_hz": hertz, "directivity_dbi": rng.normal(hertz / 1e9 + drop, 0.05)}
            | {"verdict": "", "remarks": ""}
            for beam, drop in (("<u>", 0), ("wide", -3))
            for hertz in (9e9, 10e9, 11e9)
        ]
        records[1]["directivity_dbi"] -= number == 7
        outcomes.append(Outcome(f"../<b>{number}", records=records))
    lot = Lot([*outcomes, Outcome("lost", "error", "No such <file>.")])
    (words,) = (words for outcome in lot.outcomes for words in lot.oddities(outcome))
    assert "at 10 GHz in beam <u>" in words and lot.sentence.endswith("Unlike the rest: ../<b>7.")
    (chart,) = lot_pictures.lot_charts(lot)
    assert (chart.layers[-2].x, chart.layers[-2].y) == ([8], pytest.approx([-1], abs=0.2))
    page = lot_pictures.index_html("<i>", lot)
    links = re.findall('href="reports/(.*?)"', page)
    assert (
        not re.search("<(u|i|file)>|<b>7", page) and len(set(links)) == 20 and not re.search(r"/|^\.", "".join(links))
    )
