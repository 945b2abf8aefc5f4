"""Writing the pattern CSV."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import xarray as xr

from nfff_core.formats.patterns import ASSESSED, REMARKS, WARNING
from nfff_core.formats.tables.beam_column import comment_prefix
from nfff_core.formats.tables.writing import write_table
from nfff_core.model.assessment import stored_assessments
from nfff_core.model.basics import Array
from nfff_core.model.beams import BEAM, beams_of
from nfff_core.model.pattern import ERROR_BARS


def write(pattern: xr.Dataset, path: Path) -> None:
    write_in_turn([pattern], path, pattern)


def write_in_turn(patterns: Iterable[xr.Dataset], path: Path, outline: xr.Dataset) -> None:
    """Some frequencies at a time. The `outline` has the coordinates on `frequency` and `beam`, and the attributes of the whole."""
    frequencies = outline.frequency.values.tolist()
    several = len(frequencies) > 1
    comments = [
        "nfff far field: r exp(+jkr) E in volts; peak amplitude; time convention exp(+jwt)",
        "frequencies in Hz: " + " ".join(map(repr, frequencies))
        if several
        else f"frequency_hz = {float(frequencies[0])!r}",
        *(comment_prefix(name) + line for name, beam in beams_of(outline).items() for line in _remarks(beam)),
    ]
    blocks = (
        _columns(beam, several) | ({BEAM: np.full(beam.e_theta.size, name)} if name else {})
        for pattern in patterns
        for name, beam in beams_of(pattern).items()
    )
    write_table(path, comments, next(blocks), blocks)


def _remarks(outline: xr.Dataset) -> list[str]:
    """The comments that keep what one beam says of itself."""
    assessments = zip(outline.frequency.values.tolist(), stored_assessments(outline))
    return [
        *(f"{name}: {line}" for name in REMARKS for line in str(outline.attrs.get(name, "")).splitlines()),
        *(WARNING + line for line in str(outline.attrs.get("warnings", "")).splitlines()),
        *(f"{ASSESSED}{float(hertz)!r}: {one.to_json()}" for hertz, one in assessments),
    ]


def _columns(pattern: xr.Dataset, several: bool) -> dict[str, Array]:
    def flat(name: str) -> Array:
        return pattern[name].broadcast_like(pattern.e_theta).transpose(*pattern.e_theta.dims).values.ravel()

    columns = {"theta_deg": flat("theta"), "phi_deg": flat("phi")}
    for name, stem in (("e_theta", "etheta"), ("e_phi", "ephi")):
        columns |= {f"{stem}_re": flat(name).real, f"{stem}_im": flat(name).imag}
    columns["valid"] = flat("valid").astype(int)
    columns |= {"frequency_hz": flat("frequency")} if several else {}
    return columns | {name: flat(name) for name in ERROR_BARS if name in pattern}
