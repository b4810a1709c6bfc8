"""A recording that was cut off is read as far as it goes in every format, and refused where it must be whole."""

import gzip
import io
import re
import zipfile

import h5py
import numpy as np
import pytest
import soundfile
import wfdb
from scipy.io import savemat

from pvc_lightning.errors import InputError, InputWarning
from pvc_lightning.io.inputs import find_inputs
from pvc_lightning.io.recording import open_leads, open_recording
from tests.io.formats import test_biopac, test_brainvision, test_dicom, test_ishne
from tests.io.signals import FS, II, V1, N, check
from tests.io.test_leads import write_edf

TABLE = "time,ecg\n" + "".join(f"{n / FS:.3f},{value:.3f}\n" for n, value in enumerate(II))
NAMED = {"fs": FS, "leads": ["V1", "II"]}


class Unseekable(io.FileIO):
    """Makes zipfile write a member's sizes after it, as a program does that streams an archive."""

    def seek(self, *_):
        raise OSError


def write_wfdb(path, fmt):
    layout = {"fmt": [fmt] * 2, "adc_gain": [1000] * 2, "baseline": [0] * 2, "write_dir": path.parent}
    # FLAC is recovered in blocks of 4,096 samples.
    signal = np.tile(np.c_[V1, II], (4 if fmt == "516" else 1, 1))
    wfdb.wrsamp(path.stem, FS, ["mV"] * 2, ["V1", "II"], signal, **layout)


def write_segments(path):
    for name, part in (("first", II[:1000]), (path.stem + "_last", II[1000:])):
        (path.parent / f"{name}.hea").write_text(
            f"{name} 1 250 {len(part)}\n{name}.dat 16 1000 16 0 0 0 0 II"
        )
        (1000 * part).round().astype("<i2").tofile(path.parent / f"{name}.dat")
    path.with_suffix(".hea").write_text(f"a/2 1 250 {N}\nfirst 1000\na_last {N - 1000}")
    return path.parent / "a_last.dat"


def write_vectorized(path):
    content = test_brainvision.UV.T.round().astype("<i2").tobytes()
    test_brainvision.write_by_hand(path.parent, content, f"DataOrientation=VECTORIZED\nDataPoints={N}")


def write_hdf5(path, user_bytes=0, **storage):
    with h5py.File(path, "w", userblock_size=user_bytes) as file:
        file.attrs["fs"] = FS
        file.create_dataset("ecg", data=II, **storage)


def write_zip(path, method, opener=io.FileIO):
    with opener(path, "w") as file, zipfile.ZipFile(file, "w", method) as archive:
        archive.writestr("readme.txt", "PK\7\x08 is how a descriptor starts")
        archive.writestr("d/a.csv", TABLE)


def write_groups(path):
    halves = np.split(test_dicom.COUNTS, 2)
    groups = [test_dicom.group(half, MultiplexGroupTimeOffset=str(5000 * n)) for n, half in enumerate(halves)]
    test_dicom.write(path, groups, is_open_ended=True)


# By the file that is cut off, unless the writer returns another: what writes II there.
WRITERS = {
    "a.edf": lambda path: write_edf(path, {"V1": V1, "II": II}),
    "a.ecg": test_ishne.write,
    "a.dcm": lambda path: test_dicom.write(path, [test_dicom.group()]),
    "groups.dcm": write_groups,
    "a.acq": test_biopac.write,
    "packed.acq": lambda path: test_biopac.write(path, True, ("EMG", 1, np.zeros(2 * N))),
    "a.eeg": lambda path: test_brainvision.write(path.parent) and None,
    "a.dat": write_vectorized,
    "f16.dat": lambda path: write_wfdb(path, "16"),
    "f212.dat": lambda path: write_wfdb(path, "212"),
    "flac.dat": lambda path: write_wfdb(path, "516"),
    "a.hea": write_segments,
    **{
        f"{kind}.wav": lambda path, kind=kind: soundfile.write(path, II, FS, "FLOAT", format=kind)
        for kind in ("WAV", "RF64", "W64")
    },
    "level4.mat": lambda path: savemat(path, {"fs": FS, "ecg": II}, format="4"),
    "rows.mat": lambda path: savemat(path, {"r": NAMED | {"x": np.array([V1, II])}}),
    "columns.mat": lambda path: savemat(path, NAMED | {"x": np.c_[V1, II]}, do_compression=True),
    "a.npy": lambda path: np.save(path, np.c_[np.arange(N) / FS, II]),
    "fields.npy": lambda path: np.save(path, np.rec.fromarrays([np.arange(N) / FS, II], names="t,II")),
    "a.npz": lambda path: np.savez(path, t=np.arange(N) / FS, ecg=II),
    "packed.npz": lambda path: np.savez_compressed(path, fs=FS, ecg=II),
    "a.h5": write_hdf5,
    "chunks.h5": lambda path: write_hdf5(path, 512, chunks=(50,), compression="gzip"),
    "a.csv.gz": lambda path: path.write_bytes(gzip.compress(TABLE.encode())) and None,
    "stored.zip": lambda path: write_zip(path, zipfile.ZIP_STORED),
    "packed.zip": lambda path: write_zip(path, zipfile.ZIP_DEFLATED),
    "streamed.zip": lambda path: write_zip(path, zipfile.ZIP_DEFLATED, Unseekable),
    "stored and streamed.zip": lambda path: write_zip(path, zipfile.ZIP_STORED, Unseekable),
}


