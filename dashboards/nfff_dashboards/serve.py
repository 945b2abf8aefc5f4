"""The `nfff-dashboard` command."""

import argparse
import gc
import logging
import sys
import threading
from collections.abc import Callable
from pathlib import Path

_LOCAL = ("localhost", "127.0.0.1")
_SWITCH_EVERY = 0.001
"""The seconds that the server's thread waits each time that another is computing. Python's default is 0.005."""
_COLLECT_EVERY = 50_000
"""The garbage collector runs after so many new objects. Python's default is 700; a page has far more, and they stay."""


def _parser() -> argparse.ArgumentParser:
    """The command's flags, without those that --follow passes on to the transformation."""
    parser = argparse.ArgumentParser(prog="nfff-dashboard", description="Serve the nfff dashboard.")
    parser.add_argument("--port", type=int, default=5006, metavar="N", help="default 5006")
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")
    parser.add_argument("--address", default="127.0.0.1", help="the address to listen on; default this machine only")
    parser.add_argument(
        "--allow-origin",
        action="append",
        default=[],
        metavar="HOST:PORT",
        help="a name that other machines use for this one",
    )
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="a Dask scheduler for sweeps, frequencies and error bars"
    )
    parser.add_argument(
        "--export",
        metavar="FILE.html",
        help="do not serve: write the lessons as one page that needs no Python or network",
    )
    parser.add_argument(
        "--follow",
        type=Path,
        metavar="FILE",
        help="show this scan while it is measured; --until and the flags of nfff transform for reading and transforming then apply",
    )
    return parser


def main(arguments: list[str] | None = None) -> None:
    """Serve the dashboard until Ctrl-C, or export the lessons."""
    parser = _parser()
    options, flags = parser.parse_known_args(arguments)
    if flags and options.follow is None:
        hint = " (--until needs --follow FILE)" if any(flag.startswith("--until") for flag in flags) else ""
        parser.error(f"unrecognized arguments: {' '.join(flags)}{hint}")
    if options.export is not None:
        return _export(parser, options.export)
    if not 0 < options.port < 65536:
        parser.error(f"--port must be from 1 to 65535, not {options.port}")

    gc.set_threshold(_COLLECT_EVERY)
    import panel as pn

    from nfff_core import InputError
    from nfff_core.jobs.frontend import connect
    from nfff_dashboards.app import make_page, warm_up
    from nfff_dashboards.bokeh_defaults import remember_defaults
    from nfff_dashboards.notebook import extension
    from nfff_dashboards.runner import Runner

    try:
        Runner.client = options.scheduler and connect(options.scheduler)
        start_following = options.follow and _add_follow_page(options.follow, flags)
    except InputError as error:
        parser.exit(2, f"nfff-dashboard: {error}\n")
    remember_defaults()
    extension()
    logging.getLogger("asyncio").addFilter(_worth_logging)
    origins = [f"{host}:{options.port}" for host in (*_LOCAL, options.address)] + options.allow_origin
    try:
        server = pn.serve(
            make_page, options.port, options.address, origins, show=False, start=False, title="nfff", verbose=False
        )
    except OSError as error:
        print(
            f"nfff-dashboard: cannot listen on {options.address}:{options.port}: {error.strerror}. Try another --port or --address.",
            file=sys.stderr,
        )
        sys.exit(2)
    host = "localhost" if options.address in (*_LOCAL, "0.0.0.0") else options.address
    print(f"nfff is at http://{host}:{options.port}/ (Ctrl-C stops it)", flush=True)
    # What is imported stays for good, and the garbage collector need not look through it again during each redraw.
    gc.freeze()
    sys.setswitchinterval(_SWITCH_EVERY)
    server.start()
    # A followed scan needs the processor more than the other pages' opening results do.
    threading.Thread(target=start_following or warm_up, daemon=True).start()
    if not options.no_browser:
        server.io_loop.add_callback(server.show, "/")
    try:
        server.io_loop.start()
    except KeyboardInterrupt:
        server.stop()


def _add_follow_page(path: Path, flags: list[str]) -> Callable[[], None]:
    """Give the site that page, and return the work of following."""
    from nfff_dashboards.following import LiveScan
    from nfff_dashboards.pages import PAGES
    from nfff_dashboards.pages.follow import Follow

    Follow.live, PAGES["follow"] = LiveScan(path, flags), Follow
    return Follow.live.follow


def _export(parser: argparse.ArgumentParser, path: str) -> None:
    """Write the lessons to `path` as one page."""
    from nfff_core import InputError
    from nfff_core.cli.terminal import showing_progress
    from nfff_core.plot.lessons.export import write_lessons

    try:
        with showing_progress(quiet=False) as progress:
            write_lessons(path, progress=progress)
    except InputError as error:
        parser.exit(2, f"nfff-dashboard: {error}\n")
    print(f"Wrote {path}. It opens in any browser.")


def _worth_logging(record: logging.LogRecord) -> bool:
    """False for the traceback that is logged whenever a visitor leaves while an update is on its way, which is no fault."""
    return not (record.exc_info and type(record.exc_info[1]).__name__ == "WebSocketClosedError")


if __name__ == "__main__":
    main()
