"""Other tools' files of a known antenna, written from their descriptions, and checks of what is read from them."""

import io
from functools import cache

import numpy as np

import nfff_core as nfff
from far_field_files import ANTENNA, Z0
from helpers import (
    FREQUENCY,
    K,
    rows,
)
from nfff_core import formats
from nfff_core import simulation as sim


def opened(text, **options):
    return formats.open_file(io.BytesIO(text if isinstance(text, bytes) else text.encode()), formats.Mapping(**options))


def grd(kind, x, y, outward, basis=3):
    theta, phi = np.degrees(sim.spherical_grid(1, 90).surface.coordinates(outward.reshape(3, -1).T)[:2])
    parts = nfff.polarization(ANTENNA.far_field(theta=theta, phi=phi, listed=True), {2: "rhcp", 3: "ludwig3"}[basis])
    head = f"Field data in grid\nFREQUENCIES [MHz]:\n {FREQUENCY / 1e6}\n++++\n1\n1 {basis} 2 {kind}\n0 0\n"
    limits = f"{x.min()} {y.min()} {x.max()} {y.max()}\n{x.shape[1]} {x.shape[0]} 0\n"
    return head + limits + rows(parts.co.values / np.sqrt(2 * Z0), parts.cross.values / np.sqrt(2 * Z0))


AZ, EL = np.meshgrid(np.arange(-30.0, 41, 10), np.arange(-20.0, 21, 5))
SA, CA, SE, CE = (f(np.radians(angle)) for angle in (AZ, EL) for f in (np.sin, np.cos))
GRIDS = {
    1: (AZ / 100, EL / 100, np.stack([AZ / 100, EL / 100, np.sqrt(1 - (AZ**2 + EL**2) / 1e4)])),
    4: (AZ, EL, np.stack([-SA * CE, SE, CA * CE])),
    6: (AZ, EL, np.stack([-SA, CA * SE, CA * CE])),
    7: (AZ, EL, np.stack([SE * CA, SE * SA, CE])),
    9: (AZ, EL, np.stack([SA * CE, SE, CA * CE])),
}


def box(step=0.15, half=(0.9, 0.75, 0.75)):
    nodes = np.stack(
        np.meshgrid(*(np.linspace(-h, h, round(2 * h / step) + 1) for h in half), indexing="ij"), -1
    ).reshape(-1, 3)
    return nodes[np.isclose(abs(nodes), half).any(axis=1)]


def nfd(points):
    body = rows(
        np.arange(len(points)),
        *points.T,
        *ANTENNA.near_field(points).T,
        *ANTENNA.magnetic_field(points).T,
        separator=", ",
    )
    names = ", ".join(f"{field}{axis}(real, imag)" for field in "EH" for axis in "xyz")
    return f"#Index, X, Y, Z, {names}\nFrequencies 1\nFrequency {FREQUENCY}\n{body}"


def feko(points, field="E", system="Cartesian Boundary"):
    values = (ANTENNA.near_field if field == "E" else ANTENNA.magnetic_field)(points)
    names = " ".join(['"X" "Y" "Z"', *(f'"{part}({field}{axis})"' for axis in "xyz" for part in ("Re", "Im"))])
    head = f"##File Type: Near field\n** comment\n\n#Frequency: {FREQUENCY}\n#Coordinate System: {system}\n"
    return head + f"#No. of X Samples: {len(points)}\n#No. of Header Lines: 1\n# {names}\n" + rows(*points.T, *values.T)


@cache
def spherical_listings():
    grid = sim.spherical_grid(2, 15)
    (theta, phi), frame = np.degrees(grid.nominal.T[:2]), grid.surface.frame(*grid.nominal.T[:2])
    field = np.einsum("nca,na->cn", frame, ANTENNA.near_field(grid.positions))
    levels = [(20 * np.log10(abs(part)), np.angle(part, deg=True)) for part in field]
    nsi = (
        f"Near-field amplitude\nNSI2000 V4.9, Filename: a.nsi\n"
        f"Beam  Frequency  Pol\n----  ---------  ---\n1  {FREQUENCY / 1e9} GHz  Dual\n"
        f"Measured data:\n  Theta (deg)\n  Phi (deg)\n  Measurement radius: {2 / 0.0254} in\n"
    )
    nsi += "".join(
        f"\n Theta  Phi  Amp  Phase  {name} Data starts on next line:\n" + rows(theta, phi, *part)
        for name, part in zip(("P-pol", "X-pol"), levels)
    )
    plot = "Theta [deg.]  Phi [deg.]  Abs(E )[dB(V/m)]  " + "".join(
        f"Abs({n})[dB(V/m)]  Phase({n})[deg.]  " for n in ("Theta", "Phi  ", "Rad. ")
    )
    cut = "".join(
        f"Field data\n 0.0 15.0 24 {ring_theta:.1f} 1 2 3\n"
        + rows(*(field[:, np.isclose(theta, ring_theta)] / (K * np.sqrt(2 * Z0))))
        for ring_theta in range(0, 181, 15)
    )
    return {
        "nsi": (nsi, {"polarization": "theta,phi"}),
        "cst plot": (
            plot + "\n-----\n" + rows(theta, phi, 0 * phi, *np.vstack(levels)),
            {"distance": 2, "frequency": FREQUENCY},
        ),
        "near cut": (cut, {"surface": "spherical", "distance": 2, "frequency": FREQUENCY}),
        "efe": (feko(grid.positions, system="Cartesian"), {}),
        "fld": (
            'Grid Output\nX, Y, Z, Complex Vector data "<Ex,Ey,Ez>"\n'
            + rows(*grid.positions.T, *ANTENNA.near_field(grid.positions).T),
            {"frequency": FREQUENCY},
        ),
    }


def assert_is_the_antenna(pattern, level=-150):
    exact = ANTENNA.far_field(theta=pattern.theta, phi=pattern.phi, listed="direction" in pattern.dims)
    assert nfff.error_level(pattern, exact).max() < level


def assert_holds_its_near_field(scan):
    exact = np.einsum("pca,pa->pc", scan.pol, ANTENNA.near_field(scan.position.values))
    np.testing.assert_allclose(scan.value[0], exact, atol=1e-8 * abs(exact).max())
