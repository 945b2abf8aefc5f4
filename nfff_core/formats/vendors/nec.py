"""NEC-2's listings, as nec2c and the Fortran programs print them: near fields and radiation patterns."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from nfff_core.formats.gains import stacked_with_powers
from nfff_core.formats.mapping import Mapping
from nfff_core.formats.tables.sheet import Sheet, choose_blocks, joined, sheet_of, stacked_by_frequency
from nfff_core.formats.text import Lines, numbers_in
from nfff_core.model.basics import Array
from nfff_core.model.errors import InputError
from nfff_core.model.findings import OVER_GROUND
from nfff_core.model.powers import Powers

_BANNER = "NUMERICAL ELECTROMAGNETICS CODE"
_SECTION = re.compile(
    r"-\s*-\s*(RADIATION PATTERNS|NEAR ELECTRIC FIELDS|NEAR MAGNETIC FIELDS|ANTENNA INPUT PARAMETERS)\s*-"
)
_FREQUENCY = re.compile(r"FREQUENCY\s*[:=]\s*(\S+)\s*MHZ")
_FREE_SPACE = "FREE SPACE"
_INPUT_POWER = re.compile(r"INPUT POWER\s*=\s*([-+.\dE]+)")
_ENVIRONMENT = re.compile(r"\W*(FREE SPACE|PERFECT GROUND|FINITE GROUND|RADIAL WIRE GROUND SCREEN)\b")
_RANGE = re.compile(r"EXP\(-JKR\)/R\s*[:=]\s*(\S+)\s*AT PHASE\s*:?\s*(\S+)")
_NUMBER = re.compile(r"[-+]?\d*\.\d+(?:E[-+]?\d+)?|(?<![\w.])[-+]?\d+(?![\w.])")
"""Wide numbers may touch, as in -999.99-999.99."""
_ROW = re.compile(r"\s*[-+]?\.?\d")


@dataclass
class _Run:
    """What was printed for one frequency and excitation: for each kind of section, its tables."""

    frequency: float | None
    environment: str = _FREE_SPACE
    input_power: float = np.nan
    """The input power in watts, to which NEC's power gains refer."""
    tables: dict[str, list[Sheet]] = field(default_factory=dict)


def matches(head: str) -> bool:
    """Whether the start of a file has NEC's banner, or one of its sections and a frequency."""
    return _BANNER in head.upper() or bool(_SECTION.search(head.upper()) and _FREQUENCY.search(head.upper()))


def read(text: str, mapping: Mapping) -> Sheet:
    """The listing's near field if it has one, with its pattern beside it. The requests at one frequency are joined."""
    runs = _runs_of(text)
    if _BANNER in text[:3000].upper() and "RUN TIME" not in text[-3000:].upper():
        truncation: tuple[str, ...] = (
            "The listing stops before NEC's last line, so it may lack rows. Let the run finish.",
        )
    else:
        truncation = ()
    near, far = ([run for run in runs if kind in run.tables] for kind in ("NEAR ELECTRIC FIELDS", "RADIATION PATTERNS"))
    sheets = []
    if near:
        sheets.append(_scan(near, mapping))
    if far:
        sheets.append(_pattern(far, mapping))
    if not sheets:
        raise InputError(
            "This NEC listing has neither near electric fields nor a radiation pattern. Add an NE or an RP card."
        )
    sheets = [replace(sheet, warnings=(*sheet.warnings, *truncation)) for sheet in sheets]
    return replace(sheets[0], far_field=sheets[1] if len(sheets) > 1 else None)


