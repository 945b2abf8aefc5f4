"""The refusal of samples that cover no area names what they do lie on."""

import numpy as np
import pytest

import nfff_core as nfff
from helpers import FREQUENCY, beam


@pytest.mark.parametrize(
    ("spokes", "radii", "words"),
    [(8, np.arange(1, 40) / 8, "spokes"), (60, [3], "one circle"), (2, np.arange(1, 40) / 8, "one line")],
)
def test_a_refusal_says_what_the_samples_do_make(spokes, radii, words):
    places = np.outer(np.exp(2j * np.pi * np.arange(spokes) / spokes), radii).ravel()
    points = np.c_[places.real, places.imag, np.full(places.size, 2)]
    with pytest.raises(nfff.InputError, match=words):
        nfff.transform(nfff.make_scan(points, beam().near_field(points)[:, :2], np.eye(3)[:2], FREQUENCY))
