"""How the options for reading a file and those of its transformation share the frequency and the time convention."""

from dataclasses import replace
from typing import Any

from nfff_core.formats import Mapping
from nfff_core.model.basics import Progress
from nfff_core.model.options import Settings
from nfff_core.model.scan import Sweep
from nfff_core.run.options import settings_from
from nfff_core.run.stages import stages_for
from nfff_core.run.transformation import Run


def mapping_and_settings(mapping: Mapping, options: dict[str, Any]) -> tuple[Mapping, Settings]:
    """The mapping and the settings for a file's run. The settings record the mapping's frequency, and take over its time convention."""
    given = mapping.frequency or ()
    options = options | {"frequency": given[0] if len(given) == 1 else None, "time_convention": mapping.time_convention}
    settings = settings_from({name: value for name, value in options.items() if value is not None})
    return replace(mapping, time_convention=None), settings


def needs_all_frequencies(settings: Settings) -> bool:
    """Whether a stage such as the gate has to see the whole sweep, before the mapping picks from it."""
    return any(stage.across_frequencies for stage in stages_for(settings))


def run_of(sweep: Sweep, mapping: Mapping, settings: Settings, progress: Progress) -> Run:
    """The run of a `sweep`, which the mapping has already picked from unless the run `needs_all_frequencies`."""
    return Run(sweep, settings, progress, wanted=(mapping.frequency or ()) if needs_all_frequencies(settings) else ())
