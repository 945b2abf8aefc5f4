"""The finished frequencies of a run, kept in a folder beside its output until that is written.

Each is a NumPy archive without pickles, since NetCDF takes longer to write than a small fit to make. They are scratch
files, and only the version that wrote them reads them. Runs to one output share the folder, so each leaves a claim there on the
frequencies that it needs.
"""

import hashlib
import io
import json
import os
import platform
import secrets
import time
import zipfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import numpy as np
import xarray as xr

from nfff_core import __version__
from nfff_core.fields.fitted import FittedField
from nfff_core.formats.files import cause_and_remedy, replacing
from nfff_core.formats.native.solutions import solution_groups, solution_of_groups
from nfff_core.model.beams import beams_of
from nfff_core.model.errors import InputError
from nfff_core.model.options import Settings
from nfff_core.results.solution import fits_and_settings, solution_of

_LAYOUT = 2
"""The version of the archives' layout. It enters every file's name, so that work in another layout is done again."""
_ABANDONED_SECONDS = 86_400
"""Whether a run on another machine is alive cannot be asked. Its claim lapses once it has finished no frequency for this long."""


class Checkpoints:
    """The checkpoint files of a run at its `frequencies`, for a `with` block. They are removed if the block ends well, and else kept.

    `salt` stands for all that a result depends on, besides its scan.
    """

    def __init__(self, output: Path, salt: bytes, frequencies: Iterable[float]) -> None:
        self.folder = output.with_name(f"{output.name}.parts")
        self._salt = f"{__version__} {_LAYOUT}".encode() + salt
        self._stems = {_stem(frequency) for frequency in frequencies}
        self._claim = self.folder / f".nfff-{secrets.token_hex(6)}.claim"

    def __enter__(self) -> Self:
        try:
            self.folder.mkdir(exist_ok=True)
            self._claim.write_text(json.dumps([platform.node(), os.getpid(), sorted(self._stems)]))
        except OSError as error:
            self.__exit__(type(error))
            raise InputError(f"Cannot write '{self.folder}': {cause_and_remedy(error)}") from None
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        with suppress(OSError):
            self._claim.unlink(missing_ok=True)
            if failure is None:
                self._remove_unclaimed()
            self.folder.rmdir()  # This fails, harmlessly, while anything is left in it.

    def path_for(self, scans: Mapping[str, xr.Dataset]) -> Path:
        """The checkpoint file for the `scans` of one frequency, which are given by the names of their beams."""
        digest = hashlib.blake2b(self._salt + json.dumps(list(scans)).encode(), digest_size=16)
        for scan in scans.values():
            digest.update(str(scan.attrs).encode())
            for name, variable in sorted(scan.variables.items()):
                values = variable.values.astype(str) if variable.dtype.kind in "OT" else variable.values
                digest.update(str(name).encode() + values.tobytes())
        return self.folder / f"{_stem(scan.frequency.item())}{digest.hexdigest()}.npz"

    def holds(self, path: Path) -> bool:
        """Whether the checkpoint at `path` exists and is intact."""
        try:
            with zipfile.ZipFile(path) as archive:
                return archive.testzip() is None
        except (OSError, zipfile.BadZipFile):
            return False

    def save(self, path: Path, fits: Mapping[str, FittedField]) -> None:
        """Keep the beams of one frequency, in a file that appears whole or not at all."""
        arrays: dict[str, Any] = {}
        outline = {}
        for group, data in solution_groups(solution_of([fits], Settings())).items():
            arrays |= {f"{group}/{name}": variable.values for name, variable in data.variables.items()}
            outline[group] = {name: variable.dims for name, variable in data.variables.items()}, data.attrs
        with suppress(OSError):
            os.utime(self._claim)  # This shows runs on other machines that the claim is still alive.
        arrays = {name: array.astype(str) if array.dtype == object else array for name, array in arrays.items()}
        archive = io.BytesIO()
        np.savez(archive, outline=json.dumps(outline), **arrays)
        with replacing(path) as scratch:
            scratch.write_bytes(archive.getbuffer())

    def load(self, path: Path) -> dict[str, FittedField]:
        """The fitted field of each beam in the checkpoint at `path`."""
        if not path.exists():
            raise InputError(f"A finished frequency was removed from '{self.folder}' during the run. Run it again.")
        with np.load(path, allow_pickle=False) as arrays:
            outline = json.loads(arrays["outline"].item())

            def group(name: str) -> xr.Dataset:
                dims, attrs = outline[name]
                return xr.Dataset(
                    {variable: (dims[variable], arrays[f"{name}/{variable}"]) for variable in dims}, attrs=attrs
                )

            return {name: fits_and_settings(beam)[0][0] for name, beam in beams_of(solution_of_groups(group)).items()}

    def _remove_unclaimed(self) -> None:
        """Remove the checkpoints at this run's frequencies, whatever run left them, unless a run that is still going needs them."""
        paths = list(self.folder.iterdir())
        claims = {path: _claimed_stems(path) for path in paths if path.match(".nfff-*.claim")}
        spent = tuple(self._stems.difference(*claims.values()))
        for path in paths:
            is_leftover = path.match(".nfff-*") and path.suffix in (".part", ".claim") and not any(claims.values())
            if is_leftover or (path.name.startswith(spent) and path.suffix == ".npz"):
                path.unlink(missing_ok=True)


def _claimed_stems(claim: Path) -> set[str]:
    """The name stems of the checkpoints that a claim's run needs; none if that run has ended."""
    import psutil

    try:
        machine, process, stems = json.loads(claim.read_text())
        is_recent = time.time() - claim.stat().st_mtime < _ABANDONED_SECONDS
        is_alive = psutil.pid_exists(process) if machine == platform.node() else is_recent
        return set(stems) if is_alive else set()
    except (OSError, ValueError, TypeError):
        return set()


def _stem(frequency: float) -> str:
    return f"nfff-{frequency:.0f}Hz-"
