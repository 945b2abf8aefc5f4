"""D'Agostino, Ferrara, Gennarelli, Guerriero and Migliozzi: non-redundant sampling with position errors."""

from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np
import xarray as xr

from nfff_core import simulation as sim
from nfff_core.fields.expansions import SphericalWaves
from nfff_core.fields.expansions.radiation import waves_of
from nfff_core.fields.readings import Readings
from nfff_core.formats.probes import open_probe
from nfff_core.geometry.revolution import RoundedCylinder
from nfff_core.inverse.estimate import Stop
from nfff_core.methods.nonredundant.interpolation import Interpolation, from_columns, to_columns
from nfff_core.methods.nonredundant.recovery import JacobiRecovery, SvdRecovery
from nfff_core.methods.nonredundant.sampling import Sampling
from nfff_core.model.basics import SPEED_OF_LIGHT, Array, Progress, amplitude_db, part_of, power_db
from nfff_core.model.scan import make_scan
from nfff_core.operators.modal import ModalOperator
from nfff_core.simulation.antennas import slotted_array
from nfff_core.simulation.grids import sampling_grid
from nfff_core.studies.experiment import Experiment
from nfff_core.studies.papers.common import FREQUENCY, curves, register, scalar_results, solve_unlocated
from nfff_core.studies.published import Curves, published

_SOURCE = "D'Agostino, Ferrara, Gennarelli, Guerriero and Migliozzi, on probe position errors in spherical scanning, "
_CONVERGED_DB = dict(
    zip(range(3, 13), (-48.53, -54.95, -61.26, -66.52, -71.89, -77.31, -82.31, -87.39, -92.42, -97.17))
)
"""The paper's table 1: the mean-square error in dB for each p = q, once converged."""
_INITIAL_DB = dict(zip(range(3, 13), (-33.08, -32.96, -32.89, -32.87, -32.87, -32.86, -32.86, -32.85, -32.84, -32.84)))
"""The paper's table 1: the mean-square error in dB for each p = q, before iterating."""
_SLOTS = Experiment(
    antenna="slotted-array", geometry="nonredundant", distance=15.7, probe="rectangular", bandwidth=1.35
)
ARRAY_BODY = RoundedCylinder(40, 7)


def huygens_array() -> sim.Antenna:
    """Sources half a wavelength apart in y = 0, which fill the section of `ARRAY_BODY`."""
    x, z = (index.ravel() / 2 for index in np.meshgrid(np.arange(-14, 15), np.arange(-54, 55)))
    inside = np.hypot(x, np.maximum(np.abs(z) - 20, 0)) <= 7 + 1e-9
    return sim.huygens_sources(FREQUENCY, np.c_[x, 0 * x, z][inside], (0, 0, 1), (0, 1, 0))


@dataclass(frozen=True)
class Range:
    """A simulated range: an antenna and a probe.

    The voltages come from the antenna's spherical waves, since the direct sum takes minutes.
    """

    antenna: sim.Antenna
    probe: str
    waves: SphericalWaves
    coefficients: Array

    @classmethod
    def of(cls, antenna: sim.Antenna, probe: str, distance: float) -> "Range":
        """The range whose probe moves on a sphere of radius `distance`, in metres."""
        far, coefficients = waves_of(antenna)
        near = replace(far, reference=distance)
        return cls(antenna, probe, near, near.from_power_coefficients(far.power_coefficients(coefficients)))

    def voltages(self, theta: Array, phi: Array) -> Array:
        """The probe's voltages as (points, 2), polarised along theta and phi, at those angles in radians."""
        frames = self.waves.surface.frame(theta, phi)
        frequency = self.antenna.frequency
        point_of, channel = np.indices((theta.size, 2)).reshape(2, -1)
        probes = (open_probe(self.probe).at(frequency),) * 2
        readings = Readings(
            frequency,
            points=self.waves.reference * frames[:, 2],
            point_of=point_of,
            channel=channel,
            pol=frames[:, :2].reshape(-1, 3),
            values=np.zeros(channel.size, complex),  # The operator needs only the probe's places and poses.
            aim=-frames[point_of, 2],
            probes=probes,
        )
        return ModalOperator(self.waves, readings, 1e-7).matvec(self.coefficients.ravel()).reshape(-1, 2)

    def scan(self, grid: sim.Grid) -> xr.Dataset:
        """The scan that the probe takes at the `grid`'s actual points."""
        angles = grid.actual.T[:2]
        nominal = grid.surface.points(*grid.nominal.T)
        pol = grid.surface.frame(*angles)[:, :2]
        return make_scan(grid.positions, self.voltages(*angles), pol, self.antenna.frequency, nominal=nominal)

    def reduced(self, sampling: Sampling, theta: Array, phi: Array) -> tuple[Array, Array]:
        """The optimal parameter ξ at each point, and the reduced voltages, which are the voltages without the phase of the
        optimal path.
        """
        xi, path = sampling.contour.optimal(theta, sampling.distance)
        return xi, self.voltages(theta, phi) * np.exp(1j * sampling.wavenumber * path)[:, None]


