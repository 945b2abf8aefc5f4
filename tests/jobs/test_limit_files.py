"""Limits, masks and units of several files as a job states them, and what is said of bad ones."""

import pickle
import re

import pytest

import nfff_core as nfff
from helpers import FREQUENCY
from nfff_core import simulation as sim
from nfff_core.analysis.compliance.specification import Envelope, Limit, Scope
from nfff_core.formats.files import named_file
from nfff_core.formats.masks import read_envelope
from nfff_core.jobs.finders import AmongUploads, InFolder
from nfff_core.jobs.job import JobFile, unit_name
from nfff_core.jobs.toml import job_text, read_job, read_specification, specification_text

TABLE = "angle_deg,limit_db\n10,-12.5\n40,-12.5\n40,-20\n"
UPLOADS = AmongUploads([JobFile("a.csv", b""), JobFile("mask.csv", TABLE.encode()), JobFile("bad.csv", b"")])
EVERYTHING = """
[limits]
directivity_dbi = [{ min = 17.5, frequency = { min = "9GHz" } }, { within = 0.3, frequency = ["9.1GHz", 1e10] }]
peak_phi_deg = { beam = ["left", 2], min = 355, max = 5 }
phase_center_z_m = { max = "2mm" }
sense = "rhcp"
error_db = { max = "-40 dB" }
[[masks]]
file = "../elsewhere/mask.csv"
phi = 45
polarization = "cross"
[[masks]]
name = "ITU-R S.580"
diameter = "1.2m"
beam = 'a "b"'
"""


def job_of(text, finder=UPLOADS):
    return read_job("job.toml", text.encode(), finder)


def envelope_of(text):
    return read_envelope(named_file("mask.csv", text.encode()))


def test_limits_and_masks_are_read_and_written_back():
    job = job_of(f'scans = "a.csv"\n[figures]\nagainst = "a.csv"\n{EVERYTHING}')
    specification = job.specification
    assert specification.limits[1:5] == (
        Limit("directivity_dbi", within=0.3, scope=Scope(bands=((9.1e9, 9.1e9), (1e10, 1e10)))),
        Limit("peak_phi_deg", 355, 5, scope=Scope(("left", "2"))),
        Limit("phase_center_z_m", maximum=0.002),
        Limit("sense", equals="RHCP"),
    )
    assert specification.masks[0].envelope == Envelope((10, 40, 40), (-12.5, -12.5, -20), False)
    assert (specification.masks[1].name, specification.masks[1].diameter) == ("itu-r-s.580", 1.2)
    assert [file.name for file in job.further_files] == ["a.csv", "mask.csv"]
    assert job_of(job_text(job)).specification == specification
    assert read_specification(specification_text(specification), UPLOADS) == specification
    assert hash(pickle.loads(pickle.dumps(specification))) == hash(specification)


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("[limits]\ndirectivty_dbi = { min = 1 }", 3, "Did you mean 'directivity_dbi'"),
        ("[limits]\ngain = { min = 1 }", 3, "Did you mean 'gain_dbi' or"),
        ("[limits]\nside_lobe_db = -20", 3, "side_lobe_db = { min = -20 } or { max = -20 }"),
        ("[limits]\nside_lobe_db = { min = -10, max = -20 }", 3, "is above its max"),
        ("[limits]\nside_lobe_db = { maxx = -20 }", 3, "Did you mean 'max'"),
        ("[limits]\nside_lobe_db = { max = nan }", 3, "max of side_lobe_db"),
        ("[limits]\nside_lobe_db = { max = 1, frequency = 10 }", 3, "Give its unit"),
        ("[limits]\npeak_phi_deg = { min = 100, max = 80 }", 3, "is above its max"),
        ("[limits]\npeak_phi_deg = { max = 80 }", 3, "both min and max"),
        ("[limits]\nsense = 'RHC'", 3, "Did you mean 'RHCP'"),
        ("[[limits.tilt_deg]]\nmin = 0\nmax = 1\n[[limits.tilt_deg]]\nmin = 2\nmax = 1", 5, "is above its max"),
        ("[limits]\nerror_level_db = { max = -30 }", 3, "Give its file as [figures] against"),
        ("[limits]\ndirectivity_dbi = { within = 0.3 }", 3, "Give its file as [figures] against"),
        ("[limits]\ngain_dbi = { min = 1 }", 3, "[figures] standard with [figures] standard_gain"),
        ("[limit]\ngain_dbi = { min = 1 }", 2, "Did you mean 'limits'"),
        ("[figures]\nside_lobe_db = { max = 1 }", 3, "It belongs under [limits]"),
        ("[[masks]]\nname = 'itu-r-s.465'\n[[masks]]\nname = 'itu-r-s.456'", 5, "Did you mean 'itu-r-s.465'"),
        ("[[masks]]\nfile = 'mask.csv'\npolarisation = 'co'", 4, "Did you mean 'polarization'"),
        ("[[masks]]\nfile = 'mask.csv'\n[[masks]]\nphi = 0", 4, "either a file or a name"),
        ("[[masks]]\nfile = 'musk.csv'", 3, "Did you mean 'mask.csv'"),
        ("[[masks]]\nfile = 'bad.csv'", 3, "bad.csv: It has too few rows"),
    ],
)
def test_a_bad_limit_is_named_with_its_line(text, line, words):
    with pytest.raises(nfff.InputError, match=f"job.toml, line {line}: .*{re.escape(words)}"):
        job_of(f'scans = "a.csv"\n{text}')


