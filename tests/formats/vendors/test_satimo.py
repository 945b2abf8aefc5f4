"""The .trx files of Satimo's arches."""

import numpy as np
import pytest

import nfff_core as nfff
from gridded_readings import file_of
from helpers import FREQUENCY, cloud, quietly, worst
from nfff_core import simulation as sim


def test_a_satimo_arch_gives_the_absolute_pattern():
    antenna, theta, phi = cloud(0.2), np.linspace(-165, 165, 23), np.arange(12) * 15.0
    frame = sim.spherical_grid(1, 90).surface.frame(*np.radians(np.meshgrid(theta, phi)).reshape(2, -1))
    v, h = np.einsum("nca,na->cn", frame[:, :2], antenna.near_field(2 * frame[:, 2]))
    head = ["TRXV5", "3", "4", "0", "1", "double ArchRadius=2", "Frequency", f"5 1 {FREQUENCY} {FREQUENCY} LIN"]
    for name, angles in (("Azimuth", np.radians(phi)), ("Elevation", np.radians(theta))):
        head += [name, f"7 {angles.size} {angles[0]} {angles[-1]} LIN"]
    head += [
        line for channel in "HV" for part in ("Real", "Imaginary") for line in (f"Polar {channel} {part} Part", "13")
    ]
    body = file_of(np.c_[h.real, h.imag, v.real, v.imag]).read().decode()
    assert worst(quietly(nfff.read_scan(file_of("\n".join([*head, body]))), locate="off"), antenna) < -60


def test_a_measured_dipole_on_an_arch_has_its_directivity(reference_data):
    files = reference_data / "files"
    arch = nfff.read_scan(files / "satimo/900RefDipole.trx", frequency=9e8)
    assert quietly(arch, locate="off").report.directivity_dbi.item() == pytest.approx(2.9, abs=0.3)
