"""From non-redundant samples to the uniform ones, from those to a regular grid, and from that to spherical waves."""

from dataclasses import replace

import numpy as np

from nfff_core.basics import Array, Progress, part_of, power_db, wavenumber_of
from nfff_core.errors import InputError
from nfff_core.expansions.base import modes_for_radius
from nfff_core.fit.channels import Combining, balanced, polarizations_of
from nfff_core.fit.modal.fitting import fit_modes
from nfff_core.fit.pointing import aimed
from nfff_core.fit.response import ERROR_TOLERANCE, Answer, Fitted, Response
from nfff_core.fit.selection import select
from nfff_core.geometry.layout import Layout
from nfff_core.geometry.revolution import Body
from nfff_core.geometry.surfaces import Sphere
from nfff_core.limits import require_memory
from nfff_core.nonredundant.choice import recover
from nfff_core.nonredundant.interpolation import RETAINED, BeyondBand, Interpolation, from_columns, to_columns
from nfff_core.nonredundant.sampling import Sampling
from nfff_core.readings import Readings
from nfff_core.settings import Settings
from nfff_core.solvers import Stop

_OTHERS = "Use --method sources with the antenna's shape, or --method spherical on a classical grid; both take that."
_STRAY_WAVELENGTHS, _STRAY_SHARE = 0.1, 0.01
"""How far the radius may stray: that, and this share of the gap to the antenna. Its phase is corrected, and little else."""
_MOST_BEYOND_DB = -33.0


def fit_nonredundant(readings: Readings, body: Body, settings: Settings, progress: Progress) -> Fitted:
    progress(0, "reading the layout")
    surface, k = Sphere(settings.center or (0.0, 0.0, 0.0)), wavenumber_of(readings.frequency)
    readings, imbalance = balanced(readings, Layout(surface, readings.points, readings.nominal), settings)
    readings = select(aimed(readings, surface), surface, settings)
    layout = Layout(surface, readings.points)
    distance = float(np.median(layout.distance))
    sampling = Sampling.of(body, k, distance, settings.bandwidth, settings.oversampling)
    _check_radius(layout, sampling)
    combining, (xi, path) = _voltages(readings, layout), sampling.contour.optimal(layout.u, layout.distance)
    p, q = ((settings.retained or (RETAINED,)) * 2)[:2]
    require_memory(200.0 * xi.size * p * q, "This interpolation", xi.size, "points", "Use a smaller --retained.")
    interpolation = Interpolation(sampling.as_measured(xi), p, q)
    reducing = (np.exp(1j * k * path) * layout.distance / distance)[:, None]
    stop = Stop(settings.tolerance or settings.accuracy, settings.max_iterations or Stop.max_iterations)

    def columns(values: Array) -> Array:
        return to_columns(combining.of(values).T * reducing)

    choice = recover(
        interpolation, xi, layout.v, columns(readings.values), settings.recovery, stop, part_of(progress, 0, 0.6)
    )
    modes = settings.modes or modes_for_radius(k * body.reach)
    theta = np.linspace(0, np.pi, max(modes, modes_for_radius(k * body.reach)) + 3)
    grid_xi, grid_path = sampling.contour.optimal(theta, distance)

    def on_grid(samples: Array) -> Array:
        return (
            from_columns(interpolation.on_grid(samples, grid_xi)) * np.exp(-1j * k * grid_path)[:, None, None]
        ).ravel()

    regular = _regular(readings, surface, distance, theta, interpolation.meridians, on_grid(choice.found.samples))
    classical = Settings(
        method="spherical", center=surface.center, radius=body.reach, modes=modes, accuracy=settings.accuracy
    )
    fit, response = fit_modes(
        regular, replace(classical, solver=settings.solver), part_of(progress, 0.6, 1), thorough=False
    )
    beyond = BeyondBand(interpolation)

    def outside(samples: Array) -> Array:
        return np.concatenate([beyond.matvec(column) for column in samples.T])

    def solve(values: Array) -> Answer:
        samples = choice.recovery.recover(columns(values), Stop(ERROR_TOLERANCE, stop.max_iterations)).samples
        return Answer(response.solve(on_grid(samples)).coefficients, lambda: outside(samples))

    leftover = outside(choice.found.samples)
    level = float(power_db(np.sum(np.abs(leftover) ** 2) / np.sum(np.abs(choice.found.samples) ** 2)))
    sampling, history = interpolation.sampling, choice.found.history
    report = replace(
        fit.report,
        geometry="nonredundant",
        route=choice.recovery.name,
        points=len(readings.points),
        readings=readings.values.size,
        depth=float(np.ptp(layout.distance)),
        polarizations=polarizations_of(readings, layout),
        iterations=max(0, len(history) - 1),
        converged=choice.found.converged and fit.report.converged,
        condition=np.nan,
        residual_history=tuple(history) or fit.report.residual_history,
        held_out_db=np.nan,
        top_modes_db=level,
        imbalance_db=imbalance[0],
        imbalance_deg=imbalance[1],
        shape=f"{body}: {sampling.size:,} samples on {sampling.half} parallels and the pole, p = {p}, q = {q}",
        operator=choice.reason,
        warnings=(*_doubts(level), *fit.report.warnings),
    )
    return replace(fit, report=report), Response(readings, surface, solve, leftover, response.predict)


