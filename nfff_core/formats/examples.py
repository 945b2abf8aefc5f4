"""Copying out the example files that are installed with nfff."""

from importlib.resources import files
from pathlib import Path

from nfff_core.formats.files import Target, replacing
from nfff_core.model.errors import InputError

_PACKAGES = {"data": "nfff_examples", "notebooks": "nfff_examples.notebooks"}
_SUFFIXES = (".csv", ".txt", ".md", ".ipynb")


def write_examples(folder: Target = ".") -> list[Path]:
    """Write the manual's scans to `folder`/data and the course to `folder`/notebooks, and return the files that are new.

    A file that is there already is left as it is, since it may hold a student's answers.
    """
    written = []
    for name, package in _PACKAGES.items():
        home = Path(folder, name)
        try:
            home.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot make the folder '{home}': {error.strerror}. Choose another place.") from None
        for source in sorted(files(package).iterdir(), key=lambda one: one.name):
            if source.name.endswith(_SUFFIXES) and not (target := home / source.name).exists():
                with replacing(target) as scratch:
                    scratch.write_bytes(source.read_bytes())
                written.append(target)
    return written
