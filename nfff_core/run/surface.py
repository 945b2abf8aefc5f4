"""A reflector's surface as users ask for it: from a solution, a pattern, a scan or their files."""

import warnings
from collections.abc import Mapping
from typing import Any

import xarray as xr
from numpy.typing import ArrayLike

from nfff_core import formats
from nfff_core.analysis.inspection import lacks_phase
from nfff_core.analysis.reflector import Result, about_the_golden_dish, surface_map
from nfff_core.analysis.reflector.checks import check_size
from nfff_core.analysis.reflector.paraboloid import Paraboloid
from nfff_core.formats.files import is_file
from nfff_core.model.basics import SPEED_OF_LIGHT, Progress, no_progress, part_of
from nfff_core.model.beams import beam_names, beams_of, require_one_beam, warnings_of
from nfff_core.model.errors import InputError, TrustWarning
from nfff_core.model.options import Settings
from nfff_core.model.pattern import check_pattern
from nfff_core.model.scan import pick_frequency
from nfff_core.results.solution import Solution
from nfff_core.run.surface_options import APERTURE_OFFSET, BLOCKAGE, DIAMETER, FOCAL_LENGTH, REQUIRED, VERTEX
from nfff_core.run.transformation import solve

_TRANSFORM_PROGRESS = 0.4
"""The share of the progress that each scan's transformation takes."""


def surface_error(
    result: Any,
    focal_length: float,
    diameter: float,
    vertex: ArrayLike,
    *,
    aperture_offset: ArrayLike | None = None,
    blockage: float | None = None,
    golden: Any = None,
    progress: Progress | None = None,
    **options: Any,
) -> xr.Dataset:
    """The surface of a paraboloid that faces +z: `deviation` on (frequency, x, y), in metres along the normal.

    It is positive towards the focus, and NaN where the dish is shadowed or too weakly lit. On frequency are its `rms`, weighted by
    the illumination's amplitude, and the gain that it costs, `loss_db`. Pointing and the feed's offsets are removed first, and
    given as `pointing_x_deg`, `pointing_y_deg`, `feed_x`, `feed_y` and `feed_z`. All those have a `*_plus_minus` at 95 %.
    The map has its `illumination_db`, `resolution`, RMS `noise` and `mapped_share`. Where the phase wraps, the figures are NaN.

    Args:
        result: a solution, a pattern with phase, a scan, or a file of one. Each of its beams gets a map.
        focal_length, diameter: in metres. The diameter is that of the rim, as seen along the axis.
        vertex: x, y and z in metres, in the result's coordinates.
        aperture_offset: for an offset dish, x and y from the paraboloid's axis to the centre of the rim.
        blockage: the diameter of a feed's or a subreflector's shadow. Deep shadows are found without it.
        golden: like `result`, of a perfect or a golden dish in the same place. Its surface, pointing and feed are subtracted.
        options: those of `transform`, for a scan.
    """
    dish = paraboloid_of(focal_length, diameter, vertex, aperture_offset, blockage)
    surface = quiet_surface(result, dish, golden, progress or no_progress, options)
    for text in warnings_of(surface):
        warnings.warn(text, TrustWarning, stacklevel=2)
    return surface


def paraboloid_of(
    focal_length: Any = None,
    diameter: Any = None,
    vertex: Any = None,
    aperture_offset: Any = None,
    blockage: Any = None,
) -> Paraboloid:
    """The paraboloid that those options describe, or an `InputError` that names what is missing or wrong."""
    if missing := [option.flag for option, value in zip(REQUIRED, (focal_length, diameter, vertex)) if value is None]:
        raise InputError(f"A map of the surface needs the paraboloid as it was designed. Give {' and '.join(missing)}.")
    return Paraboloid(
        FOCAL_LENGTH.checked(focal_length),
        DIAMETER.checked(diameter),
        VERTEX.checked(vertex),
        APERTURE_OFFSET.checked(aperture_offset) or (0.0, 0.0),
        BLOCKAGE.checked(blockage) or 0.0,
    )


def quiet_surface(
    result: Any,
    dish: Paraboloid,
    golden: Any = None,
    progress: Progress = no_progress,
    options: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """The result of `surface_error` with its warnings in the assessment alone. The `options` transform a dish that is a scan."""
    result = _opened(result)
    golden = None if golden is None else _opened(golden)
    options = options or {}
    scan_count = sum(formats.content_of(given) == "scan" for given in (result, golden) if given is not None)
    if options and not scan_count:
        raise InputError(f"'{next(iter(options))}' is no option for a {formats.content_of(result)}. Leave it out.")
    check_dish(dish, result)
    transformed_share = scan_count * _TRANSFORM_PROGRESS
    result = _transformed(result, options, part_of(progress, 0, _TRANSFORM_PROGRESS))
    if golden is not None:
        with about_the_golden_dish():
            if formats.content_of(golden) == "scan" and not options.get("gate"):
                golden = pick_frequency(golden, formats.frequencies_of(result))
            golden = _transformed(
                golden, options, part_of(progress, transformed_share - _TRANSFORM_PROGRESS, transformed_share)
            )
    if beam_names(golden) and not beam_names(result):
        require_one_beam(golden, "The golden dish")
    return surface_map(result, dish, golden, progress=part_of(progress, transformed_share, 1))


def check_dish(dish: Paraboloid, opened: Any) -> None:
    """Refuse lengths that cannot be right, and a scan without phase, before the time is spent on its transformation."""
    check_size(dish, SPEED_OF_LIGHT / max(formats.frequencies_of(opened)))
    if formats.content_of(opened) == "scan" and any(
        lacks_phase(beam, Settings()) for beam in beams_of(opened).values()
    ):
        raise InputError(
            "A map of the surface needs the phase, and this scan has none. Measure it; or retrieve it from two surfaces with "
            "transform, and give that solution if it has no warning."
        )


def _opened(given: Any) -> Result:
    """A solution, a checked pattern or a scan, from itself or from its file."""
    if is_file(given):
        given = formats.open_file(given, formats.Mapping.of(None))
        if formats.is_assumed_far(given):
            raise InputError(
                "The file does not say whether it is a near or a far field. Open it with read_scan or read_pattern."
            )
    if not isinstance(given, Solution | xr.Dataset):
        raise InputError(
            f"A map of the surface needs a solution, a pattern, a scan or a file of one, not a {type(given).__name__}."
        )
    return check_pattern(given) if formats.content_of(given) == "pattern" else given  # type: ignore[arg-type]


def _transformed(opened: Any, options: Mapping[str, Any], progress: Progress) -> Result:
    return solve(opened, options, progress) if formats.content_of(opened) == "scan" else opened
