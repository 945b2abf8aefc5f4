"""`nfff extract`: a cut, a grid or a back-projection as a table."""

from pathlib import Path
from typing import Annotated

import typer

from nfff_core.cli.options import option
from nfff_core.cli.reading import FOR_PATTERNS, Reading, reads_files
from nfff_core.cli.terminal import print_notes, print_warnings
from nfff_core.model.errors import InputError
from nfff_core.model.units import ANGLE, LENGTH, numbers, quantity


@reads_files(*FOR_PATTERNS)
def command(
    reading: Reading,
    pattern: Annotated[Path, typer.Argument(metavar="PATTERN", help="A pattern or a solution.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="OUT", help="The table to write: .csv or .nc.")],
    phi: Annotated[str | None, option("DEG", "The cut in this plane through the z axis.")] = None,
    theta: Annotated[str | None, option("DEG", "The cut along this cone.")] = None,
    through: Annotated[str | None, option("THETA,PHI", "The great circle through this direction.")] = None,
    heading: Annotated[str, option("DEG", "Its angle from the theta direction. Default 0.")] = "0",
    grid: Annotated[str | None, option("NAME", "theta-phi, uv, az-over-el or el-over-az.")] = None,
    aperture: Annotated[str | None, option("Z", "The field brought back to the plane at this z.")] = None,
    size: Annotated[str | None, option("L", "The side of that plane. Default: round the bright part.")] = None,
    basis: Annotated[str, option("NAME", "ludwig3 (default), ludwig2, theta-phi, rhcp or lhcp.")] = "ludwig3",
    reference: Annotated[str, option("DEG", "The co-polar direction, from x. Default 0.")] = "0",
    incident: Annotated[
        str | None, option("V/M", "A plane wave's amplitude: write the radar cross section instead.")
    ] = None,
    step: Annotated[str | None, option("DEG", "Default: from the pattern's.")] = None,
) -> None:
    """Write a cut or a grid of a pattern with its co- and cross-polar parts and its ellipse, or its aperture field or cross section."""
    import nfff_core.analysis.views as views
    from nfff_core import formats
    from nfff_core.analysis.aperture import aperture_field
    from nfff_core.analysis.imaging import radar_cross_section
    from nfff_core.analysis.interpolation import as_pattern
    from nfff_core.analysis.polarization import polarization
    from nfff_core.model.assessment import has_finding
    from nfff_core.model.findings import NO_PHASE

    if sum(choice is not None for choice in (phi, theta, through, grid, aperture)) > 1:
        raise InputError("Give only one of --phi, --theta, --through, --grid and --aperture.")
    if incident is not None and aperture is not None:
        raise InputError("Give only one of --incident and --aperture.")
    formats.writer_for(output, formats.TABLE_WRITERS)
    formats.keep_apart([pattern], output)
    far_field = formats.open_file(pattern, reading.mapping, "pattern")
    print_notes({pattern: far_field})
    degrees = quantity(step, ANGLE, "--step")
    z = quantity(aperture, LENGTH, "--aperture")
    if z is not None:
        formats.write_dataset(aperture_field(far_field, z, quantity(size, LENGTH, "--size")), output)
        print_warnings(formats.lines_of(far_field))
        return
    if phi or theta or through:
        far_field = views.cut(
            far_field,
            phi=quantity(phi, ANGLE, "--phi"),
            theta=quantity(theta, ANGLE, "--theta"),
            through=numbers(through, "--through", ANGLE),
            heading=quantity(heading, ANGLE, "--heading") or 0.0,
            step=degrees,
        )
    elif grid or degrees is not None:
        far_field = views.regrid(far_field, grid or "theta-phi", degrees)
    if incident is None:
        table = far_field = as_pattern(far_field)
        if not has_finding(table, NO_PHASE):
            table = polarization(table, basis, quantity(reference, ANGLE, "--reference") or 0.0)
    else:
        table = radar_cross_section(far_field, quantity(incident, {}, "--incident") or 0.0)
    formats.write_dataset(table, output)
    print_warnings(formats.lines_of(far_field))
