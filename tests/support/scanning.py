"""A scanner that writes its file step by step, on a clock of its own."""

import tempfile
from functools import cache
from pathlib import Path

import numpy as np

import nfff_core as nfff
from helpers import FREQUENCY, scan_of
from nfff_core import simulation as sim
from nfff_core.run.following import follower


class Scanner:
    """Each time that a follower sleeps, the file at `path` takes its next state."""

    def __init__(self, path, monkeypatch):
        self.path, self.now, self._states = path, 0.0, []
        monkeypatch.setattr(follower, "monotonic", lambda: self.now)
        monkeypatch.setattr(follower, "sleep", self._sleep)

    def writes(self, *states):
        """Each is the file's whole content, None for no file, or an exception to raise. The first holds at once."""
        self._states = list(states)
        self._sleep(0)

    def _sleep(self, seconds):
        self.now += seconds
        assert self.now < 1000, "The following does not end."
        if not self._states:
            return
        if isinstance(state := self._states.pop(0), bytes):
            self.path.write_bytes(state)
        elif state is None:
            self.path.unlink(missing_ok=True)
        else:
            raise state


def rows_of(scan):
    """The head of a scan's table, and its rows."""
    with tempfile.TemporaryDirectory() as folder:
        nfff.write_scan(scan, path := Path(folder, "scan.csv"))
        lines = path.read_bytes().splitlines(True)
    start = 1 + sum(line.startswith(b"#") for line in lines)
    return b"".join(lines[:start]), lines[start:]


def small_antenna():
    return sim.planar_array(FREQUENCY, (2, 1), pol=(1, 0.5j, 0))


@cache
def small_scan():
    """On a sphere, in an order that covers all of it from the start."""
    scan = scan_of(small_antenna(), sim.spherical_grid(3, 12))
    off_the_poles = np.flatnonzero(np.abs(scan.position.values[:, 2]) < 2.999)
    return scan.isel(point=np.random.default_rng(0).permutation(off_the_poles))
