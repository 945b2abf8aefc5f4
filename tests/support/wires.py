"""Wire antennas solved by nec2c, at the frequency where a wavelength is one metre."""

import os
import re
import shutil
import subprocess

import numpy as np
import pytest

from helpers import FREQUENCY
from nfff_core.model.pattern import make_pattern


def collinear_array():
    """Eight half-wave dipoles a little off the z axis, with a tilted beam: each wire's ends and its volts."""
    heights = 0.75 * (np.arange(8) - 3.5)
    return [((0.1, 0.05, z - 0.235), (0.1, 0.05, z + 0.235), np.exp(1j * z)) for z in heights]


def nec_fields(wires, points, folder):
    """The Cartesian near field at `points`, and the pattern in steps of 5 degrees."""
    if not shutil.which("nec2c") and not os.environ.get("CI"):
        pytest.skip("nec2c is not on the PATH")
    cards = [
        "CE",
        *(f"GW {tag} 7 {' '.join(f'{x:.6f}' for x in (*a, *b))} 0.002" for tag, (a, b, _) in enumerate(wires, 1)),
    ]
    # NEC takes the speed of light as 299.8 m/us.
    cards += ["GE 0", "KH 0 0 0 0 1e6", "FR 0 1 0 0 299.8 0"]
    cards += [f"EX 0 {tag} 4 0 {volts.real:.8f} {volts.imag:.8f}" for tag, (_, _, volts) in enumerate(wires, 1)]
    cards += ["RP 0 37 72 1000 0 0 5 5", *(f"NE 0 1 1 1 {x:.8f} {y:.8f} {z:.8f} 0 0 0" for x, y, z in points), "EN"]
    (folder / "in.nec").write_text("\n".join(cards) + "\n")
    subprocess.run(["nec2c", "-i", "in.nec", "-o", "out.nec"], cwd=folder, check=True)
    far, *near = re.split("NEAR ELECTRIC FIELDS", (folder / "out.nec").read_text().partition("RADIATION PATTERNS")[2])

    def phasors(text, count):
        rows = [
            line.split()[-2 * count :]
            for line in text.splitlines()
            if len(re.findall(r"\dE[-+]\d\d +-?\d+\.\d\d(?= |$)", line)) == count
        ]
        values = np.array(rows, float)
        return values[:, ::2] * np.exp(1j * np.radians(values[:, 1::2]))

    field = phasors(far, 2).reshape(72, 37, 2).T[None]
    pattern = make_pattern(
        np.array([FREQUENCY]), np.arange(0, 181, 5.0), np.arange(0, 360, 5.0), field, np.ones((1, 37, 72))
    )
    return phasors("".join(near), 3), pattern