def _error_db(samples: Array, exact: Array) -> float:
    """The mean-square error of the co-polar voltage, over its largest."""
    return float(power_db(np.mean(np.abs(from_columns(samples) - exact)[:, 0] ** 2) / np.abs(exact[:, 0]).max() ** 2))


def _recovery_errors(
    setup: Range, sampling: Sampling, retained: list[int], by_parallels: bool, progress: Progress
) -> Array:
    """The mean-square error in dB for each p = q: by the SVD approach at half a step, or after 0 to 20 iterations at a third."""
    grid = sampling_grid(sampling, 1 / 2 if by_parallels else 1 / 3, on_parallels=by_parallels)
    _, exact = setup.reduced(sampling, *grid.nominal.T[:2])
    phi = grid.actual[:, 1]
    errors = []
    xi, voltages = setup.reduced(sampling, grid.actual[:, 0], phi)
    for index, p in enumerate(retained):
        progress(index / len(retained), f"p = q = {p}")
        interpolation = Interpolation(sampling, p, p)
        columns = to_columns(voltages)
        if by_parallels:
            estimates = [SvdRecovery(interpolation, xi, phi).recover(columns, Stop()).x]
        else:
            steps = JacobiRecovery(interpolation.at(xi, phi), sampling.nearest(xi, phi)).steps(columns)
            estimates = [samples for samples, _ in islice(steps, 21)]
        errors.append([_error_db(samples, exact) for samples in estimates])
    return np.array(errors)


def _tables(full: bool, progress: Progress) -> xr.Dataset:
    """Table 1 and figure 6: the error of recovering the uniform samples, against p = q."""
    setup = Range.of(huygens_array(), "circular:0.676", distance=35)
    retained = list(range(3, 13, 1 if full else 3))
    factors = [1.15, 1.2, 1.25]
    axis = {"retained": ("retained", retained, {"long_name": "p = q"})}
    samplings = {
        chi: Sampling.of(ARRAY_BODY, 2 * np.pi, distance=35, bandwidth=1.2, oversampling=chi) for chi in factors
    }
    about = {"long_name": "Mean-square error", "units": "dB"}
    table = xr.DataArray(
        _recovery_errors(
            setup, samplings[1.2], retained, by_parallels=False, progress=part_of(progress, 0.1, 0.5, "iterative, ")
        ),
        axis | {"iteration": ("iteration", np.arange(21), {"long_name": "Iterations"})},
        ("retained", "iteration"),
        attrs=about,
    )
    errors = [
        _recovery_errors(
            setup,
            samplings[chi],
            retained,
            by_parallels=True,
            progress=part_of(progress, (3 + i) / 6, (4 + i) / 6, f"SVD, χ = {chi}, "),
        )
        for i, chi in enumerate(factors)
    ]
    chi_axis = {"oversampling": ("oversampling", factors, {"long_name": "χ ="})}
    by_svd = xr.DataArray(np.array(errors)[..., 0], chi_axis | axis, ("oversampling", "retained"), attrs=about)
    floor, start = (
        table.isel(iteration=at, drop=True).assign_attrs(long_name=f"Mean-square error {when}")
        for at, when in ((-1, "once converged"), (0, "before iterating"))
    )
    data: dict[str, Any] = {"table": table, "by_svd": by_svd, "floor": floor, "start": start}
    data["svd"] = by_svd.sel(oversampling=1.2, drop=True).assign_attrs(
        long_name="By SVD at half a step, beside table 1"
    )
    for name, values in (("floor", _CONVERGED_DB), ("svd", _CONVERGED_DB), ("start", _INITIAL_DB)):
        data[f"published_{name}"] = published(data[name], {(p,): values[p] for p in retained})
    return xr.Dataset(scalar_results(points=("Samples at χ = 1.15", "", samplings[1.15].size, 19_489)) | data)


