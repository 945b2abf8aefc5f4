"""The examples that a front end offers in place of a user's file: simulated scans, and jobs on the shipped files."""

from functools import cache
from itertools import starmap
from typing import NamedTuple

from nfff_core.formats.examples import example_files
from nfff_core.jobs.finders import AmongUploads
from nfff_core.jobs.job import Job, JobFile
from nfff_core.jobs.toml import read_job
from nfff_core.studies.examples import EXAMPLES

JOB_FILE = "job.toml"


class ExampleJob(NamedTuple):
    """An example whose files are in that `folder` of the shipped ones.

    Attributes:
        text: its job, unless the folder has a `JOB_FILE`.
        diagnosis: the name of the diagnosis of the antenna that it shows, if any.
    """

    label: str
    folder: str
    text: str = ""
    diagnosis: str = ""

    def job(self) -> Job:
        """The job, with the content of its files."""
        files = example_files(self.folder)
        return read_job(JOB_FILE, self.text.encode() or files[JOB_FILE], AmongUploads(starmap(JobFile, files.items())))


EXAMPLE_JOBS = {
    "lot": ExampleJob("Lot of six arrays, with limits", "data/lot"),
    "array-beams": ExampleJob(
        EXAMPLES["array-beams"].label,
        "data",
        'scans = "array-beams.csv"\narray = { layout = "array-layout.csv", commanded = "array-weights.csv" }',
        "array",
    ),
    "dish-plane": ExampleJob(
        "Dish with a dent, on a plane",
        "data",
        'scans = "dish-plane.csv"\nreflector = { focal_length = "160mm", diameter = "400mm", vertex = "0,0,-62.5mm" }',
        "reflector",
    ),
}
EXAMPLE_LABELS = {name: example.label for name, example in EXAMPLES.items()}
EXAMPLE_LABELS |= {name: example.label for name, example in EXAMPLE_JOBS.items()}
FIRST_EXAMPLE = next(iter(EXAMPLES))


@cache
def simulated_scan(name: str) -> JobFile:
    """The simulated example of that `name`, as a job's file."""
    return JobFile(
        f"{EXAMPLES[name].label} (simulated)", EXAMPLES[name].build(), f"nfff.studies.example_scan({name!r})"
    )


def simulated_options(name: str) -> dict[str, str]:
    """The texts of the options that the simulated example of that `name` needs; none for any other name."""
    return {"probe": example.probe, "box": example.shape} if (example := EXAMPLES.get(name)) else {}
