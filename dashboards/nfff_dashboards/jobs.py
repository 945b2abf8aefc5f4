"""Running slow work off the page's thread, so that only the latest request is ever shown."""

import asyncio
import logging
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar

import panel as pn
import param
from panel.io.state import set_curdoc

from nfff_core.model.errors import InputError
from nfff_core.numerics.workers import working_on

_DEBOUNCE = 0.08
"""A request that overtakes another waits this long, since a slider is probably still moving."""
_PROGRESS_EVERY = 0.5
_LONGEST_LOAD = 20

Post = Callable[[Callable[[], None]], None]


class _Superseded(Exception):
    """Raised inside work whose result nobody wants any more."""


class Run:
    """What one piece of work may do from its thread."""

    def __init__(self, runner: "Runner", post: Post) -> None:
        self._runner, self._post, self._reported = runner, post, time.monotonic()

    @property
    def wanted(self) -> bool:
        return self._runner.current is self

    def progress(self, fraction: float, message: str) -> None:
        """The library's progress callback; it raises once the run is cancelled or overtaken."""
        if not self.wanted:
            raise _Superseded
        if time.monotonic() > self._reported + _PROGRESS_EVERY:
            self._reported = time.monotonic()
            self.publish(self._runner.param.update, fraction=fraction, activity=message)

    def publish(self, show: Callable[..., Any], *arguments: Any, **keywords: Any) -> None:
        """Call `show` on the page's thread, unless the run is over by then."""

        def if_wanted() -> None:
            if self.wanted:
                show(*arguments, **keywords)

        self._post(if_wanted)


class Runner(param.Parameterized):
    busy = param.Boolean(False)
    fraction = param.Number(0.0)
    activity = param.String("")
    problem = param.String("", doc="Why the latest request has no result.")

    client: ClassVar[Any] = None
    """The server's Dask client."""

    def __init__(self) -> None:
        super().__init__()
        self.current: Run | None = None
        self._page_ready = threading.Event()
        self._document = pn.state.curdoc if pn.state.curdoc and pn.state.curdoc.session_context else None
        if self._document:
            self._document.on_session_destroyed(self._abandon)
            pn.state.onload(self._page_ready.set)

    @property
    def on_server(self) -> bool:
        return self._document is not None

    def start(self, work: Callable[[Run], Any], show: Callable[[Any], None], *, wait: bool = False) -> None:
        """Run `work` and pass its result to `show`. With `wait`, or with no event loop, both happen before returning."""
        post, delay = None if wait else self._poster(), _DEBOUNCE if self.busy else 0
        run = self.current = Run(self, post or (lambda action: action()))
        self.param.update(busy=True, fraction=0.0, activity="")
        if post is None:
            self._work(run, work, show, 0)
        else:
            threading.Thread(target=self._work, args=(run, work, show, delay), daemon=True).start()

    def cancel(self, problem: str = "") -> None:
        self.current = None
        self.param.update(busy=False, activity="", problem=problem)

    def _abandon(self, context: Any) -> None:
        self.current = None

    def _work(self, run: Run, work: Callable[[Run], Any], show: Callable[[Any], None], delay: float) -> None:
        time.sleep(delay)
        try:
            run.progress(0, "")
            with working_on(self.client):
                result = work(run)
            run.publish(self._finish, show, result)
        except _Superseded:
            pass
        except Exception as error:
            run.publish(self.cancel, _explained(error))

    def _finish(self, show: Callable[[Any], None], result: Any) -> None:
        try:
            show(result)
        except Exception as error:
            self.cancel(_explained(error))
        else:
            self.cancel()

    def _poster(self) -> Post | None:
        if self._document is not None:
            return self._on_document
        try:
            return partial(_on_loop, asyncio.get_running_loop())
        except RuntimeError:
            return None

    def _on_document(self, action: Callable[[], None]) -> None:
        document = self._document
        assert document is not None

        def batched() -> None:
            with set_curdoc(document), pn.io.hold(document):
                action()

        # Bokeh's plots fail on changes that arrive before they are laid out.
        self._page_ready.wait(_LONGEST_LOAD)
        if self.current is not None:
            document.add_next_tick_callback(batched)


def _on_loop(loop: asyncio.AbstractEventLoop, action: Callable[[], None]) -> None:
    if not loop.is_closed():
        loop.call_soon_threadsafe(action)


def _explained(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory. Use fewer samples or fewer modes."
    logging.getLogger("nfff").error("A dashboard job failed", exc_info=error)
    return f"nfff failed on this input ({type(error).__name__}). That is a fault in nfff; the server's log has the details."
