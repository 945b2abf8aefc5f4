"""The page round the views: navigation, and the link between their settings and the address bar."""

import ctypes
import sys
import threading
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


_FREED_AFTER = 3
"""The seconds from the end of a visit until Bokeh has freed its page."""
_MENU = {
    "& button": {"color": "#ffffffc0 !important", "border": 0, "textTransform": "none"}
    | {"px": {"xs": 0.45, "sm": 2.5}, "fontSize": {"xs": "0.8rem", "sm": "0.95rem"}},
    "& button.Mui-selected": {"color": "#fff !important", "backgroundColor": "#ffffff30 !important"},
}
_PAGE = {
    "& .header": {"backgroundColor": "#14558f", "color": "#fff"},
    # In a narrow window the controls go under the result.
    "@media (max-width: 700px)": {
        "flexDirection": "column",
        "overflowY": "auto",
        "& .header .title, & .header [aria-label$='drawer']": {"display": "none"},
        "& main, & main > *, & main > * > *": {
            "width": "100%",
            "height": "auto",
            "overflow": "visible",
            "flex": "none",
        },
        "--under-the-header": "56px",
        "& main": {"order": -1},
        "& .MuiDrawer-root": {"height": "auto"},
        "& .MuiDrawer-root .sidebar": {"width": "100%", "height": "auto", "& > .MuiToolbar-root": {"display": "none"}},
    },
}


class AddressBar(JSComponent):
    """Keeps the `query` in the address, with an entry in the history for each page and not for each setting.

    The address also holds the theme. That is the visitor's and not the entry's, so Back and Forward leave it as it is.
    Panel's own link to the URL adds an entry for each change, and one bad value makes it drop the rest.
    """

    query = param.String()
    opening = param.String("explore", doc="The page of an address that names none.")
    is_rendered = param.Boolean(False)
    went_back_to = param.String(doc="The page that the browser's Back or Forward button asks for.")

    _esm = """
    export function render({model, view}) {
      const site = view.root.model.data, page = query => new URLSearchParams(query).get("page") ?? model.opening
      const write = (query, how = "replaceState") => {
        const wanted = new URLSearchParams(query)
        site.dark_theme ? wanted.set("theme", "dark") : wanted.delete("theme")
        history[how](null, "", location.pathname + (wanted.size ? "?" + wanted : ""))
      }
      addEventListener("popstate", () => {
        write(location.search)
        model.went_back_to = page(location.search)
      })
      site.properties.dark_theme.change.connect(() => write(location.search))
      model.on("query", () => {
        if (page(model.query) == page(location.search)) return write(model.query)
        write(model.query, "pushState")
        for (const part of view.root.shadow_el.querySelectorAll("div, main")) part.scrollTop = 0
      })
      write(model.query)
      model.is_rendered = true
    }"""

    @param.depends("is_rendered", watch=True)
    def _keep_early_changes(self) -> None:
        """Panel drops changes until the whole page is idle, although by then a quick visitor may have opened a file."""
        if pn.state.curdoc:
            pn.state._connected[pn.state.curdoc] = True


class SwipesOverSliders(JSComponent):
    """Lets a swipe over a slider's track scroll the page. A tap on the track, or a drag of the thumb, moves the slider.

    Left alone, a slider jumps to any finger that lands on it, and in a narrow window most of the controls are sliders.
    """

    _esm = """
    export function render() {
      const part = (event, name) => event.composedPath().find(element => element.classList?.contains(`MuiSlider-${name}`))
      const track = event => part(event, "thumb") ? undefined : part(event, "root")
      let is_finger = false
      addEventListener("pointerdown", event => {
        is_finger = event.pointerType == "touch"
        if (is_finger && track(event)) event.stopPropagation()
      }, true)
      addEventListener("touchstart", event => track(event) && event.stopPropagation(), true)
      addEventListener("click", event => {
        const {clientX, clientY, pointerId} = event, press = {clientX, clientY, pointerId, bubbles: true, composed: true}
        if (is_finger) for (const type of ["pointerdown", "pointerup"]) track(event)?.dispatchEvent(new PointerEvent(type, press))
      }, true)
    }"""


