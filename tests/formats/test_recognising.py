"""A file that nearly has another tool's format is read or named as that, and a table that only looks like one stays a table."""

import re

import pytest

import nfff_core as nfff
from far_field_files import ANTENNA, error_db, file
from helpers import FREQUENCY


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder, texts = tmp_path_factory.mktemp("formats"), {}
    for suffix in (".cut", ".sph", ".ffe", ".ffs", ".ffd", ".msi"):
        nfff.write_pattern(ANTENNA.far_field(15), folder / f"a{suffix}")
        texts[suffix] = (folder / f"a{suffix}").read_text()
    return texts | {".grd": "Field data in grid\n++++\n1\n1 3 2 7\n0 0\n0 0 90 90\n2 2 0\n" + "1 0 0 0\n" * 4}


def damaged(text, old, new):
    assert re.search(old, text)
    return nfff.read_pattern(file(re.sub(old, new, text)), frequency=FREQUENCY)


@pytest.mark.parametrize(
    ("suffix", "old", "new"),
    [
        (".ffd", "Frequencies", "Freq"),
        (".ffd", r"Frequency .*", "freq = 299.792458 MHz"),
        (".ffd", "Frequencies 1\n", ""),
        (".cut", "    1    1    2", " 1.0 1.0 2.0"),
        (".cut", r"(?<=\d) +(?=[-\d])", ","),
        (".cut", "^", "A title\n" * 9),
        (".ffe", "##File Type.*", ""),
        (".ffs", "3.0\n", "3\n"),
        (".ffs", "^", "Our horn\nsep=,\n"),
        (".ffs", r"(?<=\d)\.", ","),
        (".ffd", r"(?m)^(.+)$", r'"\1",,'),
        (".cut", r"(?<=\d)\.", ","),
        (".ffe", r'"', ""),
    ],
)
def test_a_near_miss_that_leaves_no_doubt_is_read(written, suffix, old, new):
    assert error_db(damaged(written[suffix], old, new)) < -150


@pytest.mark.parametrize(
    ("suffix", "old", "new", "cause"),
    [
        (".ffd", "0 180 13", "0 180", "Line 1 should hold the start, stop and count of theta"),
        (".cut", "    1    1    2", " 1", "Line 2 should hold the seven numbers"),
        (".cut", "    1    1    2", " 1 3 2", "ICUT is 1 for a polar cut"),
        (".grd", r"\+\+\+\+\n", "", r"before the line \+\+\+\+"),
        (".grd", r"\n1\n", "\n", "Line 4 should hold NSET"),
        (".sph", "SWE\n", "", "Line 3 should hold NTHE"),
        (".ffs", "3.0\n", "", "should hold the version"),
        (".msi", "AL 360", "AL", "HORIZONTAL 360"),
    ],
)
def test_other_damage_is_named_with_its_format(written, suffix, old, new, cause):
    with pytest.raises(nfff.InputError, match=f"{cause}.*It was read as an? \\w+ \\{suffix} file"):
        damaged(written[suffix], old, new)


def test_a_table_under_lines_that_resemble_a_format_stays_a_table():
    preamble, body = "Field data in grid\n", "".join(f"{theta} 0 1 0 0 0\n" for theta in range(4))
    names = "theta_deg phi_deg etheta_re etheta_im ephi_re ephi_im"
    assert nfff.read_pattern(file(f"{preamble}{names}\n{body}"), frequency=1e9).e_theta.sum() == 4
    with pytest.raises(nfff.InputError, match="If it is a table, give --columns"):
        nfff.read_pattern(file(preamble + body), frequency=1e9)
    assert nfff.read_pattern(file(preamble + body), frequency=1e9, columns=names.split()).e_theta.sum() == 4
