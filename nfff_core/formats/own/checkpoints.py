"""The finished frequencies of a run, kept in a folder beside its output until that is written.

Each is a NumPy archive without pickles, since NetCDF takes longer to write than a small fit to make. They are scratch
files, and only the version that wrote them reads them.
"""

import hashlib
import json
import zipfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from nfff_core import __version__
from nfff_core.fields.fitted import FittedField
from nfff_core.fields.solution import Solution, parts_of
from nfff_core.formats.files import replacing
from nfff_core.formats.own.solutions import solution_groups, solution_of_groups
from nfff_core.model.errors import InputError
from nfff_core.model.options import Settings

_LAYOUT = 2
"""It goes into every file's name, so that work kept in another layout is never found, and is done again."""


class Checkpoints:
    """`salt` stands for all that a result depends on, besides its scan."""

    def __init__(self, output: Path, salt: bytes) -> None:
        self.folder, self._salt = output.with_name(f"{output.name}.parts"), f"{__version__} {_LAYOUT}".encode() + salt

    def path_for(self, scan: xr.Dataset) -> Path:
        digest = hashlib.blake2b(self._salt + str(scan.attrs).encode(), digest_size=16)
        for name, variable in sorted(scan.variables.items()):
            values = variable.values.astype(str) if variable.dtype.kind in "OT" else variable.values
            digest.update(str(name).encode() + values.tobytes())
        return self.folder / f"{_stem(scan.frequency.item())}{digest.hexdigest()}.npz"

    def holds(self, path: Path) -> bool:
        try:
            with zipfile.ZipFile(path) as archive:
                return archive.testzip() is None
        except (OSError, zipfile.BadZipFile):
            return False

    def save(self, path: Path, fit: FittedField) -> None:
        """Keep one frequency, in a file that appears whole or not at all."""
        arrays: dict[str, Any] = {}
        outline = {}
        for group, data in solution_groups(Solution([fit], Settings())).items():
            arrays |= {f"{group}/{name}": variable.values for name, variable in data.variables.items()}
            outline[group] = {name: variable.dims for name, variable in data.variables.items()}, data.attrs
        try:
            self.folder.mkdir(exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot write '{self.folder}': {error.strerror}. Choose another output.") from None
        with replacing(path) as scratch, scratch.open("wb") as file:
            np.savez(
                file,
                outline=json.dumps(outline),
                **{k: v.astype(str) if v.dtype == object else v for k, v in arrays.items()},
            )

    def load(self, path: Path) -> FittedField:
        with np.load(path, allow_pickle=False) as arrays:
            outline = json.loads(arrays["outline"].item())

            def group(name: str) -> xr.Dataset:
                dims, attrs = outline[name]
                return xr.Dataset({one: (dims[one], arrays[f"{name}/{one}"]) for one in dims}, attrs=attrs)

            return parts_of(solution_of_groups(group))[0][0]

    def remove(self, frequencies: Iterable[float]) -> None:
        """Its own files at those frequencies, whatever run left them; and the folder if that empties it."""
        stems = (".nfff-", *map(_stem, frequencies))
        with suppress(OSError):
            for path in list(self.folder.iterdir()):
                if path.name.startswith(stems) and path.suffix in (".npz", ".part"):
                    path.unlink()
            self.folder.rmdir()


def _stem(frequency: float) -> str:
    return f"nfff-{frequency:.0f}Hz-"
