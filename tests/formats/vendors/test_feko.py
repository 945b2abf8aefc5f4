"""FEKO's near-field requests, each in a frame of its choice."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import nfff_core as nfff
from far_field_files import ANTENNA, file
from helpers import FREQUENCY, rows
from nfff_core import simulation as sim
from vendor_files import assert_holds_its_near_field


def request(origin, turn, spherical=False):
    axes, grid = Rotation.from_euler("zy", turn, degrees=True).as_matrix().T, sim.spherical_grid(1, 60)
    field = ANTENNA.near_field(origin + grid.positions @ axes) @ axes.T
    names, places = ["X", "Y", "Z"], grid.positions.T
    if spherical:
        theta, phi, radius = grid.nominal.T
        names, places = ["Radius", "Theta", "Phi"], (radius, *np.degrees([theta, phi]))
        field = np.einsum("nca,na->nc", grid.surface.frame(theta, phi)[:, [2, 0, 1]], field)
    columns = [*names, *(f"{part}(E{name.lower()})" for name in names for part in ("Re", "Im"))]
    keys = zip(("Origin", "U-Vector", "V-Vector"), (origin, 2 * axes[0], axes[1]))
    head = (
        "".join(f"#{key}: {tuple(map(float, value))}\n" for key, value in keys) + f"#No. of X Samples: {len(field)}\n"
    )
    return (
        f"\n#Frequency: {FREQUENCY}\n{head}# "
        + " ".join(f'"{column}"' for column in columns)
        + "\n"
        + rows(*places, *field.T)
    )


def test_fekos_requests_are_joined_in_the_global_frame_and_one_alone_keeps_its_own():
    top, parts = "##File Type: Electric near field\n", [request((0, 0, 2), (0, 0)), request((3, 1, 0), (20, 50), True)]
    for source in (file(top + "".join(parts)), [file(top + part) for part in parts]):
        scan = nfff.read_scan(source)
        assert scan.sizes["point"] == 48
        assert_holds_its_near_field(scan)
    for alone in (nfff.read_scan(file(top + parts[1])), nfff.read_scan(file(top + "".join(parts)), block=2)):
        assert np.linalg.norm(alone.position, axis=1) == pytest.approx(1)
    with pytest.warns(nfff.TrustWarning, match="only the first"):
        nfff.read_scan(file(top + "".join(f"#Configuration Name: {name}" + part for name, part in zip("ab", parts))))
