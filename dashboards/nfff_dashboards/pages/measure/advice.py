"""The library's advice in the page's terms: controls in place of flags, and buttons that apply a finding's remedy."""

from collections.abc import Callable, Sequence
from typing import Any

import panel as pn
import panel_material_ui as pmui

from nfff_core.jobs.frontend import Finding
from nfff_core.jobs.frontend.messages import options_in, with_labels
from nfff_core.jobs.frontend.options import typed_options
from nfff_dashboards import text
from nfff_dashboards.controls import PLAIN_WORDS
from nfff_dashboards.pages.measure.form import TABLES, Form, controls_by_flag, label_of


def controls_in(message: str) -> list[str]:
    """The names of the controls whose options a `message` refers to."""
    controls = controls_by_flag()
    buttons = {option.name: role for option, role in TABLES.items()}
    names = [controls[option.flag] for option in options_in(message)]
    return [control for name in names for control in (name, buttons.get(name)) if control]


def worded(message: str) -> str:
    """The `message` with each option under the label of its control."""
    return with_labels(message, {flag: label_of(name) for flag, name in controls_by_flag().items()})


def typed_remedy(finding: Finding) -> dict[str, Any]:
    """A finding's remedy as values of the form; empty if it has none that the form can take."""
    options = {option.name: option for option in typed_options()}
    if not set(finding.mend) <= set(options):
        return {}
    return {
        name: Form.param[name].default if value is None else options[name].kind.typed(value)
        for name, value in finding.mend.items()
    }


class Findings(pn.viewable.Viewer):
    """Warnings, each with a button for its remedy if it has one. `apply` takes new values of the form."""

    def __init__(self, apply: Callable[[dict[str, Any]], Any]) -> None:
        super().__init__()
        self._apply = apply
        self.findings: list[Finding] = []
        self._layout = pn.Column(sizing_mode="stretch_width")

    def __panel__(self) -> pn.Column:
        return self._layout

    def draw(self, findings: Sequence[Finding]) -> None:
        if list(findings) != self.findings:
            self.findings = list(findings)
            self._layout.objects = [part for finding in findings for part in self._parts(finding)]

    def _parts(self, finding: Finding) -> list[Any]:
        """A `finding`'s notice, and any button under it."""
        notice = text.pane(
            text.notices([worded(finding.text)], "warning" if finding.is_warning else "plain"), margin=(0, 10)
        )
        if not (values := typed_remedy(finding)):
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
