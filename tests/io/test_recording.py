import bz2
import gzip
import struct
import tarfile
import zipfile

import numpy as np
import pytest

from pvc_lightning.ecg.simulator import simulate_ecg
from pvc_lightning.errors import InputError, InputWarning
from pvc_lightning.io import limits
from pvc_lightning.io.formats.wfdb_records import write_record
from pvc_lightning.io.inputs import find_inputs
from pvc_lightning.io.leads import choose_lead
from pvc_lightning.io.recording import open_recording

RECORD = simulate_ecg(4, 360, ("V5", "MLII"))[0]


@pytest.mark.parametrize("name", ["114", "114.hea", "114.dat"])
def test_wfdb_goes_by_any_of_its_names(tmp_path, name):
    write_record(tmp_path / "114", RECORD)
    lead = open_recording(tmp_path / name)
    assert (lead.name, lead.fs) == ("MLII", 360)
    np.testing.assert_allclose(lead.read(0, lead.n_samples), RECORD.signal[1], atol=0.003)


def test_a_headers_rate_stands_against_fs_but_not_silently(tmp_path):
    write_record(tmp_path / "a", RECORD)
    with pytest.warns(InputWarning, match="own rate of 360 Hz is used; --fs 250"):
        assert open_recording(tmp_path / "a", fs=250).fs == 360


def test_a_table_beside_a_header_is_still_a_table(tmp_path):
    write_record(tmp_path / "a", RECORD)
    np.savetxt(tmp_path / "a.csv", RECORD.signal[0], header="fs=200")
    assert open_recording(tmp_path / "a.csv").fs == 200


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["I", "II", "III"], 1),
        (["ABP", "PLETH", "V", "aVR"], 3),
        (["ECG_Rate", "ECG_R_Peaks", "ECG_Clean"], 2),
        (["ECG V1", "ECG II"], 1),
        (["I1", "I2", "EcgWaveform"], 2),
        (["S_ECG_RESP_24BIT", "S_ECGtoHR_LL_RA", "S_ECG_IBI_LL_RA", "S_ECG_Vx-RL_24BIT"], 3),
        (["Resp", "Channel 2"], 1),
    ],
)
def test_default_lead(names, expected):
    assert choose_lead(names, None) == expected


