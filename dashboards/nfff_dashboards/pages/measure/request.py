"""Between Measure's form and a job: the job that the form stands for, and the form for a job that is opened."""

from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

from nfff_core import InputError
from nfff_core.jobs.finders import AmongUploads
from nfff_core.jobs.frontend.examples import EXAMPLE_JOBS, simulated_options, simulated_scan
from nfff_core.jobs.frontend.options import MESH, PROBE, STANDARD_PROBE, typed_options
from nfff_core.jobs.frontend.unit import InteractiveUnit
from nfff_core.jobs.job import Job, JobFile, Scan, files_in, unit_name, with_names_of_files
from nfff_core.jobs.opened_unit import Steps
from nfff_core.jobs.toml import read_specification, specification_text
from nfff_dashboards.pages.measure.form import AS_BEAMS, AS_LOT, FILE, ROLES, TABLES, Form, field_of

Files = dict[str, tuple[JobFile, ...]]
"""Files by their role, which is the name of one of the form's upload buttons."""
BEAMS = "beams"
"""The option for reading that names each file's beam."""
_PROBES = ("probe", "second_probe")


@dataclass
class Setup:
    """What the page holds for one scan: `values` of the form by name, and `files` by their role.

    Attributes:
        channels: the channels that the first and the second probe are for, where a job has named them.
        units: the scans of a job that has several, or of an example's job. They share the options.
    """

    values: dict[str, Any] = field(default_factory=dict)
    files: Files = field(default_factory=dict)
    channels: tuple[str, ...] = ()
    units: tuple[Scan, ...] = ()

    @classmethod
    def of_job(cls, job: Job) -> "Setup":
        """The form's values and files for a `job`, or an `InputError` if the form cannot hold it."""
        given = {option: job.given[option.name] for option in typed_options() if option.name in job.given}
        values = {field_of(option): with_names_of_files(value) for option, value in given.items()}
        files = {"scan": tuple(files_in(job.scans))}
        files |= {role: tuple(files_in(job[option])) for option, role in ROLES.items() if job[option]}
        if masks := tuple(dict.fromkeys(files_in(tuple(mask.file for mask in job.specification.masks)))):
            files["mask_files"] = masks
        if job.specification:
            values["limits"] = specification_text(job.specification).strip()
        files |= {TABLES[option]: (value,) for option, value in given.items() if isinstance(value, JobFile)}
        if job[MESH]:
            values["meshes"] = FILE
        by_channel = job[PROBE] if isinstance(job[PROBE], dict) else {}
        if len(by_channel) > len(_PROBES):
            raise InputError(f"This page takes two probes, and the job has {len(by_channel)}. Run it with nfff run.")
        if isinstance(job[STANDARD_PROBE], dict):
            raise InputError("This page takes one probe for the standard horn. Run the job with nfff run.")
        probes = dict(zip(_PROBES, by_channel.values() or [job[PROBE]])) | {STANDARD_PROBE.name: job[STANDARD_PROBE]}
        for name, probe in probes.items():
            if isinstance(probe, JobFile):
                values[name] = FILE
                files[f"{name}_file"] = (probe,)
            elif probe:
                values[name] = probe
        return cls(values, files, channels=tuple(by_channel), units=job.scans if len(job.scans) > 1 else ())

    @property
    def can_be_regrouped(self) -> bool:
        """Whether it has several files that no job has sorted into units."""
        return len(self.files.get("scan", ())) > 1 and not self.units

    @property
    def scans(self) -> tuple[Scan, ...]:
        """The files of each unit."""
        if self.can_be_regrouped and self.values["grouping"] == AS_LOT:
            return tuple((file,) for file in self.files["scan"])
        if self.units:
            return self.units
        scan = self.files.get("scan") or (simulated_scan(self.values["example"]),)
        return (scan,)

    @property
    def is_lot(self) -> bool:
        return len(self.scans) > 1

    @property
    def scan(self) -> Scan:
        """The files of the unit on show."""
        return next((scan for scan in self.scans if unit_name(scan) == self.values["unit"]), self.scans[0])

    def beyond(self, other: "Setup") -> "Setup":
        """The values and files of this setup that the `other` does not have."""
        values = {name: value for name, value in self.values.items() if other.values.get(name) != value}
        return Setup(values, {role: files for role, files in self.files.items() if other.files.get(role) != files})

    def job(self, steps: Steps) -> Job:
        """The job for these `values`, which have to be the whole form's. A second probe needs the scan, whose `steps` are kept."""
        values, scan = self.values, self.scan
        given = self._given_options(scan)
        job = Job(self.scans).updated(given)
        if values["limits"].strip():
            masks = AmongUploads(self.files.get("mask_files", ()))
            job = replace(job, specification=read_specification(values["limits"], masks, job))
        first, *second = (self._probe(name) for name in _PROBES if values[name] != "same")
        if not second:
            return job.updated({PROBE.name: None if first == "dipole" else first})
        channels = self.channels or InteractiveUnit(job, scan, steps).electric_channels
        if len(channels) != len(_PROBES):
            raise InputError(f"A second probe needs a scan with two channels, and this one has {len(channels)}.")
        return job.updated({PROBE.name: dict(zip(channels, (first, *second)))})

    def _given_options(self, scan: Scan) -> dict[str, Any]:
        """The texts and files that the form gives a job's options, but for the antenna's probe. `scan` is the unit on show."""
        values = self.values
        texts = {option.name: values[field_of(option)] for option in typed_options()}
        given = {
            option.name: texts[option.name].strip()
            for option in typed_options()
            if texts[option.name] != Form.param[field_of(option)].default
        }
        used = {option: self.files[role] for option, role in ROLES.items() if role in self.files}
        given |= {option.name: files if option.kind.repeated else files[0] for option, files in used.items()}
        tables = {option.name: self.files[role][0] for option, role in TABLES.items() if role in self.files}
        given |= {name: file for name, file in tables.items() if file.name == texts[name]}
        if values[STANDARD_PROBE.name] != "same":
            given[STANDARD_PROBE.name] = self._probe(STANDARD_PROBE.name)
        if self.can_be_regrouped and values["grouping"] == AS_BEAMS:
            given.setdefault(BEAMS, ",".join(unit_name((file,)).replace(",", " ") for file in scan))
        if values["meshes"] != FILE:
            given[MESH.name] = None
        return given

    def _probe(self, name: str) -> str | JobFile:
        """The job's value for the list of probes of that `name`."""
        if (chosen := self.values[name]) == FILE:
            return self.files[f"{name}_file"][0]
        return f"{chosen}:{self.values['probe_size'].strip()}" if chosen in ("rectangular", "circular") else chosen


@cache
def example_setup(name: str) -> Setup:
    """The options and further files that the example of that `name` brings; none for any other name."""
    if name not in EXAMPLE_JOBS:
        return Setup(simulated_options(name))
    job = EXAMPLE_JOBS[name].job()
    setup = replace(Setup.of_job(job), units=job.scans)
    del setup.files["scan"]  # That role is for a visitor's upload.
    return setup
