"""TICRA's .sph files of spherical-wave coefficients, which FEKO writes too, and HFSS's .swef, which adds a line.

The file's Q' are Hansen's coefficients for exp(-iwt) over sqrt(8 pi). Ours are q(s, -m, n) = sqrt(8 pi) (-1)^m conj Q'(s, m, n).
"""

import re
from itertools import pairwise
from pathlib import Path

import numpy as np
import xarray as xr

from nfff_core import __version__
from nfff_core.fields.expansions import SphericalWaves
from nfff_core.fields.fitted import FittedField
from nfff_core.formats.even_grid import EvenGrid, refusal
from nfff_core.formats.mapping import Mapping
from nfff_core.formats.native.solutions import coefficients_line
from nfff_core.formats.tables.column_names import frequency_in
from nfff_core.formats.tables.sheet import choose_blocks
from nfff_core.formats.text import Lines, complex_columns, numbers_in, write_rows
from nfff_core.geometry.surfaces import Sphere
from nfff_core.model.basics import Array, wavenumber_of
from nfff_core.model.errors import InputError
from nfff_core.model.findings import Finding
from nfff_core.model.options import Settings
from nfff_core.model.report import Report
from nfff_core.model.scan import check_frequencies
from nfff_core.results.solution import Solution

_SIZES = re.compile(r"(\s*\d+\b){4,5}\s*")
_FREQUENCY = re.compile(r"\s*frequency[\s:=]+", re.IGNORECASE)
_MOST_DEGREE = 5000
_LARGEST_NUMBER = 1e100
"""A larger coefficient counts as not finite, since sums of squares would overflow."""
_NEGLIGIBLE_POWER = 1e-15
"""The share of the power, -150 dB, that the degrees or orders left out of a file may hold together."""


def matches(head: str) -> bool:
    """Whether a file has the sizes on its third line, and the order 0 with its power after its header."""
    lines = head.split("\n")[:11]
    if len(lines) > 8 and _FREQUENCY.match(lines[8]):
        del lines[8]  # The line that HFSS adds.
    if len(lines) < 10 or not _SIZES.fullmatch(lines[2]):
        return False
    order_and_power = numbers_in(lines[8])
    return order_and_power is not None and order_and_power[0] == 0 and len(lines[8].split()) == 2


def resembles(head: str) -> bool:
    """Whether the sizes are near the top, and the order 0 with its power is followed by two complex coefficients."""
    lines = head.split("\n")[:12]
    rows = [numbers_in(line) or [] for line in lines]
    has_first_order = any(len(row) == 2 and row[0] == 0 and len(after) == 4 for row, after in pairwise(rows[3:]))
    return has_first_order and any(map(_SIZES.fullmatch, lines[:5]))


def read(text: str, mapping: Mapping) -> Solution:
    """The spherical-wave coefficients of a .sph file, as a solution."""
    lines = Lines(text.rstrip(), keep_first=text.count("\n") + 1)  # Blank lines are kept: a header may have some.
    partitions: list[Array] = []
    stated: list[float | None] = []
    while lines:
        shares_last_header = bool(partitions) and _FREQUENCY.match(lines.peek()) and _first_order_follows(lines)
        if not shares_last_header:
            header = [lines.text("the header") for _ in range(2)]
            degree, order = (
                lines.count(number, "NMAX or MMAX", 0) for number in lines.values(4, "NTHE NPHI NMAX MMAX")[2:]
            )
            header += [lines.text("the header") for _ in range(5)]
        frequency_line = lines.text("the frequency") if _FREQUENCY.match(lines.peek()) else None
        partitions.append(_read_coefficients(lines, degree, order))
        stated.append(_frequency(header, frequency_line))
    chosen, warnings = choose_blocks(stated, mapping)
    check_frequencies(np.array(list(chosen.values())))
    fits = [
        _fit(partitions[index], frequency)
        for index, frequency in sorted(chosen.items(), key=lambda index_and_hertz: index_and_hertz[1])
    ]
    fits[0] = fits[0].with_findings(Finding("reading", text) for text in warnings)
    return Solution(fits, Settings())


