"""An option, declared once, and the settings that give each option its value.

The keyword with its check, the flag with its help, the dashboard's control and the manual's table all follow from an
`Option`. It is declared as a constant beside the code that it steers, and read as `settings[RADIUS]`. This module
imports no NumPy, so that the command can print its help at once.
"""

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, Self, TypeVar

from nfff_core.model.checks import flag
from nfff_core.model.errors import InputError
from nfff_core.model.kinds import Kind

Value = TypeVar("Value")


@dataclass(frozen=True, eq=False)
class Option(Generic[Value]):
    """One choice that a user may make.

    Attributes:
        name: the Python keyword. The flag has hyphens for its underscores.
        kind: its type, unit and range, and how it is typed.
        default: its value if it is left out. None leaves the choice to nfff.
        label: two or three words for its control, without the unit.
        about: one plain sentence, for the help, the tooltip and the manual.
        topic: the heading that it stands under.
        unset: what happens if it is left out, where the default is None.
        needs: the names of other options, one of which has to be given for this one to have any effect.
        spelling: the flag, where that is not made from the name.
    """

    name: str
    kind: Kind
    default: Value
    label: str
    about: str
    topic: str
    unset: str = "none"
    needs: tuple[str, ...] = ()
    spelling: str = ""

    @property
    def flag(self) -> str:
        """The option's flag on the command line."""
        return self.spelling or flag(self.name)

    @property
    def title(self) -> str:
        """The label with its unit, as in "Antenna radius (m)"."""
        return f"{self.label} ({self.kind.unit})" if self.kind.unit else self.label

    @property
    def default_text(self) -> str:
        """The default as a user would type it, or what leaving the option out means."""
        return self.unset if self.default is None else self.kind.typed(self.default)

    def checked(self, value: Any) -> Value:
        """`value` in a built-in and hashable form, or an `InputError` that says what is allowed."""
        return self.default if value is None and self.default is None else self.kind.checked(self.name, value)


@dataclass(frozen=True)
class Settings:
    """The values of a transformation's options, by name. An option that is not among them has its default."""

    values: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def checked(cls, options: Iterable[Option[Any]], given: Mapping[str, Any]) -> Self:
        """A value for each of the `options`, from the keywords that were `given`. An unknown keyword is refused."""
        known = {option.name: option for option in options}
        for name in given:
            if name not in known:
                raise InputError(f"There is no option '{name}'. The options are {', '.join(known)}.")
        return cls(
            {name: option.checked(given[name]) if name in given else option.default for name, option in known.items()}
        )

    def __getitem__(self, option: Option[Value]) -> Value:
        return self.values.get(option.name, option.default)

    def __hash__(self) -> int:
        return hash(frozenset(self.values.items()))

    def updated(self, changes: Mapping[Option[Any], Any]) -> Self:
        """These settings with other values for some options. The values are not checked."""
        return type(self)({**self.values, **{option.name: value for option, value in changes.items()}})

    def without(self, options: Iterable[Option[Any]]) -> Self:
        """These settings with the `options` back at their defaults."""
        return self.updated({option: option.default for option in options})

    def changed(self, options: Iterable[Option[Any]]) -> list[Option[Any]]:
        """Those of the `options` that do not have their default."""
        return [
            option
            for option in options
            if (self[option] is not None if option.default is None else self[option] != option.default)
        ]

    def to_json(self) -> str:
        return json.dumps(dict(self.values))


def from_texts(texts: Mapping[Option[Any], Any], label: Callable[[Option[Any]], str]) -> dict[str, Any]:
    """The keywords of `transform` from options as people type them, in a shell or in a form.

    Each value is a text, a list of texts from a repeated flag, or None. In one text, a semicolon parts the values of an
    option that can be repeated. Empty ones are left out. `label` names an option in a refusal.
    """
    keywords = {}
    for option, text in texts.items():
        if isinstance(text, str) and option.kind.repeated:
            text = [piece.strip() for piece in text.split(";") if piece.strip()]
        elif isinstance(text, str):
            text = text.strip()
        if text:
            keywords[option.name] = option.kind.parsed(text, label(option))
    return keywords
