"""The compiled loops. They hold no lock on Python, so plain threads share the work."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numba import njit

from nfff_core.model.basics import Array
from nfff_core.numerics.threads import threads_for


def _compiler(**options: Any) -> Callable[[Any], Any]:
    """Compiled code is kept between runs where there is a folder to write it to, and else made again in each."""

    def compile_later(function: Any) -> Any:
        try:
            return njit(cache=True, fastmath=True, error_model="numpy", **options)(function)
        except RuntimeError:
            return njit(fastmath=True, error_model="numpy", **options)(function)

    return compile_later


_compiled, _inlined = _compiler(nogil=True), _compiler(inline="always")


def in_parts(kernel: Callable[..., None], count: int, work: float, *arguments: Any) -> None:
    """Call `kernel(first, last, *arguments)` over ranges that cover `count`."""
    threads = threads_for(int(work / 180))
    edges = np.unique(np.linspace(0, count, 1 + (8 * threads if threads > 1 else 1)).astype(int))
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(lambda first, last: kernel(first, last, *arguments), edges[:-1], edges[1:]))


@_inlined
def _turn(angle: float) -> tuple[float, float]:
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
    """a, b and c of E_h = a q - b (q . R) R + h c R x q."""
    square = x * x + y * y + z * z
    inverse = 1 / np.sqrt(square)
    cos, sin = _turn(square * inverse)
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
    """Add to `field` (targets, 2, 3). Target box b takes the sources in the rows offsets[b] to offsets[b + 1] of `spans`.

    `sources` is (3, n), and `q` is (12, n): the real and imaginary parts of each component of each helicity.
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
def rows(first: int, last: int, places: Array, weights: Array, sources: Array, matrix: Array) -> None:
    """Add to `matrix` (sources, 6, readings) the conjugate of what each reading takes from each source's Z0 p and m.

    A reading is the sum over its `places` (readings, dipoles, 3) of `weights` (readings, dipoles, 2, 3) times E_h there.
    """
    for source in range(first, last):
        for reading in range(len(places)):
            for dipole in range(places.shape[1]):
                x = sources[source, 0] - places[reading, dipole, 0]
                y = sources[source, 1] - places[reading, dipole, 1]
                z = sources[source, 2] - places[reading, dipole, 2]
                a, b, c = _green(x, y, z)
                plus = _taken(a, b, c, x, y, z, weights, reading, dipole, 0)
                minus = _taken(a, b, -c, x, y, z, weights, reading, dipole, 1)
                for axis in range(3):
                    matrix[source, axis, reading] += np.conj(plus[axis] + minus[axis])
                    matrix[source, 3 + axis, reading] += np.conj(1j * (plus[axis] - minus[axis]))


