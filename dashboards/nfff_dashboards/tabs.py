"""Parts of a page of which one shows at a time."""

from typing import Any

import panel as pn
import panel_material_ui as pmui
import param

from nfff_dashboards.controls import button_row


class Tabs(pn.viewable.Viewer):
    """A part joins the page when it is first shown, since plots cannot be laid out while hidden.

    `pmui.Tabs` restyles a plot before Bokeh has laid it out, which is a script error.
    """

    active = param.String()

    def __init__(self, parts: dict[str, Any]) -> None:
        super().__init__(active=next(iter(parts)))
        self._parts = {title: pn.Column(part, sizing_mode="stretch_width") for title, part in parts.items()}
        self._buttons: pmui.RadioButtonGroup = button_row(options=list(parts), value=self.active, margin=(8, 10, 2, 10))
        self._buttons.link(self, value="active", bidirectional=True)
        self._layout = pn.Column(self._buttons, sizing_mode="stretch_width")

    def __panel__(self) -> pn.Column:
        return self._layout

    @property
    def titles(self) -> list[str]:
        return list(self._parts)

    def reveal(self) -> None:
        """Call this once the active part is drawn."""
        for title, part in self._parts.items():
            part.visible = title == self.active
        if self._parts[self.active] not in self._layout.objects:
            self._layout.append(self._parts[self.active])
