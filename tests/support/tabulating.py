"""A small scan of dipoles, the files that can hold it, and a user who follows a message's advice."""

import io
import json
import re
import shlex
import warnings

import h5py
import numpy as np
import pandas as pd
from scipy.io import savemat

import nfff_core as nfff
from helpers import FREQUENCY, cloud
from nfff_core.model.units import FREQUENCY as HERTZ
from nfff_core.model.units import numbers

X, Y = (axis.ravel() for axis in np.meshgrid(0.3 * np.arange(-2, 3), 0.4 * np.arange(4) - 0.6, indexing="ij"))
POINTS = np.c_[X, Y, np.full(X.size, 3.0)]
EX, EY = cloud().near_field(POINTS).T[:2]
PLACES = {"x_m": X, "y_m": Y, "z_m": POINTS[:, 2]}
HEAD = f"# frequency_hz = {FREQUENCY}\n"


def parts(values, stem="ex_"):
    return {f"{stem}re": values.real, f"{stem}im": values.imag}


def decibels(values):
    return 20 * np.log10(abs(values))


def degrees(values):
    return np.angle(values, deg=True)


def csv(columns, head=HEAD, **options):
    return head + pd.DataFrame(columns).to_csv(index=False, **options)


def as_json(content):
    return json.dumps(content, default=np.ndarray.tolist)


def matlab(content):
    savemat(file := io.BytesIO(), content)
    return file.getvalue()


def matlab_73(content):
    """Laid out as MATLAB does it. A list of dictionaries is an array of structs, and another list a cell array."""

    def links(values):
        return np.array([[put(hidden, str(len(hidden)), value).ref] for value in values], h5py.ref_dtype)

    def put(group, name, value):
        if isinstance(value, dict) or (isinstance(value, list) and isinstance(value[0], dict)):
            item, kind = group.create_group(name, track_order=True), "struct"
            for key in value if isinstance(value, dict) else value[0]:
                if isinstance(value, dict):
                    put(item, key, value[key])
                else:
                    item[key] = links([element[key] for element in value])
        elif isinstance(value, list):
            item, kind = group.create_dataset(name, data=links(value)), "cell"
        elif isinstance(value, str):
            item, kind = group.create_dataset(name, data=np.array([[ord(c)] for c in value], np.uint16)), "char"
        else:
            data = np.atleast_2d(value).T.copy()
            data = data.view([("real", float), ("imag", float)]) if np.iscomplexobj(data) else data
            item, kind = group.create_dataset(name, data=data), "double"
        item.attrs["MATLAB_class"] = np.bytes_(kind)
        return item

    with h5py.File(file := io.BytesIO(), "w", userblock_size=512, track_order=True) as root:
        hidden = root.create_group("#refs#")
        for name, value in content.items():
            put(root, name, value)
    return b"MATLAB 7.3 MAT-file".ljust(512) + file.getvalue()[512:]


def read(content, **options):
    return nfff.read_scan(io.BytesIO(content if isinstance(content, bytes) else content.encode()), **options)


def heard(content, **options):
    """The scan and its warnings, or None and the refusal."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", nfff.TrustWarning)
        try:
            scan = read(content, **options)
        except nfff.InputError as error:
            return None, str(error)
    return scan, scan.attrs.get("warnings", "")


def advised(message, flag, which=0):
    """The keyword for a `flag`, with the value that the message gives it."""
    text = re.findall(rf'{flag} ("[^"]*"|[^\s=]*[=,\d]\S*|-?\w{{1,3}}\b(?<! or))', message)[which]
    value = shlex.split(text.rstrip(".;,"))[0]
    value = int(value) if flag == "--block" else numbers(value, flag, HERTZ) if flag == "--frequency" else value
    return {flag[2:].replace("-", "_"): value}


def assert_holds(scan, index=0, **channels):
    """The scan has just these channels, with these absolute, complex readings at `POINTS`."""
    order = np.lexsort(scan.position.values.round(6).T[::-1])
    assert scan.channel.values.tolist() == list(channels)
    np.testing.assert_allclose(scan.position[order], POINTS, atol=1e-9)
    np.testing.assert_allclose(scan.value[index, order], np.transpose(list(channels.values())), rtol=1e-8)
