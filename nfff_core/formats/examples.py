"""Copying out the example files that are installed with nfff."""

from importlib.resources import files
from pathlib import Path

from nfff_core.formats.files import Target, replacing
from nfff_core.model.errors import InputError

_PACKAGE_PATHS = {
    "data": ["nfff_examples"],
    "data/lot": ["nfff_examples", "lot"],
    "notebooks": ["nfff_examples.notebooks"],
}
"""Each folder's package, and its path in that."""
_SUFFIXES = (".csv", ".txt", ".md", ".toml", ".s1p", ".ipynb")


def example_files(folder: str) -> dict[str, bytes]:
    """The content by name of the files that `write_examples` puts in a `folder`, such as "data/lot"."""
    package, *path = _PACKAGE_PATHS[folder]
    sources = sorted(files(package).joinpath(*path).iterdir(), key=lambda source: source.name)
    return {source.name: source.read_bytes() for source in sources if source.name.endswith(_SUFFIXES)}


def write_examples(folder: Target = ".") -> list[Path]:
    """Write the manual's scans to `folder`/data and the course to `folder`/notebooks, and return the files that are new.

    A file that is there already is left as it is, since it may hold a student's answers.
    """
    written = []
    for subfolder in _PACKAGE_PATHS:
        destination = Path(folder, subfolder)
        try:
            destination.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"Cannot make the folder '{destination}': {error.strerror}. Choose another place."
            ) from None
        for name, content in example_files(subfolder).items():
            if not (target := destination / name).exists():
                with replacing(target) as scratch:
                    scratch.write_bytes(content)
                written.append(target)
    return written