def _read_coefficients(lines: Lines, degree: int, order: int) -> Array:
    """The next frequency's coefficients q on (s, m + order, n), up to the header's NMAX `degree` and MMAX `order`."""
    if not 0 < degree <= _MOST_DEGREE or order > degree:
        raise InputError(
            f"Its header gives NMAX {degree:,} and MMAX {order:,}; the limits are 1 to {_MOST_DEGREE:,} and NMAX."
        )
    # Each |m| has a heading, and then a row for each degree and each sign of m.
    lines.require(order + 1 + degree + order * (2 * degree + 1 - order))
    dense = np.zeros((2, 2 * order + 1, degree + 1), complex)
    for m in range(order + 1):
        if lines.values(2, f"the order {m} and its power")[0] != m:
            raise InputError(f"The line before line {lines.line} should begin the order {m}. Export the file again.")
        signs = [-1, 1] if m else [0]
        lowest_degree = max(1, m)
        rows, numbers = lines.rows(len(signs) * (degree + 1 - lowest_degree), 4)
        is_finite = (np.abs(rows) < _LARGEST_NUMBER).all(axis=1)
        if not is_finite.all():
            raise InputError(f"Line {numbers[is_finite.argmin()]} is not finite. Export the file again.")
        values = complex_columns(rows).reshape(2, -1, len(signs)).transpose(0, 2, 1)
        dense[:, [order - sign * m for sign in signs], lowest_degree:] = np.sqrt(8 * np.pi) * (-1) ** m * values.conj()
    return dense


def _first_order_follows(lines: Lines) -> bool:
    """Whether the line after the next begins the coefficients, as it does where only the first frequency has a header."""
    numbers = numbers_in("".join(lines.texts[lines.at + 1 : lines.at + 2])) or []
    return len(numbers) == 2 and numbers[0] == 0


def _frequency(header: list[str], frequency_line: str | None) -> float | None:
    """A partition's frequency in hertz: from HFSS's `frequency_line`, from GRASP's tag or from FEKO's text."""
    if frequency_line is not None:
        return frequency_in(frequency_line) or next(iter(numbers_in(_FREQUENCY.sub("", frequency_line)) or ()), None)
    tag = re.search(r"freq \[ghz\]:\s*(\S+)", header[0].lower())
    if tag and (gigahertz := numbers_in(tag[1])):
        return 1e9 * gigahertz[0]
    return frequency_in(header[2])


def write(pattern: xr.Dataset, path: Path) -> None:
    """Save as .sph the coefficients that the pattern's grid resolves, without the degrees and orders of negligible power."""
    grid = EvenGrid.of(pattern, ".sph")
    if not grid.is_full_sphere or grid.theta.size < 4 or grid.phi.size < 3:
        raise refusal(pattern, ".sph", "the whole sphere from pole to pole, and this pattern covers part of it")
    with path.open("w") as file:
        for frequency, field in zip(grid.frequencies.tolist(), grid.field):
            waves, coefficients = SphericalWaves.radiating(Sphere(), wavenumber_of(frequency), field)
            m, n = waves.harmonics.m, waves.order
            q = waves.power_coefficients(coefficients) * np.exp(-1j * m * np.radians(grid.phi[0]))
            power = (np.abs(q) ** 2).sum(axis=0)
            degree, order = (max(1, _last_needed(power, index)) for index in (n, np.abs(m)))
            dense = np.zeros((2, 2 * waves.harmonics.order + 1, waves.modes + 1), complex)
            dense[:, -m, n] = (-1.0) ** m * q.conj() / np.sqrt(8 * np.pi)
            file.write(f"nfff {__version__}, Freq [GHz]: {frequency / 1e9:.15g}\nSWE\n")
            file.write(f"{2 * grid.theta.size - 2:6d}{grid.phi.size:6d}{degree:6d}{min(order, degree):6d}\n")
            file.write(
                f" Frequency = {frequency:.14E} Hz\n" + " 0.0 180.0 0.0 359.99 0.0\n" * 2 + "SWEP_DUMMY_FILE_NAME\n" * 2
            )
            for abs_m in range(min(order, degree) + 1):
                block = dense[:, [-abs_m, abs_m] if abs_m else [0], max(1, abs_m) : degree + 1].transpose(0, 2, 1)
                file.write(f"{abs_m:6d} {np.sum(np.abs(block) ** 2) / 2: .10E}\n")
                write_rows(file, block)


def _last_needed(power: Array, index: Array) -> int:
    """The highest `index`, a degree or an order, above which the modes' `power` is negligible."""
    tails = np.cumsum(np.bincount(index, power)[::-1])[::-1]
    return int((tails > _NEGLIGIBLE_POWER * tails[0]).sum()) - 1


def _fit(dense: Array, frequency: float) -> FittedField:
    """The field of the coefficients q in `dense`, which is on (s, m + order, n) and already for exp(+jwt)."""
    order, degree = dense.shape[1] // 2, dense.shape[2] - 1
    waves = SphericalWaves.far_away(Sphere(), wavenumber_of(frequency), degree, max(1, order))
    # The waves have the orders -1 and 1 even where the file has only 0.
    padded = np.pad(dense, ((0, 0), (1, 1), (0, 0)))
    coefficients = waves.from_power_coefficients(padded[:, waves.harmonics.m + order + 1, waves.order])
    fit = FittedField.of_waves(waves, coefficients, Report(frequency, route="file"))
    return fit.reporting(details=(coefficients_line(fit.report),))