def _patterns(
    setup: Range, sampling: Sampling, factors: dict[str, float], retained: int, progress: Progress
) -> dict[str, Any]:
    """The voltage on the meridian through the beam, and both cuts by each way of recovering."""
    displaced_parallels = setup.scan(sampling_grid(sampling, 1 / 2, on_parallels=True))
    displaced_points = setup.scan(sampling_grid(sampling, 1 / 3, on_parallels=False))
    ways = {
        "SVD": (displaced_parallels, "actual"),
        "Iterative": (displaced_points, "actual"),
        "Errors ignored": (displaced_points, "nominal"),
    }
    options = {sampling.body.option: sampling.body.numbers, "retained": retained, "probe": setup.probe, **factors}
    angle = np.linspace(0, 180, 901)
    right_angle = np.full(angle.size, 90.0)
    directions = {"theta": np.r_[angle, right_angle], "phi": np.r_[right_angle, angle], "listed": True}

    def cuts(source: Any) -> Array:
        return source.far_field(**directions)[["e_theta", "e_phi"]].to_array().values.reshape(2, 2, -1)

    fields = {"Exact": cuts(setup.antenna)}
    rows = {}
    peak = np.linalg.norm(fields["Exact"], axis=0).max()
    for index, (name, (scan, positions)) in enumerate(ways.items()):
        fields[name] = cuts(
            solve_unlocated(
                scan, part_of(progress, index / 3, (index + 1) / 3, f"{name}: "), positions=positions, **options
            )
        )
        error = amplitude_db(np.linalg.norm(fields[name] - fields["Exact"], axis=0).max() / peak)
        rows[f"error_{index}"] = (f"Largest error in both cuts: {name}", "dB", error, None)
    levels = {name: amplitude_db(np.linalg.norm(field, axis=0) / peak) for name, field in fields.items()}
    pattern = xr.concat(
        [curves(angle, {k: v[cut] for k, v in levels.items()}, "Level", "dB", -80) for cut in (0, 1)], "cut"
    )
    pattern = pattern.assign_coords(
        cut=["φ = 90°, against θ", "θ = 90°, against φ"], angle=pattern.angle.assign_attrs(long_name="Angle")
    )
    return scalar_results(**rows) | {"pattern": pattern, "voltage": _meridian(setup, sampling, retained, angle)}


