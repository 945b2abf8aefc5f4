"""The lessons as one page that needs no Python and no network. Its controls step through stored frames."""

import base64
import json
from collections.abc import Sequence
from html import escape
from importlib.resources import files
from itertools import product
from pathlib import Path
from string import Template
from typing import Any

import numpy as np
from bokeh.embed import json_item
from bokeh.resources import Resources

from nfff_core.formats.files import Target, check_target, replacing
from nfff_core.model.basics import Progress, no_progress, part_of
from nfff_core.plot import html
from nfff_core.plot.lessons import LESSONS, text
from nfff_core.plot.lessons.base import Choice, Lesson, Slider
from nfff_core.plot.lessons.layout import LEAST_WIDTH, picture_styles
from nfff_core.plot.live import LiveFigure
from nfff_core.plot.waves import PAUSE


def write_lessons(path: Target, lessons: Sequence[Lesson] = (), progress: Progress = no_progress) -> None:
    """Write the `lessons`, by default all, as one .html file."""
    check_target(path, (".html",))
    lessons = lessons or list(LESSONS.values())
    pool = _Pool()
    stored = {
        lesson.name: _stored(lesson, pool, part_of(progress, at / len(lessons), (at + 1) / len(lessons)))
        for at, lesson in enumerate(lessons)
    }
    page = Template(files(__package__).joinpath("export.html").read_text("utf-8")).substitute(
        style=html.STYLE + text.STYLE,
        bokeh=Resources("inline", components=["bokeh"]).js_raw[0],
        menu="".join(
            f'<a href="#{lesson.name}">{at}. {escape(lesson.topic)}</a>' for at, lesson in enumerate(lessons, 1)
        ),
        pause=PAUSE,
        least_width=LEAST_WIDTH,
        sections="".join(map(_section, lessons)),
        data=json.dumps({"lessons": stored, "pool": pool.entries}, separators=(",", ":")).replace("<", "\\u003c"),
    )
    with replacing(Path(path)) as scratch:
        scratch.write_text(page, "utf-8")


class _Pool:
    """The columns of all frames. Most recur, such as a wave that a slider leaves alone, and each is held once."""

    def __init__(self) -> None:
        self._places: dict[str, int] = {}

    @property
    def entries(self) -> list[Any]:
        return [json.loads(packed) for packed in self._places]

    def place_of(self, column: Any) -> int:
        return self._places.setdefault(json.dumps(_packed(column)), len(self._places))


def _packed(column: Any) -> Any:
    """A column for JSON: texts as they are, and numbers as their type, shape and bytes. A map's column holds its one image."""
    values = np.asarray(column)
    if values.dtype.kind in "OU":
        return {"texts": values.tolist()}
    kind = "int8" if values.dtype == np.int8 else "float32"
    content = base64.b64encode(values.astype(np.dtype(kind).newbyteorder("<")).tobytes()).decode()
    return {"dtype": kind, "shape": values.shape, "bytes": content}


def _stored(lesson: Lesson, pool: _Pool, progress: Progress) -> dict[str, Any]:
    """The lesson's figures for Bokeh, and for each setting of its controls a caption and every layer's columns."""
    figures = [
        LiveFigure(chart, f"{lesson.name}{at}", height=0, large=True)
        for at, chart in enumerate(lesson.frame().charts, 1)
    ]
    for live in figures:
        for at, source in enumerate(live.sources):
            source.name = f"layer{at}"
    items = [json_item(live.figure, live.figure.name) for live in figures]
    settings = list(product(*(control.stored for control in lesson.controls)))
    frames = []
    for at, values in enumerate(settings):
        progress(at / len(settings), f"computing the lesson {lesson.name}")
        frame = lesson.frame(**{control.name: value for control, value in zip(lesson.controls, values)})
        for live, chart in zip(figures, frame.charts):
            live.update(chart)
        columns = [
            [{name: pool.place_of(column) for name, column in source.data.items()} for source in live.sources]
            for live in figures
        ]
        frames.append({"caption": text.caption(frame), "columns": columns})
    return {"figures": items, "frames": frames}


def _section(lesson: Lesson) -> str:
    """The lesson's words and controls, with an empty place for each of its figures."""
    frame = lesson.frame()
    rows = []
    count = 0
    for row in frame.rows:
        rows.append("".join(f'<div id="{lesson.name}{count + at}"></div>' for at in range(1, len(row) + 1)))
        count += len(row)
    left, *right = (f'<div class="row">{places}</div>' for places in rows)
    picture_style, left_style, right_style = (
        ";".join(map(":".join, styles.items())) for styles in picture_styles(frame)
    )
    return (
        f'<section data-lesson="{lesson.name}" hidden><main>{text.title(lesson)}'
        f'<div class="controls">{"".join(map(_control, lesson.controls))}</div><div class="caption" role="status"></div>'
        f'<div class="picture" style="{picture_style}"><div style="{left_style}">{left}</div>'
        f'<div style="{right_style}">{"".join(right)}</div></div>'
        f"</main><aside>{text.trials(lesson)}</aside></section>"
    )


def _control(control: Slider | Choice) -> str:
    """A control as HTML. The element's value is an index into the control's stored values."""
    start = list(control.stored).index(control.default)
    about = f'title="{escape(control.about)}" data-count="{len(control.stored)}" autocomplete="off"'
    if isinstance(control, Choice):
        options = "".join(
            f'<option value="{at}">{escape(label)}</option>' for at, label in enumerate(control.labels.values())
        )
        return f"<label>{escape(control.label)}<select {about}>{options}</select></label>"
    readings = " ".join(f"{position:g}" for position in control.stored)
    return (
        f'<label>{escape(control.label)}: <b></b><input type="range" min="0" max="{len(control.stored) - 1}" value="{start}" '
        f'data-readings="{readings}" {about}></label>'
    )
