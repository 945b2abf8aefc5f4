"""The result for a command that takes a scan, a solution or a pattern, with the options of the transformation."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nfff_core.cli.options import probe_files
from nfff_core.cli.reading import Reading
from nfff_core.model.errors import InputError, TrustWarning

if TYPE_CHECKING:
    from nfff_core.model.basics import Progress


def inputs_of(sources: list[Path], reading: Reading, options: dict[str, Any]) -> list[Path | None]:
    """The files that are read for the result, which no output may replace."""
    from nfff_core.formats import input_files

    named = [*probe_files(options.get("probe")), *map(Path, options.get("mesh") or ()), options.get("start")]
    return [*input_files(sources), reading.saved, *named]


def opened_source(sources: list[Path], reading: Reading, options: dict[str, Any]) -> Any:
    """The scan, solution or pattern that the files hold. A scan keeps all its frequencies if a time gate needs them."""
    from nfff_core import formats

    opened = formats.open_files(sources, reading.mapping, pick=not options.get("gate"))
    if formats.is_assumed_far(opened):
        raise InputError(
            f"{sources[0]} does not say whether it is a near or a far field. For a scan, give its --distance. "
            "For a pattern, give --holds pattern."
        )
    if options and (content := formats.content_of(opened)) != "scan":
        flag = next(iter(options)).replace("_", "-")
        raise InputError(f"--{flag} is for a scan, and {sources[0]} holds a {content}. Leave it out.")
    return opened


def result_of(opened: Any, reading: Reading, options: dict[str, Any], progress: "Progress") -> Any:
    """The solution of a scan, whose warnings are left to the caller; or else the pattern or solution that was `opened`."""
    from nfff_core.formats import content_of
    from nfff_core.run.transformation import transform

    if content_of(opened) != "scan":
        return opened
    picked = {"frequency": reading.mapping.frequency} if options.get("gate") and reading.mapping.frequency else {}
    with warnings.catch_warnings(action="ignore", category=TrustWarning):
        return transform(opened, progress=progress, **picked, **options)
