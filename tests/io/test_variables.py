"""MATLAB and NumPy files, as SciPy and NumPy write them."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from pvc_lightning.ecg.simulator import LEAD_NAMES, simulate_ecg
from pvc_lightning.errors import InputError
from pvc_lightning.io import disk
from pvc_lightning.io.recording import open_recording

TWELVE = simulate_ecg(4, 250, LEAD_NAMES)[0].signal.astype(float)
ECG, TIME = TWELVE[0], np.arange(1000) / 250
PAIR = np.array([np.sin(TIME), ECG])

# The variables and --fs; then the lead's name, rate and samples.
MATLAB = {
    "cpsc 2018": ({"ECG": {"sex": "Male", "age": 61, "data": TWELVE}}, 500, "II", 500, TWELVE[1]),
    "cpsc 2020": ({"ecg": ECG[:, None]}, 400, "ecg", 400, ECG),
    "physionet": ({"val": (ECG[None] * 200).astype(np.int16)}, 360, "val", 360, (ECG * 200).astype(np.int16)),
    "rate": ({"name": "Ada Doe", "x": ECG, "Fs": 128, "peaks": np.arange(20)}, None, "x", 128, ECG),
    "time": ({"tm": TIME, "signal": ECG}, None, "signal", 250, ECG),
    "cell of names": (
        {"r": {"x": PAIR.T, "leads": np.array(["Resp", "V5"], object), "fs": 250}},
        None,
        "V5",
        250,
        ECG,
    ),
    "biopac": (
        {"data": PAIR.T, "labels": ["RSP   ", "ECG100"], "units": ["V ", "mV"], "isi": 2, "isi_units": "ms"},
        *(None, "ECG100", 500, ECG),
    ),
    "names under any key": ({"x": PAIR, "h": {"kanal": ["PPG", "II "], "freq": 250}}, None, "II", 250, ECG),
    "rows of names": ({"x": PAIR, "desc": ["PPG", "II "], "fs": 250}, None, "II", 250, ECG),
    "names in one string": ({"x": PAIR, "leads": "Resp, V5", "fs": 250}, None, "V5", 250, ECG),
    "a structure a channel": (
        {
            "x": PAIR,
            "Fs": 250,
            "siginfo": np.array([("ABP", 1), ("V5", 2)], [("Description", "O"), ("n", "O")]),
        },
        *(None, "V5", 250, ECG),
    ),
    "a rate a sensor": (
        {"a": {"x": np.sin(np.arange(5000)), "fs": 500}, "b": {"x": ECG, "label": "ECG", "fs": 250}},
        *(None, "ECG", 250, ECG),
    ),
    "a structure of rates": (
        {
            "param": {"samplingrate": {"co2": 125, "ecg": 250}},
            "signal": {"co2": {"y": PAIR[0]}, "ecg": {"y": ECG}},
        },
        *(None, "signal.ecg.y", 250, ECG),
    ),
    "shorter than the rest": ({"sound": np.sin(np.arange(5000)), "ecg": ECG}, 250, "ecg", 250, ECG),
}


def check(lead, name, fs, samples):
    assert (lead.name, lead.fs, lead.n_samples) == (name, fs, len(samples))
    np.testing.assert_array_equal(np.r_[lead.read(0, 333), lead.read(333, 2000)], samples)


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(disk, "PIECE_BYTES", 1000)


@pytest.mark.parametrize("is_compressed", [False, True])
@pytest.mark.parametrize("layout", MATLAB)
def test_matlab(tmp_path, layout, is_compressed):
    variables, fs, *expected = MATLAB[layout]
    savemat(path := tmp_path / "a.mat", variables, do_compression=is_compressed)
    check(open_recording(path, fs=fs), *expected)
    if fs:
        with pytest.raises(InputError, match="--fs"):
            open_recording(path)


@pytest.mark.parametrize("layout", ["physionet", "rate", "time", "rows of names"])
def test_matlab_level_4(tmp_path, layout):
    variables, fs, *expected = MATLAB[layout]
    savemat(path := tmp_path / "a.mat", variables, format="4")
    check(open_recording(path, fs=fs), *expected)


@pytest.mark.parametrize(
    "array",
    [
        ECG,
        ECG.astype(">f8"),
        ECG[None, :, None],
        np.c_[TIME, ECG],
        np.array([TIME, ECG]),
        np.array([TIME, ECG]).T,
    ],
    ids=["vector", "big-endian", "spare axes", "columns", "rows", "fortran"],
)
def test_npy(tmp_path, array):
    np.save(path := tmp_path / "a.npy", array)
    lead = open_recording(path, fs=250 if array.size == len(ECG) else None)
    np.testing.assert_array_equal(lead.read(0, lead.n_samples), ECG)
    assert lead.fs == 250


def test_structured_npy(tmp_path):
    np.save(
        path := tmp_path / "a.npy", np.rec.fromarrays([TIME, PAIR[0].astype("f4"), ECG], names="t,resp,II")
    )
    check(open_recording(path), "II", 250, ECG)


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_npz(tmp_path, save):
    save(path := tmp_path / "a.npz", signal=PAIR, sampling_rate=360.5, leads=["Resp", "II"], meta={"a": 1})
    check(open_recording(path), "II", 360.5, ECG)


def test_objects_are_never_unpickled(tmp_path):
    class Trap:
        def __reduce__(self):
            return (tmp_path / "sprung").mkdir, ()

    np.save(path := tmp_path / "a.npy", np.array([Trap()]))
    with pytest.raises(InputError, match="never unpickled"):
        open_recording(path, fs=250)
    assert not (tmp_path / "sprung").exists()


def test_a_shape_past_the_file_is_refused(tmp_path):
    with (path := tmp_path / "a.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(
            file, {"descr": "<f8", "fortran_order": False, "shape": (10**12,)}
        )
    with pytest.raises(InputError, match="cut off"):
        open_recording(path, fs=250)


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"beats": np.zeros((20, 30, 2))}, "one recording a file"),
        ({"ref": {"V_ref": np.arange(0, 9000, 90)}}, "no signal"),
        ({"x": ECG, "label": "PPG"}, "no channel is named as ECG"),
        ({"data": ECG, "datastart": [1, 501]}, "LabChart"),
    ],
)
def test_what_is_no_single_recording_is_refused(tmp_path, variables, cause):
    savemat(path := tmp_path / "a.mat", variables)
    with pytest.raises(InputError, match=cause):
        open_recording(path, fs=250)


@pytest.mark.filterwarnings("ignore::pvc_lightning.errors.InputWarning", "ignore::DeprecationWarning")
@settings(derandomize=True, deadline=None, max_examples=120)
@given(st.sampled_from(["4", "5", "packed", "npz"]), st.integers(0, 500), st.binary(min_size=1, max_size=4))
def test_damage_gives_a_lead_or_an_input_error(tmp_path_factory, kind, offset, damage):
    with (path := tmp_path_factory.getbasetemp() / "damaged").open("wb+") as file:
        if kind == "npz":
            np.savez(file, fs=250, ecg=ECG[:20])
        else:
            variables = MATLAB["rate" if kind == "4" else "cell of names"][0]
            savemat(file, variables, format=kind.replace("packed", "5"), do_compression=kind == "packed")
        file.seek(offset)
        file.write(damage)
    with suppress(InputError):
        lead = open_recording(path, fs=250)
        assert len(lead.read(0, 10)) == min(lead.n_samples, 10)
