"""From a rough far field to the cells in which the antenna is expected."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from nfff_core.fields.readings import Readings
from nfff_core.methods.located.cells import Cells
from nfff_core.methods.located.imaging import Image
from nfff_core.methods.located.sharpening import HOPELESS, MOST_MOMENTS, AntennaPrior, first_misfit, sharpened
from nfff_core.model.basics import Array, Progress

_BRIGHT = 0.01
"""The first guess holds the cells within 20 dB of the brightest."""
_FIRST_WEAKEST = 2e-3
"""The weakest moment of the first guess, over the strongest."""
_DEPTH_STEP, _FITS_AT_ONCE, _WORTH_A_STEP = 0.8, 3e-5, 0.7
"""A first guess that leaves over -45 dB is moved in steps of this many wavelengths, for as long as each gains 1.5 dB."""
_WEAKEST_MOMENT = 1e-4
"""The weakest moment of the final prior, over the strongest. On a scan with less noise than that, it is the noise."""
_FEW_CELLS = 60
"""Fewer cells can fit a scan and still lack the fields that it does not see, which the estimated error would then miss."""
MOST_FIRST_CELLS = 900
"""The cells of an aperture of about 8 by 8 wavelengths. A larger antenna is taken as one current sheet, and is not sharpened."""
_MOST_SHARED_CELLS, _MANY_BEAMS = 2000, 8
"""The limit on the cells for at least that many beams. Sharpening so many cells, and solving for them directly, takes as long as
five sheets, which many beams repay. Any more cells would need more than `MOST_MOMENTS`."""
_SHEET_PITCH, _SHEET_MARGIN = 0.45, 1.0
"""A sheet's cell spacing and the margin round its outline, in wavelengths. One layer has fewer unknowns to spare than several,
so its cells are closer. A narrower margin leaves a misfit, and a wider one gains less."""

IsAllowed = Callable[[Array], Array]


def prior_behind_surface(
    image: Image, axes: Array, is_allowed: IsAllowed, readings: Readings, beams: Array, progress: Progress
) -> AntennaPrior | None:
    """The prior of an antenna that faces the scan along the first of the `axes`; None if it seems to be where none is allowed.

    The `beams` are values (beams, readings) of the `readings`.
    """
    room = np.linalg.norm(readings.points - image.centre, axis=1).min()
    focus = image.focus(axes, is_allowed, room)
    if image.is_small and (slab := _likeliest_slab(image, focus, axes, is_allowed, readings, beams)):
        return prior_from_cells(slab, readings, beams, progress)
    image = image.moved(focus * axes[0])
    sheet = image.sheet(axes, is_allowed, _SHEET_PITCH)
    if not (is_allowed(image.centre[None])[0] and sheet.within(_BRIGHT).count):
        return None
    return AntennaPrior.unfitted(sheet.outlined(_BRIGHT, _SHEET_MARGIN / _SHEET_PITCH))


def prior_from_cells(cells: Cells, readings: Readings, beams: Array, progress: Progress) -> AntennaPrior | None:
    """The prior that sharpening makes of those `cells`, with their neighbours; None if they explain little."""
    prior = sharpened(cells, readings, beams, progress)
    if prior.misfit > HOPELESS:
        return None
    faint = min(_WEAKEST_MOMENT, prior.misfit)
    cells = prior.cells.spread().above(faint, MOST_MOMENTS)
    if cells.count < _FEW_CELLS:
        cells = cells.spread().above(min(faint, _WEAKEST_MOMENT**1.5), MOST_MOMENTS)
    return replace(prior, cells=cells)


def _likeliest_slab(
    image: Image, focus: float, axes: Array, is_allowed: IsAllowed, readings: Readings, beams: Array
) -> Cells | None:
    """Of the first guesses at several depths, the one that explains the readings best; None if all have too many cells.

    A small horn's image is sharpest near its apex, but sources there would have to be superdirective.
    """
    most_cells = _MOST_SHARED_CELLS if len(beams) >= _MANY_BEAMS else MOST_FIRST_CELLS

    @cache
    def slab(depth: float) -> Cells:
        return image.moved(depth * axes[0]).slab(axes, is_allowed).within(_BRIGHT).above(_FIRST_WEAKEST, MOST_MOMENTS)

    @cache
    def misfit(depth: float) -> float:
        usable = is_allowed((image.centre + depth * axes[0])[None])[0] and 0 < slab(depth).count <= most_cells
        return first_misfit(slab(depth), readings, beams) if usable else np.inf

    step = _DEPTH_STEP * readings.wavelength
    best = focus if misfit(focus) < _FITS_AT_ONCE or abs(focus) < step / 2 else min(focus, 0.0, key=misfit)
    while _FITS_AT_ONCE < misfit(best) < np.inf:
        neighbour = min(best - step, best + step, key=misfit)
        if misfit(neighbour) > _WORTH_A_STEP * misfit(best):
            break
        best = neighbour
    return slab(best) if misfit(best) < np.inf else None
