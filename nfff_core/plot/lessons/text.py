"""A lesson's words as HTML, for the Learn page and the exported file alike."""

from html import escape

from nfff_core.plot.html import legend
from nfff_core.plot.lessons.base import Frame, Lesson

STYLE = """
h2 { font-size: 27px; font-weight: 600; line-height: 1.25; margin: 0; }
.sentence { font-size: 18px; line-height: 1.35; min-height: 2.7em; margin: 4px 0 2px; }
.legend { font-size: 16px; }
.legend .key:not(.band) { border-top-width: 4px; width: 26px; }
.trials { font-size: 15px; line-height: 1.35; }
.trials h3 { font-size: 17px; margin: 4px 0; }
.trials ol { margin: 0; padding-left: 20px; }
.trials li { margin-bottom: 10px; }
.trials summary { cursor: pointer; font-weight: 600; width: fit-content; margin-top: 2px; }
.trials details p { margin: 4px 0; padding: 4px 8px; border-left: 3px solid #0f7cc0; background: #0f7cc01c; }
.trials b { white-space: nowrap; }
"""


def title(lesson: Lesson) -> str:
    return f"<h2>{escape(lesson.title)}</h2>"


def caption(frame: Frame) -> str:
    """The sentence on what is shown, over the picture's legend."""
    return f'<p class="sentence">{escape(frame.sentence)}</p><div class="legend">{legend(frame.charts)}</div>'


def trials(lesson: Lesson) -> str:
    """The things to predict and the formula, each with a part that unfolds."""
    items = "".join(
        f"<li>{escape(trial.question)}<details><summary>Answer</summary><p>{escape(trial.answer)}</p></details></li>"
        for trial in lesson.trials
    )
    formula = "".join(f"<p>{paragraph}</p>" for paragraph in lesson.formula)
    return (
        f'<div class="trials"><h3>Predict, then try</h3><ol>{items}</ol>'
        f"<details><summary>The formula behind it</summary>{formula}</details></div>"
    )
