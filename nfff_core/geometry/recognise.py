"""Telling which of the three surfaces a scan lies on."""

import numpy as np

from nfff_core.geometry.surfaces import SURFACES, Plane, Surface
from nfff_core.model.basics import Array, Vector
from nfff_core.model.errors import InputError

_LEAST_FILLED = 0.42
"""The share of its cells that a planar scan fills. A ring fills up to 0.4 of a grid of ten by ten, and a triangle over half."""
_ROUND = 0.1
"""Points on a sphere or a cylinder miss it by less than this share of their least spread, in RMS. A cube misses by twice that."""
_SAMPLE_SIZE = 5000
"""The number of points that a centre of curvature is fitted to."""
_FEWEST_ROWS, _BROAD = 4, 0.3
"""A flat strip with more rows, and with this width over its length, is no part of a curved scan."""
_TANGENT = 0.01
"""The mean square of the polarisation's normal component, below which the probe is tangent: about 6 degrees."""
_FLAT = 2e-3
"""Points whose spread along one principal axis is below this share of the largest have no extent that way."""
_EDGE_ON = 1e-3
"""A plane whose span in x or y is below this share of the other is seen edge on."""
_ON_A_CIRCLE = 0.05
"""The scatter of the squared radii, over their mean, of points on one circle."""
_LAYER_GAP = 0.25
"""A gap of more than this share of the distances' span lies between separate layers."""
_ROW_BINS = 200
"""Rows are counted as the distinct values of a coordinate, once its span is cut into this many bins."""


class TooFewSamplesError(InputError):
    """A refusal that further samples may lift. A scan that is still being measured is then waited for."""


class ShapeError(InputError):
    """The samples cover an area, but lie on none of the three surfaces."""


def recognise(points: Array, pol: Array, center: Vector) -> Surface:
    """The surface about `center` that fits readings at `points` (n, 3) with polarisations `pol` (n, 3).

    Of the shapes that fit, one that the probe is tangent to comes first, and then the thinnest. A scan round the
    origin keeps its shape when the centre is moved to the antenna.
    """
    candidates = []
    scatter: dict[str, float] = {}
    for origin in dict.fromkeys([center, (0.0, 0.0, 0.0)]):
        for name, kind in SURFACES.items():
            surface = kind(origin)
            if not covers_area(surface, points):
                continue
            u, v, distance = surface.coordinates(points)
            thickness = _thickness(distance)
            scatter.setdefault(surface.axes[2], np.ptp(distance))
            if thickness <= surface.thickest * surface.size(u, v, distance):
                tilt = np.mean(np.einsum("na,na->n", surface.frame(u, v)[:, 2], pol) ** 2)
                candidates.append((tilt > _TANGENT, thickness, name))
    if candidates:
        _, _, best_name = min(candidates)
        return SURFACES[best_name](center)
    if not scatter:
        refusal = InputError if _is_broad_and_flat(points) else TooFewSamplesError
        raise refusal(_no_area_advice(points))
    spans = ", ".join(f"{name} by {span:.3g} m" for name, span in scatter.items())
    raise ShapeError(
        f"The samples lie on no plane of constant z, no cylinder round z and no sphere: they vary in {spans}. "
        "If the scan is off the origin give --center, and if the antenna looks along another axis, --axis. "
        "For a scan of any other shape, give the antenna's with --box or --mesh; or force one of these with --method."
    )


def centre_of_curvature(points: Array) -> tuple[Array, float] | None:
    """The centre (3,) and the radius of the sphere, or of the cylinder along z, that `points` (n, 3) lie on; None if neither.

    A cylinder's centre is at z = 0 if the scan reaches that height, and else level with its middle.
    """
    sample = points[np.random.default_rng(0).permutation(len(points))[:_SAMPLE_SIZE]]
    centred = sample - sample.mean(axis=0)
    fits = []
    # A sphere is fitted in x, y and z, and a cylinder in x and y. |p|^2 = 2 p . c + constant is linear in the centre c.
    for axes in (3, 2):
        places = centred[:, :axes]
        offset = np.linalg.lstsq(np.c_[2 * places, np.ones(len(sample))], (places**2).sum(axis=1))[0][:axes]
        radii = np.linalg.norm(places - offset, axis=1)
        centre = sample.mean(axis=0)[:axes] + offset
        if axes == 2:
            bottom, top = sample[:, 2].min(), sample[:, 2].max()
            centre = np.r_[centre, 0.0 if bottom <= 0 <= top else (bottom + top) / 2]
        fits.append((radii.std(), centre, float(radii.mean())))
    scatter_rms, centre, radius = min(fits, key=lambda fit: fit[0])
    least_spread = np.linalg.svd(centred, compute_uv=False)[-1] / np.sqrt(len(sample))
    return (centre, radius) if scatter_rms < _ROUND * least_spread else None


