"""Running slow work off the page's thread, so that only the latest request is ever shown."""

import asyncio
import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, ClassVar

import panel as pn
import param
from bokeh.document import Document
from panel.io.state import set_curdoc

from nfff_core import InputError
from nfff_core.jobs.frontend import working_on

_DEBOUNCE = 0.08
"""A request that overtakes another waits so many seconds, since a slider is probably still moving."""
_PROGRESS_EVERY = 0.5
"""The least seconds between two reports of progress, or two partial results."""
_LONGEST_SILENCE = 0.8
"""Work that has reported no progress after this many seconds is announced all the same."""
_LONGEST_LOAD = 20
"""The most seconds that work waits for its page to open."""
_ONE_AT_A_TIME = threading.Lock()
"""The lock by which all visitors' work takes turns."""
_LONGEST_TURN = 1.0
"""Work that takes more seconds than this goes on beside the others, so that a long run holds nobody up."""

Post = Callable[[Callable[[], None]], None]
"""A function that has an action called on the page's thread."""


class Superseded(Exception):
    """Raised inside work whose result nobody wants any more."""


class Run:
    """What one piece of work may do from its thread."""

    def __init__(self, runner: "Runner", post: Post) -> None:
        self._runner = runner
        self._post = post
        self._reported_at = time.monotonic()
        self._drawn_at = 0.0
        self._announcer = threading.Timer(_LONGEST_SILENCE, self.publish, [self._announce])

    @contextmanager
    def announced(self) -> Iterator[None]:
        """Show that the work goes on if it lasts, even where it reports no progress."""
        self._announcer.daemon = True
        self._announcer.start()
        try:
            yield
        finally:
            self._announcer.cancel()

    def _announce(self) -> None:
        self._runner.activity = self._runner.activity or "computing"

    @property
    def wanted(self) -> bool:
        """Whether this is still the runner's latest work."""
        return self._runner.current is self

    def progress(self, fraction: float, message: str) -> None:
        """The library's progress callback; it raises once the run is cancelled or overtaken."""
        if not self.wanted:
            raise Superseded
        if time.monotonic() > self._reported_at + _PROGRESS_EVERY:
            self._reported_at = time.monotonic()
            self.publish(self._runner.param.update, fraction=fraction, activity=message or "computing")

    def publish(self, show: Callable[..., Any], *arguments: Any, **keywords: Any) -> None:
        """Call `show` on the page's thread, unless the run is over by then."""

        def if_wanted() -> None:
            if self.wanted:
                show(*arguments, **keywords)

        self._post(if_wanted)

    def lead_with(self, prepare: Callable[[], Callable[[], None]]) -> None:
        """If the page is still opening, prepare and show the part that is first in view, and let the page finish."""
        if self._runner.on_server and not self._runner.page_ready.is_set():
            self.progress(0, "")
            show = prepare()
            self._announcer.cancel()
            self.publish(self._runner.param.update, activity="")
            self.publish(show)
            # The rest is prepared against what is on the page, or it would render these plots a second time.
            shown = threading.Event()
            self._post(shown.set)
            shown.wait(_LONGEST_LOAD)
            self._runner.page_ready.wait(_LONGEST_LOAD)
            self._reported_at = time.monotonic()

    def publish_latest(self, prepare: Callable[[], Callable[[], None]]) -> None:
        """Prepare and show a partial result, unless one was shown so lately that drawing would slow the work."""
        if time.monotonic() > self._drawn_at + _PROGRESS_EVERY:
            self.publish(prepare())
            self._drawn_at = time.monotonic()


class Exports(param.Parameterized):
    """A view's downloads that are being written. They go on beside its other work, and do not outdate its result."""

    running = param.Dict({}, doc="By the file's name, the fraction done and a few words, for those that take long.")
    problem = param.String("", doc="Why the latest download gave no file.")
    again = param.Callable(None, doc="Starts a download that was cancelled once more.")
    cancel = param.Event(doc="Stops all that are being written.")


