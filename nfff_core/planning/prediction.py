"""The error of a plan, from simulating it on a model antenna that fills the shape."""

import numpy as np
from scipy.spatial import ConvexHull

from nfff_core import simulation as sim
from nfff_core.analysis.comparison import error_level
from nfff_core.geometry.surfaces import Cylinder, Plane
from nfff_core.model.basics import Progress, part_of
from nfff_core.planning.layouts import PlannedPoints
from nfff_core.planning.request import PlanRequest
from nfff_core.results.solution import pattern_step_for
from nfff_core.run.transformation import solve

_SPACING = 0.45
"""The model's sources are this many wavelengths apart, so that it has no grating lobes."""
_RIM_DB = 12.0
"""The taper at the model's rim, which is that of a typical reflector or horn."""
_TRACE_OF_NOISE_DB = 240.0
"""An SNR that changes no figure. Without any noise a thin model's exact zeros would be taken for missing readings."""
_MOST_PAIRS, _MOST_POINTS, _MOST_FOR_SOURCES = 5e8, 150_000, 4e6
"""The sizes up to which a prediction takes seconds: pairs of a dipole and a point, points, and pairs if sources are fitted."""


def model_antenna(request: PlanRequest, layout: PlannedPoints) -> sim.Antenna:
    """A sheet of Huygens sources across the shape. It faces a plane or a cylinder; in a sphere it is the wider section."""
    surface = layout.grid.surface
    hull = request.hull(flat=isinstance(surface, Plane))
    spans, middle = np.ptp(hull, axis=0), (hull.min(axis=0) + hull.max(axis=0)) / 2
    if isinstance(surface, Plane):
        across = 2
    elif isinstance(surface, Cylinder):
        across = int(spans[:2].argmin())
    else:
        across = int(spans.argmin())
    along = [axis for axis in range(3) if axis != across]
    counts = np.ceil(spans[along] / (_SPACING * request.wavelength)).clip(1, 400).astype(int)
    unit = np.stack(np.meshgrid(*((2 * np.arange(count) + 1) / count - 1 for count in counts)), axis=-1).reshape(-1, 2)
    places = np.tile(middle, (len(unit), 1))
    places[:, along] += unit * spans[along] / 2
    walls = ConvexHull(hull[:, along], qhull_options="QJ").equations
    inside = (places[:, along] @ walls[:, :2].T + walls[:, 2] <= 1e-6 * request.wavelength).all(axis=1)
    inside[np.abs(unit).sum(axis=1).argmin()] = True  # The middle source stays, so that the model is never empty.
    weights = np.cos(np.arccos(10 ** (-_RIM_DB / 20)) * unit).prod(axis=1)
    return sim.huygens_sources(
        request.frequency, places[inside], np.outer(weights[inside], np.eye(3)[along[1]]), np.eye(3)[across]
    )


def is_quick(layout: PlannedPoints, antenna: sim.Antenna) -> bool:
    """Whether `predicted_error_db` takes seconds."""
    points = len(layout.grid.actual)
    most = _MOST_FOR_SOURCES if "box" in layout.options else _MOST_PAIRS
    return np.isnan(layout.second_distance) and points <= _MOST_POINTS and points * len(antenna.positions) <= most


def valid_theta(layout: PlannedPoints) -> tuple[float, float]:
    """The first and the last theta of the valid region, in degrees."""
    if isinstance(layout.grid.surface, Cylinder):
        return 90 - layout.valid_angle, 90 + layout.valid_angle
    return 0, layout.valid_angle


def predicted_error_db(layout: PlannedPoints, antenna: sim.Antenna, progress: Progress) -> float:
    """The largest error level within the valid angle, in dB, with an ideal probe, no noise, and without locating the antenna."""
    scan = sim.measure(antenna, layout.grid, progress=part_of(progress, 0, 0.3)).drop_vars("nominal")
    scan = sim.add_noise(scan, _TRACE_OF_NOISE_DB)
    if not np.isnan(layout.second_distance):
        scan = sim.magnitudes(scan)
    quick = {"accuracy": 1e-4} if "box" in layout.options or np.isfinite(layout.second_distance) else {}
    solution = solve(scan, layout.options | quick | {"locate": "off"}, part_of(progress, 0.3, 0.9), thorough=False)
    first, last = valid_theta(layout)
    theta = np.linspace(first, last, 2 * int((last - first) / pattern_step_for(solution) / 2) + 3)
    progress(0.9, "comparing with the exact pattern")
    patterns = (source.far_field(theta=theta, phi=np.arange(0, 360, 15)) for source in (solution, antenna))
    return float(error_level(*patterns).max())
