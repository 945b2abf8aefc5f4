"""The lessons and their exercises without a browser, whose event loop would make a view work in the background."""

import numpy as np
import pytest

import nfff_core as nfff
import nfff_dashboards as dash
from nfff_core.plot.lessons import LESSONS
from nfff_dashboards.serve import main


def test_an_export_that_cannot_be_written_is_refused_before_any_work(tmp_path, capsys):
    for name, words in (("lessons.txt", "end in .html"), ("no/lessons.html", "does not exist")):
        with pytest.raises(SystemExit, match="2"):
            main(["--export", str(tmp_path / name)])
        assert words in capsys.readouterr().err


def test_a_lesson_works_alone_and_takes_its_settings():
    view = dash.Learn("noise", modes=13)
    assert "best count" in view.result.sentence and view.link == {"lesson": "noise", "modes": "13"}
    view.settings = {"modes": 5}
    assert "too few" in view.result.sentence
    view.lesson = "truncation"
    assert view.result is LESSONS["truncation"].frame()
    with pytest.raises(nfff.InputError, match="Choose one of near-to-far, modes"):
        dash.Learn("maxwell")


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (..., "three dots"),
        (30.4, "Right"),
        (33, "too high. Think."),
        (2, "too low"),
        ("30 m", "one real"),
        (np.nan, "one real"),
    ],
)
def test_an_exercise_says_whether_the_answer_is_right(answer, words, capsys):
    dash.check(answer, 30, 1, "Think.")
    assert words in capsys.readouterr().out
