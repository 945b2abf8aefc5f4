"""Which files make a scan: those that a table lists, in their folders and of one sweep."""

import pytest

import nfff_core as nfff
from analyser_files import HERTZ, PLANE, STEPS, advice, assert_right, field, listing, on_grid, s2p, uploads, zipped


def test_a_missing_file_is_never_taken_from_another_folder(tmp_path):
    h, v = on_grid("h/p{n}.s2p"), on_grid("v/p{n}.s2p", 1)
    bare = [name[2:] for name in h]
    both = {"list.csv": listing(file_x=h, file_y=[f"C:\\range\\{name}" for name in v])}
    apart = {"h/list.csv": listing(file_x=bare), "v/list.csv": listing(file_y=bare)}
    for tables in (both, apart):
        assert_right(nfff.read_scan(zipped(h | v | tables)), 2)
        for kept in (dict(list(v.items())[1:]), {}):
            with pytest.raises(nfff.InputError, match=r"p1.s2p', on line 2, is not"):
                nfff.read_scan(zipped(h | kept | tables))
    packed = [zipped(dict(zip(bare, files.values())), name) for files, name in ((v, "v.zip"), (h, "h.zip"))]
    assert_right(nfff.read_scan([*uploads(both), *packed]), 2)
    for name, text in (both | dict(zip(bare, h.values()))).items():
        (tmp_path / name).write_text(text)
    with pytest.raises(nfff.InputError, match="only one file of that name"):
        nfff.read_scan(tmp_path / "list.csv")


def test_a_table_with_two_file_columns_or_one_file_twice_is_told():
    h, v = on_grid("h{n}.s2p"), on_grid("v{n}.s2p", 1)
    files = h | v | {"list.csv": listing(file=h, path=v)}
    both, first = advice(files, "columns")
    assert_right(nfff.read_scan(zipped(files), columns=both), 2)
    assert_right(nfff.read_scan(zipped(files), columns=first, polarization="x"))
    with pytest.warns(nfff.TrustWarning, match=r"'h1.s2p' is listed twice, on lines 2 and 3"):
        nfff.read_scan(zipped(h | {"list.csv": listing(file_x=h).replace("h2", "h1")}))


def test_a_file_of_another_sweep_may_be_left_out_as_advised():
    files = on_grid("m{n}.s2p") | {"m4.s2p": s2p(field(0, 0), HERTZ + 1e8)}
    with pytest.raises(nfff.InputError, match=r"'m4.s2p'.*leave it out"):
        nfff.read_scan(zipped(files), steps=STEPS, **PLANE)
    del files["m4.s2p"]
    with pytest.warns(nfff.TrustWarning, match=r"'m4.s2p' is missing"):
        assert_right(nfff.read_scan(zipped(files), steps=STEPS, **PLANE), points=8)
