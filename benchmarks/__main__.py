"""Run the benchmarks whose names hold any of the arguments, or all. The exit status is 1 if a target is missed."""

import os
import sys
import warnings
from importlib import import_module
from pathlib import Path

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ[variable] = "1"
# ducc0 would size its pool by those, and the benchmark that asks for two workers would get one.
os.environ["DUCC0_NUM_THREADS"] = "2"

sys.path.append(str(Path(__file__).parent.parent / "tests/support"))
warnings.simplefilter("ignore", import_module("nfff_core").TrustWarning)
missed = 0
for module in (
    "modal",
    "everyday",
    "scale",
    "probes",
    "sources",
    "located",
    "plate",
    "nonredundant",
    "uncertainty",
    "margins",
    "phaseless",
    "range",
    "beams",
    "arrays",
    "lots",
    "verdicts",
    "own_antenna",
    "plans",
    "following",
    "files",
    "tables",
    "dashboard",
    "lessons",
):
    for benchmark in import_module(f"benchmarks.{module}").BENCHMARKS:
        if any(word in benchmark.__name__ for word in sys.argv[1:] or [""]):
            for figure in benchmark():
                print(figure, flush=True)
                missed += not figure.met
sys.exit(1 if missed else 0)
