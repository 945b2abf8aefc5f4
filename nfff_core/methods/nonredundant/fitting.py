"""From non-redundant samples to the uniform ones, from those to a regular grid, and from that to spherical waves."""

from dataclasses import replace

import numpy as np

from nfff_core.fields.expansions.base import modes_for_radius
from nfff_core.fields.fitted import FittedField
from nfff_core.fields.readings import Readings
from nfff_core.fields.response import Response
from nfff_core.geometry.layout import Layout
from nfff_core.geometry.surfaces import Surface
from nfff_core.inverse.estimate import Stop
from nfff_core.inverse.fitting import ERROR_TOLERANCE
from nfff_core.methods.base import Prepared
from nfff_core.methods.common.channels import TangentialFit
from nfff_core.methods.common.pointing import aimed
from nfff_core.methods.modal.fitting import Modes
from nfff_core.methods.nonredundant.choice import candidates, first_that_converges
from nfff_core.methods.nonredundant.interpolation import RETAINED as USUALLY_RETAINED
from nfff_core.methods.nonredundant.interpolation import BeyondBand, Interpolation, from_columns, to_columns
from nfff_core.methods.nonredundant.options import BANDWIDTH, OVERSAMPLING, RECOVERY, RETAINED, body_of
from nfff_core.methods.nonredundant.sampling import Sampling
from nfff_core.methods.options import ACCURACY, CENTER, MAX_ITERATIONS, MODES, RADIUS, SOLVER, TOLERANCE
from nfff_core.model.basics import Array, Progress, part_of, power_db, wavenumber_of
from nfff_core.model.errors import InputError
from nfff_core.model.findings import Finding
from nfff_core.model.limits import require_memory
from nfff_core.model.options import Settings

_OTHER_METHODS = (
    "Use --method sources with the antenna's shape, or --method spherical on a classical grid; both take that."
)
_STRAY_WAVELENGTHS, _STRAY_SHARE = 0.1, 0.01
"""The radius may stray by the smaller of this many wavelengths and this share of the gap to the antenna. Its phase is corrected,
and little else."""
_MOST_BEYOND_DB = -33.0
"""The most power beyond the band, over the samples'. The pattern's error is up to 10 dB more, which then nears a tenth of the peak."""
_MOST_TILT = 0.01
"""The probe's largest tilt, in radians. It mixes in other components at -40 dB."""


class NonRedundantFit(Prepared):
    """The sampling that a scan was planned with, the recoveries that its points allow, and the modes of a regular grid."""

    def __init__(self, readings: Readings, layout: Layout, settings: Settings) -> None:
        """Refuse a scan that is not on one sphere, or that lacks the planned samples."""
        self._readings, self._layout = readings, layout
        body = body_of(settings)
        assert body is not None
        k = wavenumber_of(readings.frequency)
        distance = float(np.median(layout.distance))
        sampling = Sampling.of(body, k, distance, settings[BANDWIDTH], settings[OVERSAMPLING])
        _check_radius(layout, sampling)
        self._combining = _voltages(readings, layout)
        xi, path = sampling.contour.optimal(layout.u, layout.distance)
        retained = settings[RETAINED] or (USUALLY_RETAINED,)
        p, q = retained[0], retained[-1]  # A single number stands for both.
        require_memory(200.0 * xi.size * p * q, "This interpolation", xi.size, "points", "Use a smaller --retained.")
        self._interpolation = Interpolation(sampling.as_measured(xi), p, q)
        self._beyond = BeyondBand(self._interpolation)
        # The reduced voltage lacks the phase of the optimal path. The ratio of distances makes up for a radius that strays.
        self._reducing = (np.exp(1j * k * path) * layout.distance / distance)[:, None]
        self._stop = Stop(settings[TOLERANCE] or settings[ACCURACY], settings[MAX_ITERATIONS] or Stop.max_iterations)
        self._recoveries = candidates(self._interpolation, xi, layout.v, settings[RECOVERY])
        needed = modes_for_radius(k * body.reach)
        theta = np.linspace(0, np.pi, max(settings[MODES] or 0, needed) + 3)
        self._grid_xi, grid_path = sampling.contour.optimal(theta, distance)
        self._restoring = np.exp(-1j * k * grid_path)[:, None, None]
        regular = _regular_readings(readings, layout.surface, distance, theta, self._interpolation.meridians)
        classical = {CENTER: layout.surface.center, RADIUS: body.reach, MODES: settings[MODES] or needed}
        classical |= {ACCURACY: settings[ACCURACY], SOLVER: settings[SOLVER]}
        self._modes = Modes(regular, Layout(layout.surface, regular.points), Settings().updated(classical))

    def solve(self, values: Array, progress: Progress) -> FittedField:
        """Recover the planned samples, interpolate them to the grid, and take that to spherical waves."""
        columns = self._columns(values)
        recovery, estimate, reason = first_that_converges(
            self._recoveries, columns, self._stop, part_of(progress, 0, 0.6)
        )
        field = self._modes.solve(self._on_grid(estimate.x), part_of(progress, 0.6, 1))
        classical = field.linear_map
        misfit = self._beyond_band(estimate.x)
        sampling = self._interpolation.sampling

        def solve(other_values: Array) -> tuple[Array, Array]:
            samples = recovery.recover(self._columns(other_values), Stop(ERROR_TOLERANCE, self._stop.max_iterations)).x
            return classical.solve(self._on_grid(samples))[0], self._beyond_band(samples)

        level = float(power_db(np.sum(np.abs(misfit) ** 2) / np.sum(np.abs(estimate.x) ** 2)))
        response = Response(
            replace(self._readings, values=values), self._layout.surface, solve, misfit, classical.predict
        )
        retained = f"p = {self._interpolation.p}, q = {self._interpolation.q}"
        return replace(field.with_findings(_findings(level), first=True), response=response).reporting(
            geometry="nonredundant",
            points=len(self._readings.points),
            route=recovery.name,
            depth=float(np.ptp(self._layout.distance)),
            iterations=estimate.steps,
            converged=estimate.converged and field.report.converged,
            condition=np.nan,
            residual_history=tuple(estimate.residuals) or field.report.residual_history,
            held_out_db=np.nan,
            top_modes_db=level,
            shape=f"{sampling.body}: {sampling.size:,} samples on {sampling.half} parallels and the pole, {retained}",
            operator=reason,
        )

    def _columns(self, values: Array) -> Array:
        """The reduced voltages (points, 2), which vary slowly enough to be interpolated."""
        return to_columns(self._combining.of(values).T * self._reducing)

    def _on_grid(self, samples: Array) -> Array:
        """The readings of the regular grid, from the planned samples."""
        return (from_columns(self._interpolation.on_grid(samples, self._grid_xi)) * self._restoring).ravel()

    def _beyond_band(self, samples: Array) -> Array:
        """The part of the planned samples that lies beyond the antenna's band."""
        return np.concatenate([self._beyond.matvec(column) for column in samples.T])