class _Site:
    """One visitor's views. Each is built when it is first opened."""

    def __init__(self, query: dict[str, str]) -> None:
        self._views: dict[str, View] = {}
        self._experiment = ExperimentState()
        self._sidebar = pn.Column(sizing_mode="stretch_width")
        self._main = pn.Column(sizing_mode="stretch_width")
        self._address = AddressBar(opening=_opening_page(), width=0, height=0, margin=0)
        is_dark = query.pop("theme", "") == "dark"
        first = query.pop("page", _opening_page())
        problems = []
        if first not in PAGES:
            problems.append(f"There is no page '{first}'.")
            first = _opening_page()
        self._menu = pmui.RadioButtonGroup(
            options={kind.title: name for name, kind in PAGES.items()},
            value=first,
            variant="outlined",
            margin=0,
            sx=_MENU | {"ml": {"xs": 0, "sm": 4}},
        )
        self._address.param.watch(self._go_to, "went_back_to")
        self._open(first).follow_link(query, problems)
        self._menu.param.watch(lambda event: self._open(event.new), "value")
        self.page = pmui.Page(
            title="nfff",
            site_url="",  # As a link the title would load the site anew, without the visitor's results.
            dark_theme=is_dark,
            header=[self._menu, self._address, SwipesOverSliders(width=0, height=0, margin=0)],
            sidebar=[self._sidebar],
            main=[self._main],
            sidebar_width=300,
            sidebar_variant="persistent",
            theme_config=_THEME,
            busy_indicator=None,
            sx=_PAGE,
        )
        # The page follows the server's global `busy`, which would keep it and its uploads for as long as the server runs.
        with edit_readonly(self.page):
            self.page.busy = False

    def _open(self, name: str) -> View:
        with pn.io.hold():
            if name not in self._views:
                view = self._views[name] = PAGES[name].on_site(self._experiment)
                view.param.watch(self._write_address, "link")
                view.param.watch(self._go_to, "leaving_for")
                view.param.watch(self._explore, "to_explore")
                view.param.watch(self._study, "to_study", onlychanged=False)
                self._sidebar.append(view.sidebar)
                self._main.append(view.main)
            for other, view in self._views.items():
                view.shown = other == name
            self._write_address()
        return self._views[name]

    def _go_to(self, event: param.parameterized.Event) -> None:
        """Open the page that a parameter names, and clear that for the next time."""
        if event.new in PAGES:
            self._menu.value = event.new
            setattr(event.obj, event.name, "")

    def _explore(self, event: param.parameterized.Event) -> None:
        """Open Explore on the experiment that a view hands over, and clear that for the next time."""
        if event.new is not None:
            # Explore opens first, so that it can show the progress of a slow experiment.
            event.obj.param.update(to_explore=None, leaving_for="explore")
            self._experiment.load(event.new)

    def _study(self, event: param.parameterized.Event) -> None:
        """Open Explore on the antenna of the result that a view hands over, and clear that for the next time."""
        if event.new is not None:
            event.obj.param.update(to_study=None, leaving_for="explore")
            self._experiment.uploaded.take(event.new)

    def _write_address(self, *_: Any) -> None:
        name = self._menu.value
        page = {} if name == _opening_page() else {"page": name}
        self._address.query = urlencode(page | self._views[name].link)


def _opening_page() -> str:
    """The page that opens if the address names none: Follow on a server that follows a scan, and else Explore."""
    return "follow" if "follow" in PAGES else "explore"


def warm_up() -> None:
    """Compute each page's opening result, which all visitors share, before the first of them asks for it."""
    for kind in PAGES.values():
        kind()


def _return_memory(context: Any) -> None:
    """Hand a finished visit's memory back to the system. Linux's C library keeps freed memory unless it is asked to."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        threading.Timer(_FREED_AFTER, trim, [0]).start()


def make_page() -> pmui.Page:
    """The whole dashboard for one visitor, opened as the URL says."""
    context = pn.state.curdoc.session_context if pn.state.curdoc else None
    if context:
        pn.state.on_session_destroyed(_return_memory)
    arguments = context.request.arguments if context else {}
    query = {name: values[-1].decode(errors="replace") for name, values in arguments.items() if values}
    return _Site({name: text for name, text in query.items() if not name.startswith("bokeh-")}).page
