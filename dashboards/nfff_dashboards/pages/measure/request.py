"""What Measure's form asks for, with its texts read as numbers and options."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from nfff_core.fields.probes import ProbeModel, named_probe
from nfff_core.formats import Mapping
from nfff_core.model.errors import InputError
from nfff_core.model.options import Option, Settings, from_texts
from nfff_core.model.terms import BUDGET_LEVEL
from nfff_core.model.units import ANGLE, FREQUENCY, LENGTH, POWER, lengths, numbers, quantity, turns
from nfff_core.run.options import all_options
from nfff_dashboards.pages.measure.form import FILE, FOR_READING, Form, typed_options
from nfff_dashboards.pages.measure.uploads import Files, Upload, example, named
from nfff_dashboards.state import parameter_from_text

_FEED = {"probe_gain": None, "standard_gain": None, "incident_power": POWER, "accepted_power": POWER}
_FEED |= {"efficiency": {}, "reflection": {}, "standard_reflection": {}}
_PROBES = ("probe", "second_probe")


@dataclass
class Request:
    """The `form`'s values by name and the open `files`, as they were at one moment."""

    form: dict[str, Any]
    files: Files

    @cached_property
    def sources(self) -> tuple[Upload, ...]:
        return self.files["scan"] if self.form["example"] == FILE else (example(self.form["example"]),)

    @property
    def name(self) -> str:
        return named(self.sources)

    def file(self, role: str) -> Upload | None:
        return self.files[role][0] if role in self.files else None

    @property
    def used_meshes(self) -> tuple[Upload, ...]:
        return self.files["mesh_files"] if self.form["meshes"] == FILE else ()

    @cached_property
    def mapping(self) -> Mapping:
        """The file options, without the frequency."""
        given: dict[str, Any] = {name: None if self.form[name] == "auto" else self._text(name) for name in FOR_READING}
        given["distance"] = self.number("distance", LENGTH)
        given["block"] = parameter_from_text("modes", given["block"] or "auto")
        return Mapping(**given)

    @cached_property
    def asked(self) -> tuple[float, ...] | None:
        """The frequencies that were typed."""
        return numbers(self._text("frequency"), "Frequency", FREQUENCY)

    @cached_property
    def probes(self) -> list[ProbeModel]:
        """The first channel's, and the second's if that differs."""
        return [self._probe(name) for name in _PROBES if self.form[name] != "same"]

    @property
    def probes_from_files(self) -> list[str]:
        return [name for name in _PROBES if self.form[name] == FILE]

    @property
    def has_probe(self) -> bool:
        """Whether there is anything but an ideal dipole to correct for."""
        return [model.label for model in self.probes] != ["dipole"]

    @cached_property
    def settings(self) -> Settings:
        """Without the files, and without the budget's level, which needs no new transformation."""
        return Settings.checked(all_options(), self.typed([one for one in typed_options() if one is not BUDGET_LEVEL]))

    @property
    def keywords(self) -> dict[str, Any]:
        """Those of the settings that differ from their defaults."""
        return {option.name: self.settings[option] for option in self.settings.changed(all_options())}

    def typed(self, options: Sequence[Option[Any]]) -> dict[str, Any]:
        """The keywords that the form's fields give for those `options`."""
        return from_texts({one: self.form[one.name] for one in options}, lambda one: str(Form.param[one.name].label))

    @cached_property
    def moves(self) -> tuple[tuple[float, ...] | None, tuple[str, list[float]] | None]:
        """The new phase origin, and the turns of the antenna."""
        return lengths(self._text("origin"), "Phase origin"), self._text("rotate") and turns(self._text("rotate"), "Turn the antenna")

    @cached_property
    def marker(self) -> tuple[float, float] | None:
        """Its theta and phi in degrees."""
        if (angles := numbers(self._text("marker"), "Marker", ANGLE)) is None:
            return None
        if len(angles) != 2 or not 0 <= angles[0] <= 180:
            raise InputError("The marker needs a θ from 0 to 180 and a φ, in degrees, as in 20, 45.")
        return angles[0], angles[1] % 360

    @cached_property
    def feed(self) -> dict[str, tuple[float, ...]]:
        """The gains, powers and reflections that were typed."""
        given = {name: numbers(self._text(name), str(Form.param[name].label), units) for name, units in _FEED.items()}
        return {name: values for name, values in given.items() if values}

    @property
    def incident(self) -> float:
        given = self.number("incident", {})
        return 1.0 if given is None else given

    @property
    def image_size(self) -> float | None:
        return self.number("image_size", LENGTH)

    def number(self, name: str, units: dict[str, float]) -> float | None:
        return quantity(self._text(name), units, str(Form.param[name].label))

    def listed(self, name: str) -> list[str]:
        return [one.strip() for one in self.form[name].split(";") if one.strip()]

    def _probe(self, name: str) -> ProbeModel:
        choice = self.form[name]
        if choice == FILE:
            return self.files[f"{name}_file"][0].probe
        model = named_probe(
            f"{choice}:{self._text('probe_size') or ''}" if choice in ("rectangular", "circular") else choice
        )
        assert model is not None
        return model

    def _text(self, name: str) -> str | None:
        return self.form[name].strip() or None
