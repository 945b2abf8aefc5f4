"""Modes, equivalent sources or non-redundant sampling, as the settings have it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from nfff_core.basics import Progress
from nfff_core.checks import flag
from nfff_core.errors import InputError
from nfff_core.fit.modal.filtering import filtered
from nfff_core.fit.modal.fitting import fit_modes
from nfff_core.fit.nonredundant import fit_nonredundant
from nfff_core.fit.phaseless.coherence import groups_of
from nfff_core.fit.response import Fitted
from nfff_core.formats.meshes import open_shape
from nfff_core.geometry.revolution import REVOLVED
from nfff_core.geometry.shapes import Part
from nfff_core.readings import Readings
from nfff_core.settings import Settings

_FOR_SOURCES = ("box", "cylinder", "sphere", "mesh", "mesh_unit", "unknowns", "operator", "levels", "buffer")
_FOR_PHASELESS = ("start", "starts", "retrieval")
_FOR_NONREDUNDANT = (*REVOLVED, "bandwidth", "oversampling", "retained", "recovery")


def shape_for(settings: Settings) -> list[Part]:
    """The parts that carry the sources, and none for the other methods. An option that would go unused is refused."""
    _check_nonredundant(settings)
    if settings.echo == "filter" and (settings.radius is None or settings.has_shape):
        raise InputError(
            "--echo filter is for the modal methods: give the antenna's --radius and --center, and no shape."
        )
    if settings.method in ("auto", "sources") and settings.has_shape:
        return open_shape(settings)
    if settings.method == "sources" and settings.radius:
        return [Part.sphere("sphere", (*(settings.center or (0, 0, 0)), settings.radius))]
    unused = [
        name for name in settings.changed() if name in _FOR_SOURCES or (name == "echo" and settings.echo != "filter")
    ]
    if settings.method == "sources" or (unused and settings.method == "auto"):
        raise InputError(
            "Equivalent sources need the antenna's shape. Give it with --box, --cylinder, --sphere or --mesh."
        )
    if unused:
        raise InputError(
            f"{flag(unused[0])} is for equivalent sources, not the {settings.method} method. Use --method sources."
        )
    return []


def _check_nonredundant(settings: Settings) -> None:
    changed = settings.changed()
    own = [name for name in changed if name in _FOR_NONREDUNDANT]
    if own and settings.method not in ("auto", "nonredundant"):
        raise InputError(
            f"{flag(own[0])} is for --method nonredundant, not the {settings.method} method. Leave one out."
        )
    if settings.body is None and (own or settings.method == "nonredundant"):
        raise InputError(
            "Non-redundant sampling needs the body that the scan was planned for. "
            "Give --rounded-cylinder H,A, --ellipsoid H,A or --double-bowl A,C1,C2."
        )
    foreign = [name for name in changed if name in (*_FOR_SOURCES, "echo", "thin", "trim", "period", "radius")]
    if own and foreign:
        raise InputError(
            f"{flag(foreign[0])} is not for the non-redundant method. Leave it out, or leave out {flag(own[0])}."
        )


def fit_readings(
    readings: Readings, parts: Sequence[Part], settings: Settings, progress: Progress, thorough: bool
) -> Fitted:
    if (groups := groups_of(readings, settings)) is not None:
        from nfff_core.fit.phaseless.fitting import fit_phaseless  # It loads the compiler.

        return fit_phaseless(readings, groups, parts, settings, partial(_fit_linear, thorough=False), progress)
    for name in [name for name in settings.changed() if name in _FOR_PHASELESS]:
        raise InputError(
            f"{flag(name)} is for scans without a common phase. Leave it out, or add --phase-reference none."
        )
    return _fit_linear(readings, parts, settings, progress, thorough)


def _fit_linear(
    readings: Readings, parts: Sequence[Part], settings: Settings, progress: Progress, thorough: bool
) -> Fitted:
    if parts:
        from nfff_core.fit.shaped.fitting import fit_sources  # It loads the compiler.

        return fit_sources(readings, parts, settings, progress, thorough)
    if settings.body is not None:
        return fit_nonredundant(readings, settings.body, settings, progress)
    if settings.echo == "filter" and settings.radius:
        # All the modes that the scan resolves take up the echo, which would otherwise fold into the antenna's.
        fit = fit_modes(readings, replace(settings, radius=None, center=None, modes=None), progress, thorough)
        return filtered(fit, settings.center or (0.0, 0.0, 0.0), settings.radius, settings.modes)
    return fit_modes(readings, settings, progress, thorough)