def cut(path, size):
    path.write_bytes(path.read_bytes()[:size])


@pytest.mark.filterwarnings("ignore:the table ends before")
@pytest.mark.parametrize("name", WRITERS)
def test_the_whole_samples_are_read_with_a_warning_unless_it_must_be_whole(tmp_path, name):
    file = WRITERS[name](path := tmp_path / name) or path
    whole = open_recording(path).n_samples
    cut(file, int(file.stat().st_size * (0.7 if name == "packed.acq" else 0.85)) | 1)
    (item,) = find_inputs([path if path.suffix == ".zip" else tmp_path])
    with pytest.warns(InputWarning) as caught:
        lead = item.open()
    assert any(re.search("cut off.* that it holds|archive is cut off", str(each.message)) for each in caught)
    assert 0.1 * whole < lead.n_samples < whole
    expected = np.tile(II, 4)[: lead.n_samples]
    check(lead, lead.name, expected, atol=1e-3)
    with pytest.raises(InputError, match="cut off"):
        open_leads(path, must_be_whole=True)


def test_a_refusal_says_that_the_cut_may_be_its_cause(tmp_path):
    savemat(path := tmp_path / "a.mat", {"ecg": II, "fs": FS})
    cut(path, 9000)
    with pytest.raises(InputError, match=r"cut off .*, and it states no sampling rate"):
        open_recording(path)
    savemat(path, NAMED | {"x": np.c_[II, V1]})
    cut(path, 9000)
    with pytest.raises(InputError, match="none of 'II' is left"):
        open_recording(path, "II")


def test_a_lead_that_is_stored_later_costs_the_others_nothing(tmp_path):
    savemat(path := tmp_path / "a.mat", NAMED | {"x": np.c_[V1, II]})
    cut(path, -8 * 1000)
    with pytest.warns(InputWarning, match="10.0 s that it holds"):
        second, first = open_leads(path)
    check(first, "V1", V1)
    check(second, "II", np.r_[II[:-1000], [np.nan] * 1000])


@pytest.mark.parametrize("template", ["{t:.3f},{mv:.3f}", "{mv:.3e}\t{t:.3f}", "{mv:.3f};12:00:{t:06.3f}"])
def test_text_may_end_anywhere_in_its_last_row(tmp_path, template):
    *rows, last = (template.format(t=n / FS, mv=II[n]) for n in range(700))
    for size in range(1, len(last)):
        (tmp_path / "a.csv").write_text("\n".join([*rows, last[:size]]))
        with pytest.warns(InputWarning, match="ends before line 700"):
            check(open_recording(tmp_path / "a.csv"), "ECG", II[:699], atol=1e-3)


@pytest.mark.parametrize("subtype", ["PCM_16", "PCM_24"])
@pytest.mark.parametrize("counted", [0, 600])
def test_a_wav_file_that_was_never_closed(tmp_path, subtype, counted):
    soundfile.write(path := tmp_path / "a.wav", II / 4, FS, subtype)
    whole = path.read_bytes()
    soundfile.write(path, II[:counted] / 4, FS, subtype)
    path.write_bytes(path.read_bytes()[:44] + whole[44:])
    with pytest.warns(InputWarning, match="never closed; the 10.0 s"):
        check(open_recording(path), "channel 1", II / 4, atol=1e-4)
    path.write_bytes(whole + b"iXML" + (1000).to_bytes(4, "little") + b" " * 1000)
    check(open_recording(path), "channel 1", II / 4, atol=1e-4)
