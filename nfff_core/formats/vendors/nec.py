"""NEC-2's listings, as nec2c and the Fortran programs print them: near fields and radiation patterns."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from nfff_core.formats.mapping import Mapping
from nfff_core.formats.tables.sheet import Sheet, joined, sheet_of, stacked
from nfff_core.formats.tables.text import Lines, numbers_in
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError

_BANNER = "NUMERICAL ELECTROMAGNETICS CODE"
_SECTION = re.compile(
    r"-\s*-\s*(RADIATION PATTERNS|NEAR ELECTRIC FIELDS|NEAR MAGNETIC FIELDS|ANTENNA INPUT PARAMETERS)\s*-"
)
_FREQUENCY = re.compile(r"FREQUENCY\s*[:=]\s*(\S+)\s*MHZ")
_RANGE = re.compile(r"EXP\(-JKR\)/R\s*[:=]\s*(\S+)\s*AT PHASE\s*:?\s*(\S+)")
_NUMBER = re.compile(r"[-+]?\d*\.\d+(?:E[-+]?\d+)?|(?<![\w.])[-+]?\d+(?![\w.])")
"""Wide numbers may touch, as in -999.99-999.99."""
_ROW = re.compile(r"\s*[-+]?\.?\d")


@dataclass
class _Run:
    """What was printed for one frequency and excitation: for each kind of section, its tables."""

    frequency: float | None
    tables: dict[str, list[Sheet]] = field(default_factory=dict)


def matches(head: str) -> bool:
    return _BANNER in head.upper() or bool(_SECTION.search(head.upper()) and _FREQUENCY.search(head.upper()))


def read(text: str, mapping: Mapping) -> Sheet:
    """The near field if there is one, with the pattern beside it. The requests at one frequency are joined."""
    lines, runs = Lines(text.upper()), [_Run(None)]
    while lines:
        line = lines.text("the listing")
        if stated := _FREQUENCY.search(line):
            runs.append(_Run(next((1e6 * one for one in numbers_in(stated[1]) or ()), None)))
        elif section := _SECTION.search(line):
            if "INPUT" not in section[1]:
                runs[-1].tables.setdefault(section[1], []).append(_table(lines, section[1]))
            elif runs[-1].tables:
                runs.append(_Run(runs[-1].frequency))
    if _BANNER in text[:3000].upper() and "RUN TIME" not in text[-3000:].upper():
        doubt: tuple[str, ...] = ("The listing stops before NEC's last line, so it may lack rows. Let the run finish.",)
    else:
        doubt = ()
    near = [(_with_magnetic(run), run.frequency) for run in runs if "NEAR ELECTRIC FIELDS" in run.tables]
    far = [
        (joined(run.tables["RADIATION PATTERNS"]), run.frequency) for run in runs if "RADIATION PATTERNS" in run.tables
    ]
    sheets = [stacked([one for one, _ in own], [hertz for _, hertz in own], mapping) for own in (near, far) if own]
    if not sheets:
        raise InputError(
            "This NEC listing has neither near electric fields nor a radiation pattern. Add an NE or an RP card."
        )
    sheets = [replace(one, warnings=(*one.warnings, *doubt)) for one in sheets]
    return replace(sheets[0], far_field=sheets[1] if sheets[1:] else None)


def _table(lines: Lines, section: str) -> Sheet:
    """The rows under a section's headings. A pattern that was printed for a range is brought back to r exp(+jkr) E."""
    heading, is_far = "", section == "RADIATION PATTERNS"
    while not _ROW.match(lines.peek()):
        heading += lines.text(f"the rows of its {section.lower()}") + " "
    count, width = lines.until(lambda line: not _ROW.match(line)), 11 if is_far else 9
    numbers, rows = lines.numbers[lines.at : lines.at + count], []
    for number in numbers:
        rows.append([float(one) for one in _NUMBER.findall(lines.text("the rows"))])
        if len(rows[-1]) != width:
            raise InputError(
                f"Line {number} should hold {width} numbers, and has {len(rows[-1])}. Run NEC again, or copy the whole listing."
            )
    values = np.array(rows)
    if not is_far:
        names = [("e" if "ELECTRIC" in section else "h") + axis for axis in "xyz"]
        return sheet_of(
            dict(zip(("x_m", "y_m", "z_m"), values.T)) | dict(zip(names, _complex(values[:, 3:]))), numbers, "scan"
        )
    stated = _RANGE.search(heading)
    factor = numbers_in(" ".join(stated.groups())) if stated else None
    parts = _complex(values[:, 7:]) / (_complex(np.array([factor]))[0] if factor and factor[0] else 1)
    return sheet_of(
        {"theta_deg": values[:, 0], "phi_deg": values[:, 1], "etheta": parts[0], "ephi": parts[1]}, numbers, "pattern"
    )


def _complex(pairs: Array) -> Array:
    """From magnitudes and degrees (rows, 2 n) to (n, rows)."""
    with np.errstate(invalid="ignore"):
        return (pairs[:, ::2] * np.exp(1j * np.radians(pairs[:, 1::2]))).T


def _with_magnetic(run: _Run) -> Sheet:
    """The electric near field, with the magnetic one if that is at the same points."""
    electric = joined(run.tables["NEAR ELECTRIC FIELDS"])
    if "NEAR MAGNETIC FIELDS" not in run.tables:
        return electric
    magnetic = joined(run.tables["NEAR MAGNETIC FIELDS"])
    if not np.array_equal(electric.columns[:3], magnetic.columns[:3]):
        return replace(
            electric, notes=("Its magnetic field is at other points than the electric one, and was not read.",)
        )
    return electric.with_columns(dict(zip(magnetic.names[3:], magnetic.columns[3:])))
