"""The page round the views: navigation, and the link between their settings and the address bar."""

from typing import Any
from urllib.parse import urlencode

import panel as pn
import panel_material_ui as pmui
import param
from panel.custom import JSComponent
from panel.util import edit_readonly

from nfff_dashboards.pages import PAGES, View
from nfff_dashboards.state import ExperimentState

_THEME = {
    "light": {"palette": {"primary": {"main": "#14558f"}}, "typography": {"fontSize": 13}},
    "dark": {"palette": {"primary": {"main": "#6db3f2"}}, "typography": {"fontSize": 13}},
}


def extension() -> None:
    """Load Panel's scripts. In a notebook they are put in the page, so that it works with no network."""
    pn.extension("plotly", inline=True)


class AddressBar(JSComponent):
    """Panel's own link to the URL adds a history entry for each change, and one bad value makes it drop the rest."""

    query = param.String()

    _esm = """
    export function render({model}) {
      const write = () => {
        const wanted = new URLSearchParams(model.query)
        const theme = new URLSearchParams(location.search).get("theme")
        if (theme) wanted.set("theme", theme)
        history.replaceState(history.state, "", location.pathname + (wanted.size ? "?" + wanted : ""))
      }
      model.on("query", write)
      write()
    }"""


class _Site:
    """One visitor's views. Each is built when it is first opened."""

    def __init__(self, query: dict[str, str]) -> None:
        self._views: dict[str, View] = {}
        self._experiment = ExperimentState()
        self._sidebar = pn.Column(sizing_mode="stretch_width")
        self._main = pn.Column(sizing_mode="stretch_width")
        self._address = AddressBar(width=0, height=0, margin=0)
        first, problems = query.pop("page", "explore"), []
        if first not in PAGES:
            first, problems = "explore", [f"There is no page '{first}'."]
        self._menu = pmui.RadioButtonGroup(
            options={kind.title: name for name, kind in PAGES.items()},
            value=first,
            variant="outlined",
            margin=(0, 0, 0, 30),
            sx={
                "& button": {
                    "color": "#ffffffc0 !important",
                    "border": 0,
                    "px": 2.5,
                    "fontSize": "0.95rem",
                    "textTransform": "none",
                },
                "& button.Mui-selected": {"color": "#fff !important", "backgroundColor": "#ffffff30 !important"},
            },
        )
        self._open(first).follow_link(query, problems)
        self._menu.param.watch(lambda event: self._open(event.new), "value")
        self.page = pmui.Page(
            title="nfff",
            header=[self._menu, self._address],
            sidebar=[self._sidebar],
            main=[self._main],
            sidebar_width=300,
            sidebar_variant="persistent",
            theme_config=_THEME,
            busy_indicator=None,
            sx={"& .header": {"backgroundColor": "#14558f", "color": "#fff"}},
        )
        # The page follows the server's global `busy`, which would keep it and its uploads for as long as the server runs.
        with edit_readonly(self.page):
            self.page.busy = False

    def _open(self, name: str) -> View:
        with pn.io.hold():
            if name not in self._views:
                view = self._views[name] = PAGES[name].on_site(self._experiment)
                view.param.watch(self._write_address, "link")
                self._sidebar.append(view.sidebar)
                self._main.append(view.main)
            for other, view in self._views.items():
                view.shown = other == name
            self._write_address()
        return self._views[name]

    def _write_address(self, *_: Any) -> None:
        name = self._menu.value
        self._address.query = urlencode(({} if name == "explore" else {"page": name}) | self._views[name].link)


def make_page() -> pmui.Page:
    """The whole dashboard for one visitor, opened as the URL says."""
    context = pn.state.curdoc.session_context if pn.state.curdoc else None
    arguments = context.request.arguments if context else {}
    query = {name: values[-1].decode(errors="replace") for name, values in arguments.items() if values}
    return _Site({name: text for name, text in query.items() if name != "theme" and not name.startswith("bokeh-")}).page