def _check_radius(layout: Layout, sampling: Sampling) -> None:
    stray = np.abs(layout.distance - sampling.distance).max()
    most = min(
        _STRAY_WAVELENGTHS * 2 * np.pi / sampling.wavenumber, _STRAY_SHARE * (sampling.distance - sampling.body.reach)
    )
    if stray > most:
        raise InputError(
            f"The radius varies by up to {stray:.3g} m from {sampling.distance:.4g} m, and the non-redundant method "
            f"tolerates {most:.3g} m here. {_OTHER_METHODS}"
        )


def _voltages(readings: Readings, layout: Layout) -> TangentialFit:
    """The map to what the method interpolates: the voltages of one probe along theta and phi, while it looks at the centre."""
    frames = layout.surface.frame(layout.u, layout.v)[readings.point_of]
    along_theta, along_phi, across = np.einsum("nca,na->cn", frames, readings.pol)
    tilt = (
        0 if readings.aim is None or not readings.probes else np.linalg.norm(readings.aim + frames[:, 2], axis=1).max()
    )
    if max(np.abs(across).max(), tilt) > _MOST_TILT:
        raise InputError(
            f"The probe is tilted from the sphere in some readings, which the non-redundant method cannot undo. {_OTHER_METHODS}"
        )
    if len(set(readings.probes)) > 1:
        raise InputError(f"The non-redundant method needs one probe for both channels. {_OTHER_METHODS}")
    return TangentialFit(readings.point_of, along_theta, along_phi, len(readings.points))


def _regular_readings(readings: Readings, surface: Surface, radius: float, theta: Array, meridians: int) -> Readings:
    """The readings of a regular grid with the scan's probe, and no values yet. Each pole is one point, as in a scan."""
    row, column = np.indices((theta.size, meridians)).reshape(2, -1)
    is_distinct = (column == 0) | ((row > 0) & (row < theta.size - 1))
    frames = surface.frame(theta[row], 2 * np.pi * column / meridians)
    point_of = np.cumsum(is_distinct) - 1
    regular = Readings(
        readings.frequency,
        radius * frames[is_distinct, 2] + surface.center,
        np.repeat(point_of, 2),
        np.tile([0, 1], row.size),
        frames[:, :2].reshape(-1, 3),
        np.zeros(2 * row.size, complex),
        probes=readings.probes[:1] * 2,
    )
    return aimed(regular, surface)


def _findings(level: float) -> list[Finding]:
    """A warning if the power beyond the band, at that `level` in dB, is too high."""
    text = (
        f"The samples vary faster than this body can radiate: {level:.0f} dB of their power lies beyond its band. Unless the "
        "scan is that noisy, the pattern may be off by 10 dB more than that, most near the poles. Check that the body holds "
        "all of the antenna, the frequency and --time-convention; or use --method sources, which gets more from these samples."
    )
    return [Finding("beyond-band", text, effect_db=level + 10)] if level > _MOST_BEYOND_DB else []
