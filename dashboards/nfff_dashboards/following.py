"""The one scan that a server follows, whose latest snapshot all visitors see."""

import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from nfff_core.cli.transform import following_flags
from nfff_core.jobs.frontend import working_on
from nfff_core.jobs.frontend.following import FollowedScan, Snapshot
from nfff_dashboards.runner import Runner, explained


class LiveScan:
    """The file at `path`, with the `flags` of `nfff transform` for reading, transforming and following.

    A flag that is unknown ends the program.
    """

    def __init__(self, path: Path, flags: Sequence[str]) -> None:
        self._reading, options, limits = following_flags(flags, "nfff-dashboard --follow FILE")
        self.scan = FollowedScan(path, self._reading.mapping, options, limits)
        self.snapshot = Snapshot()

    def follow(self) -> None:
        """Keep `snapshot` current, until the file is rewritten or proves unusable."""
        try:
            with working_on(Runner.client):
                for snapshot in self.scan.snapshots():
                    if snapshot.looks and not self.snapshot.looks:
                        self._reading.save()
                    self.snapshot = snapshot
        except Exception as error:
            self.snapshot = replace(self.snapshot, problem=explained(error))
        print(f"nfff-dashboard: {self.snapshot.problem}", file=sys.stderr, flush=True)