@_inlined
def _taken(
    a: complex,
    b: complex,
    c: complex,
    x: float,
    y: float,
    z: float,
    weights: Array,
    reading: int,
    dipole: int,
    row: int,
) -> tuple[complex, complex, complex]:
    u, v, w = weights[reading, dipole, row, 0], weights[reading, dipole, row, 1], weights[reading, dipole, row, 2]
    along = b * (u * x + v * y + w * z)
    return (
        a * u - along * x + c * (w * y - v * z),
        a * v - along * y + c * (u * z - w * x),
        a * w - along * z + c * (v * x - u * y),
    )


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
            for part in range(6):
                value, real, imaginary = q[point, part // 3, part % 3], sums[2 * part], sums[2 * part + 1]
                for i in range(count):
                    real[i] += value.real * cos[i] - value.imag * sin[i]
                    imaginary[i] += value.real * sin[i] + value.imag * cos[i]
        for row in range(2):
            for i in range(count):
                total = 0j
                for axis in range(3):
                    part = 6 * row + 2 * axis
                    total += complex(sums[part, i], sums[part + 1, i]) * complex(
                        frame[axis, i], (2 * row - 1) * frame[3 + axis, i]
                    )
                spectra[box, row, i] = total * np.sqrt(0.5)


@_compiled
def receive(first: int, last: int, boxes: Array, offsets: Array, field: Array, frame: Array, spectra: Array) -> None:
    """The adjoint of `radiate`."""
    count = frame.shape[1]
    waves, cos, sin = np.empty((12, count)), np.empty(count), np.empty(count)
    for box in range(first, last):
        for part in range(6):
            row, axis = part // 3, part % 3
            for i in range(count):
                value = (
                    spectra[box, row, i] * complex(frame[axis, i], (1 - 2 * row) * frame[3 + axis, i]) * np.sqrt(0.5)
                )
                waves[2 * part, i], waves[2 * part + 1, i] = value.real, value.imag
        for point in range(boxes[box], boxes[box + 1]):
            _phases(offsets[point], frame, cos, sin)
            for part in range(6):
                real, imaginary, one, other = waves[2 * part], waves[2 * part + 1], 0.0, 0.0
                for i in range(count):
                    one += real[i] * cos[i] + imaginary[i] * sin[i]
                    other += imaginary[i] * cos[i] - real[i] * sin[i]
                field[point, part // 3, part % 3] = complex(one, other)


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
    x, y, z, kx, ky, kz = offset[0], offset[1], offset[2], frame[6], frame[7], frame[8]
    for i in range(cos.size):
        cos[i], sin[i] = _turn(x * kx[i] + y * ky[i] + z * kz[i])


@_compiled
def translate(first: int, last: int, pairs: Array, table: Array, sign: float, outgoing: Array, incoming: Array) -> None:
    """For the directions `first` to `last`, and each row (to, from, translator) of `pairs`. A `sign` of -1 conjugates.

    A few directions at a time keep every box's part in the cache.
    """
    for start in range(first, last, 96):
        end = min(start + 96, last)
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
        before, now, real, imaginary = np.zeros(count), np.ones(count), np.zeros(count), np.zeros(count)
        for n in range(series.shape[1]):
            term, up, down = series[index, n], (2 * n + 1) / (n + 1), n / (n + 1)
            for i in range(count):
                real[i] += term.real * now[i]
                imaginary[i] += term.imag * now[i]
                before[i], now[i] = now[i], up * x[i] * now[i] - down * before[i]
        table[index] = (real + 1j * imaginary) * weights


@_compiled
def entries(first: int, last: int, starts: Array, terms: Array, places: Array, weights: Array, matrix: Array) -> None:
    """Fill `matrix` (unknowns, readings). Unknown j is the sum of the rows starts[j] to starts[j + 1] of `terms`.

    A term is a dipole's x, y, z, its real moment, and 1 if it is magnetic. The probes' dipoles are at `places`
    (dipoles, 3, readings). `weights` (dipoles, 2, 6, readings) holds the sum and the difference of their two helicities'
    weights, as the real and imaginary part of each component.
    """
    count = matrix.shape[1]
    real, imaginary = np.empty(count), np.empty(count)
    is_electric = [not weights[dipole, 1].any() for dipole in range(len(places))]
    for unknown in range(first, last):
        matrix[unknown] = 0
        for term in range(starts[unknown], starts[unknown + 1]):
            magnetic = terms[term, 6]
            real[:], imaginary[:] = 0, 0
            for dipole in range(len(places)):
                u, t = weights[dipole, int(magnetic)], weights[dipole, 1 - int(magnetic)]
                # An ideal probe takes only one of the two parts, and a loop without the other is quicker.
                if not is_electric[dipole]:
                    _add_term(places[dipole], terms[term], u, t, real, imaginary, True, True)
                elif magnetic:
                    _add_term(places[dipole], terms[term], u, t, real, imaginary, False, True)
                else:
                    _add_term(places[dipole], terms[term], u, t, real, imaginary, True, False)
            factor = 1j if magnetic else 1 + 0j
            for i in range(count):
                matrix[unknown, i] += factor * complex(real[i], imaginary[i])


@_inlined
def _add_term(
    at: Array, term: Array, u: Array, t: Array, real: Array, imaginary: Array, with_u: bool, with_t: bool
) -> None:
    """Add u . (a v - b (v . R) R) + c t . (R x v) for each reading, where v is the `term`'s moment."""
    sx, sy, sz, vx, vy, vz = term[0], term[1], term[2], term[3], term[4], term[5]
    px, py, pz = at[0], at[1], at[2]
    u0, u1, u2, u3, u4, u5 = u[0], u[1], u[2], u[3], u[4], u[5]
    t0, t1, t2, t3, t4, t5 = t[0], t[1], t[2], t[3], t[4], t[5]
    for i in range(real.size):
        x, y, z = px[i] - sx, py[i] - sy, pz[i] - sz
        a, b, c = _green(x, y, z)
        value = 0j
        if with_u:
            along = x * vx + y * vy + z * vz
            value += a * complex(u0[i] * vx + u2[i] * vy + u4[i] * vz, u1[i] * vx + u3[i] * vy + u5[i] * vz)
            value -= b * complex(
                along * (u0[i] * x + u2[i] * y + u4[i] * z), along * (u1[i] * x + u3[i] * y + u5[i] * z)
            )
        if with_t:
            nx, ny, nz = y * vz - z * vy, z * vx - x * vz, x * vy - y * vx
            value += c * complex(t0[i] * nx + t2[i] * ny + t4[i] * nz, t1[i] * nx + t3[i] * ny + t5[i] * nz)
        real[i] += value.real
        imaginary[i] += value.imag
