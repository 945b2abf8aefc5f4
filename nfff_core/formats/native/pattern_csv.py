"""Writing the pattern CSV."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import xarray as xr

from nfff_core.formats.patterns import ASSESSED, REMARKS, WARNING
from nfff_core.formats.tables.beam_column import comment_prefix
from nfff_core.formats.tables.csv_writing import write_table
from nfff_core.model.assessment import stored_assessments
from nfff_core.model.basics import Array
from nfff_core.model.beams import BEAM, beams_of
from nfff_core.model.pattern import ERROR_BARS


def write(pattern: xr.Dataset, path: Path) -> None:
    write_streaming([pattern], path, pattern)


def write_streaming(patterns: Iterable[xr.Dataset], path: Path, outline: xr.Dataset) -> None:
    """Save a pattern that comes some frequencies at a time. The `outline` has the full pattern's attributes, frequencies and beams."""
    frequencies = outline.frequency.values.tolist()
    is_sweep = len(frequencies) > 1
    comments = [
        "nfff far field: r exp(+jkr) E in volts; peak amplitude; time convention exp(+jwt)",
        "frequencies in Hz: " + " ".join(map(repr, frequencies))
        if is_sweep
        else f"frequency_hz = {float(frequencies[0])!r}",
        *(comment_prefix(name) + line for name, beam in beams_of(outline).items() for line in _remarks(beam)),
    ]
    blocks = (
        _columns(beam, is_sweep) | ({BEAM: np.full(beam.e_theta.size, name)} if name else {})
        for pattern in patterns
        for name, beam in beams_of(pattern).items()
    )
    write_table(path, comments, next(blocks), blocks)


def _remarks(outline: xr.Dataset) -> list[str]:
    """The comment lines that keep one beam's attributes, warnings and assessments."""
    assessments = zip(outline.frequency.values.tolist(), stored_assessments(outline))
    return [
        *(f"{name}: {line}" for name in REMARKS for line in str(outline.attrs.get(name, "")).splitlines()),
        *(WARNING + line for line in str(outline.attrs.get("warnings", "")).splitlines()),
        *(f"{ASSESSED}{float(hertz)!r}: {assessment.to_json()}" for hertz, assessment in assessments),
    ]


def _columns(pattern: xr.Dataset, is_sweep: bool) -> dict[str, Array]:
    def flat(name: str) -> Array:
        return pattern[name].broadcast_like(pattern.e_theta).transpose(*pattern.e_theta.dims).values.ravel()

    columns = {"theta_deg": flat("theta"), "phi_deg": flat("phi")}
    for name, stem in (("e_theta", "etheta"), ("e_phi", "ephi")):
        columns |= {f"{stem}_re": flat(name).real, f"{stem}_im": flat(name).imag}
    columns["valid"] = flat("valid").astype(int)
    if is_sweep:
        columns["frequency_hz"] = flat("frequency")
    return columns | {name: flat(name) for name in ERROR_BARS if name in pattern}