def require_area(surface: Surface, points: Array) -> None:
    """Raise a `TooFewSamplesError` unless the `points` cover an area of the `surface`."""
    odd_stride = max(1, len(points) // 10_000) | 1
    if not covers_area(surface, points[::odd_stride]):
        raise TooFewSamplesError(f"The samples do not cover part of a {surface.noun}. {_no_area_advice(points)}")


def covers_area(surface: Surface, points: Array) -> bool:
    """Whether the `points` cover an area of the `surface`. One cut does not, nor a flat scan taken as curved or seen edge on."""
    if not isinstance(surface, Plane):
        sizes = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
        return bool(sizes[2] > _FLAT * sizes[0])
    spans = np.ptp(points[:, :2], axis=0)
    if spans.min() <= _EDGE_ON * spans.max():
        return False
    return _filled_share(points) > _LEAST_FILLED and not _is_circle(points[:, :2] - points[:, :2].mean(axis=0))


def _is_broad_and_flat(points: Array) -> bool:
    """Whether the points fill a flat area of any tilt, as the first cut of a sphere or the first lines of a cylinder do not."""
    centred = points - points.mean(axis=0)
    _, sizes, axes = np.linalg.svd(centred, full_matrices=False)
    flat = centred @ axes[:2].T
    rows = min(np.unique(np.rint(_ROW_BINS * values / (np.ptp(values) or 1))).size for values in flat.T)
    return bool(rows > _FEWEST_ROWS and sizes[1] > _BROAD * sizes[0]) and covers_area(Plane(), flat)


def _is_circle(flat: Array) -> bool:
    """Whether points (n, 2) about their mean lie within a few per cent of one circle."""
    squares = (flat**2).sum(axis=1)
    terms = np.c_[flat, np.ones(len(flat))]
    return bool(np.std(terms @ np.linalg.lstsq(terms, squares)[0] - squares) < _ON_A_CIRCLE * squares.mean())


def _filled_share(points: Array) -> float:
    """The share of the rectangle round the points, in x and y, that they fill."""
    spans = np.ptp(points[:, :2], axis=0)
    # A line or a ring leaves most cells of a coarse grid empty. Few rows fill few cells, so the grid follows them.
    rows = min(np.unique(np.rint(_ROW_BINS * points[:, axis] / spans[axis])).size for axis in (0, 1))
    cells = int(min(10, rows, np.sqrt(len(points) / 3)))
    return float((np.histogram2d(points[:, 0], points[:, 1], cells)[0] > 0).mean())


def _no_area_advice(points: Array) -> str:
    """Sentences for a refusal: what the samples do lie on, and what to do."""
    centred = points - points.mean(axis=0)
    _, sizes, axes = np.linalg.svd(centred, full_matrices=False)
    need = "A transformation needs samples over an area"
    if sizes[1] <= _FLAT * sizes[0]:
        return f"The samples lie on one line. {need}: a single cut or a line is not enough."
    if sizes[2] > _FLAT * sizes[0]:
        return f"{need} of that shape. Leave --method on auto."
    if _is_circle(centred @ axes[:2].T):
        return f"The samples lie on one circle. {need}: a single cut or a line is not enough."
    if (normal := np.abs(axes[2]).argmax()) != 2:
        across = "xy"[normal]
        away, back = (f"-{across}", across) if points[:, normal].mean() < 0 else (across, f"-{across}")
        return (
            f"The samples lie in a plane across {across}, and a planar scan has to be at constant z. Give --axis {away} if the "
            f"antenna looks that way, as one at the origin would, or else --axis {back}."
        )
    if _filled_share(points) > _LEAST_FILLED:
        return "They lie in a plane. Leave --method on auto."
    return (
        f"The samples lie in a plane, on a few lines such as spokes that cover only {100 * _filled_share(points):.0f} % of the "
        f"area that they span. {need}: add lines until neighbours are about half a wavelength apart everywhere."
    )


def _thickness(distance: Array) -> float:
    """The span of the distances, without strays and without the space between separate layers."""
    ordered = np.sort(distance)
    strays = ordered.size // 200
    ordered = ordered[strays : ordered.size - strays]
    gaps = np.diff(ordered)
    return float(gaps[gaps <= _LAYER_GAP * np.ptp(ordered)].sum())
