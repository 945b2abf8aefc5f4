"""A small planar scan as an analyser's file for each position, and a user who follows a refusal's advice."""

import io
import re
import shlex
import zipfile

import numpy as np
import pytest

import nfff_core as nfff
from nfff_core.formats.files import named_file

HERTZ = np.array([9e9, 10e9, 11e9])
GRID = [(x, y) for y in (-7.5, 0, 7.5) for x in (-12.5, 0, 12.5)]
"""In millimetres, with x fastest."""
PLANE = {"distance": 0.05, "polarization": "x"}
STEPS = "x=3*12.5mm,y=3*7.5mm"


def field(x, y, channel=0):
    """On (frequency,), with no symmetry that could hide a swap."""
    return (0.5 + 0.01 * x + 0.003 * y) / (1 + 9 * channel) * np.exp(1j * (0.1 * x - 0.27 * y + HERTZ / 1e9))


def rows(template, values, hertz=HERTZ):
    return "".join(
        template.format(
            f=f, g=f / 1e9, re=v.real, im=v.imag, mag=abs(v), db=20 * np.log10(abs(v)), deg=np.angle(v, True)
        )
        + "\n"
        for f, v in zip(hertz, values)
    )


def s2p(values, hertz=HERTZ):
    return "# Hz S RI R 50\n" + rows("{f} 0.1 0 {re} {im} 0.2 0 0.3 0", values, hertz)


def on_grid(name, channel=0, write=s2p):
    """`name` is a template of x, y, the count n and the indices i and j, or a function of x and y."""
    return {
        name(x, y) if callable(name) else name.format(x=x, y=y, n=n + 1, i=n % 3, j=n // 3): write(field(x, y, channel))
        for n, (x, y) in enumerate(GRID)
    }


def zipped(files, name="scan.zip"):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        for member, text in files.items():
            archive.writestr(member, text)
    return named_file(name, data.getvalue())


def uploads(files):
    return [named_file(name, text.encode()) for name, text in files.items()]


def listing(**columns):
    lines = (f"{x},{y},50,{','.join(names)}\n" for (x, y), *names in zip(GRID, *columns.values()))
    return f"x_mm,y_mm,z_mm,{','.join(columns)}\n{''.join(lines)}"


def assert_right(scan, channels=1, points=9, frequencies=slice(None)):
    places = scan.position.values[:, :2] * 1000
    assert len(set(map(tuple, places.round(6))) & set(GRID)) == len(places) == points
    right = np.array([[field(x, y, channel) for channel in range(channels)] for x, y in places])
    np.testing.assert_allclose(scan.value, right.transpose(2, 0, 1)[frequencies], rtol=1e-9)
    np.testing.assert_allclose(scan.frequency, HERTZ[frequencies])
    assert scan.channel.values.tolist() == ["ex", "ey"][:channels]


def advice(files, flag, **options):
    """The values that the refusal offers for a flag."""
    with pytest.raises(nfff.InputError) as refusal:
        nfff.read_scan(zipped(files), **options)
    offered = re.findall(rf'--{flag} ("[^"]*"|\S+)', str(refusal.value))
    assert offered, refusal.value
    return [shlex.split(value)[0] if value[0] == '"' else value.rstrip(".,;") for value in offered]


def comma(text):
    return text.replace(".", ",")