def _runs_of(text: str) -> list[_Run]:
    """The runs of a listing. A run begins at each frequency, and at each new excitation that follows a table."""
    lines = Lines(text.upper())
    runs = [_Run(frequency=None)]
    environment = _FREE_SPACE
    while lines:
        line = lines.text("the listing")
        if stated := _FREQUENCY.search(line):
            megahertz = numbers_in(stated[1])
            runs.append(_Run(1e6 * megahertz[0] if megahertz else None))
        elif (stated := _ENVIRONMENT.match(line)) and "ANTENNA ENVIRONMENT" in lines.texts[lines.at - 2]:
            environment = stated[1]
        elif stated := _INPUT_POWER.search(line):
            watts = numbers_in(stated[1])
            runs[-1].input_power = watts[0] if watts else np.nan
        elif section := _SECTION.search(line):
            if "INPUT" not in section[1]:
                runs[-1].environment = environment
                runs[-1].tables.setdefault(section[1], []).append(_table(lines, section[1]))
            elif runs[-1].tables:
                runs.append(_Run(runs[-1].frequency))
    return runs


def _scan(runs: list[_Run], mapping: Mapping) -> Sheet:
    """The near field of the `runs`. A scan has no room for the input power or the ground, so notes say how to pass them on."""
    sheet = stacked_by_frequency([_with_magnetic(run) for run in runs], [run.frequency for run in runs], mapping)
    used = _selected_runs(runs, mapping)
    notes = []
    if all(run.input_power > 0 for run in used):
        watts = ",".join(f"{run.input_power:.5g}" for run in used)
        notes.append(
            f"Its input power is not part of the scan. For the gain, give nfff figures --accepted-power {watts}."
        )
    if used[0].environment == "PERFECT GROUND":
        notes.append("Its perfect ground is not part of the scan. Transform it with --ground 0.")
    elif used[0].environment != _FREE_SPACE:
        sheet = sheet.leaving_out(
            "its finite ground",
            "The transformation assumes free space or a perfect floor. Take NEC's own pattern instead.",
        )
    return replace(sheet, notes=(*sheet.notes, *notes))


def _pattern(runs: list[_Run], mapping: Mapping) -> Sheet:
    """The pattern of the `runs` with their input power, and over a ground with the finding that nothing radiates below it."""
    blocks = [joined(run.tables["RADIATION PATTERNS"]) for run in runs]
    powers = [Powers(accepted=run.input_power) for run in runs]
    sheet = stacked_with_powers(blocks, [run.frequency for run in runs], powers, mapping)
    environments = {run.environment for run in _selected_runs(runs, mapping)}
    if environments == {_FREE_SPACE}:
        return sheet
    if _FREE_SPACE in environments:
        return sheet.leaving_out("the ground that some of its frequencies have", "Read each alone, with --block N.")
    note = f"It is over a {min(environments).lower()}, so its directivity counts the power above the horizon alone."
    return replace(sheet, notes=(note,), attrs=sheet.attrs | {"findings": OVER_GROUND})


def _selected_runs(runs: list[_Run], mapping: Mapping) -> list[_Run]:
    """The runs that the mapping selects, by rising frequency."""
    chosen = choose_blocks([run.frequency for run in runs], mapping)[0]
    return [runs[index] for index in sorted(chosen, key=chosen.__getitem__)]


def _table(lines: Lines, section: str) -> Sheet:
    """The rows under a section's headings. A pattern that was printed for a range is brought back to r exp(+jkr) E."""
    is_far = section == "RADIATION PATTERNS"
    heading = ""
    while not _ROW.match(lines.peek()):
        heading += lines.text(f"the rows of its {section.lower()}") + " "
    count = lines.until(lambda line: not _ROW.match(line))
    width = 11 if is_far else 9
    numbers = lines.numbers[lines.at : lines.at + count]
    rows = []
    for number in numbers:
        rows.append([float(token) for token in _NUMBER.findall(lines.text("the rows"))])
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
    components = _complex(values[:, 7:]) / (_complex(np.array([factor]))[0] if factor and factor[0] else 1)
    return sheet_of(
        {"theta_deg": values[:, 0], "phi_deg": values[:, 1], "etheta": components[0], "ephi": components[1]},
        numbers,
        "pattern",
    )


def _complex(pairs: Array) -> Array:
    """Complex values (n, rows) from pairs of magnitude and degrees (rows, 2 n)."""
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
