"""The reports of several beams: as findings, as a dataset and as a table. Each function takes them by the beams' names."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import inf

import numpy as np
import xarray as xr

from nfff_core.model.beams import BEAM, abridged_list
from nfff_core.model.findings import Finding
from nfff_core.model.report import Report, findings_of, reports_to_dataset
from nfff_core.model.summary import describe, table_headings, table_notes, table_row

_MOST_ROWS = 40
"""The rows of a table of beams and frequencies that fill a screen."""


def summarised_over_beams(by_beam: Mapping[str, Sequence[Finding]]) -> list[Finding]:
    """The findings of several beams, from each one's by its name.

    One that every beam shares word for word is given once. Any other is given for the beam where its effect is largest, and
    its sentence names the beams that have it too.
    """
    shared = [
        finding for finding in next(iter(by_beam.values())) if all(finding in findings for findings in by_beam.values())
    ]
    recurring: dict[tuple[str, str, int], dict[str, Finding]] = {}
    for name, findings in by_beam.items():
        seen = Counter[str]()
        for finding in (finding for finding in findings if finding not in shared):
            seen[finding.code] += 1
            recurring.setdefault((finding.code, finding.severity, seen[finding.code]), {})[name] = finding
    for alike in recurring.values():
        effects = {name: -inf if finding.effect_db is None else finding.effect_db for name, finding in alike.items()}
        worst, *others = sorted(alike, key=lambda name: -effects[name])
        where = f"Beam {worst}"
        if len(others) > 1 and len(alike) == len(by_beam):
            where += ", and likewise all the others"
        elif others:
            noun = "beams" if len(others) > 1 else "beam"
            where += f", and likewise {noun} {abridged_list([name for name in alike if name != worst])}"
        shared.append(replace(alike[worst], text=f"{where}: {alike[worst].text}"))
    return shared


def findings_of_beams(by_beam: Mapping[str, Sequence[Report]]) -> list[Finding]:
    """The findings of all beams at all frequencies. One that recurs is given once."""
    return summarised_over_beams({name: findings_of(reports) for name, reports in by_beam.items()})


def reports_of_beams(by_beam: Mapping[str, Sequence[Report]]) -> xr.Dataset:
    """`reports_to_dataset` on (beam, frequency). A single beam whose name is empty gives no such dimension."""
    flat = reports_to_dataset([report for reports in by_beam.values() for report in reports])
    if list(by_beam) == [""]:
        return flat
    figures = {
        name: ((BEAM, *figure.dims), figure.values.reshape(len(by_beam), -1, *figure.shape[1:]), figure.attrs)
        for name, figure in flat.data_vars.items()
    }
    frequency = flat.frequency.variable[: flat.sizes["frequency"] // len(by_beam)]
    return xr.Dataset(figures, {BEAM: np.array(list(by_beam), object), "frequency": frequency})


def describe_beams(by_beam: Mapping[str, Sequence[Report]], verbose: bool = False) -> str:
    """A table with a row for each beam and frequency, or for each beam at the middle one if those are many.

    If `verbose`, each beam has its own lines instead. A single beam whose name is empty is a result without beams.
    """
    if verbose or list(by_beam) == [""]:
        headings = {name: f"Beam {name}\n" if name else "" for name in by_beam}
        return "\n".join(headings[name] + describe(reports, verbose) for name, reports in by_beam.items())
    all_reports = [report for reports in by_beam.values() for report in reports]
    count = len(all_reports) // len(by_beam)
    width = max(map(len, ["beam", *by_beam]))
    is_abridged = len(all_reports) > _MOST_ROWS
    shown = slice(count // 2, count // 2 + 1) if is_abridged else slice(None)
    sweep = ""
    if count > 1:
        sweep = f", {count} frequencies{' of which one is shown' if is_abridged else ''}"
    beams = f"{len(by_beam)} beams" if len(by_beam) > 1 else "1 beam"
    lines = [
        f"{all_reports[0].geometry} scan, {beams}{sweep}; probe: {all_reports[0].probe}",
        f"{'beam':{width}}{table_headings(verbose=False)} {'peak':>10} {'valid':>6}",
    ]
    for name, reports in by_beam.items():
        for report in reports[shown]:
            peak_and_valid = f" {report.peak_field:8.4g} V {100 * report.valid_fraction:4.0f} %"
            lines.append(f"{name:{width}}{table_row(report, verbose=False, further=peak_and_valid)}")
    return "\n".join(lines + table_notes(all_reports, findings_of_beams(by_beam)))
