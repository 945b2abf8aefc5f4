"""Between Measure's form and a job: the job that the form stands for, and the form for a job that is opened."""

from dataclasses import dataclass, field
from functools import cache
from typing import Any

from nfff_core.methods.options import PROBE
from nfff_core.methods.sources.options import MESH
from nfff_core.model.errors import InputError
from nfff_core.model.scan import electric_channels
from nfff_core.run.jobs.job import Job, JobFile, Scan, files_in
from nfff_core.run.jobs.unit import Steps, Unit
from nfff_core.studies.examples import EXAMPLES
from nfff_dashboards.pages.measure.form import FILE, ROLES, Form, field_of, typed_options

Files = dict[str, tuple[JobFile, ...]]
"""By their role, which is the name of one of the form's upload buttons."""
_PROBES = ("probe", "second_probe")


@cache
def example(name: str) -> JobFile:
    return JobFile(
        f"{EXAMPLES[name].label} (simulated)", EXAMPLES[name].build(), f"nfff.studies.example_scan({name!r})"
    )


@dataclass
class Setup:
    """What the page holds for one scan: `values` of the form by name, and `files` by their role.

    `channels` are those that the first and the second probe are for, where a job has named them.
    """

    values: dict[str, Any] = field(default_factory=dict)
    files: Files = field(default_factory=dict)
    channels: tuple[str, ...] = ()

    @classmethod
    def of_job(cls, job: Job, scan: Scan) -> "Setup":
        values = {field_of(option): job.given[option.name] for option in typed_options() if option.name in job.given}
        files = {"scan": scan} | {role: tuple(files_in(job[option])) for option, role in ROLES.items() if job[option]}
        values |= {"meshes": FILE} if job[MESH] else {}
        by_channel = job[PROBE] if isinstance(job[PROBE], dict) else {}
        if len(by_channel) > len(_PROBES):
            raise InputError(f"This page takes two probes, and the job has {len(by_channel)}. Run it with nfff run.")
        for name, probe in zip(_PROBES, filter(None, by_channel.values() or [job[PROBE]])):
            values[name] = probe if isinstance(probe, str) else FILE
            files |= {} if isinstance(probe, str) else {f"{name}_file": (probe,)}
        return cls(values, files, tuple(by_channel))

    @property
    def scan(self) -> Scan:
        return self.files.get("scan") or (example(self.values["example"]),)

    def beyond(self, other: "Setup") -> "Setup":
        """The values and files of this setup that the `other` does not have."""
        values = {name: value for name, value in self.values.items() if other.values.get(name) != value}
        return Setup(values, {role: files for role, files in self.files.items() if other.files.get(role) != files})

    def job(self, steps: Steps) -> Job:
        """The job for these `values`, which have to be the whole form's. A second probe needs the scan, whose `steps` are kept."""
        values, scan = self.values, self.scan
        texts = {option.name: values[field_of(option)] for option in typed_options()}
        given = {
            option.name: texts[option.name].strip()
            for option in typed_options()
            if texts[option.name] != Form.param[field_of(option)].default
        }
        used = {option: self.files[role] for option, role in ROLES.items() if role in self.files}
        given |= {option.name: files if option.kind.repeated else files[0] for option, files in used.items()}
        job = Job((scan,)).updated(given | ({} if values["meshes"] == FILE else {MESH.name: None}))
        first, *second = (self._probe(name) for name in _PROBES if values[name] != "same")
        if not second:
            return job.updated({PROBE.name: first != "dipole" and first})
        if len(channels := self.channels or electric_channels(Unit(job, scan, steps).scan)) != len(_PROBES):
            raise InputError(f"A second probe needs a scan with two channels, and this one has {len(channels)}.")
        return job.updated({PROBE.name: dict(zip(channels, (first, *second)))})

    def _probe(self, name: str) -> str | JobFile:
        if (chosen := self.values[name]) == FILE:
            return self.files[f"{name}_file"][0]
        return f"{chosen}:{self.values['probe_size'].strip()}" if chosen in ("rectangular", "circular") else chosen
