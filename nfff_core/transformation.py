"""The front door: from a scan to a solution with its report."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import xarray as xr

from nfff_core.analysis.diagnostics import doubts
from nfff_core.analysis.interpolation import as_pattern
from nfff_core.analysis.peak import with_peak
from nfff_core.basics import Progress, no_progress, part_of
from nfff_core.error_bars import with_errors
from nfff_core.errors import TrustWarning
from nfff_core.fit import electric_channels, fit_readings, radiate, readings_of, shape_for
from nfff_core.fit.response import Fitted
from nfff_core.formats import Mapping, content_of, lines_of, open_file
from nfff_core.formats.files import Source
from nfff_core.formats.meshes import mesh_label
from nfff_core.formats.probes import open_probes
from nfff_core.geometry.shapes import Part
from nfff_core.probes import ProbeModel
from nfff_core.scan import check_scan, pick_frequency
from nfff_core.settings import Settings
from nfff_core.solution import Fit, Solution


def transform(scan: xr.Dataset, *, progress: Progress | None = None, **options: Any) -> Solution:
    """Find an antenna's field from a near-field scan. Every option may be left out.

    Args:
        scan: from `read_scan` or `make_scan`.
        progress: called with the fraction done and a few words; it cancels by raising.
        method: "auto", "planar", "cylindrical", "spherical", "sources", "nonredundant", or "equivalence" for E
            and H on a closed surface. "auto" picks "sources" if a shape is given, and "nonredundant" if a body is.
        frequency: in hertz, to transform only one of the scan's frequencies.
        radius: in metres, of the sphere or cylinder that holds the antenna; on a plane, of its aperture.
        center: x, y, z of that sphere, cylinder or aperture, in metres. The phase still refers to the origin.
        modes: the highest mode order.
        probe: a name ("dipole", "huygens", "WR90", "rectangular:AxB", "circular:D"), a file, a pattern, a `Solution`
            or dipoles from `simulation`; or a dictionary of those by channel. An ideal dipole by default.
        imbalance: the second channel's gain over the first's as (dB, degrees), or "auto" to find it at a sphere's poles.
        time_convention: "+jwt" or "-iwt", that of the readings.
        positions: "actual"; or, to see what ignoring the errors costs, "nominal" or "distance-only".
        solver: "auto", "direct", "cg", "lsqr" or "gmres".
        accuracy: the relative accuracy of the fast operator.
        tolerance: the relative residual of the normal equations at which to stop.
        max_iterations: the limit for each fit.
        regularization: the ridge, against a well-measured mode's 1.
        holdout: the share of the points left out of a trial fit; 0 skips that fit and all that it chooses.
        weights: "area" or "uniform".
        period: in metres, of plane waves in x and y or of cylindrical waves in z.
        thin: drop points that are closer together than this, in metres.
        trim: drop points that are closer to the scan's edge than this, in metres.
        seed: picks the held-out points and the realisations.
        box: x0, y0, z0, x1, y1, z1 in metres, of a box that holds the antenna; a flat one is a plate. Or a list of those.
        cylinder, sphere: likewise x, y, z, radius, height along z; and x, y, z, radius.
        mesh: an STL, OBJ or PLY file, or a pair of arrays (vertices, triangles). Or a list of those.
        mesh_unit: "m", "cm", "mm", "um" or "in".
        unknowns: "currents" on the shape, "electric" or "magnetic" ones alone, or its boxes' "spectra" or "harmonics".
        echo: x, y, z, radius of a scatterer that is fitted and left out, or a list of those; "auto" to search for them;
            or "filter", for the modal methods, to keep only the orders that `radius` about `center` can radiate.
        operator: "auto", "dense", "direct", "spherical" or "multilevel", for sources.
        levels, buffer: of the multilevel operator's octrees, and the boxes between two that exchange plane waves.
        rounded_cylinder, ellipsoid, double_bowl, bandwidth, oversampling: those that `plan` was given.
        retained: p = q, or (p, q): half of the samples that interpolate along a parallel and along a meridian.
        recovery: "auto", "svd", "iterative" or "least-squares", for displaced non-redundant samples.
        snr: in dB, or "auto" to find it from the residual. This and each of the next five lines ask for error bars.
        amplitude_error, phase_error: the standard deviations of each reading, in dB and in degrees.
        position_error: the standard deviation on each axis, in metres.
        probe_error, polarization_error: of the probe's pattern and its cross-polar part: up to 3 dB, or a level such as -40.
        alignment_error: the standard deviation of the probe's mounting about each axis, in degrees.
        terms: further terms of the budget in dB, such as {"leakage": -60, "drift": 0.05}.
        noise_model: "additive", or "magnitude" for Qureshi's eq. 15.
        budget_level: of the side lobe in the budget, in dB.
        realizations: how many draws the random errors share; by default 24, or down to 8 where each is slow.
        phase_reference: which readings share one: "auto" for as the scan says, "none" for magnitudes alone, or each
            "point", "channel" or "surface". "all" ignores the scan's groups.
        retrieval: "search", or "nlcg" for Eibert's nonlinear conjugate gradients.
        starts: of a phase retrieval; by default 8, and more until two agree.
        start: an approximate pattern, a `Solution` or a file of either, as one of those starts.

    Raises:
        InputError: if the scan or an option cannot be used.

    Each reason to doubt the result is issued as a `TrustWarning`, and kept in `Solution.warnings`.
    """
    solution = solve(scan, Settings.from_options(options), progress or no_progress)
    for text in solution.warnings:
        warnings.warn(text, TrustWarning, stacklevel=2)
    return solution


def solve(scan: xr.Dataset, settings: Settings, progress: Progress = no_progress, *, peak: bool = True) -> Solution:
    """`transform` for callers that show the warnings themselves. Without `peak`, nothing slow is added to the report."""
    scan, parts = check_scan(scan), shape_for(settings)
    if settings.frequency is not None:
        scan = pick_frequency(scan, settings.frequency)
    channels = [str(name) for name in scan.channel.values[electric_channels(scan)]]
    models = dict(zip(channels, open_probes(settings.probe, channels)))
    for frequency in scan.frequency.values.tolist():
        # A probe that lacks the last frequency must not cost the work on all the others first.
        progress(0, "fitting the probe")
        for model in models.values():
            model.at(frequency)
    start = settings.start
    if start is not None:
        start = as_pattern(
            start if isinstance(start, xr.Dataset | Solution) else open_file(start, Mapping(), "pattern")
        )
    count, chosen = scan.sizes["frequency"], replace(settings, start=start)
    fits: list[Fit] = []
    for index in range(count):
        frequency = float(scan.frequency[index])
        label = f"{frequency / 1e9:.6g} GHz: " if count > 1 else ""
        step = part_of(progress, index / count, (index + 0.97) / count, label)
        step(0, "reading the layout")
        fit = _with_error_bars(partial(_fitted, scan, index, parts, models), chosen, step, peak)
        if index == 0:
            fit = replace(fit, report=replace(fit.report, warnings=(*lines_of(scan), *fit.report.warnings)))
        fits.append(with_peak(fit) if peak and not fit.errors else fit)
        chosen = replace(chosen, method="equivalence" if fit.report.route == "equivalence" else fit.report.geometry)
    progress(1, "done")
    meshes, probe = (
        settings.mesh and tuple(map(mesh_label, settings.mesh)),
        None if settings.probe is None else fits[0].report.probe,
    )
    return Solution(fits, replace(settings, mesh=meshes, probe=probe, start=None if start is None else "given"))


def _with_error_bars(
    fitting: Callable[[Settings, Progress, bool], Fitted], settings: Settings, progress: Progress, thorough: bool
) -> Fit:
    if not settings.asks_for_errors:
        return fitting(settings, progress, thorough)[0]

    def trimmed(metres: float, step: Progress) -> Fit:
        return fitting(replace(settings, trim=settings.trim + metres), step, False)[0]

    return with_errors(
        fitting(settings, part_of(progress, 0, 0.2), thorough), settings, trimmed, part_of(progress, 0.2, 1)
    )


def _fitted(
    scan: xr.Dataset,
    index: int,
    parts: list[Part],
    models: dict[str, ProbeModel],
    settings: Settings,
    progress: Progress,
    thorough: bool,
) -> Fitted:
    if radiated := radiate(scan, index, settings):
        return radiated
    readings = readings_of(scan, index)
    probes = tuple(model.at(readings.frequency) for model in models.values())
    if not all(probe.is_ideal for probe in probes):
        readings = replace(readings, probes=probes)
    if settings.time_convention == "-iwt":
        readings = replace(readings, values=readings.values.conj())
    fit, response = fit_readings(readings, parts, settings, progress, thorough)
    found = (*(text for probe in probes for text in probe.warnings), *doubts(fit.report), *fit.report.warnings)
    report = replace(fit.report, probe=_described(models, readings.frequency), warnings=tuple(dict.fromkeys(found)))
    return replace(fit, report=report), response


def open_or_solve(source: Source, mapping: Mapping, probe: Any, progress: Progress) -> xr.Dataset | Solution:
    """A file's pattern or solution. A scan is transformed first."""
    found = open_file(source, mapping)
    return solve(found, Settings(probe=probe), progress) if content_of(found) == "scan" else found  # type: ignore[arg-type]


def _described(models: dict[str, ProbeModel], frequency: float) -> str:
    texts = {
        name: model.label + (f" ({'; '.join(assumed)})" if (assumed := model.at(frequency).assumptions) else "")
        for name, model in models.items()
    }
    return ", ".join(set(texts.values()) if len(set(models.values())) == 1 else map(": ".join, texts.items()))
