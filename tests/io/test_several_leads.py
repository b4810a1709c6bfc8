"""Several leads of one file, in every format."""

import gzip
import zipfile

import bioread
import edfio
import h5py
import numpy as np
import pybv
import pytest
import soundfile
from scipy.io import savemat

from pvc_lightning.compat.readers import open_edf, open_text
from pvc_lightning.errors import InputError, InputWarning
from pvc_lightning.io.formats import wfdb_records
from pvc_lightning.io.formats.text import reader
from pvc_lightning.io.leads import LeadRequest, find_leads
from pvc_lightning.io.recording import open_leads, open_recording
from pvc_lightning.io.shared_reads import SharedReads
from tests.io.formats import test_biopac, test_dicom, test_hdf5, test_ishne
from tests.io.signals import EEG, FS, II, PULSE, V1, N
from tests.io.test_leads import write_edf, write_hdf5, write_matlab, write_text, write_wfdb

CHANNELS = {"V1": V1, "Resp": PULSE, "I": 0 * II, "II": II, "aVR": -II}


def check_leads(leads, expected, atol=2e-4):
    """Read as the detector does, each in turn, and then out of turn."""
    assert [(lead.name, lead.fs) for lead in leads] == [(name, FS) for name in expected]
    for start, stop, some in [
        (0, 900, leads),
        (700, 9 * N, leads),
        (5, 99, leads[-1:]),
        (9, 50, leads[::-1] * 2),
    ]:
        for lead in some:
            values = lead.read(start, stop) * (lead.mv_per_unit or 1)
            np.testing.assert_allclose(values, expected[lead.name][start:stop], atol=atol)


def write_gzip(path, channels):
    write_text(path, channels)
    path.write_bytes(gzip.compress(path.read_bytes()))


def write_zip(path, channels):
    write_edf(path.with_name("b.edf"), channels)
    with zipfile.ZipFile(path, "w") as archive:
        archive.write(path.with_name("b.edf"), "b.edf")


def write_npz(path, channels):
    with path.open("wb") as file:
        np.savez(file, fs=FS, **channels)


def write_compressed_hdf5(path, channels):
    with h5py.File(path, "w") as file:
        dataset = file.create_dataset("x", data=np.c_[*channels.values()], compression="gzip")
        dataset.attrs.update(fs=FS, channels=[*channels])


def write_brainvision(path, channels):
    data = np.array([*channels.values()]) / 1000
    pybv.write_brainvision(data=data, sfreq=FS, ch_names=[*channels], fname_base="a", folder_out=path.parent)
    path.with_suffix(".vhdr").rename(path)


WRITERS = [write_edf, write_wfdb, write_text, write_matlab, write_hdf5]
WRITERS += [write_gzip, write_zip, write_npz, write_compressed_hdf5, write_brainvision]


@pytest.mark.parametrize("write", WRITERS)
def test_the_default_is_every_ecg_lead_and_a_list_is_taken_as_given(tmp_path, write):
    write(path := tmp_path / "a", CHANNELS)
    check_leads(open_leads(path), {name: CHANNELS[name] for name in ("II", "V1", "aVR", "I")})
    check_leads(open_leads(path, "avr, 1,V1,aVR"), {name: CHANNELS[name] for name in ("aVR", "Resp", "V1")})
    check_leads(open_leads(path, most=1), {"II": II})
    with pytest.raises(InputError, match="names 2 leads, and this detector takes one"):
        open_recording(path, "II,V1")


def test_formats_with_names_of_their_own(tmp_path):
    check_leads(open_leads(test_ishne.write(tmp_path / "a.ecg")), {"II": II, "V1": V1})
    dicom = test_dicom.write(tmp_path / "a.dcm", [test_dicom.group(), test_dicom.group(-test_dicom.COUNTS)])
    with pytest.warns(InputWarning, match="10.0 s more of the same leads"):
        check_leads(open_leads(dicom), {"Lead II": II, "Lead V1": V1})
    soundfile.write(tmp_path / "a.wav", np.c_[V1, II] / 4, FS)
    check_leads(open_leads(tmp_path / "a.wav", "1,0"), {"channel 2": II / 4, "channel 1": V1 / 4})
    items = test_hdf5.device("00:01", FS, np.arange(N), ("ECG", II), ("BVP", PULSE), ("ECG", V1))
    items |= test_hdf5.device("00:02", FS, np.arange(N), ("ECG", -II))
    check_leads(open_leads(test_hdf5.write(tmp_path / "a.h5", items)), {"ECG CH1": II, "ECG CH3": V1})


@pytest.mark.parametrize("is_compressed", [False, True])
def test_biopac_is_gone_through_once(tmp_path, monkeypatch, is_compressed):
    path = test_biopac.write(tmp_path / "a.acq", is_compressed, first=("ECG V1", 2, V1))
    passes, stream = [], bioread.reader.Reader.stream
    monkeypatch.setattr(bioread.reader.Reader, "stream", lambda *given: passes.append(1) or stream(*given))
    check_leads(open_leads(path), {"ECG V1": V1, "ECG100C": II})
    assert len(passes) == (not is_compressed)


