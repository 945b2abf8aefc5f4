"""The text of a job as TOML, with what its refusals need: the line of a key, the nearest right word, and the files of a name."""

import tomllib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from difflib import get_close_matches
from typing import Any

from nfff_core.jobs.finders import Finder
from nfff_core.jobs.job import JobFile
from nfff_core.jobs.options import sections
from nfff_core.model.errors import InputError
from nfff_core.model.messages import with_names

Key = str | int
"""A name in a table, or a place in a list."""


class JobSource:
    """The parsed `content` of the `text` that goes by that `name`, and the `finder` of the files that it names."""

    def __init__(self, name: str, text: str, finder: Finder) -> None:
        self.name, self.finder, self._lines = name, finder, text.splitlines()
        try:
            self.content = tomllib.loads(text)
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(
                f'{name} is not a job in TOML: {error}. Put text between quotes, as in distance = "240mm", and write / in paths.'
            ) from None

    @contextmanager
    def at(self, *keys: Key) -> Iterator[None]:
        """A block in which an `InputError` gains the number of the line that sets those nested `keys`."""
        try:
            yield
        except InputError as error:
            word = [key for key in keys if isinstance(key, str)][-1]
            line = _line_of(self._lines, word, lambda content: _holds(content, keys))
            raise InputError(f"{self.name}, line {line}: {in_job_words(str(error))}") from None

    def files(self, value: Any) -> tuple[JobFile, ...]:
        """The files that a name, a pattern or a list of them matches. One that matches none is refused."""
        files: list[JobFile] = []
        for pattern in as_list(value):
            if not isinstance(pattern, str) or not pattern:
                raise InputError(f"A file's name between quotes belongs here, not {pattern!r}.")
            if not (matches := self.finder.matching(pattern)):
                hint = nearest(pattern, self.finder.near(pattern))
                raise InputError(f"No file matches '{pattern}'.{hint} {self.finder.missing}")
            files += matches
        return tuple(files)

    def file(self, value: Any) -> JobFile:
        """The one file that a name or a pattern matches."""
        first, *more = self.files(value)
        if more:
            raise InputError(f"'{typed(value)}' matches {len(more) + 1} files, and this takes one. Name it in full.")
        return first


def in_job_words(message: str) -> str:
    """A message with each option under its table and key in a job's file."""
    keys = {option.flag: f"[{title}] {option.name}" for title, options in sections().items() for option in options}
    return with_names(message, keys)


def as_list(value: Any) -> list[Any]:
    """One value or several as a list. An empty list holds an empty text, which is then refused as that would be."""
    return (value or [""]) if isinstance(value, list) else [value]


def typed(value: Any) -> str:
    """The text that a user would type for a TOML value."""
    if isinstance(value, dict):
        return ",".join(f"{key}={typed(part)}" for key, part in value.items())
    if isinstance(value, list):
        is_nested = any(isinstance(part, list) or "," in str(part) for part in value)
        return ("; " if is_nested else ",").join(map(typed, value))
    return str(value)


def nearest(word: str, known: Iterable[str]) -> str:
    """A sentence with the one of the `known` words that is most like it, if any is."""
    by_case = {name.lower(): name for name in known}
    alike = get_close_matches(word.lower(), by_case, n=1)
    return f" Did you mean '{by_case[alike[0]]}'?" if alike else ""


def _holds(content: Any, keys: Sequence[Key]) -> bool:
    """Whether parsed TOML has those nested `keys`."""
    try:
        return not keys or _holds(content[keys[0]], keys[1:])
    except (LookupError, TypeError):
        return False


def _line_of(lines: Sequence[str], word: str, is_set: Callable[[dict[str, Any]], bool]) -> int:
    """The number of the line that sets a key, whose name is that `word`.

    The parser keeps no line numbers. So the text is parsed up to each line that has the word, and the last such line before
    which the key is not set yet is taken.
    """
    latest = 1
    for index in (index for index, line in enumerate(lines) if word in line.partition("#")[0]):
        with suppress(tomllib.TOMLDecodeError):
            if is_set(tomllib.loads("\n".join(lines[:index]))):
                break
            latest = index + 1
    return latest
