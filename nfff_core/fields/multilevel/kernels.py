"""The loops of the multilevel sums, compiled by Numba. They release Python's lock, so threads share the work.

A kernel that starts with `first` and `last` works on that range of its boxes, directions or tiles, and writes into an array
that it is given. `in_parts` spreads the ranges over the threads.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numba import njit

from nfff_core.model.basics import Array
from nfff_core.numerics.threads import threads_for

TILE = 64
"""The readings that `entries` takes at a time. Their probes then stay in the cache, and a fixed length lets its loops use
vector registers."""
_DIRECTIONS_AT_ONCE = 96
"""The directions that `translate` takes at a time, which keeps every box's share of them in the cache."""
_Vector = tuple[complex, complex, complex]


def _compiler(**options: Any) -> Callable[[Any], Any]:
    """A decorator that compiles on first use. The code is cached between runs where there is a folder to write it to."""

    def compile_later(function: Any) -> Any:
        try:
            return njit(cache=True, fastmath=True, error_model="numpy", **options)(function)
        except RuntimeError:
            return njit(fastmath=True, error_model="numpy", **options)(function)

    return compile_later


_compiled, _inlined = _compiler(nogil=True), _compiler(forceinline=True)


def in_parts(kernel: Callable[..., None], count: int, work: float, *arguments: Any) -> None:
    """Call `kernel(first, last, *arguments)` over ranges that cover `count`. The amount of `work` sets the threads."""
    threads = threads_for(int(work / 180))
    if threads == 1:
        kernel(0, count, *arguments)
        return
    edges = np.unique(np.linspace(0, count, 1 + 8 * threads).astype(int))
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(lambda first, last: kernel(first, last, *arguments), edges[:-1], edges[1:]))


@_inlined
def _cos_sin(angle: float) -> tuple[float, float]:
    """The cosine and sine to 1e-11, as polynomials that the compiler can put in vector registers."""
    x = 0.5 * angle - np.pi * np.rint(angle * (0.5 / np.pi))
    y = x * x
    sin = x * (1 - y / 6 * (1 - y / 20 * (1 - y / 42 * (1 - y / 72 * (1 - y / 110 * (1 - y / 156 * (1 - y / 210)))))))
    cos = 1 - y / 2 * (
        1 - y / 12 * (1 - y / 30 * (1 - y / 56 * (1 - y / 90 * (1 - y / 132 * (1 - y / 182 * (1 - y / 240))))))
    )
    return 1 - 2 * sin * sin, 2 * sin * cos


@_inlined
def _green(x: float, y: float, z: float) -> tuple[complex, complex, complex]:
    """The factors a, b and c of a dipole's field E_h = a q - b (q . R) R + h c R x q, at R = (x, y, z) from it."""
    square = x * x + y * y + z * z
    inverse = 1 / np.sqrt(square)
    cos, sin = _cos_sin(square * inverse)
    g = complex(-sin * inverse / (8 * np.pi), -cos * inverse / (8 * np.pi))
    near = inverse * inverse
    return (
        g * complex(1 - near, -inverse),
        g * complex(near - 3 * near * near, -3 * inverse * near),
        g * complex(near, inverse),
    )