def _check_radius(layout: Layout, sampling: Sampling) -> None:
    stray = np.abs(layout.distance - sampling.distance).max()
    most = min(
        _STRAY_WAVELENGTHS * 2 * np.pi / sampling.wavenumber, _STRAY_SHARE * (sampling.distance - sampling.body.reach)
    )
    if stray > most:
        raise InputError(
            f"The radius varies by up to {stray:.3g} m from {sampling.distance:.4g} m, and the non-redundant method "
            f"tolerates {most:.3g} m here. {_OTHERS}"
        )


def _voltages(readings: Readings, layout: Layout) -> Combining:
    """The method interpolates what one probe reads along theta and phi while it looks at the centre."""
    frames = layout.surface.frame(layout.u, layout.v)[readings.point_of]
    along_theta, along_phi, across = np.einsum("nca,na->cn", frames, readings.pol)
    tilt = (
        0 if readings.aim is None or not readings.probes else np.linalg.norm(readings.aim + frames[:, 2], axis=1).max()
    )
    if max(np.abs(across).max(), tilt) > 0.01:
        raise InputError(
            f"The probe is tilted from the sphere in some readings, which the non-redundant method cannot undo. {_OTHERS}"
        )
    if len(set(readings.probes)) > 1:
        raise InputError(f"The non-redundant method needs one probe for both channels. {_OTHERS}")
    return Combining(readings.point_of, along_theta, along_phi, len(readings.points))


def _regular(
    readings: Readings, surface: Sphere, radius: float, theta: Array, meridians: int, values: Array
) -> Readings:
    """Each pole is one point, as in a scan."""
    row, column = np.indices((theta.size, meridians)).reshape(2, -1)
    own = (column == 0) | ((row > 0) & (row < theta.size - 1))
    frames, point_of = surface.frame(theta[row], 2 * np.pi * column / meridians), np.cumsum(own) - 1
    return Readings(
        readings.frequency,
        radius * frames[own, 2] + surface.center,
        np.repeat(point_of, 2),
        np.tile([0, 1], row.size),
        frames[:, :2].reshape(-1, 3),
        values,
        probes=readings.probes[:1] * 2,
    )


def _doubts(level: float) -> list[str]:
    text = (
        f"The samples vary faster than this body can radiate: {level:.0f} dB of their power lies beyond its band. Unless the "
        "scan is that noisy, the pattern may be off by 10 dB more than that, most near the poles. Check that the body holds "
        "all of the antenna, the frequency and --time-convention; or use --method sources, which gets more from these samples."
    )
    return [text] * (level > _MOST_BEYOND_DB)
