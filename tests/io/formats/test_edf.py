import warnings

import edfio
import numpy as np
import pytest

from pvc_lightning.errors import InputError, InputWarning
from pvc_lightning.io.formats import edf
from pvc_lightning.io.recording import open_recording

ECG = np.random.default_rng(0).normal(0, 300, 2500)


def write(path, kind=edfio.Edf, signal=edfio.EdfSignal, labels=("Resp", "EEG Fpz-Cz", "EKG")):
    others = [
        signal(np.sin(np.arange(10 * fs)), fs, label=label)
        for label, fs in zip(labels, (25, 100), strict=False)
    ]
    ecg = signal(ECG, 250, label=labels[2], physical_dimension="uV")
    kind([*others, ecg], annotations=[edfio.EdfAnnotation(1, None, "note")]).write(path)
    return path


def patch(path, offset, content):
    data = path.read_bytes()
    path.write_bytes(data[:offset] + content + data[offset + len(content) :])


@pytest.mark.parametrize("piece_bytes", [edf.PIECE_BYTES, 16])
@pytest.mark.parametrize(
    ("kind", "signal", "read"),
    [(edfio.Edf, edfio.EdfSignal, edfio.read_edf), (edfio.Bdf, edfio.BdfSignal, edfio.read_bdf)],
)
def test_pieces_equal_what_edfio_reads(tmp_path, monkeypatch, kind, signal, read, piece_bytes):
    monkeypatch.setattr(edf, "PIECE_BYTES", piece_bytes)
    path = write(tmp_path / "any.name", kind, signal)
    lead, expected = open_recording(path), read(path).get_signal("EKG").data
    assert (lead.name, lead.fs, lead.n_samples, lead.mv_per_unit) == ("EKG", 250, 2500, 1e-3)
    for start, stop in [(0, 2500), (249, 251), (777, 1900), (2499, 3000), (40, 40)]:
        np.testing.assert_allclose(lead.read(start, stop), expected[start:stop], atol=1e-9)


def test_discontinuous_records_keep_their_times(tmp_path):
    path = write(tmp_path / "a.edf")
    content = path.read_bytes().replace(b"EDF+C", b"EDF+D")
    for second in (9, 8, 7):
        content = content.replace(b"+%d\x14\x14\0\0" % second, b"+%d\x14\x14\0" % (second + 5))
    path.write_bytes(content)
    with pytest.warns(InputWarning, match="5.000 s are missing in 1 gap, at 7.000 s"):
        lead = open_recording(path)
    expected = np.r_[ECG[:1750], np.full(1250, np.nan), ECG[1750:]]
    for start, stop in [(0, lead.n_samples), (1700, 1800), (2000, 2100), (2990, 3010)]:
        np.testing.assert_allclose(lead.read(start, stop), expected[start:stop], atol=0.05)


@pytest.mark.parametrize(
    ("late_ms", "n_missing"), [(4 * np.arange(10), 8), ([0, -9, 0, 3, -9, 0, 0, 0, 0, 0], 0)]
)
def test_records_that_are_a_little_late_or_early_keep_the_time(tmp_path, late_ms, n_missing):
    path = write(tmp_path / "a.edf")
    content = bytearray(path.read_bytes().replace(b"EDF+C", b"EDF+D"))
    for second, late in enumerate(late_ms):
        at = content.index(b"+%d\x14\x14" % second)
        content[at : at + 8] = b"+%.3f\x14\x14" % (second + late / 1000)
    path.write_bytes(content)
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        assert open_recording(path).n_samples == 2500 + n_missing


def test_a_file_that_was_never_closed_is_read_to_its_end(tmp_path):
    patch(path := write(tmp_path / "a.edf"), 236, b"-1      ")
    assert open_recording(path).n_samples == 2500


@pytest.mark.parametrize(
    ("offset", "content", "cause"),
    [
        (244, b"9999999 ", "limit is 60"),
        (244, b"ten     ", "'ten' in place of a number"),
        (252, b"9999", "sizes do not agree"),
    ],
)
def test_a_header_that_claims_too_much_is_refused(tmp_path, offset, content, cause):
    patch(path := write(tmp_path / "a.edf"), offset, content)
    with pytest.raises(InputError, match=cause):
        open_recording(path)


def test_other_signals_are_not_taken_for_ecg(tmp_path):
    path = write(tmp_path / "a.edf", labels=("Resp", "EEG Fpz-Cz", "EMG"))
    with pytest.raises(InputError, match=r"--lead from 0 'Resp', 1 'EEG Fpz-Cz', 2 'EMG'$"):
        open_recording(path)
    assert open_recording(path, "emg").fs == 250
    with pytest.raises(InputError, match="'Resp' is sampled at 25 Hz"):
        open_recording(path, 0)