def _meridian(setup: Range, sampling: Sampling, retained: int, angle: Array) -> xr.DataArray:
    """The exact and the recovered co-polar voltage along the meridian φ = 90°, and their difference, in dB."""
    grid = sampling_grid(sampling, 1 / 2, on_parallels=True)
    interpolation = Interpolation(sampling, retained, retained)
    xi, voltages = setup.reduced(sampling, *grid.actual.T[:2])
    samples = SvdRecovery(interpolation, xi, grid.actual[:, 1]).recover(to_columns(voltages), Stop()).x
    theta, phi = np.radians(angle), np.full(angle.size, np.pi / 2)
    xi, exact = setup.reduced(sampling, theta, phi)
    recovered = from_columns(interpolation.at(xi, phi) @ samples)
    co_polar = np.abs(exact).max(axis=0).argmax()
    parts = {"Exact": exact, "Recovered by SVD": recovered, "Error": recovered - exact}
    levels = {name: amplitude_db(trace[:, co_polar] / np.abs(exact).max()) for name, trace in parts.items()}
    return curves(angle, levels, "Voltage", "dB", -100).rename(curve="trace", angle="theta")


def _array(full: bool, progress: Progress) -> xr.Dataset:
    sampling = Sampling.of(ARRAY_BODY, 2 * np.pi, distance=35, bandwidth=1.2, oversampling=1.15)
    setup = Range.of(huygens_array(), "circular:0.676", distance=35)
    patterns = _patterns(setup, sampling, {"bandwidth": 1.2, "oversampling": 1.15}, retained=8, progress=progress)
    return xr.Dataset(scalar_results(points=("Samples", "", sampling.size, 19_489)) | patterns)


def _slotted(full: bool, progress: Progress) -> xr.Dataset:
    frequency = 10.4e9
    wavenumber = 2 * np.pi * frequency / SPEED_OF_LIGHT
    sampling = Sampling.of(RoundedCylinder(0.2827, 0.026), wavenumber, distance=0.452, bandwidth=1.35, oversampling=1.2)
    setup = Range.of(slotted_array(frequency), "WR90", distance=0.452)
    patterns = _patterns(setup, sampling, {"bandwidth": 1.35}, retained=8, progress=progress)
    return xr.Dataset(scalar_results(points=("Samples", "", sampling.size, 836)) | patterns)


_ABOUT_THE_ARRAY = (
    "A planar array of Huygens sources, 54 by 14 wavelengths, is scanned at 35 wavelengths by a circular waveguide. "
)
_FIGURES = (
    Curves("The voltage on the meridian φ = 90°", "voltage", "theta"),
    Curves("Far field", "pattern", "angle", "cut"),
)
register(
    "dagostino-array-recovery",
    _tables,
    (
        "Recovering the uniform samples",
        _SOURCE + "figure 6 and table 1.",
        _ABOUT_THE_ARRAY
        + "The points stray by a third of a step for the iterative approach, and by half a step for the SVD approach.",
        "The paper does not state χ for its table; ours is 1.2. Its starting error and pace match displacements of a sixth "
        "of a step, so ours start higher and take longer. Our SVD approach also uses the band limit where samples crowd. "
        "The quick size has every third p.",
    ),
    Curves("Table 1: the iterative approach", "table", "iteration"),
    Curves("Its floor", "floor", "retained"),
    Curves("The SVD approach", "by_svd", "retained"),
    experiment=_SLOTS,
)
register(
    "dagostino-array-patterns",
    _array,
    (
        "A long array from a seventh of the points",
        _SOURCE + "figures 4 and 7 to 9.",
        _ABOUT_THE_ARRAY
        + "Its pattern is found from displaced samples by both approaches, and with the errors ignored.",
        "The paper gives these results as figures alone. Its classical grid has 130,562 points, with 512 meridians; "
        "the planner's own has about half as many.",
    ),
    *_FIGURES,
    experiment=_SLOTS,
    sized=False,
)
register(
    "dagostino-slotted-array",
    _slotted,
    (
        "The slotted waveguide array, simulated",
        _SOURCE + "figures 11 to 20.",
        "Twelve slots on each broad wall of a WR90 waveguide are scanned at 10.4 GHz and 45.2 cm by a WR90 probe.",
        "The measurement is not public, so the antenna is a model. The paper does not state its factors; χ′ = 1.35 and "
        "χ = 1.2 give its 836 points.",
    ),
    *_FIGURES,
    experiment=_SLOTS,
    sized=False,
)
