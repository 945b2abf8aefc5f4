"""Suspecting the length unit of a scan whose steps are many wavelengths."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from nfff_core.geometry.layout import Layout
from nfff_core.geometry.recognise import TooFewSamplesError
from nfff_core.model.basics import SPEED_OF_LIGHT, Array
from nfff_core.model.errors import InputError

_ABSURD_STEP = 25.0
"""A step of more wavelengths than this points to a wrong unit. Centimetres taken for metres make a usual step 40 or 50, and a
step of 25 resolves only about a degree.

Steps in angle may be as long as they like, since a sphere may be in the far field.
"""
_WIDEST_SCAN = 1000.0
"""Absurd steps on a scan narrower than this many wavelengths may be the first, coarse pass of a large one."""


class _UnitError(InputError):
    """A refusal that suspects the unit already."""


class _CoarseError(_UnitError, TooFewSamplesError):
    """A refusal that suspects the unit, where further samples between these would do as well."""


def require_plausible_steps(layout: Layout, wavelength: float) -> None:
    """Refuse a plane or a cylinder whose straight steps are absurd, before anything is sized by its wavelengths."""
    steps = [step / wavelength for step, angular in zip(layout.steps, layout.surface.angular) if not angular]
    if steps and min(steps) > _ABSURD_STEP:
        error_type = _error_for(layout.points, wavelength)
        raise error_type(_suspicion(min(steps), wavelength))


@contextmanager
def suspecting_the_unit(scan: xr.Dataset) -> Iterator[None]:
    """Add the likely cause to a refusal or a lack of memory, if the steps of the `scan` of one frequency are absurd."""
    try:
        yield
    except _UnitError:
        raise
    except (InputError, MemoryError) as error:
        points = np.unique(scan.position.values, axis=0)
        wavelength = SPEED_OF_LIGHT / float(scan.frequency[0])
        subset = points[:: 1 + len(points) // 1000]
        step = np.median(KDTree(points).query(subset, [2])[0]) / wavelength if len(points) > 1 else 0.0
        if step <= _ABSURD_STEP:
            raise
        cause = "There is not enough memory." if isinstance(error, MemoryError) else error
        error_type = _error_for(points, wavelength) if isinstance(error, TooFewSamplesError) else _UnitError
        raise error_type(f"{cause} {_suspicion(step, wavelength)}") from None


def _error_for(points: Array, wavelength: float) -> type[_UnitError]:
    """The type of refusal: more samples could save a scan of plausible width, and only another unit a wider one."""
    return _CoarseError if np.ptp(points, axis=0).max() < _WIDEST_SCAN * wavelength else _UnitError


def _suspicion(step: float, wavelength: float) -> str:
    return (
        f"The samples are {step * wavelength:.3g} m or {step:,.0f} wavelengths apart, where half a wavelength is usual. "
        "Check the length unit, which may be mm or cm, and the frequency's."
    )
