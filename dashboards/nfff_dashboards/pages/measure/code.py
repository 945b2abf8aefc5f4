"""The Python lines that give what Measure shows."""

from typing import Any

from nfff_core.fields.solution import fitting_step
from nfff_core.model.terms import BUDGET_LEVEL
from nfff_core.model.units import parts_and_boxes
from nfff_dashboards.pages.measure.work import Work


def python_lines(work: Work, tab: str) -> str:
    picked = {} if work.asked is None and len(work.frequencies) == 1 else {"frequency": work.frequency}
    names = [model.label for model in work.probes]
    probe = {"probe": work.by_channel(names)} if work.has_probe and work.is_scan else {}
    meshes = {"mesh": [one.name for one in work.used_meshes]} if work.used_meshes else {}
    meshes |= {"start": work.start_file.name} if work.is_scan and work.start_file else {}  # type: ignore[dict-item]
    off = parts_and_boxes(work.listed("off"), "Switch off")
    origin, turn = work.moves
    files = {
        name: f"nfff.read_pattern({work.files[name + '_file'][0].name!r})"
        for name in ("standard", "against")
        if name in work.figure_options()
    }
    plain = {name: value for name, value in work.figure_options().items() if name not in files}
    paths = [source.name for source in work.sources]
    reading = work.mapping.given() | ({"frequency": list(work.asked)} if len(work.asked or ()) > 1 else picked)  # type: ignore[arg-type]
    arguments = f"({paths if paths[1:] else paths[0]!r}{_keywords(reading)})"
    opened = work.sources[0].code or f"nfff.read_scan{arguments}"
    solving = [
        *([] if opened == "scan" else [f"scan = {opened}"]),
        f"solution = nfff.transform(scan{_keywords(picked | work.keywords | probe | meshes)})",
        *([f"solution = nfff.switch_off(solution, {off[0]}, box={off[1]})"] if any(off) else []),
        f"pattern = solution.far_field(step={fitting_step(work.solution()) if work.is_scan else 1:g})",
    ]
    lines = [
        *(solving if work.is_scan else [f"pattern = nfff.read_pattern{arguments}"]),
        *([] if origin is None else [f"pattern = nfff.move_origin(pattern, {origin})"]),
        *([] if turn is None else [f"pattern = nfff.rotate(pattern, {turn[0]!r}, {turn[1]})"]),
        f"figures = nfff.figures(pattern{_keywords(plain)}{''.join(f', {name}={call}' for name, call in files.items())})",
    ]
    if tab == "Currents" and work.has_sources:
        lines.append(f"currents = nfff.currents(solution, love={work.form['current'] == 'love'})")
    elif tab == "Uncertainty" and work.has_error_bars:
        lines.append(f"budget = nfff.uncertainty(solution{_keywords(work.typed([BUDGET_LEVEL]))})")
    elif tab == "Image" and work.can_be_imaged:
        lines.append(f"image = nfff.volume_image(pattern{_keywords(work.image_options())})  # best of every frequency")
    elif tab == "Cross section":
        lines.append(f"rcs = nfff.radar_cross_section(pattern, {work.incident})")
    return "\n".join(lines)


def _keywords(values: dict[str, Any]) -> str:
    return "".join(f", {name}={value!r}" for name, value in values.items())
