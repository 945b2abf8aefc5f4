"""A written table reads back exactly, and an interrupted one replaces nothing."""

import numpy as np
import pytest

import nfff_core as nfff
from helpers import beam
from nfff_core.formats.tables.csv_writing import write_table


def test_an_interrupt_leaves_the_earlier_file_whole(tmp_path, monkeypatch):
    def interrupted(*_, **__):
        raise KeyboardInterrupt

    (tmp_path / "out.cut").write_text("earlier")
    monkeypatch.setattr(np, "savetxt", interrupted)
    with pytest.raises(KeyboardInterrupt):
        nfff.write_pattern(beam().far_field(30), tmp_path / "out.cut")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("out.cut", "earlier")]


def test_written_numbers_read_back_exactly_and_the_others_keep_their_spelling(tmp_path):
    values = np.r_[np.random.default_rng(0).normal(size=1200) * np.logspace(-300, 300, 1200), 5e-324, -0.0, 1e-5, 1e16]
    write_table(
        tmp_path / "a.csv",
        [],
        {"n": np.arange(values.size), "x": values},
        [{"n": np.arange(2), "x": np.r_[np.nan, -np.inf]}],
    )
    header, *rows, blank, infinite = (tmp_path / "a.csv").read_text().splitlines()
    assert (header, blank, infinite) == ("n,x", "0,", "1,-inf")
    assert [(int(n), float(x)) for n, x in (row.split(",") for row in rows)] == list(enumerate(values))