def test_text_is_parsed_once_and_its_gaps_are_in_every_lead(tmp_path, monkeypatch):
    rows = np.delete(np.c_[np.arange(N) / FS, V1, II], np.s_[800:1000], axis=0)
    np.savetxt(tmp_path / "a.csv", rows, "%.4f", ",", header="time,V1,II", comments="")
    passes, read_blocks = [], reader.read_blocks
    monkeypatch.setattr(reader, "read_blocks", lambda path: passes.append(1) or read_blocks(path))
    with pytest.warns(InputWarning, match="0.800 s are missing") as caught:
        leads = open_leads(tmp_path / "a.csv")
    gap = np.where((np.arange(N) >= 800) & (np.arange(N) < 1000), np.nan, 0)
    check_leads(leads, {"II": II + gap, "V1": V1 + gap})
    assert len(caught) == len(passes) == 1


def test_interleaved_leads_are_decoded_once(tmp_path, monkeypatch):
    write_wfdb(tmp_path / "a", CHANNELS)
    leads, decoded, decode = open_leads(tmp_path / "a"), [], wfdb_records._decode
    monkeypatch.setattr(wfdb_records, "_decode", lambda *given: decoded.append(1) or decode(*given))
    for start in (0, 500, 1000):
        for lead in leads:
            lead.read(start, start + 600)
    assert len(decoded) == 3


def test_a_lead_that_is_read_alone_stops_paying_for_the_others():
    asked = []
    shared = SharedReads(lambda channels, *_: asked.append(channels) or [np.zeros(1)] * len(channels), [4, 7])
    for channel, start in [(4, 0), (4, 1), (4, 2), (7, 2), (4, 3), (7, 3)]:
        shared.read(channel, start, 9)
    assert asked == [[4, 7], [4], [4], [7], [4, 7]]


def test_leads_that_were_not_sampled_together_are_left_out_or_refused(tmp_path):
    signals = [("V1", V1, FS), ("V2", V1.repeat(2), 2 * FS), ("II", II, FS)]
    edfio.Edf([edfio.EdfSignal(x, fs, label=name) for name, x, fs in signals]).write(tmp_path / "a.edf")
    savemat(tmp_path / "a.mat", {"V1": V1, "V2": V1[:999], "II": II, "fs": FS})
    for path in (tmp_path / "a.edf", tmp_path / "a.mat"):
        check_leads(open_leads(path), {"II": II, "V1": V1})
        with pytest.raises(InputError, match="'II' and 'V2' were not sampled together"):
            open_leads(path, "II,V2")


def test_recordings_in_one_file_are_not_taken_for_leads(tmp_path):
    savemat(tmp_path / "a.mat", {"rest": {"ecg": II}, "exercise": {"ecg": V1}, "fs": FS})
    with pytest.warns(InputWarning, match="2 recordings, and the first is read"):
        check_leads(open_leads(tmp_path / "a.mat"), {"rest.ecg": II})


def cell(*items):
    result = np.empty((1, len(items)), object)
    for index, item in enumerate(items):
        result[0, index] = item
    return result


