"""The channels of a scan: their balance, and how many polarisations they take."""

from dataclasses import replace

import numpy as np

from nfff_core.basics import amplitude_db
from nfff_core.errors import InputError
from nfff_core.fit.balance import estimate_imbalance
from nfff_core.fit.pointing import received_polarisations
from nfff_core.geometry.layout import Layout
from nfff_core.readings import Readings
from nfff_core.settings import Settings


def balanced(readings: Readings, layout: Layout, settings: Settings) -> tuple[Readings, tuple[float, ...]]:
    """The readings without the second channel's own gain, and that gain in dB and degrees."""
    if settings.imbalance is None:
        return readings, (np.nan, np.nan)
    if readings.channel.max() != 1:
        raise InputError(
            f"An imbalance is that of two channels, and this scan has {readings.channel.max() + 1}. Leave it out."
        )
    if isinstance(settings.imbalance, str):
        gain = estimate_imbalance(readings, layout)
    else:
        gain = 10 ** (settings.imbalance[0] / 20) * np.exp(1j * np.radians(settings.imbalance[1]))
    even = replace(readings, values=readings.values / gain**readings.channel)
    return even, (float(amplitude_db(gain)), float(np.degrees(np.angle(gain))))


def polarizations_of(readings: Readings, layout: Layout) -> int:
    """1 if the probe kept one direction in the surface's frame or in space, else 2."""
    some = slice(None, None, max(1, readings.values.size // 20_000) | 1)
    at, pol = readings.point_of[some], received_polarisations(readings, some)
    local = np.einsum("nca,na->nc", layout.surface.frame(layout.u[at], layout.v[at])[:, :2], pol)
    if np.mean(np.abs(local) ** 2) < 1e-4:
        raise InputError(
            f"Every reading is polarised across the {layout.surface.noun}. The transformation needs the field along it."
        )
    spreads = [np.linalg.eigvalsh(vectors.conj().T @ vectors) for vectors in (local, pol)]
    return 1 if any(spread[-2] < 0.02 * spread[-1] for spread in spreads) else 2
