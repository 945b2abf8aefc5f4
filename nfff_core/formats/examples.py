"""Copying out the example files that are installed with nfff."""

from importlib.resources import files
from pathlib import Path

from nfff_core.formats.files import Target, replacing
from nfff_core.model.errors import InputError

_HOMES = {"data": ["nfff_examples"], "data/lot": ["nfff_examples", "lot"], "notebooks": ["nfff_examples.notebooks"]}
"""Each folder's package, and its path in that."""
_SUFFIXES = (".csv", ".txt", ".md", ".toml", ".s1p", ".ipynb")


def example_files(folder: str) -> dict[str, bytes]:
    """By name, the content of those that `write_examples` puts in that `folder`, such as "data/lot"."""
    package, *path = _HOMES[folder]
    sources = sorted(files(package).joinpath(*path).iterdir(), key=lambda source: source.name)
    return {source.name: source.read_bytes() for source in sources if source.name.endswith(_SUFFIXES)}


def write_examples(folder: Target = ".") -> list[Path]:
    """Write the manual's scans to `folder`/data and the course to `folder`/notebooks, and return the files that are new.

    A file that is there already is left as it is, since it may hold a student's answers.
    """
    written = []
    for part in _HOMES:
        home = Path(folder, part)
        try:
            home.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot make the folder '{home}': {error.strerror}. Choose another place.") from None
        for name, content in example_files(part).items():
            if not (target := home / name).exists():
                with replacing(target) as scratch:
                    scratch.write_bytes(content)
                written.append(target)
    return written