@pytest.mark.parametrize(
    ("wanted", "cause"), [("V9", "no lead"), ("2", "no lead"), ("-1", "no lead"), ("ECG", "several")]
)
def test_a_wrong_lead_lists_the_choices(wanted, cause):
    with pytest.raises(InputError, match=f"{cause}.*0 'ECG I', 1 'ECG II'"):
        choose_lead(["ECG I", "ECG II"], wanted)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.csv", b"", "empty"),
        ("a.csv", b"%PDF-1.7", "PDF"),
        ("a.csv", bz2.compress(b"1\n2\n"), "unpack"),
        ("a.csv", np.random.default_rng(0).bytes(4000), "not WFDB, EDF"),
        ("a.csv", bytes(4000), "not WFDB, EDF"),
        ("a.ecg", '<?xml version="1.0"?><a/>'.encode("utf-16"), "XML or HTML; export"),
        ("a.ecg", '\n<AnnotatedECG xmlns="urn:hl7-org:v3">'.encode("utf-32-be"), "HL7 aECG"),
        ("a.xml", '<?xml version="1.0"?>\n<RestingECG>'.encode("utf-8-sig"), "GE MUSE or Philips XML"),
        ("a.txt", '{"ecg": [1, 2]}'.encode("utf-16"), "JSON"),
        ("a.ecg", bytes([9, 9, 0, 1, 0, 0, 9, 9, 0, 0, 136, 0, 0, 0, 20, 20]) + b"SCPECG", "SCP-ECG; export"),
        ("a.scp", bytes([9, 9, 0, 1, 0, 0, 9, 9, 0, 0, 136]).ljust(256, b"\1"), "SCP-ECG; export"),
        ("a.xdf", b"XDF:\1\x3a\1\0<?xml", "XDF.*export its ECG stream"),
        ("a.xls", b"\xd0\xcf\x11\xe0\xa1\xb1", "spreadsheet"),
        ("a.tar.gz", gzip.compress(tarfile.TarInfo("a.csv").tobuf()), "unpack it first"),
        ("a.eeg", bytes(range(256)), "a.vhdr or"),
        ("a.dat", bytes(range(256)), "a.hea is missing"),
        ("a.mat", b"MATLAB 7.3 MAT-file".ljust(126) + b"IM", "-v7"),
        ("a.hea", b"a 1 360 1000\na.dat 16\n", "a.dat is missing"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_files_are_named_with_the_remedy(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=cause) as caught:
        open_recording(tmp_path / name, fs=250)
    assert str(caught.value).count(str(tmp_path)) == 1


@pytest.mark.parametrize("member", ["xl/workbook.xml", "content.xml"])
def test_a_spreadsheet_is_not_taken_for_an_archive(tmp_path, member):
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w") as archive:
        archive.writestr(member, "")
    with pytest.raises(InputError, match="save it as CSV"):
        open_recording(tmp_path / "a.xlsx")


def test_limits(tmp_path, monkeypatch):
    write_record(tmp_path / "a", RECORD)
    (tmp_path / "long.hea").write_text(f"long/2 2 360\na 1440\n~ {61 * 86400 * 360}\n")
    with pytest.raises(InputError, match=r"61\.0 days, and the limit is 60"):
        open_recording(tmp_path / "long")
    times = np.arange(1440) / 360 + 1.6e9 * (np.arange(1440) > 700)
    np.savetxt(tmp_path / "jump.csv", np.c_[times, RECORD.signal[0]], header="time ecg")
    with pytest.raises(InputError, match="jumps ahead by 18,518"):
        open_recording(tmp_path / "jump.csv")
    monkeypatch.setattr(limits, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match="the limit is"):
        open_recording(tmp_path / "jump.csv")


def test_a_folder_means_each_recording_once(tmp_path):
    for name in ("100", "part"):
        write_record(tmp_path / name, RECORD)
    (tmp_path / "whole.hea").write_text("whole/2 2 360\npart 1440\npart 1440\n")
    for name in (
        "100.atr",
        "100.ecg",
        "100.pvc",
        "100.beats.csv",
        "100.summary.json",
        "RECORDS",
        "README.txt",
        "._w.csv",
        "w.CSV",
    ):
        (tmp_path / name).write_text("1\n")
    (tmp_path / "sleep.rec").write_bytes(b"0".ljust(256))
    found = find_inputs([tmp_path, tmp_path / "100.dat", tmp_path / "100"])
    assert [(item.path.name, item.stem, item.is_named) for item in found] == [
        ("100.hea", "100", True),
        ("sleep.rec", "sleep", False),
        ("w.CSV", "w", False),
        ("whole.hea", "whole", False),
    ]


@pytest.mark.parametrize(
    ("files", "stems"),
    [
        (["a.csv", "a.edf", "b.1.csv"], ["a_csv", "a_edf", "b.1"]),
        (["x/a.csv", "y/A.csv"], ["x_a", "y_A"]),
        (["p/x/a.csv", "q/x/a.csv", "a_csv.txt"], ["a_csv_2", "a_csv_3", "a_csv"]),
    ],
)
def test_no_two_inputs_share_a_stem(tmp_path, files, stems):
    assert [item.stem for item in find_inputs(tmp_path / file for file in files)] == stems


SCP_POINTERS = b"".join(struct.pack("<HII", section, 76, 7 + 76 * section) for section in (0, 1, 2, 3, 6, 9))


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (struct.pack("<3H2HI8x", 0x1234, 1, 9796, 0x5678, 0, 76) + SCP_POINTERS, "SCP-ECG"),
        (b"1 1 2 40 280 5002 LOGVERSION 102 6002 " + b"2048 10240 " * 900, "a Siemens MRI log"),
        (b"1 2 40 280 " + b"2048 10240 " * 900, "a Siemens MRI log"),
        (b"1 8 20 2 " + b"2048 10240 " * 900 + b"5003\r\nECG  Freq Per: 0 0\r\n", "a Siemens MRI log"),
    ],
    ids=["Heal Force", "message", "settings", "footer"],
)
def test_formats_without_a_mark_are_refused_by_name(tmp_path, content, kind):
    (tmp_path / "a.ecg").write_bytes(content)
    with pytest.raises(InputError, match=f"it is {kind}"):
        open_recording(tmp_path / "a.ecg", fs=400)
