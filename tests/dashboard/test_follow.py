"""The Follow page, with its follower run to its end in the test's own thread."""

import numpy as np
import pytest

import nfff_core as nfff
from helpers import FREQUENCY, words
from nfff_dashboards import serve
from nfff_dashboards.following import LiveScan
from nfff_dashboards.pages import PAGES
from nfff_dashboards.pages.follow import Follow
from scanning import Scanner, rows_of, small_antenna, small_scan


def test_visitors_see_the_one_followed_scan(tmp_path, monkeypatch):
    scanner, scan = Scanner(tmp_path / "scan.csv", monkeypatch), small_scan()
    head, rows = rows_of(
        nfff.make_scan(scan.position, [scan.value[0], 2 * scan.value[0]], scan.pol, FREQUENCY, beams=["a", "b"])
    )
    half = len(rows) // 2
    rows = [row for pair in zip(rows[:half], rows[half:]) for row in pair]
    scanner.writes(None, head + b"".join(rows[:half]), head + b"".join(rows), head)
    live = LiveScan(scanner.path, ["--locate", "off", "--until", "-40"])
    monkeypatch.setattr(Follow, "live", live, raising=False)
    view = Follow()
    assert "Waiting" in words(view)

    live.follow()
    view.refresh()
    assert "shrank" in words(view) and "until=-40.0, locate='off'" in view.foot.lines
    assert [look.points for look in view.result.looks] == [scan.sizes["point"] // 2, scan.sizes["point"]]
    assert view.result.points.title == f"{scan.sizes['point']} points so far"
    other = Follow()
    other.follow_link({"beam": "b", "file": str(tmp_path / "other.csv")}, [])
    assert other.result is view.result and "beam b" in words(other) and "There is no setting" in words(other)

    band, total, *_ = view.result.cuts("b", FREQUENCY)[0].layers
    exact = small_antenna().far_field(theta=total.x, phi=[0])
    size = np.hypot(abs(exact.e_theta), abs(exact.e_phi)).values.ravel()
    level = 20 * np.log10(size / size.max())
    assert np.allclose(total.y[level > -20], level[level > -20], atol=0.1)
    assert (band.low <= total.y).all() and (band.high > band.low).any()


@pytest.mark.parametrize(
    ("flags", "message"),
    [(["--until", "-30"], "needs --follow"), (["--follow", "scan.csv", "--prob", "x"], "No such option")],
)
def test_a_wrong_flag_is_refused_and_adds_no_page(capsys, flags, message):
    with pytest.raises(SystemExit, match="2"):
        serve.main(flags)
    assert message in capsys.readouterr().err and "follow" not in PAGES
