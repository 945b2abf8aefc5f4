"""From a rough far field to sources in the antenna's own region, fitted to every reading."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from nfff_core.fields.readings import Readings
from nfff_core.methods.located.cells import Cells
from nfff_core.methods.located.imaging import Image
from nfff_core.methods.located.sharpening import HOPELESS, MOST_CELLS, Sharpened, first_misfit, sharpened
from nfff_core.methods.options import ACCURACY, HOLDOUT, MAX_ITERATIONS, REGULARIZATION, SEED
from nfff_core.methods.sources.radiating import Radiating
from nfff_core.methods.sources.solving import SourceModel
from nfff_core.model.basics import Array, Progress, part_of
from nfff_core.model.options import Option, Settings
from nfff_core.operators.sheet import SheetOperator

_BRIGHT = 0.01
"""The first guess holds the cells within 20 dB of the brightest."""
_DEPTH_STEP, _FITS_AT_ONCE, _WORTH_A_STEP = 0.8, 3e-5, 0.7
"""A first guess that leaves over -45 dB is moved in steps of this many wavelengths, for as long as each gains 1.5 dB."""
_FAINT = 1e-4
"""The weakest cell of the last fit, over the strongest."""
_FEW_CELLS = 60
"""So few can fit a scan and still lack the fields that it does not see, which would then be missing from the estimate."""
_BELOW_THE_MISFIT = 0.05
"""The direct solve keeps the fields that are this far below the misfit in amplitude, since its own error is some times that."""
MOST_FIRST_CELLS = 900
"""That is an aperture of about 8 by 8 wavelengths. A larger antenna is taken as one sheet, and fitted by iteration."""
_SHEET_PITCH, _SHEET_MARGIN = 0.45, 1.0
"""In wavelengths. One layer has fewer unknowns to spare than several, so its cells are closer. Margins from 0.6 to 1.6 were
tried: less leaves a misfit, and more gains less."""
_SHEET_SOLVE: dict[Option[Any], Any] = {MAX_ITERATIONS: 50, ACCURACY: 1e-4, HOLDOUT: 0.0, REGULARIZATION: 1e-3}
"""Twice the steps gained 2 to 5 dB. So few cannot fit the noise, and ridges from 1e-5 to 1e-3 gave the same to 1 dB."""


@dataclass(frozen=True, eq=False)
class Found:
    """The `cells` that hold the antenna, and the fit of their dipoles. Those of a direct fit come from a `search`."""

    cells: Cells
    fit: Radiating
    search: Sharpened | None = None


def near_a_surface(
    image: Image,
    axes: Array,
    is_allowed: Callable[[Array], Array],
    readings: Readings,
    settings: Settings,
    worth_iterating: bool,
    progress: Progress,
) -> Found | None:
    """For an antenna that faces the scan along the first of the `axes`.

    None if it seems to be where none is allowed, or is too large for a direct solve and not `worth_iterating` for.
    """
    if not (worth_iterating or image.is_small):
        return None
    focus = image.focus(axes, is_allowed, np.linalg.norm(readings.points - image.centre, axis=1).min())
    if image.is_small and (slab := _likeliest_slab(image, focus, axes, is_allowed, readings)):
        return among(slab, readings, settings, progress)
    image = image.moved(focus * axes[0])
    sheet = image.sheet(axes, is_allowed, _SHEET_PITCH)
    if not (worth_iterating and is_allowed(image.centre[None])[0] and sheet.above(_BRIGHT).count):
        return None
    return _on_sheet(sheet.outlined(_BRIGHT, _SHEET_MARGIN / _SHEET_PITCH), readings, settings, progress)


def _likeliest_slab(
    image: Image, focus: float, axes: Array, is_allowed: Callable[[Array], Array], readings: Readings
) -> Cells | None:
    """Of the first guesses at several depths, the one that explains the readings best; None if all have too many cells.

    A small horn's image is sharpest near its apex, but sources there would have to be superdirective.
    """

    @cache
    def slab(depth: float) -> Cells:
        return image.moved(depth * axes[0]).slab(axes, is_allowed).above(_BRIGHT)

    @cache
    def misfit(depth: float) -> float:
        usable = is_allowed((image.centre + depth * axes[0])[None])[0] and 0 < slab(depth).count <= MOST_FIRST_CELLS
        return first_misfit(slab(depth), readings, readings.values) if usable else np.inf

    step = _DEPTH_STEP * readings.wavelength
    best = focus if misfit(focus) < _FITS_AT_ONCE or abs(focus) < step / 2 else min(focus, 0.0, key=misfit)
    while _FITS_AT_ONCE < misfit(best) < np.inf:
        if misfit(other := min(best - step, best + step, key=misfit)) > _WORTH_A_STEP * misfit(best):
            break
        best = other
    return slab(best) if misfit(best) < np.inf else None


def among(cells: Cells, readings: Readings, settings: Settings, progress: Progress) -> Found | None:
    """The direct fit that starts from those `cells`; None if they explain little, or turn out too many for it."""
    found = sharpened(cells, readings, readings.values, part_of(progress, 0, 0.5))
    if found.misfit > HOPELESS:
        return None
    return in_cells(found, readings, settings, progress)


def in_cells(found: Sharpened, readings: Readings, settings: Settings, progress: Progress) -> Found | None:
    """The direct fit in the cells that a search has `found`, and their neighbours; None if they are too many for it."""
    cells = found.cells.spread().above(_FAINT, MOST_CELLS)
    if cells.count < _FEW_CELLS:
        cells = cells.spread().above(_FAINT**1.5)
    accuracy = max(_BELOW_THE_MISFIT * np.sqrt(found.misfit), settings[ACCURACY])
    model = SourceModel.direct(
        cells.basis, readings, _own(settings), accuracy, int(1.5 * found.freedom + 0.7 * cells.count)
    )
    return None if model is None else replace(_fitted(cells, model, part_of(progress, 0.8, 1)), search=found)


def _on_sheet(cells: Cells, readings: Readings, settings: Settings, progress: Progress) -> Found:
    settings = _own(settings).updated(_SHEET_SOLVE)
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
    return Settings().updated({SEED: settings[SEED], HOLDOUT: settings[HOLDOUT], ACCURACY: settings[ACCURACY]})