def test_a_limit_on_the_gain_is_taken_once_the_job_or_a_far_field_can_give_one():
    limit = "[limits]\ngain_dbi = { min = 1 }"
    assert job_of(f'scans = "a.csv"\n[figures]\nefficiency = 0.9\n{limit}').specification
    far = AmongUploads([JobFile("far.nc", sim.electric_dipoles(FREQUENCY).far_field(30))])
    assert job_of(f'scans = "far.nc"\n{limit}', far).specification


@pytest.mark.parametrize(
    "text",
    [
        "angle_deg,limit_dbi\n-5,2.5\n10,-3\n",
        "Envelope 7\nAngle (deg);Limit [dBi];Remark\n-5;2,5;near\n10;-3;far\n",
        "# a comment\nlimit_dbi angle_deg\n2.5 -5\n\n-3 10",
    ],
)
def test_a_mask_is_read_as_people_write_it(text):
    assert envelope_of(text) == Envelope((-5, 10), (2.5, -3), True)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("angle_deg,limit_db\n10,-10\n30,-20\n20,-25\n", "Line 4 is out of order: 20 deg follows 30 deg"),
        ("angle_deg,limit_db\n10,-10\n20,\n30,-20\n", "Line 3: limit_db needs a number"),
        ("angle_deg,limit_db\n10,-10\n200,-20\n", "Line 3: angle_deg needs a number from -180 to 180"),
        ("angle_deg,limit_db\n#N/A,-10\n20,-20\n30,-20\n", "Line 2: angle_deg needs a number"),
        ("angle_deg,limit_db\n10,10\n20,20\n", "Write 20 dB below the peak as -20"),
        ("angle_deg,limt_db\n10,-10\n20,-20\n", "'limt_db' is not known. Did you mean 'limit_db'"),
        ("angle_deg,limit_db,limit_dbi\n10,-10,1\n20,-20,2\n", "either limit_dbi or limit_db"),
        ("10,-10\n20,-20\n", "headed angle_deg"),
        ("angle_deg,limit_db\n", "too few rows"),
    ],
)
def test_a_bad_mask_is_named(text, words):
    with pytest.raises(nfff.InputError, match=f"mask.csv: .*{re.escape(words)}"):
        envelope_of(text)


@pytest.mark.parametrize(
    ("scans", "units"),
    [
        ('"{unit}_*.csv"', {"sn_1": "sn_1_h sn_1_v", "sn_2": "sn_2_h sn_2_v"}),
        ('[["{unit}_v.csv", "{unit}_h.csv"]]', {"sn_1": "sn_1_v sn_1_h", "sn_2": "sn_2_v sn_2_h"}),
        ('[["sn_1_*"], ["sn_2_*"]]', {"sn_1": "sn_1_h sn_1_v", "sn_2": "sn_2_h sn_2_v"}),
        ('"lot/{unit}/*.csv"', {"a.1": "beam_1 beam_2", "a.2": "beam_1 beam_2"}),
        ('[["lot/a.1/*"], ["lot/a.2/*"]]', {"a.1": "beam_1 beam_2", "a.2": "beam_1 beam_2"}),
        ('"lot/*"', {"a.1": "a.1", "a.2": "a.2"}),
        ('["sn_1_h.csv", "sn_1_h.csv"]', "would both be the unit 'sn_1_h'"),
        ('"lot/*/beam_1.csv"', "would both be the unit 'beam_1'"),
        ('[["{unit}_h.csv", "{unit}_1_v.csv"]]', "The unit 'sn_1' has no file 'sn_1_1_v.csv'"),
    ],
)
def test_files_form_units_with_names_of_their_own(tmp_path, scans, units):
    for unit in "12":
        (tmp_path / f"lot/a.{unit}").mkdir(parents=True)
        for name in (f"sn_{unit}_h", f"sn_{unit}_v", f"lot/a.{unit}/beam_1", f"lot/a.{unit}/beam_2"):
            (tmp_path / f"{name}.csv").touch()
    if isinstance(units, str):
        with pytest.raises(nfff.InputError, match=units):
            job_of(f"scans = {scans}", InFolder(tmp_path))
    else:
        job = job_of(f"scans = {scans}", InFolder(tmp_path))
        stems = [" ".join(file.content.name.removesuffix(".csv") for file in scan) for scan in job.scans]
        assert dict(zip(map(unit_name, job.scans), stems)) == units
