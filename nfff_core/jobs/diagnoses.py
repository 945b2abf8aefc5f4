"""The diagnoses of the antenna that a job can ask for. Each has its table in a job's file, its figures and its files.

A unit's steps, limits, results, Python lines and Measure's tabs follow from here. `plot/diagnoses.py` has their pictures.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr

from nfff_core.analysis.diagnosis_figures import OF_A_REFLECTOR, OF_AN_ARRAY
from nfff_core.formats import write_spatial
from nfff_core.formats.array_files import write_channels, write_weights
from nfff_core.jobs.job import Job, JobFile, files_in
from nfff_core.jobs.options import DIAGNOSING
from nfff_core.model.basics import Progress, no_progress
from nfff_core.model.errors import InputError
from nfff_core.model.options import Option
from nfff_core.run.array_options import COMMANDED, LAYOUT
from nfff_core.run.elements import calibration_of, corrected_weights
from nfff_core.run.surface import paraboloid_of, quiet_surface
from nfff_core.run.surface_options import GOLDEN, REQUIRED


class DiagnosisFile(NamedTuple):
    """A file that is written from a diagnosis."""

    label: str
    filename: str
    write: Callable[[xr.Dataset, Path], Any]


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """An examination of the antenna itself, from a unit's result and some further options.

    Attributes:
        name: the name of its table in a job's file.
        purpose: a sentence for someone who has not used it.
        function, picture: the public names that give it, with the options' names as keywords, and that draw it.
        find: that function for a solution or a pattern, with a `progress` and without Python warnings.
        required: the options without which there is none.
        leading: the options that are asked for first.
        figures: the names of the figures that it adds to the results.
        tables: the files that are written from it, beside the report.
        measured: the options whose files hold another antenna, which is read and transformed as the unit is.
    """

    name: str
    purpose: str
    function: str
    picture: str
    find: Callable[..., xr.Dataset]
    required: tuple[Option[Any], ...]
    leading: tuple[Option[Any], ...]
    figures: Collection[str]
    tables: tuple[DiagnosisFile, ...]
    measured: tuple[Option[Any], ...] = ()

    @property
    def options(self) -> tuple[Option[Any], ...]:
        return DIAGNOSING[self.name]

    def missing_flags(self, job: Job) -> str:
        """The flags of the required options that the `job` does not give; empty if it has all."""
        flags = [option.flag for option in self.required if option.name not in job.given]
        if len(flags) <= 1:
            return "".join(flags)
        return f"{', '.join(flags[:-1])} and {flags[-1]}"

    def require_complete(self, job: Job) -> None:
        """Refuse a `job` that gives some of its options, and not all that are required."""
        given = [option.flag for option in self.options if option.name in job.given]
        if given and self.missing_flags(job):
            raise InputError(f"{given[0]} is of no use without {self.missing_flags(job)}. Give that too.")


def _write_corrected_weights(calibration: xr.Dataset, path: Path) -> None:
    write_weights(corrected_weights(calibration), path)


def _surface_of(result: Any, golden: Any = None, progress: Progress = no_progress, **geometry: Any) -> xr.Dataset:
    return quiet_surface(result, paraboloid_of(**geometry), golden, progress)


def _calibration_of(result: Any, progress: Progress = no_progress, **keywords: Any) -> xr.Dataset:
    progress(0, "calibrating the array")
    return calibration_of(result, **keywords)


DIAGNOSES = (
    Diagnosis(
        name="array",
        purpose="This finds each channel's gain and phase, the faulty elements, and the weights that correct them.",
        function="elements",
        picture="elements",
        find=_calibration_of,
        required=(LAYOUT,),
        leading=(LAYOUT, COMMANDED),
        figures=OF_AN_ARRAY,
        tables=(
            DiagnosisFile("Channels and corrections", "channels.csv", write_channels),
            DiagnosisFile("Corrected weights", "weights.csv", _write_corrected_weights),
        ),
    ),
    Diagnosis(
        name="reflector",
        purpose="This maps the surface of a dish that faces +z, with its feed's offsets and the gain that is lost.",
        function="surface_error",
        picture="surface",
        find=_surface_of,
        required=REQUIRED,
        leading=REQUIRED,
        figures=OF_A_REFLECTOR,
        tables=(DiagnosisFile("Map", "surface.csv", write_spatial),),
        measured=(GOLDEN,),
    ),
)


def diagnoses_in(job: Job) -> list[Diagnosis]:
    """The diagnoses for which a `job` gives every required option."""
    return [diagnosis for diagnosis in DIAGNOSES if not diagnosis.missing_flags(job)]


def describing_files(given: Mapping[str, Any]) -> list[JobFile]:
    """Of a job's `given` options, the files that describe the antenna to a diagnosis, and so are no units."""
    options = (option for diagnosis in DIAGNOSES for option in diagnosis.options if option not in diagnosis.measured)
    return [file for option in options for file in files_in(given.get(option.name))]
