"""The front door: from a scan to a solution with its report."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import xarray as xr

from nfff_core.analysis.interpolation import as_pattern
from nfff_core.basics import Progress, no_progress, part_of
from nfff_core.errors import TrustWarning
from nfff_core.fit import electric_channels, shape_for
from nfff_core.formats import Mapping, content_of, lines_of, open_file
from nfff_core.formats.files import Source
from nfff_core.formats.meshes import mesh_label
from nfff_core.formats.probes import open_probes
from nfff_core.job import Job
from nfff_core.limits import machine_memory
from nfff_core.probes import ProbeModel
from nfff_core.scan import Sweep
from nfff_core.settings import Settings
from nfff_core.solution import Fit, Solution
from nfff_core.workers import each, working_on

_BYTES_A_READING, _FEW_READINGS = 4000, 1000


def transform(
    scan: xr.Dataset,
    *,
    progress: Progress | None = None,
    client: Any = None,
    workers: int | None = None,
    **options: Any,
) -> Solution:
    """Find an antenna's field from a near-field scan. Every option may be left out.

    Args:
        scan: from `read_scan` or `make_scan`.
        progress: called with the fraction done and a few words; it cancels by raising.
        client: a Dask `Client` or a scheduler's address, which then takes the frequencies or the realisations.
        workers: how many of this machine's cores to use; all by default.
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
    settings = Settings.from_options(options)
    with working_on(client, workers):
        solution = solve(scan, settings, progress or no_progress)
    for text in solution.warnings:
        warnings.warn(text, TrustWarning, stacklevel=2)
    return solution


def solve(scan: xr.Dataset, settings: Settings, progress: Progress = no_progress, *, peak: bool = True) -> Solution:
    """`transform` for callers that show the warnings themselves. Without `peak`, nothing slow is added to the report."""
    run = Run(Sweep.of(scan), settings, progress, peak)
    fits = list(run.fits(range(len(run.sweep.frequencies)), progress))
    progress(1, "done")
    return Solution(fits, run.recorded)


def open_or_solve(source: Source, mapping: Mapping, probe: Any, progress: Progress) -> xr.Dataset | Solution:
    """A file's pattern or solution. A scan is transformed first."""
    found = open_file(source, mapping)
    return solve(found, Settings(probe=probe), progress) if content_of(found) == "scan" else found  # type: ignore[arg-type]


class Run:
    """A transformation with all opened that its settings name."""

    def __init__(self, sweep: Sweep, settings: Settings, progress: Progress, thorough: bool = True) -> None:
        self._parts, self._thorough = shape_for(settings), thorough
        self.sweep = sweep if settings.frequency is None else sweep.picked(settings.frequency)
        self.first = self.sweep.at(0)
        channels = [str(name) for name in self.first.channel.values[electric_channels(self.first)]]
        self._models = dict(zip(channels, open_probes(settings.probe, channels)))
        for frequency in self.sweep.frequencies:
            # A probe that lacks the last frequency must not cost the work on all the others first.
            progress(0, "fitting the probe")
            for model in self._models.values():
                model.at(frequency)
        start = settings.start
        if start is not None:
            start = as_pattern(
                start if isinstance(start, xr.Dataset | Solution) else open_file(start, Mapping(), "pattern")
            )
        probe = None if settings.probe is None else _described(self._models, self.sweep.frequencies[0])
        meshes = settings.mesh and tuple(map(mesh_label, settings.mesh))
        self._settings = replace(settings, probe=probe, mesh=meshes, start=start)
        self.recorded = replace(self._settings, start=None if start is None else "given")

    def fits(self, indices: Sequence[int], progress: Progress, like: Fit | None = None) -> Iterator[Fit]:
        """Those frequencies, in order. One that takes another method than the first, or than `like`, is done again."""
        at_once = (
            min(machine_memory(), 1e15) / 2 // (_BYTES_A_READING * self.first.value.size + 1) if indices[1:] else 1
        )
        jobs = (self._job(index, self._settings) for index in indices)
        for number, fit in enumerate(
            each(jobs, len(indices), progress, int(at_once), self.first.value.size < _FEW_READINGS)
        ):
            like = like or fit
            if _method(fit) != _method(like):
                again = self._job(indices[number], replace(self._settings, method=_method(like)))
                fit = again(part_of(progress, (number + 1) / len(indices), (number + 1) / len(indices)))
            yield fit

    def _job(self, index: int, settings: Settings) -> Job:
        scan, frequency = self.sweep.at(index) if index else self.first, self.sweep.frequencies[index]
        probes = tuple(model.at(frequency) for model in self._models.values())
        label = f"{frequency / 1e9:.6g} GHz: " if self.sweep.frequencies[1:] else ""
        doubts = tuple(lines_of(scan))
        return Job(
            scan, self._parts, probes, _described(self._models, frequency), settings, self._thorough, label, doubts
        )


def _method(fit: Fit) -> str:
    return "equivalence" if fit.report.route == "equivalence" else fit.report.geometry


def _described(models: dict[str, ProbeModel], frequency: float) -> str:
    texts = {
        name: model.label + (f" ({'; '.join(assumed)})" if (assumed := model.at(frequency).assumptions) else "")
        for name, model in models.items()
    }
    return ", ".join(set(texts.values()) if len(set(models.values())) == 1 else map(": ".join, texts.items()))
