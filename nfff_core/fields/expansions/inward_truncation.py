"""Which modes can be summed at points that are nearer to the antenna than the scan was.

A reactive mode grows on the way in, and so does the noise in its coefficient. Listed by their growth, the terms of the sum first
fall, as the antenna's own field converges, and then rise without bound. Such a series is most accurate when it is cut at its
smallest term, and that term is the size of its error.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nfff_core.model.basics import Array
from nfff_core.numerics.separated import Block

SHELL = 2 * np.pi / 16
"""The thickness, times k, of the shells whose points share a truncation: a sixteenth of a wavelength."""
_TERM_DB = 3.0
"""Modes whose growth lies within this step count as a single term."""
_CLEAR_RISE = 30.0
"""The terms of a converging sum do not rise again by this factor in power, or 15 dB, by chance."""
_LEVEL_SPECTRUM = 2.0
"""Coefficients whose power has risen by less than this factor are at the noise floor, which is flat."""
_LARGEST_GROWTH = 1e30
"""A mode that grows by more has nothing but rounding in its coefficient, and its square must not overflow."""


class Truncation(NamedTuple):
    """Where a sum ends. `is_summed` is True for its modes, and `unconverged` is its smallest term's power over theirs."""

    is_summed: Array
    unconverged: float


def truncation_at(blocks: Sequence[Block], coefficients: Array, reference: float, distance: float) -> Truncation:
    """Where to end the sum of `coefficients` (2, modes) at a `distance` inside their `reference` surface."""
    with np.errstate(all="ignore"):
        sizes = sum(
            (np.abs(block.kernel(np.array([reference, distance]))) ** 2).sum(axis=0)[:, block.columns]
            for block in blocks
        )
        at_reference, at_distance = np.asarray(sizes)
        growth = np.fmin(at_distance / at_reference, _LARGEST_GROWTH**2)
    _, term_of = np.unique(np.floor(10 * np.log10(growth / growth.min()) / _TERM_DB), return_inverse=True)
    terms = np.bincount(term_of, growth * (np.abs(coefficients) ** 2).sum(axis=0))
    if terms.size == 1 or not terms.any():
        return Truncation(np.ones(growth.size, bool), 0.0)
    # A symmetric antenna lacks every second order, so a term is only as small as the next one.
    bounds = np.maximum(terms, np.r_[terms[1:], 0])[1:]
    levels = np.bincount(term_of, (np.abs(coefficients) ** 2).sum(axis=0)) / np.bincount(term_of)
    level_bounds = np.maximum(levels, np.r_[levels[1:], 0])[1:]
    # The bounds leave out the first term, which is always summed, so their indices are lower by 1.
    smallest = 1 + _smallest_before_the_noise(bounds, level_bounds)
    end = smallest + 1 if terms[smallest] < terms[smallest - 1] else smallest
    is_summed = (term_of < end) & (growth < _LARGEST_GROWTH**2)
    return Truncation(is_summed, float(bounds[smallest - 1] / max(terms[:smallest].sum(), 1e-300)))


def _smallest_before_the_noise(terms: Array, levels: Array) -> int:
    """The index of the smallest of the `terms`, up to where they rise although the `levels` of their coefficients do not.

    Terms past such a rise may be small again, where a fit had fewer modes than hold its field. A sum up to them is all noise.
    """
    smallest = 0
    for index, (term, level) in enumerate(zip(terms, levels)):
        if term > _CLEAR_RISE * terms[smallest] and level < _LEVEL_SPECTRUM * levels[smallest]:
            break
        if term < terms[smallest]:
            smallest = index
    return smallest


def restricted(block: Block, is_summed: Array) -> Block:
    """The `block` with a factor of zero for the modes where `is_summed` is False, since their true factors might overflow."""

    def kernel(distances: Array) -> Array:
        with np.errstate(all="ignore"):
            factors = block.kernel(distances)
        is_used = np.zeros(factors.shape[2], bool)
        is_used[np.arange(is_used.size)[block.columns][is_summed]] = True
        return np.where(is_used, factors, 0)

    return replace(block, kernel=kernel)