class Runner(param.Parameterized):
    """Runs a view's slow work in a thread, and holds its progress and its failure. A later request overtakes an earlier one."""

    busy = param.Boolean(False)
    fraction = param.Number(0.0)
    activity = param.String("")
    problem = param.String("", doc="Why the latest request has no result.")
    cancelled = param.Boolean(False, doc="Whether that is because the visitor stopped it.")
    behind = param.Boolean(False, doc="Whether there is no result of the present settings on show. The view sets it.")

    client: ClassVar[Any] = None
    """The server's Dask client."""

    def __init__(self) -> None:
        super().__init__()
        self.current: Run | None = None
        self.exports = Exports()
        self._latest: Callable[[], None] = lambda: None
        self._waiting: list[Callable[[], None]] = []
        self._page_sent, self.page_ready = threading.Event(), threading.Event()
        self._put_off: list[Callable[[], None]] = []
        self._document = pn.state.curdoc if pn.state.curdoc and pn.state.curdoc.session_context else None
        if self._document:
            self._document.on_session_destroyed(self._abandon)
            self._document.add_next_tick_callback(self._page_sent.set)
            # Until its own callbacks on loading have ended, Panel sends changes by a route that later ones can overtake.
            pn.state.onload(partial(self._document.add_next_tick_callback, self._loaded))

    @property
    def on_server(self) -> bool:
        return self._document is not None

    def start(self, work: Callable[[Run], Any], show: Callable[[Any], None], *, wait: bool = False) -> None:
        """Run `work` and pass its result to `show`. With `wait`, or with no event loop, both happen before returning.

        A server never waits, since its other visitors would have to.
        """
        post = None if wait and not self.on_server else self._poster()
        delay = _DEBOUNCE if self.busy else 0
        run = self.current = Run(self, post or (lambda action: action()))
        self._latest = partial(self.start, work, show)
        self._waiting = []
        self.exports.param.update(problem="", again=None)
        problem = "" if self.cancelled else self.problem
        self.param.update(busy=True, fraction=0.0, activity="", problem=problem, cancelled=False)
        if post is None:
            self._work(run, work, show)
        else:
            threading.Thread(target=self._work_in_turn, args=(run, work, show, delay), daemon=True).start()

    def cancel(self, problem: str = "") -> None:
        """End the work in hand, with the reason why there is no result."""
        self._end(problem, cancelled=False)

    def stop(self) -> None:
        """Cancel at the visitor's wish: the work in hand, and any download."""
        self.exports.param.trigger("cancel")
        if self.busy:
            self._end("Cancelled.", cancelled=True)

    def repeat(self) -> None:
        """Start the latest work once more."""
        self._latest()

    def when_current(self, action: Callable[[], None]) -> None:
        """Do something with the result of the present settings, once any quick work has ended, or else not at all."""
        if self.busy and not self.behind:
            self._waiting.append(action)
        elif not self.behind:
            action()

    def _end(self, problem: str, cancelled: bool) -> None:
        self.current = None
        waiting, self._waiting = self._waiting, []
        self.param.update(busy=False, activity="", problem=problem, cancelled=cancelled)
        for action in waiting:
            self.when_current(action)

    def _abandon(self, context: Any) -> None:
        self.current = None

    def _work_in_turn(self, run: Run, work: Callable[[Run], Any], show: Callable[[Any], None], delay: float) -> None:
        time.sleep(delay)
        if self.on_server:
            self._page_sent.wait(_LONGEST_LOAD)
        # A thread without a document of its own sees whichever the server is handling, which can vanish between two of Panel's reads.
        with run.announced(), _turn(), set_curdoc(Document() if self.on_server else None):
            self._work(run, work, show)

    def _work(self, run: Run, work: Callable[[Run], Any], show: Callable[[Any], None]) -> None:
        try:
            run.progress(0, "")
            with working_on(self.client):
                result = work(run)
            run.publish(self._finish, show, result)
        except Superseded:
            pass
        except Exception as error:
            run.publish(self.cancel, explained(error))

    def _finish(self, show: Callable[[Any], None], result: Any) -> None:
        try:
            show(result)
        except Exception as error:
            self.cancel(explained(error))
        else:
            self.cancel()  # With no problem given, this is the normal end of the work.

    def _poster(self) -> Post | None:
        """The way to call something on the page's thread; None where there is no event loop."""
        if self._document is not None:
            return self._on_document
        try:
            return partial(_on_loop, asyncio.get_running_loop())
        except RuntimeError:
            return None

    def _on_document(self, action: Callable[[], None]) -> None:
        """Call an `action` on a served page. Bokeh's plots fail on changes while the browser lays the page out, so those wait."""
        document: Any = self._document

        def batched() -> None:
            if not self.page_ready.is_set() and document.session_context.session.connection_count:
                self._put_off.append(action)
                return
            with set_curdoc(document), pn.io.hold(document):
                action()

        if self.current is not None:
            document.add_next_tick_callback(batched)

    def _loaded(self) -> None:
        """Send the changes that were put off, each alone. Held together, one could refer to a plot that the next replaces."""
        document: Any = self._document
        if not self._put_off:
            self.page_ready.set()
            return
        document.add_next_tick_callback(self._loaded)
        with set_curdoc(document), pn.io.hold(document):
            self._put_off.pop(0)()


@contextmanager
def _turn() -> Iterator[None]:
    """Wait until no other visitor's quick work runs. Many threads at once would leave the server's own no time to answer."""
    # The timer and the end of the work both call `end`, and only the first may release the turn.
    is_over = threading.Lock()

    def end() -> None:
        if is_over.acquire(blocking=False):
            _ONE_AT_A_TIME.release()

    _ONE_AT_A_TIME.acquire()
    timer = threading.Timer(_LONGEST_TURN, end)
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        end()


def _on_loop(loop: asyncio.AbstractEventLoop, action: Callable[[], None]) -> None:
    if not loop.is_closed():
        loop.call_soon_threadsafe(action)


def explained(error: Exception) -> str:
    """Why work failed, in words for the visitor."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory. Use fewer samples or fewer modes."
    logging.getLogger("nfff").error("A dashboard job failed", exc_info=error)
    return f"nfff failed on this input ({type(error).__name__}). That is a fault in nfff; the server's log has the details."
