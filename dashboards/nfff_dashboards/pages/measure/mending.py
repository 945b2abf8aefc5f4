"""The library's advice in the page's terms: controls in place of flags, and buttons that apply a finding's mend."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import panel as pn
import panel_material_ui as pmui

from nfff_core.jobs.toml import in_job_words
from nfff_core.model.findings import Finding
from nfff_core.model.messages import flags_in
from nfff_dashboards import text
from nfff_dashboards.controls import PLAIN_WORDS
from nfff_dashboards.pages.measure.form import TABLES, Form, controls_by_flag, label_of, typed_options
from nfff_dashboards.wording import with_labels


def controls_in(message: str) -> list[str]:
    """The names of the controls whose options a `message` refers to."""
    controls = controls_by_flag()
    buttons = {option.name: role for option, role in TABLES.items()}
    names = [controls[flag] for flag in flags_in(message) if flag in controls]
    return [control for name in names for control in (name, buttons.get(name)) if control]


def worded(message: str) -> str:
    """The `message` with each option under the label of its control."""
    return with_labels(message, {flag: label_of(name) for flag, name in controls_by_flag().items()})


def with_flags(message: str) -> str:
    """The inverse of `in_job_words`."""
    flags = {in_job_words(flag): flag for flag in controls_by_flag()}
    return re.sub(r"\[\w+\] \w+", lambda key: flags.get(key[0], key[0]), message)


def typed_mend(finding: Finding) -> dict[str, Any]:
    """A finding's mend as values of the form; empty if it has none that the form can take."""
    options = {option.name: option for option in typed_options()}
    if not set(finding.mend) <= set(options):
        return {}
    return {
        name: Form.param[name].default if value is None else options[name].kind.typed(value)
        for name, value in finding.mend.items()
    }


class Findings(pn.viewable.Viewer):
    """Warnings, each with a button for its mend if it has one. `apply` takes new values of the form."""

    def __init__(self, apply: Callable[[dict[str, Any]], Any]) -> None:
        super().__init__()
        self._apply, self.findings = apply, list[Finding]()
        self._layout = pn.Column(sizing_mode="stretch_width")

    def __panel__(self) -> pn.Column:
        return self._layout

    def draw(self, findings: Sequence[Finding]) -> None:
        if list(findings) != self.findings:
            self.findings = list(findings)
            self._layout.objects = [part for one in findings for part in self._parts(one)]

    def _parts(self, finding: Finding) -> list[Any]:
        notice = text.pane(
            text.notices([worded(finding.text)], "warning" if finding.is_warning else "plain"), margin=(0, 10)
        )
        if not (values := typed_mend(finding)):
            return [notice]
        steps = (
            f"reset “{label_of(name)}”" if finding.mend[name] is None else f"set “{label_of(name)}” to {value}"
            for name, value in values.items()
        )
        look = {"size": "small", "color": "warning", "variant": "outlined", "margin": (0, 10, 6, 10), "sx": PLAIN_WORDS}
        button = pmui.Button(
            label=f"Mend: {' and '.join(steps)}", description="Transform again with that setting.", **look
        )
        button.on_click(lambda _: self._apply(values))
        return [notice, button]