@pytest.mark.parametrize("join", [N // 2, 1000])
def test_trials_follow_each_other_with_a_break(tmp_path, join):
    trials = np.split(np.array([V1, II]), [join], axis=1)
    times = [np.arange(trial.shape[1]) / FS - 1 for trial in trials]
    savemat(
        tmp_path / "a.mat",
        {"data": {"trial": cell(*trials), "time": cell(*times), "label": cell("V1", "II")}},
    )
    expected = {name: np.insert(lead, join, [np.nan] * 25) for name, lead in (("II", II), ("V1", V1))}
    with pytest.warns(InputWarning, match="2 trials"):
        check_leads(open_leads(tmp_path / "a.mat"), expected)


@pytest.mark.parametrize("block", [1, 40, N])
@pytest.mark.parametrize(
    ("heading", "row", "names"),
    [
        ("ACQ_TIME_TICS  CHANNEL  VALUE  SIGNAL\n", "   {tick}   {name}   {value} {note}", ("ECG1", "ECG2")),
        ("time,lead,mV", "{time},{name},{value}", ("II", "V1")),
        ("channel;ecg", "{name};{value}", ("0", "1")),
    ],
    ids=["scanner", "tidy", "numbered"],
)
def test_a_column_may_name_the_lead_of_each_row(tmp_path, heading, row, names, block):
    rows = [
        row.format(tick=9000 + n, time=n / FS, name=name, value=lead[n], note="PULS_TRIGGER" * (n % 200 == 7))
        for first in range(0, N, block)
        for name, lead in zip(names, (II, V1), strict=True)
        for n in range(first, min(first + block, N))
    ]
    (tmp_path / "a.log").write_text("\n".join([heading, *rows, ""]))
    leads = open_leads(tmp_path / "a.log", "0,1" if "0" in names else None, FS)
    check_leads(leads, dict(zip(names, (II, V1), strict=True)))


def test_leads_in_one_column_keep_their_own_starts_and_gaps(tmp_path):
    rows = [f"{n} ECG1 {II[n]}" for n in range(N - 30)] + ["5 RESP 1"]
    rows += [f"{n} ECG2 {V1[n]}" for n in range(40, N) for _ in range((n != 700) + (n == 900))]
    (tmp_path / "a.log").write_text("\n".join(["tick channel value", *rows]))
    with pytest.warns(InputWarning, match="1 rows of other streams|in 1 gap"):
        leads = open_leads(tmp_path / "a.log", fs=FS)
    late = np.r_[[np.nan] * 40, V1[40:700], np.nan, V1[701:]]
    check_leads(leads, {"ECG1": np.r_[II[:-30], [np.nan] * 30], "ECG2": late})


def test_a_column_of_stages_names_no_leads(tmp_path):
    rows = [f"{n / FS},{'I' * (1 + n // 900)},{II[n]}" for n in range(N)]
    (tmp_path / "a.csv").write_text("\n".join(["time,stage,ecg", *rows]))
    check_leads(open_leads(tmp_path / "a.csv"), {"ecg": II})


@pytest.mark.parametrize("fs", [128, 400])
@pytest.mark.parametrize("count", [2, 3, 4])
def test_leads_that_take_turns_without_times_are_not_silent(tmp_path, count, fs):
    np.savetxt(tmp_path / "a.txt", np.c_[II, V1 + 1, II - V1 - 2, 3 - II][:, :count].ravel(), "%.3f")
    with pytest.warns(InputWarning) as caught:
        open_leads(tmp_path / "a.txt", fs=fs)
    assert any(f"alternate between {count} leads" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("hum_hz", [50, 60])
@pytest.mark.parametrize("fs", [128, 250, 360, 500])
def test_mains_hum_is_not_taken_for_leads_that_take_turns(tmp_path, fs, hum_hz):
    np.savez(tmp_path / "a.npz", ecg=II + np.sin(2 * np.pi * hum_hz * np.arange(N) / fs), fs=fs)
    assert open_leads(tmp_path / "a.npz")[0].fs == fs


def test_without_a_name_of_ecg_one_channel_is_read(tmp_path):
    write_edf(tmp_path / "a", {"ain0": EEG, "ain1": II, "ain2": V1})
    with pytest.warns(InputWarning, match="so 1 is read"):
        check_leads(open_leads(tmp_path / "a"), {"ain1": II})


def test_a_fault_in_a_lead_that_was_not_asked_for_costs_only_that_lead(tmp_path):
    channels = {"V1": V1, "II": II, "aVR": -II}
    write_edf(edf := tmp_path / "a.edf", channels)
    edf.write_bytes(edf.read_bytes()[:568] + b"unknown " + edf.read_bytes()[576:])
    rows = [f"{II[n]},{'oops' if n == 2000 else V1[n]},{-II[n]}" for n in range(N)]
    (text := tmp_path / "a.csv").write_text("\n".join([f"fs={FS}", "II,V1,aVR", *rows]))
    for path, cause in ((edf, "'unknown' in place"), (text, "line 2,003 has 'oops'")):
        with pytest.warns(InputWarning, match="'V1' .*is left out"):
            check_leads(open_leads(path), {"II": II, "aVR": -II})
        with pytest.raises(InputError, match=cause):
            open_leads(path, "II,V1")
    assert (open_edf(edf, None).name, open_text(text, "aVR", None).name) == ("II", "aVR")


def test_the_number_of_leads_is_limited(tmp_path):
    write_edf(tmp_path / "a", {f"ECG {number}": II for number in range(17)})
    with pytest.warns(InputWarning, match="over 16 channels"):
        assert len(open_leads(tmp_path / "a")) == 16
    with pytest.raises(InputError, match="names 17 leads, and the limit is 16"):
        open_leads(tmp_path / "a", ",".join(map(str, range(17))))


@pytest.mark.parametrize(
    ("wanted", "expected"),
    [("EKG, left", [0]), ("ekg,right", [1]), ("EKG, right,II,EKG, left", [1, 2, 0]), ("II,", [2]), (2, [2])],
)
def test_a_name_may_hold_a_comma(wanted, expected):
    assert find_leads(["EKG, left", "EKG, right", "II"], LeadRequest(wanted)) == expected


@pytest.mark.parametrize(("wanted", "missing"), [("II,V9", "'V9'"), (",", "','"), ("", "''")])
def test_a_wrong_part_is_named(wanted, missing):
    with pytest.raises(InputError, match=f"no lead {missing}"):
        find_leads(["I", "II"], LeadRequest(wanted))
