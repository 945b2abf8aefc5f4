"""The library's advice in the page's terms: controls in place of flags, and buttons that apply a finding's mend."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import panel as pn
import panel_material_ui as pmui

from nfff_core.model.checks import flag
from nfff_core.model.findings import Finding
from nfff_dashboards import text
from nfff_dashboards.controls import PLAIN_WORDS
from nfff_dashboards.pages.measure.form import FOR_READING, UPLOADS, Form, typed_options

_FLAG = re.compile(r"(?<![^\s(])--[a-z]+(?:-[a-z]+)*")
"""How every message of the library names an option."""
_OF_FILES = {"--mesh": "mesh_files", "--start": "start_file", "--against": "against_file"}


def _controls_by_flag() -> dict[str, str]:
    own = {flag(name): name for name in (*FOR_READING, "frequency", "probe", "rotate")}
    return own | {option.flag: option.name for option in typed_options()} | _OF_FILES


def _label(name: str) -> str:
    """A control's label without its unit."""
    return UPLOADS[name][0] if name in UPLOADS else str(Form.param[name].label).partition(" (")[0]


def controls_in(message: str) -> list[str]:
    """The names of the controls whose options a `message` names."""
    known = _controls_by_flag()
    return list(dict.fromkeys(known[one] for one in _FLAG.findall(message) if one in known))


def worded(message: str) -> str:
    """The `message` with the label of each option's control in place of its flag."""
    known = _controls_by_flag()
    return _FLAG.sub(lambda found: f"“{_label(known[found[0]])}”" if found[0] in known else found[0], message)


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
            f"reset “{_label(name)}”" if finding.mend[name] is None else f"set “{_label(name)}” to {value}"
            for name, value in values.items()
        )
        look = {"size": "small", "color": "warning", "variant": "outlined", "margin": (0, 10, 6, 10), "sx": PLAIN_WORDS}
        button = pmui.Button(
            label=f"Mend: {' and '.join(steps)}", description="Transform again with that setting.", **look
        )
        button.on_click(lambda _: self._apply(values))
        return [notice, button]
