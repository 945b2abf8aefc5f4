"""Lessons on why near-field measurement works. Each is one file, listed here in the order of the course."""

from nfff_core.model.errors import InputError
from nfff_core.plot.lessons import faults, modes, near_to_far, noise, positions, probe, sampling, truncation
from nfff_core.plot.lessons.base import Lesson

LESSONS: dict[str, Lesson] = {
    one.LESSON.name: one.LESSON for one in (near_to_far, modes, sampling, truncation, positions, noise, probe, faults)
}


def lesson_named(name: str) -> Lesson:
    if name not in LESSONS:
        raise InputError(f"There is no lesson '{name}'. Choose one of {', '.join(LESSONS)}.")
    return LESSONS[name]
