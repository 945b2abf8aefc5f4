"""The meshes of an antenna's shape, against the volumes of their bodies."""

import numpy as np
import pytest

from nfff_core.geometry.shapes import box_mesh, cylinder_mesh, sphere_mesh, wrapping_mesh
from nfff_core.geometry.surfaces import spread_directions

pytestmark = pytest.mark.xdist_group("sources")
LOW, HIGH = np.array([-1.0, -0.5, 0]), np.array([1.0, 0.5, 0.3])


@pytest.mark.parametrize(
    ("mesh", "volume"),
    [
        (box_mesh(LOW, HIGH, 9).refined(0.3), 0.6),
        (sphere_mesh((0, 0, 0.1), 1, 0.3), 4 * np.pi / 3),
        (cylinder_mesh((0, 0, 0.1), 1, 2, 0.3), 2 * np.pi),
        (wrapping_mesh(spread_directions(500) / 2, 0.5, 0.28), 4 * np.pi / 3),
    ],
)
def test_bodies_are_closed_fine_and_face_outwards(mesh, volume):
    assert (mesh.is_closed, mesh.sides.max() <= 0.31) == (True, True)
    assert np.sum(mesh.centres * mesh.normals) / 3 == pytest.approx(volume, rel=0.04)
    assert mesh.contains(np.array([(0, 0, 0.1), (0.5, 0.25, 0.2), (0.9, 0.9, 0.5), (0, 0, -3)])).tolist() == [
        1,
        1,
        0,
        0,
    ]
