"""Lessons on why near-field measurement works. Each is one file, listed here in the order of the course.

Read `base` for what a lesson is, and then `truncation` as an example. `parts` has what the lessons share, `text` and `layout` their
HTML and CSS, and `export` writes them as one file.
"""

from nfff_core.model.errors import InputError
from nfff_core.plot.lessons import faults, modes, near_to_far, noise, positions, probe, sampling, truncation
from nfff_core.plot.lessons.base import Lesson

LESSONS: dict[str, Lesson] = {
    module.LESSON.name: module.LESSON
    for module in (near_to_far, modes, sampling, truncation, positions, noise, probe, faults)
}


def lesson_named(name: str) -> Lesson:
    if name not in LESSONS:
        raise InputError(f"There is no lesson '{name}'. Choose one of {', '.join(LESSONS)}.")
    return LESSONS[name]