@_compiled
def direct(
    first: int,
    last: int,
    targets: Array,
    boxes: Array,
    offsets: Array,
    spans: Array,
    sources: Array,
    q: Array,
    field: Array,
) -> None:
    """Add the fields of nearby sources to `field` (targets, 2, 3), pair by pair.

    Target box b takes the sources in the rows offsets[b] to offsets[b + 1] of `spans`. `sources` is (3, n), and `q` is (12, n):
    the real and imaginary parts of each component of each helicity.
    """
    for box in range(first, last):
        for target in range(boxes[box], boxes[box + 1]):
            tx, ty, tz = targets[target, 0], targets[target, 1], targets[target, 2]
            for span in range(offsets[box], offsets[box + 1]):
                start, end = spans[span, 0], spans[span, 1]
                sx, sy, sz = sources[0, start:end], sources[1, start:end], sources[2, start:end]
                for row in range(2):
                    h, o = 1.0 - 2 * row, 6 * row
                    q0, q1, q2 = q[o, start:end], q[o + 1, start:end], q[o + 2, start:end]
                    q3, q4, q5 = q[o + 3, start:end], q[o + 4, start:end], q[o + 5, start:end]
                    xr = xi = yr = yi = zr = zi = 0.0
                    for i in range(end - start):
                        x, y, z = tx - sx[i], ty - sy[i], tz - sz[i]
                        a, b, c = _green(x, y, z)
                        along = b * complex(x * q0[i] + y * q2[i] + z * q4[i], x * q1[i] + y * q3[i] + z * q5[i])
                        ex = a * complex(q0[i], q1[i]) + c * complex(
                            h * (y * q4[i] - z * q2[i]), h * (y * q5[i] - z * q3[i])
                        )
                        ey = a * complex(q2[i], q3[i]) + c * complex(
                            h * (z * q0[i] - x * q4[i]), h * (z * q1[i] - x * q5[i])
                        )
                        ez = a * complex(q4[i], q5[i]) + c * complex(
                            h * (x * q2[i] - y * q0[i]), h * (x * q3[i] - y * q1[i])
                        )
                        xr += ex.real - along.real * x
                        xi += ex.imag - along.imag * x
                        yr += ey.real - along.real * y
                        yi += ey.imag - along.imag * y
                        zr += ez.real - along.real * z
                        zi += ez.imag - along.imag * z
                    field[target, row, 0] += complex(xr, xi)
                    field[target, row, 1] += complex(yr, yi)
                    field[target, row, 2] += complex(zr, zi)


