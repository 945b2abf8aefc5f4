"""A lot: the outcomes of a job's units together, with one table, and each figure across the units."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from nfff_core.analysis.compliance import FAIL, PASS, UNDECIDED
from nfff_core.analysis.lot_statistics import Spread, spreads_of
from nfff_core.formats.files import file_stems, replacing
from nfff_core.formats.tables.csv_writing import write_table
from nfff_core.jobs.outcome import ERROR, REPORT, Outcome

RESULTS, INDEX, REPORTS = "results.csv", "index.html", "reports"
_STATUS = {FAIL: 3, ERROR: 4, UNDECIDED: 4, PASS: 0, "": 0}
"""The command's exit status for each verdict. The order of the keys ranks the verdicts, worst first."""
_COUNTED = {PASS: "pass", FAIL: "fail", UNDECIDED: "undecided", ERROR: "with no result"}
"""The words that follow the count of each verdict in a lot's sentence."""


def report_paths(names: Sequence[str], ending: str = REPORT) -> dict[str, str]:
    """By each unit's name, the path in the output folder of its report, or of its document with another `ending`."""
    return {name: f"{REPORTS}/{stem}{ending}" for name, stem in file_stems(names).items()}


@dataclass(frozen=True)
class Lot:
    """The `outcomes` of a job's units, in the job's order."""

    outcomes: Sequence[Outcome]

    @property
    def verdict(self) -> str:
        """The worst of the units' verdicts."""
        return min((outcome.verdict for outcome in self.outcomes), key=list(_STATUS).index)

    @property
    def status(self) -> int:
        """The command's exit status for this lot."""
        return _STATUS[self.verdict]

    @property
    def sentence(self) -> str:
        """How many units have each verdict, how many have warnings, and which stand out."""
        total = len(self.outcomes)
        counts = Counter(outcome.verdict for outcome in self.outcomes)
        parts = [f"{counts[verdict]} {words}" for verdict, words in _COUNTED.items() if counts[verdict]]
        if warned := sum(1 for outcome in self.outcomes if outcome.warnings):
            parts.append(f"{warned} with warnings")
        units = f"{total} units" if total > 1 else f"{total} unit"
        sentence = f"{units}: {', '.join(parts)}." if parts else f"{units}."
        if counts[""]:
            sentence += " No limit is set."
        if odd := [outcome.name for outcome in self.outcomes if self.oddities(outcome)]:
            sentence += f" Unlike the rest: {', '.join(odd)}."
        return sentence

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each unit, beam and frequency. A unit in error has one row, with no figure."""
        rows = [
            {"unit": outcome.name, "beam": "", "frequency_hz": np.nan} | record
            for outcome in self.outcomes
            for record in outcome.records or [{"verdict": outcome.verdict, "remarks": outcome.sentence}]
        ]
        table = pd.DataFrame(rows)
        table = table[[*table.columns.drop(["verdict", "remarks"]), "verdict", "remarks"]]
        return table.astype({name: float for name, column in table.items() if column.isna().all()})

    @cached_property
    def bounds(self) -> dict[str, list[float | None]]:
        """The lowest and the highest allowed value of each figure that has a limit."""
        return {name: sides for outcome in self.outcomes for name, sides in outcome.bounds.items()}

    @cached_property
    def spreads(self) -> list[Spread]:
        """The figures that have a limit, and the leading ones, across the units."""
        return spreads_of(self.table, [outcome.name for outcome in self.outcomes], list(self.bounds))

    def oddities(self, outcome: Outcome) -> list[str]:
        """A few words on each figure in which that unit stands out."""
        return [spread.odd[outcome.name] for spread in self.spreads if outcome.name in spread.odd]

    def write_results(self, path: Path) -> None:
        """Save the `table` as CSV."""
        with replacing(path) as scratch:
            write_table(scratch, [], {name: np.asarray(column) for name, column in self.table.items()})
