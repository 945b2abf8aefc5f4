"""Writing the pattern CSV."""

from pathlib import Path

import numpy as np
import xarray as xr

from nfff_core.formats import delimited
from nfff_core.formats.patterns import REMARKS, WARNING
from nfff_core.pattern import ERROR_BARS


def write(pattern: xr.Dataset, path: Path) -> None:
    def flat(name: str) -> np.ndarray:
        return pattern[name].broadcast_like(pattern.e_theta).transpose(*pattern.e_theta.dims).values.ravel()

    several = pattern.sizes["frequency"] > 1
    columns = {"theta_deg": flat("theta"), "phi_deg": flat("phi")}
    for name, stem in (("e_theta", "etheta"), ("e_phi", "ephi")):
        columns |= {f"{stem}_re": flat(name).real, f"{stem}_im": flat(name).imag}
    columns["valid"] = flat("valid").astype(int)
    comments = ["nfff far field: r exp(+jkr) E in volts; peak amplitude; time convention exp(+jwt)"]
    if several:
        columns["frequency_hz"] = flat("frequency")
        comments.append("frequencies in Hz: " + " ".join(map(repr, pattern.frequency.values.tolist())))
    else:
        comments.append(f"frequency_hz = {float(pattern.frequency[0])!r}")
    columns |= {name: flat(name) for name in ERROR_BARS if name in pattern}
    comments += [f"{name}: {line}" for name in REMARKS for line in str(pattern.attrs.get(name, "")).splitlines()]
    comments += [WARNING + line for line in str(pattern.attrs.get("warnings", "")).splitlines()]
    delimited.write(path, comments, columns)