@_compiled
def radiate(first: int, last: int, boxes: Array, offsets: Array, q: Array, frame: Array, spectra: Array) -> None:
    """Each box's plane-wave spectrum (2, directions) of its sources, whose `offsets` count from its centre.

    `frame` (9, directions) holds the unit vectors theta, phi and outward.
    """
    count = frame.shape[1]
    sums, cos, sin = np.empty((12, count)), np.empty(count), np.empty(count)
    for box in range(first, last):
        sums[:] = 0
        for point in range(boxes[box], boxes[box + 1]):
            _phases(offsets[point], frame, cos, sin)
            for component in range(6):
                value, real, imaginary = (
                    q[point, component // 3, component % 3],
                    sums[2 * component],
                    sums[2 * component + 1],
                )
                for i in range(count):
                    real[i] += value.real * cos[i] - value.imag * sin[i]
                    imaginary[i] += value.real * sin[i] + value.imag * cos[i]
        for row in range(2):
            for i in range(count):
                total = 0j
                for axis in range(3):
                    component = 6 * row + 2 * axis
                    total += complex(sums[component, i], sums[component + 1, i]) * complex(
                        frame[axis, i], (2 * row - 1) * frame[3 + axis, i]
                    )
                spectra[box, row, i] = total * np.sqrt(0.5)


@_compiled
def receive(first: int, last: int, boxes: Array, offsets: Array, field: Array, frame: Array, spectra: Array) -> None:
    """The `field` (points, 2, 3) that each box's plane-wave spectrum gives at its points. It is the adjoint of `radiate`."""
    count = frame.shape[1]
    waves, cos, sin = np.empty((12, count)), np.empty(count), np.empty(count)
    for box in range(first, last):
        for component in range(6):
            row, axis = component // 3, component % 3
            for i in range(count):
                value = (
                    spectra[box, row, i] * complex(frame[axis, i], (1 - 2 * row) * frame[3 + axis, i]) * np.sqrt(0.5)
                )
                waves[2 * component, i], waves[2 * component + 1, i] = value.real, value.imag
        for point in range(boxes[box], boxes[box + 1]):
            _phases(offsets[point], frame, cos, sin)
            for component in range(6):
                real, imaginary, sum_real, sum_imaginary = waves[2 * component], waves[2 * component + 1], 0.0, 0.0
                for i in range(count):
                    sum_real += real[i] * cos[i] + imaginary[i] * sin[i]
                    sum_imaginary += imaginary[i] * cos[i] - real[i] * sin[i]
                field[point, component // 3, component % 3] = complex(sum_real, sum_imaginary)


@_compiled
def through_patterns(
    first: int,
    last: int,
    boxes: Array,
    offsets: Array,
    values: Array,
    frame: Array,
    spectra: Array,
    table: Array,
    kind: Array,
    back: bool,
) -> None:
    """Readings by the receiving patterns table[kind] (2, directions) from `spectra`; or with `back`, the adjoint."""
    count = frame.shape[1]
    cos, sin = np.empty(count), np.empty(count)
    for box in range(first, last):
        for point in range(boxes[box], boxes[box + 1]):
            _phases(offsets[point], frame, cos, sin)
            total = 0j
            for row in range(2):
                pattern, spectrum = table[kind[point], row], spectra[box, row]
                if back:
                    for i in range(count):
                        spectrum[i] += values[point] * np.conj(pattern[i]) * complex(cos[i], sin[i])
                else:
                    for i in range(count):
                        total += spectrum[i] * pattern[i] * complex(cos[i], -sin[i])
            if not back:
                values[point] = total


@_compiled
def _phases(offset: Array, frame: Array, cos: Array, sin: Array) -> None:
    """Fill `cos` and `sin` with those of k . `offset`, for each direction k of the `frame`."""
    x, y, z, kx, ky, kz = offset[0], offset[1], offset[2], frame[6], frame[7], frame[8]
    for i in range(cos.size):
        cos[i], sin[i] = _cos_sin(x * kx[i] + y * ky[i] + z * kz[i])


@_compiled
def translate(first: int, last: int, pairs: Array, table: Array, sign: float, outgoing: Array, incoming: Array) -> None:
    """Add each `outgoing` spectrum, times its translator in `table`, to an `incoming` spectrum, for the directions `first` to `last`.

    A row of `pairs` is (to, from, translator). A `sign` of -1 conjugates the translators.
    """
    for start in range(first, last, _DIRECTIONS_AT_ONCE):
        end = min(start + _DIRECTIONS_AT_ONCE, last)
        for pair in range(len(pairs)):
            factor = table[pairs[pair, 2], start:end]
            for row in range(2):
                into, out_of = incoming[pairs[pair, 0], row, start:end], outgoing[pairs[pair, 1], row, start:end]
                for i in range(end - start):
                    into[i] += complex(factor[i].real, sign * factor[i].imag) * out_of[i]


@_compiled
def translators(
    first: int, last: int, bearings: Array, series: Array, frame: Array, weights: Array, table: Array
) -> None:
    """The Legendre `series` of each row of `table`, in the cosine between its bearing and each direction, times `weights`."""
    count = frame.shape[1]
    for index in range(first, last):
        x = bearings[index, 0] * frame[6] + bearings[index, 1] * frame[7] + bearings[index, 2] * frame[8]
        previous, legendre, real, imaginary = np.zeros(count), np.ones(count), np.zeros(count), np.zeros(count)
        for n in range(series.shape[1]):
            term, up, down = series[index, n], (2 * n + 1) / (n + 1), n / (n + 1)
            for i in range(count):
                real[i] += term.real * legendre[i]
                imaginary[i] += term.imag * legendre[i]
                previous[i], legendre[i] = legendre[i], up * x[i] * legendre[i] - down * previous[i]
        table[index] = (real + 1j * imaginary) * weights


@_compiled
def entries(
    first: int, last: int, probes: Array, sources: Array, starts: Array, unknowns: Array, moments: Array, matrix: Array
) -> None:
    """Add to `matrix` (unknowns, readings) what the readings of the tiles `first` to `last` take from each unknown.

    Source s has the terms starts[s] to starts[s + 1]. A term is the real Z0 p and m in a row of `moments`, and belongs to one
    of the `unknowns`. `probes` (tiles, dipoles, 15 x TILE) holds the x, y and z of each dipole of each reading's probe, and
    then the sum and the difference of its two helicities' weights, as the real and imaginary part of each component.
    """
    reactions = np.empty(12 * TILE)
    for tile in range(first, last):
        count = min(TILE, matrix.shape[1] - tile * TILE)
        for source in range(len(sources)):
            reactions[:] = 0
            for dipole in range(probes.shape[1]):
                _add_probe_dipole(
                    probes[tile, dipole], sources[source, 0], sources[source, 1], sources[source, 2], count, reactions
                )
            for term in range(starts[source], starts[source + 1]):
                row, moment = matrix[unknowns[term], tile * TILE :], moments[term]
                px, py, pz, mx, my, mz = moment[0], moment[1], moment[2], moment[3], moment[4], moment[5]
                for i in range(count):
                    electric, magnetic = _dot(reactions, i, px, py, pz), _dot(reactions, 6 * TILE + i, mx, my, mz)
                    row[i] += complex(electric.real - magnetic.imag, electric.imag + magnetic.real)


@_compiled
def _add_probe_dipole(probe: Array, sx: float, sy: float, sz: float, count: int, reactions: Array) -> None:
    """Add a u - b (u . R) R + c t x R to the first half of `reactions`, and the same with u and t exchanged to the second.

    u and t are the sum and the difference of the `probe`'s weights, and R points to it from the source.
    """
    for i in range(count):
        x, y, z = probe[i] - sx, probe[TILE + i] - sy, probe[2 * TILE + i] - sz
        a, b, c = _green(x, y, z)
        u, t = _vector(probe, 3 * TILE + i), _vector(probe, 9 * TILE + i)
        _add_field(reactions, i, a, b, c, x, y, z, u, t)
        _add_field(reactions, 6 * TILE + i, a, b, c, x, y, z, t, u)


@_inlined
def _add_field(
    reactions: Array, at: int, a: complex, b: complex, c: complex, x: float, y: float, z: float, u: _Vector, t: _Vector
) -> None:
    """Add a u - b (u . R) R + c t x R, with R = (x, y, z), to the vector that starts `at` an index of `reactions`."""
    along = b * complex(u[0].real * x + u[1].real * y + u[2].real * z, u[0].imag * x + u[1].imag * y + u[2].imag * z)
    _add(reactions, at, a * u[0] - _times(along, x) + c * (_times(t[1], z) - _times(t[2], y)))
    _add(reactions, at + 2 * TILE, a * u[1] - _times(along, y) + c * (_times(t[2], x) - _times(t[0], z)))
    _add(reactions, at + 4 * TILE, a * u[2] - _times(along, z) + c * (_times(t[0], y) - _times(t[1], x)))


@_inlined
def _vector(tiles: Array, at: int) -> _Vector:
    """The complex vector that starts `at` an index of six rows of a tile: the real and imaginary parts of x, y and z."""
    return (
        complex(tiles[at], tiles[at + TILE]),
        complex(tiles[at + 2 * TILE], tiles[at + 3 * TILE]),
        complex(tiles[at + 4 * TILE], tiles[at + 5 * TILE]),
    )


@_inlined
def _dot(tiles: Array, at: int, x: float, y: float, z: float) -> complex:
    vector = _vector(tiles, at)
    return _times(vector[0], x) + _times(vector[1], y) + _times(vector[2], z)


@_inlined
def _add(tiles: Array, at: int, value: complex) -> None:
    tiles[at] += value.real
    tiles[at + TILE] += value.imag


@_inlined
def _times(value: complex, factor: float) -> complex:
    """A complex `value` times a real `factor`. Numba's product would make the factor complex first."""
    return complex(value.real * factor, value.imag * factor)
