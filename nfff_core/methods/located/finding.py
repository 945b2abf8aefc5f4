"""From a rough far field to sources in the antenna's own region, fitted to every reading."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from nfff_core.fields.readings import Readings
from nfff_core.methods.located.cells import Cells
from nfff_core.methods.located.imaging import Image
from nfff_core.methods.located.sharpening import MOST_CELLS, sharpened
from nfff_core.methods.options import ACCURACY, HOLDOUT, MAX_ITERATIONS, SEED
from nfff_core.methods.sources.radiating import Radiating
from nfff_core.methods.sources.solving import SourceModel
from nfff_core.model.basics import Array, Progress, part_of
from nfff_core.model.options import Settings
from nfff_core.operators.sheet import SheetOperator
import os

E = lambda n, d: float(os.environ.get(n, d))

_BRIGHT = 0.01
"""The first guess holds the cells within 20 dB of the brightest."""
_FAINT = E("FAINT", 1e-4)
"""The weakest cell of the last fit, over the strongest."""
_BELOW_THE_MISFIT = E("BM", 0.05)
"""The direct solve keeps the fields that are this far below the misfit in amplitude, since its own error is some times that."""
_MOST_FIRST_CELLS = 900
"""That is an aperture of about 9 by 9 wavelengths. A larger antenna is taken as one sheet, and fitted by iteration."""
_SHEET_PITCH = E("SP", 0.45)
"""In wavelengths. One layer has fewer unknowns to spare than several, so its cells are closer."""
_SHEET_EDGE = E("SE", 1e-2)
"""The cells of a sheet that are this bright all count alike, which keeps the iteration short. Fainter ones fade."""
_SHEET_STEPS = int(E("SS", 40))
"""Iterations. The modes take up what is left, and more gained 3 dB for twice the time."""


@dataclass(frozen=True, eq=False)
class Found:
    """The `cells` that hold the antenna, and the fit of their dipoles."""

    cells: Cells
    fit: Radiating


def near_a_surface(
    image: Image,
    axes: Array,
    is_allowed: Callable[[Array], Array],
    readings: Readings,
    settings: Settings,
    progress: Progress,
) -> Found | None:
    """For an antenna that faces the scan along the first of the `axes`. None if it seems to be where none is allowed."""
    if not is_allowed(image.centre[None])[0]:
        return None
    sheet = image.sheet(axes, is_allowed, _SHEET_PITCH)
    if sheet.above(_BRIGHT).count < _MOST_FIRST_CELLS:
        slab = image.slab(axes, is_allowed).above(_BRIGHT)
        if slab.count <= E("MF", _MOST_FIRST_CELLS) and (found := among(slab, readings, settings, progress)):
            return found
    return _on_sheet(sheet, readings, settings, progress)


def among(cells: Cells, readings: Readings, settings: Settings, progress: Progress) -> Found | None:
    """The direct fit that starts from those `cells`; None if they turn out too many for it."""
    found = sharpened(cells, readings, readings.values, part_of(progress, 0, 0.5))
    cells = found.cells.spread().above(_FAINT, MOST_CELLS)
    accuracy = max(_BELOW_THE_MISFIT * np.sqrt(found.misfit), settings[ACCURACY])
    model = SourceModel.direct(cells.basis, readings, _own(settings), accuracy, int(1.5 * found.freedom + 0.7 * cells.count))
    return model and _fitted(cells, model, part_of(progress, 0.8, 1))


def _on_sheet(sheet: Cells, readings: Readings, settings: Settings, progress: Progress) -> Found:
    sheet = sheet.above(0)
    cells = replace(sheet, power=np.minimum(1, sheet.power / _SHEET_EDGE) ** E("PW", 1)).spread().above(E("SC", 0.03))
    settings = _own(settings).updated({MAX_ITERATIONS: _SHEET_STEPS, ACCURACY: 1e-4})
    basis, weights = cells.basis, np.ones(len(readings.points))
    if (operator := SheetOperator.of(basis, readings, settings[ACCURACY])) is None:
        model = SourceModel.of(basis, readings, weights, settings, part_of(progress, 0, 0.1))
    else:
        model = SourceModel(basis, readings, np.sqrt(readings.shares), operator, settings)
    return _fitted(cells, model, part_of(progress, 0.1, 1, "locating the antenna, "))


def _fitted(cells: Cells, model: SourceModel, progress: Progress) -> Found:
    return Found(cells, Radiating(model, *model.solve(model.readings.values, progress), cells.count))


def _own(settings: Settings) -> Settings:
    """The options of the modes do not steer these fits."""
    return Settings().updated({one: settings[one] for one in (SEED, HOLDOUT, ACCURACY)})
