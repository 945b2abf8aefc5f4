"""The figures of a diagnosis of the antenna, which a job tabulates and limits as it does a pattern's."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from nfff_core.analysis.margins import PLUS_MINUS

COUNT = ".0f"
"""The format of a figure that counts elements."""


class DiagnosisFigure(NamedTuple):
    """A figure that is `scale` times a `variable` of the diagnosis, with its label, its unit and its format."""

    variable: str
    label: str
    unit: str = ""
    form: str = COUNT
    scale: float = 1.0


OF_AN_ARRAY = {
    figure.variable: figure
    for figure in (
        DiagnosisFigure("rms_gain_error_db", "RMS gain error", "dB", ".2f"),
        DiagnosisFigure("rms_phase_error_deg", "RMS phase error", "deg", ".1f"),
        DiagnosisFigure("faulty_elements", "Faulty elements"),
        DiagnosisFigure("dead_elements", "Dead elements"),
        DiagnosisFigure("weak_elements", "Weak elements"),
        DiagnosisFigure("reversed_elements", "Reversed elements"),
    )
}
OF_A_REFLECTOR = {
    "surface_rms_mm": DiagnosisFigure("rms", "RMS surface error", "mm", ".3f", 1e3),
    "surface_loss_db": DiagnosisFigure("loss_db", "Loss by the surface", "dB", ".3f"),
}
_ALL = OF_AN_ARRAY | OF_A_REFLECTOR
DIAGNOSIS_FIGURES = {name: (figure.label, figure.unit, figure.form) for name, figure in _ALL.items()}
"""Each figure's label, unit and format. All are sizes of errors, and never negative."""


def diagnosis_figures(diagnosis: xr.Dataset) -> xr.Dataset:
    """The figures that an array's calibration or a reflector's surface gives, with their ± and its assessment."""
    return xr.Dataset(
        {
            name + suffix: figure.scale * diagnosis[figure.variable + suffix]
            for name, figure in _ALL.items()
            for suffix in ("", PLUS_MINUS)
            if figure.variable + suffix in diagnosis
        }
    )


def diagnosis_record(figures: xr.Dataset) -> dict[str, float | None]:
    """The `figures` of one beam at one frequency, for JSON: None stands for undefined."""
    return {str(name): float(value.item()) if np.isfinite(value.item()) else None for name, value in figures.items()}
