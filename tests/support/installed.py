"""Uses an installed nfff as a newcomer would. .ci/installs runs it outside the checkout."""

import re
import socket
import subprocess
import sys
import urllib.request
from importlib.resources import files
from pathlib import Path

import nfff_core as nfff
from nfff_dashboards import Measure

BIN = Path(sys.executable).parent
assert Path(nfff.__file__).is_relative_to(sys.prefix), nfff.__file__
assert all((files(package) / "py.typed").is_file() for package in ("nfff_core", "nfff_dashboards"))

# The server starts after these, and so finds the bytecode and the compiled loops that it would otherwise make beside them.
for line in ("examples", "transform data/horn-sphere.csv -o pattern.nc --snr auto -q"):
    subprocess.run([BIN / "nfff", *line.split()], check=True)
assert len(list(Path("notebooks").glob("*.ipynb"))) == 5 and (files("nfff_core") / "plot/lessons/export.html").is_file()
assert abs(nfff.figures(nfff.read_pattern("pattern.nc")).directivity_dbi.item() - 17.9) < 0.1

with socket.socket() as free:
    free.bind(("127.0.0.1", 0))
    port = free.getsockname()[1]
with subprocess.Popen(
    [BIN / "nfff-dashboard", "--no-browser", "--port", str(port)],
    stdout=subprocess.PIPE,
    stderr=subprocess.STDOUT,
    text=True,
) as server:
    try:
        subprocess.run([BIN / "nfff", "study", "farouq-sphere-patterns", "-o", "study.nc", "-q"], check=True)
        assert Measure(example="array-robot").result.report.held_out_db.item() < -40
        assert "http://localhost" in server.stdout.readline()
        fetch, home = urllib.request.build_opener(urllib.request.ProxyHandler({})).open, f"http://localhost:{port}/"
        for page in ("explore", "measure"):
            scripts = re.findall(r'<script[^>]* src="([^"]+)"', fetch(f"{home}?page={page}").read().decode())
            assert scripts and all(fetch(home + script.lstrip("/")).read() for script in scripts), scripts
    finally:
        server.kill()
    assert "Traceback" not in (log := server.stdout.read()), log
print(f"{sys.prefix}: the command, a study and the dashboard work")
