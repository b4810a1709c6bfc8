"""gzip, zip, and the sidecars of BIDS."""

import gc
import gzip
import json
import tempfile
import zipfile

import numpy as np
import pytest

from pvc_lightning.ecg.record import Record
from pvc_lightning.errors import InputError, InputWarning
from pvc_lightning.io import archives, limits
from pvc_lightning.io.formats.wfdb_records import write_record
from pvc_lightning.io.inputs import find_inputs
from pvc_lightning.io.leads import NoSignalError
from pvc_lightning.io.recording import open_recording
from tests.io.signals import FS, II, PULSE, check, check_damage

TABLE = "fs=250\necg\n" + "\n".join(map(str, II))
PHYSIO = gzip.compress("".join(f"{a}\t{b}\t0\n" for a, b in zip(PULSE, II, strict=True)).encode())
SIDECAR = {
    "SamplingFrequency": FS,
    "StartTime": 0,
    "Columns": ["cardiac", "ecg", "trigger"],
    "ecg": {"Units": "mV"},
}


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """The temporary folder."""
    (folder := tmp_path / "deep" / "scratch").mkdir(parents=True)
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


def write_zip(path, members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def wfdb_members(folder):
    write_record(folder / "r", Record("r", II[None], FS, ("II",)), gain=1000)
    return {f"db/r{suffix}": (folder / f"r{suffix}").read_bytes() for suffix in (".hea", ".dat")}


def test_gzip_of_text_and_of_a_binary_format(tmp_path):
    (path := tmp_path / "a.any").write_bytes(
        gzip.compress(TABLE[:999].encode()) + gzip.compress(TABLE[999:].encode())
    )
    check(open_recording(path), "ecg", II)
    with gzip.open(path, "wb") as file:
        np.save(file, II)
    check(open_recording(path, fs=FS), "ECG", II)


def test_unpacked_files_last_as_long_as_the_lead(tmp_path, scratch):
    lead = open_recording(write_zip(tmp_path / "a.zip", wfdb_members(tmp_path)))
    gc.collect()
    check(lead, "II", II)
    del lead
    gc.collect()
    assert not list(scratch.iterdir())


def test_backslashes_in_names_part_folders(tmp_path):
    members = {name.replace("/", "\\"): content for name, content in wfdb_members(tmp_path).items()}
    check(open_recording(write_zip(tmp_path / "a.zip", {"db\\": b""} | members)), "II", II)


def test_eye_tracking_is_no_signal(tmp_path):
    (path := tmp_path / "sub-1_recording-eye1_physio.tsv.gz").write_bytes(PHYSIO)
    (tmp_path / "sub-1_recording-eye1_physio.json").write_text(
        '{"SamplingFrequency": 250, "PhysioType": "eyetrack"}'
    )
    with pytest.raises(NoSignalError, match="eye tracking"):
        open_recording(path)


def test_a_zip_means_the_recordings_in_all_its_folders(tmp_path, scratch):
    members = {
        "health/export.xml": "<HealthData/>",
        "health/electrocardiograms/ecg_1.csv": TABLE,
        "__MACOSX/health/._ecg_1.csv": "\0",
        "sub-1/sub-1_events.tsv": "onset\n1\n",
        "sub-1/sub-1_physio.tsv.gz": PHYSIO,
        "sub-1/sub-1_physio.json": json.dumps(SIDECAR),
    }
    path = write_zip(tmp_path / "a.zip", members | wfdb_members(tmp_path))
    found = find_inputs([path, path])
    assert [(item.shown, item.stem) for item in found] == [
        (path / "db/r.hea", "r"),
        (path / "health/electrocardiograms/ecg_1.csv", "ecg_1"),
        (path / "sub-1/sub-1_physio.tsv.gz", "sub-1_physio"),
    ]
    for item, name in zip(found, ["II", "ecg", "ecg"], strict=True):
        check(item.open(), name, II)
    assert not list(scratch.rglob("*.xml"))
    with pytest.raises(InputError, match="holds 3 recordings"):
        open_recording(path)


def test_a_folder_means_gzipped_recordings_unless_they_are_unpacked_too(tmp_path):
    for name in ("a.csv", "a.csv.gz", "b.tsv.gz", "c.nii.gz", "d.zip"):
        (tmp_path / name).write_text("1\n")
    assert [(item.path.name, item.stem) for item in find_inputs([tmp_path])] == [
        ("a.csv", "a"),
        ("b.tsv.gz", "b"),
    ]


def test_no_member_is_written_outside_its_folder(tmp_path, scratch):
    link = zipfile.ZipInfo("link.txt")
    link.external_attr = 0o120777 << 16
    names = ["../a.csv", "../../b.csv", f"{tmp_path}/c.csv", "..\\d.csv"]
    path = write_zip(tmp_path / "a.zip", dict.fromkeys(names, TABLE) | {link: str(tmp_path)})
    found = find_inputs([path])
    written = [file for file in tmp_path.rglob("*") if not file.is_dir() or file.is_symlink()]
    assert len(written) == 6
    assert all(file == path or found[0].unpacked.folder in file.parents for file in written)
    assert not any(file.is_symlink() for file in written)


def test_an_archive_past_the_limit_is_refused_long_before_it_gets_there(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 10**8)
    monkeypatch.setattr(archives, "_PIECE_BYTES", 1 << 16)
    monkeypatch.setattr(archives.shutil, "rmtree", lambda *_, **__: None)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    # What comes first does not pack at all.
    start = gzip.compress(np.random.default_rng(0).bytes(10**6), 1)
    (path := tmp_path / "a.gz").write_bytes(start + gzip.compress(bytes(10**6)) * 2000)
    with pytest.raises(InputError, match="the limit is"):
        open_recording(path)
    with zipfile.ZipFile(path := tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.csv", TABLE)
        archive.filelist[0].file_size = 10**9
    with pytest.raises(InputError, match="the limit is"):
        open_recording(path)
    assert 10**6 < sum(file.stat().st_size for file in tmp_path.glob("pvc-*/*")) < 2 * 10**7


@pytest.mark.parametrize(
    ("members", "method", "cause"),
    [
        ({"export.xml": "<a/>", "b.zip": b""}, zipfile.ZIP_STORED, "holds no recording"),
        ({}, zipfile.ZIP_STORED, "holds no recording"),
        ({"a.csv": TABLE}, zipfile.ZIP_BZIP2, "another method"),
        ({"a.csv.gz": gzip.compress(gzip.compress(b"1"))}, zipfile.ZIP_STORED, "archive within an archive"),
        ({"a.csv.gz": PHYSIO[:-8] + bytes(8)}, zipfile.ZIP_STORED, "damaged"),
        ({"a.csv": "", "a.csv/b.csv": ""}, zipfile.ZIP_STORED, "cannot be unpacked"),
        ({"r.hea": "r 1 360 9\nr.dat 16"}, zipfile.ZIP_STORED, r"a\.zip.r\.dat is missing"),
    ],
)
def test_refusals_name_the_archive_and_not_the_temporary_folder(tmp_path, scratch, members, method, cause):
    (item,) = find_inputs([write_zip(tmp_path / "a.zip", members, method)])
    with pytest.raises(InputError, match=cause) as caught:
        item.open()
    assert str(scratch) not in str(caught.value)


def test_damage_gives_a_lead_or_an_input_error(tmp_path):
    path = write_zip(tmp_path / "a.zip", {"d/a.csv": TABLE[:200]})
    check_damage(path, path.stat().st_size, examples=100)


def test_a_sidecar_is_inherited_within_its_data_set(tmp_path):
    (folder := tmp_path / "sub-1" / "func").mkdir(parents=True)
    (path := folder / "sub-1_task-rest_physio.tsv.gz").write_bytes(PHYSIO)
    (tmp_path / "task-rest_physio.json").write_text(json.dumps(SIDECAR), "utf-8-sig")
    (tmp_path / "task-other_physio.json").write_text('{"SamplingFrequency": 1000}')
    with pytest.raises(InputError, match="--fs"), pytest.warns(InputWarning, match="no channel is named"):
        open_recording(path)
    (tmp_path / "dataset_description.json").write_text("{}")
    check(lead := open_recording(path), "ecg", II)
    assert lead.mv_per_unit == 1
    (folder / "sub-1_task-rest_physio.json").write_text('{"SamplingFrequency": 256}')
    check(open_recording(path), "ecg", II, 256)


@pytest.mark.parametrize(
    ("sidecar", "cause"),
    [
        ("{", "not valid JSON"),
        ("[1]", "not valid JSON"),
        ('{"SamplingFrequency": "n/a"}', "needs a number"),
        ('{"SamplingFrequency": 250, "Columns": "ecg"}', "a list of names"),
        (
            '{"SamplingFrequency": 250, "Columns": ["a", "b", "c", "ecg"]}',
            "3 columns, and its sidecar.* names 4",
        ),
        ('{"SamplingFrequency": 250, "Columns": ["cardiac", "ecg"]}', "3 columns, and its sidecar.* names 2"),
    ],
)
def test_a_bad_sidecar_is_named(tmp_path, sidecar, cause):
    (path := tmp_path / "physio.tsv.gz").write_bytes(PHYSIO)
    (tmp_path / "physio.json").write_text(sidecar)
    with pytest.raises(InputError, match=cause):
        open_recording(path)


def test_any_json_may_lie_beside_another_table(tmp_path):
    (tmp_path / "a.tsv").write_text(TABLE)
    (tmp_path / "a.json").write_text("[1, 2]")
    check(open_recording(tmp_path / "a.tsv"), "ecg", II)


def test_a_damaged_sidecar_gives_a_lead_or_an_input_error(tmp_path):
    (path := tmp_path / "physio.tsv").write_bytes(gzip.decompress(PHYSIO)[:900].rpartition(b"\n")[0])
    (sidecar := tmp_path / "physio.json").write_text(json.dumps(SIDECAR))
    check_damage(sidecar, 120, 60, [b"0", b"-", b'"', b"[", b"{}", b"   ", b"1e999", b"\xff"], opened=path)
