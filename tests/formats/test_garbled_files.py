"""A cut, garbled or absurd file of any format gives a result or a one-line refusal."""

import io

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

import nfff_core as nfff
from helpers import (
    FREQUENCY,
)
from nfff_core import formats
from nfff_core import simulation as sim
from vendor_files import GRIDS, box, grd, nfd, opened, spherical_listings

KINDS = [*formats.PATTERN_WRITERS, "xlsx", "mat", "grd", "nfd", "table", "nsi", "cst plot", "near cut", "efe", "fld"]


@pytest.mark.parametrize(
    "text",
    [
        "0 180 1000000\n0 360 1000\nFrequencies 1\nFrequency 1e9\n1 0 0 0\n",
        "0 180 1\n0 360 1\nFrequencies 1000000000\nFrequency 1e9\n1 0 0 0\n",
        "Field\n0 1 1000000000 0 1 1 2\n1 0 0 0\n",
        "++++\n1\n1 3 2 7\n0 0\n0 0 1 1\n100000 100000 0\n1 0 0 0\n",
        "++++\n1\n1000000000 3 2 7\n0 0\n",
        "a\nb\n 2 2 4999 4999\n\n0\n0\n\n\n0 1.0\n1 0 0 0\n",
        "3.0\nFarfield\n1\n0 0 0\n0 0 1\n1 0 0\n1\n1\n1\n1e9\n100000 10000\n0 0 1 0 0 0\n",
        '##File Type: Far field\n#Frequency: 1e9\n#No. of Theta Samples: 1000000000\n# "Theta" "Phi"\n0 0\n',
    ],
)
def test_a_header_that_claims_a_billion_rows_is_refused(text):
    with pytest.raises(nfff.InputError, match="incomplete"):
        opened(text, frequency=1e9)


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder, files = tmp_path_factory.mktemp("formats"), {}
    for suffix in formats.PATTERN_WRITERS:
        nfff.write_pattern(sim.huygens_sources(FREQUENCY).far_field(60), folder / f"a{suffix}")
        files[suffix] = (folder / f"a{suffix}").read_bytes(), {}
    book, table = openpyxl.Workbook(), [["x_m", "y_m", "z_m", "ex_re", "ex_im"], [1, 2, 3, 4, 5], [2, 2, 3, 4, 5]]
    for row in table:
        book.active.append(row)
    book.save(workbook := io.BytesIO())
    savemat(matlab := io.BytesIO(), {name: np.array(column, float) for name, *column in zip(*table)})
    files |= {name: (file.getvalue(), {"frequency": 1e9}) for name, file in (("xlsx", workbook), ("mat", matlab))}
    files |= {
        "grd": (grd(1, *(part[..., :2, :2] for part in GRIDS[1])).encode(), {}),
        "nfd": (nfd(box()[:3]).encode(), {}),
    }
    files["table"] = (
        b"Freq: 1 GHz\nx [mm];y [mm];z [mm];pol;amp (dB);phase (deg)\n1,5;2;3;x;-4;5\n1,5;2;3;y;-4;5\nEnd\n",
        {},
    )
    return files | {name: (text.encode(), options) for name, (text, options) in spherical_listings().items()}


JUNK = st.binary(max_size=4) | st.sampled_from(
    [b"\n", b" ", b"-", b"0", b"9" * 12, b"nan", b"inf", b"1e999", b"#", b'"', b",", b"."]
)


@pytest.mark.parametrize("kind", KINDS)
def test_a_cut_or_garbled_file_gives_a_result_or_our_own_error(samples, kind):
    data, options = samples[kind]
    assert formats.content_of(opened(data, **options))

    @settings(max_examples=6 if kind == "mat" else 60)
    @given(st.integers(0, 400) | st.integers(0, len(data)), st.integers(0, 12) | st.just(10**9), JUNK)
    def garble(place, cut, junk):
        try:
            content = opened(data[:place] + junk + data[place + cut :], **options)
        except nfff.InputError as error:
            assert "\n" not in str(error)
        else:
            assert len(formats.frequencies_of(content)) > 0

    garble()
