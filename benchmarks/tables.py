"""Odd tables, each against an ordinary one of as many bytes. A step that is quadratic in their size shows as thousands."""

import io
from collections.abc import Iterator
from contextlib import suppress

import nfff_core as nfff
from benchmarks.harness import Figure, once

HEAD, ROW = "# frequency_hz = 1e10\nx_m,y_m,z_m,ex_re,ex_im", "0.01,0.02,1,0.125,0.25"
TABLE = f"{HEAD}\n" + f"{ROW}\n" * 50
MILLION = 1_000_000


def _sweep(count: int) -> str:
    names = "".join(f",ex_re {1000 + step} MHz,ex_im {1000 + step} MHz" for step in range(count))
    return f"x_m,y_m,z_m{names}\n" + "".join(f"{row},0,1{',0.125,0.25' * count}\n" for row in range(20))


def _odd_tables() -> Iterator[tuple[str, str, float]]:
    """Each with its target. Work that Python does for each line or column costs tens of times what pandas takes for a row."""
    yield "A comment of a million digits", f"# {'1' * MILLION}\n{TABLE}", 10
    yield "A title of a million spaces", f"Horn{' ' * MILLION}17\n{TABLE}", 10
    yield "A title of 200,000 words", f"{'x in ' * 100_000 * 2}\n{TABLE}", 30
    yield "A name of a million digits", TABLE.replace("ex_im", f"ex_im,{'1' * MILLION}"), 20
    yield "A cell of a million digits", f"{TABLE}{ROW}{'1' * MILLION}x\n{ROW}\n", 30
    yield "A remark of a million letters", f"{HEAD},note\n{ROW},{'a' * MILLION}\n" + f"{ROW},b\n" * 5000, 20
    yield "100,000 comment lines", "# The probe was at x and y\n" * 100_000 + TABLE, 30
    yield "100,000 blank lines", "\n" * 100_000 + TABLE, 100
    yield "100,000 columns", ",".join(f"c{n}" for n in range(100_000)) + f"\n{'1,' * 100_000}" * 3, 50
    yield "20,000 columns of one name", f"{HEAD}{',t' * 20_000}" + f"\n{ROW}{',0.125' * 20_000}" * 10, 100
    yield "5,000 frequencies side by side", _sweep(5000), 100
    yield (
        "A header on each of 1,000 pages",
        "".join(f"{HEAD}\n" + f"{n},0,1,0.125,0.25\n" * 60 for n in range(1000)),
        100,
    )


def _seconds(text: str) -> float:
    def read() -> None:
        with suppress(nfff.InputError):
            nfff.read_scan(io.BytesIO(text.encode()))

    return min(once(read) for _ in range(2))


def odd_tables() -> Iterator[Figure]:
    for name, text, target in _odd_tables():
        odd, ordinary = _seconds(text), _seconds(f"{HEAD}\n" + f"{ROW}\n" * (len(text) // len(ROW)))
        yield Figure(name, odd / ordinary, target, "an ordinary table", f"{odd:.2f} s against {ordinary:.3f} s")


BENCHMARKS = [odd_tables]
