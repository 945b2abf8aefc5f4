"""A visitor's own antenna, from an upload or from Measure. It lives in that visitor's experiment and nowhere else."""

from collections.abc import Callable
from typing import Any

import param

from nfff_core.jobs.frontend.antennas import AntennaSource, OpenAntenna, Part, open_antenna
from nfff_dashboards.runner import Run, Runner

_BY_WAY_OF_MEASURE = "Open it on Measure, and press “Study this antenna” there."


class UploadedAntenna(param.Parameterized):
    """Finds the antenna of a result, off the page's thread. A result that is refused leaves the last one `open`."""

    open: Any = param.Parameter(doc="The `OpenAntenna`, or None.")

    def __init__(self) -> None:
        super().__init__()
        self.runner = Runner()

    def upload(self, name: str, content: bytes) -> None:
        """Open the antenna in the `content` of the file of that `name`."""
        self._start(lambda: AntennaSource.of_upload(name, content, _BY_WAY_OF_MEASURE))

    def take(self, source: AntennaSource, part: Part | None = None) -> None:
        """Open one `part` of a `source`, by default its first frequency and beam."""
        self._start(lambda: source, part)

    def _start(self, read: Callable[[], AntennaSource], part: Part | None = None) -> None:
        def work(run: Run) -> OpenAntenna:
            source = read()
            return open_antenna(source, part or source.parts[0], run.progress)

        self.runner.cancel()
        self.runner.start(work, lambda opened: setattr(self, "open", opened))
