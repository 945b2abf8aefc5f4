"""Write the scans and tables of the example lot, in lot/: python data/make_lot.py"""

from dataclasses import replace
from pathlib import Path

import numpy as np

import nfff_core as nfff
from nfff_core import simulation as sim

FOLDER, FREQUENCY = Path(__file__).with_name("lot"), 1e10
GRID = sim.spherical_grid(0.25, 10)
SOURCE, OF_THE_HORN, OF_THE_ARRAYS = 0.05j, 0.04 - 0.02j, -0.12 + 0.09j
"""Reflection coefficients at that frequency."""


def write_scan(name: str, antenna: sim.Antenna, efficiency: float, reflection: complex, snr: float, seed: int) -> None:
    """The readings are S21 with the cables' loss, for an antenna that radiates that share of the power which it accepts."""
    radiated = nfff.figures(antenna.far_field(2)).radiated_power_w.item()
    scale = np.sqrt(efficiency * (1 - abs(reflection) ** 2) / radiated) / (1 - SOURCE * reflection)
    readings = 1e-4 * scale * sim.add_noise(sim.measure(antenna, GRID), snr, seed=seed).value.values[0].T
    parts = [part for values in readings for part in (20 * np.log10(abs(values)), np.angle(values, deg=True))]
    header = "# Simulated\n# frequency_hz = 1e10\ntheta_deg,phi_deg,etheta_db,etheta_deg,ephi_db,ephi_deg"
    table = np.column_stack([*np.degrees(GRID.nominal[:, :2].T), *parts])
    np.savetxt(FOLDER / name, table, "%.0f,%.0f,%.2f,%.1f,%.2f,%.1f", header=header, comments="")


def horn_at(frequency: float) -> sim.Antenna:
    return sim.horn(frequency, 0.06, 0.045, length=0.08)


rng, design = np.random.default_rng(0), sim.planar_array(FREQUENCY, (4, 4), taper=6)
for number in range(1, 7):
    gains = 1 + 0.01 * (rng.normal(size=(16, 1)) + 1j * rng.normal(size=(16, 1)))
    gains[5] *= number != 4
    unit = replace(design, electric=gains * design.electric, magnetic=gains * design.magnetic)
    write_scan(f"sn0{number}.csv", unit, 0.72 if number == 6 else rng.normal(0.85, 0.01), OF_THE_ARRAYS, 65, number)
write_scan("standard.csv", horn_at(FREQUENCY), 1, OF_THE_HORN, 65, 0)

band = np.arange(9, 11.1, 0.5)
gains = [nfff.figures(horn_at(1e9 * gigahertz).far_field(2)).directivity_dbi.item() for gigahertz in band]
header = "# The standard horn's simulated certificate\nFrequency (GHz),Gain (dBi)"
np.savetxt(FOLDER / "certificate.csv", np.column_stack([band, gains]), "%.1f,%.2f", header=header, comments="")
for name, reflection in {"source": SOURCE, "standard": OF_THE_HORN, "array": OF_THE_ARRAYS}.items():
    turning = reflection * np.exp(-0.6j * (band - 10))
    table = np.column_stack([band, turning.real, turning.imag])
    np.savetxt(FOLDER / f"{name}.s1p", table, "%.1f %.4f %.4f", header="! Simulated\n# GHz S RI R 50", comments="")
