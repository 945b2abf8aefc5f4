"""Write the example scan of a dented dish, by physical optics: python data/make_dish.py"""

from pathlib import Path

import numpy as np

from nfff_core import simulation as sim
from nfff_core.model.basics import wavenumber_of

FREQUENCY, FOCAL_LENGTH, DIAMETER, VERTEX_Z, SHADOW = 12e9, 0.16, 0.4, -0.0625, 0.05
FEED = np.array([0, 0, VERTEX_Z + FOCAL_LENGTH + 0.005])
Y, Z = np.eye(3)[1:]

x, y = (axis.ravel() for axis in np.meshgrid(*[0.005 * np.arange(-39.5, 40)] * 2))
x, y = (axis[(np.hypot(x, y) < DIAMETER / 2) & (np.hypot(x, y) > SHADOW / 2)] for axis in (x, y))
normals = np.c_[-x / (2 * FOCAL_LENGTH), -y / (2 * FOCAL_LENGTH), np.ones_like(x)]
dent = -0.001 * np.exp(-((x - 0.08) ** 2 + (y + 0.05) ** 2) / (2 * 0.03**2))
places = np.c_[x, y, VERTEX_Z + (x**2 + y**2) / (4 * FOCAL_LENGTH) + dent * np.linalg.norm(normals, axis=1)]

# The feed is a Huygens source that faces the dish, with a taper that leaves the rim at -8 dB.
distances = np.linalg.norm(places - FEED, axis=1, keepdims=True)
rays = (places - FEED) / distances
electric = Y - rays * rays[:, 1:2] - np.cross(rays, np.cross(-Z, Y))
magnetic = (
    np.cross(rays, electric) * np.sqrt(-rays[:, 2:]) * np.exp(-1j * wavenumber_of(FREQUENCY) * distances) / distances
)
dish = sim.electric_dipoles(FREQUENCY, places, 2 * np.cross(normals, magnetic))

across, up = (axis.ravel() for axis in np.meshgrid(*[12 * np.arange(-25, 26)] * 2))
points = np.c_[across, up, np.full(across.size, 130)]
readings = dish.near_field(1e-3 * points)[:, :2]
noise = np.random.default_rng(0).normal(size=(len(points), 4)) / np.sqrt(2)
table = np.c_[points, np.round(np.ascontiguousarray(1e3 * readings / abs(readings).max()).view(float) + noise, 1)]
header = (
    "# Simulated: a dish with a focal length of 160 mm, a diameter of 400 mm and its vertex at z = -62.5 mm\n"
    "# It has a dent 1 mm deep at x = 80 mm, y = -50 mm, and its feed is 5 mm too far out\n"
    "# frequency_hz = 1.2e10\nx_mm,y_mm,z_mm,ex_re,ex_im,ey_re,ey_im"
)
np.savetxt(Path(__file__).with_name("dish-plane.csv"), table, "%g", ",", header=header, comments="")
