import binascii
import struct

import numpy as np
import pytest

from pvc_lightning.errors import InputWarning
from pvc_lightning.io.recording import open_recording
from tests.io.signals import FS, II, V1, N, check, check_damage


def write(path, codes=(11, 6), n_samples=N, samples=None):
    """Every field in the order of the specification, with a block of free text."""
    note = b"Recorded at home"
    header = struct.pack(
        "<4ih40s40s20s2h", len(note), n_samples, 522, 522 + len(note), 1, b"Ada", b"Doe", b"", 2, 0
    )
    header += struct.pack("<12h", 10, 12, 1985, *[1, 1, 2020] * 2, 12, 0, 0)
    header += struct.pack(
        "<37h", 2, *(x for pair in (codes, (1, 1), (500, 1000)) for x in (*pair, *[-9] * 10))
    )
    header += struct.pack("<h40sh80s80s88s", 0, b"digital", FS, b"", b"", b"") + note
    samples = np.c_[V1 * 2000, II * 1000].round() if samples is None else samples
    checksum = struct.pack("<H", binascii.crc_hqx(header, 0xFFFF))
    path.write_bytes(b"ISHNE1.0" + checksum + header + samples.astype("<i2").tobytes())
    return path


@pytest.mark.parametrize("n_samples", [N, 2 * N, 0], ids=["a lead", "all leads", "none"])
def test_leads_have_their_names_and_scales_however_samples_are_counted(tmp_path, n_samples):
    path = write(tmp_path / "a.any", n_samples=n_samples)
    check(open_recording(path), "II", II)
    check(open_recording(path, "V1"), "V1", V1)


@pytest.mark.parametrize(("codes", "name"), [((1, 1), "ECG channel 1"), ((2, 3), "Lead X")])
def test_every_channel_is_ecg(tmp_path, codes, name):
    check(open_recording(write(tmp_path / "a.ecg", codes)), name, V1)


def test_a_lead_fault_is_missing(tmp_path):
    samples = np.c_[V1, II * 1000].round()
    samples[500:700, 1] = -32768
    check(
        open_recording(write(tmp_path / "a.ecg", samples=samples)),
        "II",
        np.r_[II[:500], [np.nan] * 200, II[700:]],
    )


def test_a_header_that_does_not_fit_is_never_passed_over(tmp_path):
    with pytest.warns(InputWarning, match="cut off"):
        assert open_recording(write(tmp_path / "a.ecg", n_samples=N + 1)).n_samples == N
    with pytest.warns(InputWarning, match="header counts 10; all are read"):
        assert open_recording(write(tmp_path / "a.ecg", n_samples=10)).n_samples == N
    path = write(tmp_path / "a.ecg")
    path.write_bytes(path.read_bytes().replace(b"digital", b"analog "))
    with pytest.warns(InputWarning, match="checksum"):
        open_recording(path)


def test_damage_gives_a_lead_or_an_input_error(tmp_path):
    check_damage(write(tmp_path / "a.ecg"), 280, examples=150)
