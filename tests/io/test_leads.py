"""One rule chooses the lead in every format."""

import edfio
import h5py
import numpy as np
import pytest
import soundfile
from scipy.io import savemat
from scipy.signal import resample_poly

from pvc_lightning.ecg.record import Record
from pvc_lightning.errors import InputError, InputWarning
from pvc_lightning.io.formats.wfdb_records import open_lead, write_record
from pvc_lightning.io.leads import NoSignalError, choose_lead, rank_leads
from pvc_lightning.io.look import Look, judge_look
from pvc_lightning.io.recording import open_leads, open_recording
from tests.io.signals import EEG, FS, II, PULSE, V1, N

BANKS = [f"{bank}{number}" for bank in "ABCD" for number in range(1, 33)]


def look_of(signal, fs=FS):
    return judge_look(lambda start, stop: signal[start:stop], len(signal), fs)


def write_edf(path, channels):
    edfio.Edf([edfio.EdfSignal(signal, FS, label=name) for name, signal in channels.items()]).write(path)


def write_wfdb(path, channels):
    write_record(path, Record("a", np.array([*channels.values()]), FS, tuple(channels)), gain=5000)


def write_text(path, channels):
    np.savetxt(path, np.c_[*channels.values()], "%.4f", ",", header=f"fs={FS}\n{','.join(channels)}")


def write_matlab(path, channels):
    header = {"freq": FS, "desc": np.array([*channels], object)}
    savemat(path, {"signal": np.c_[*channels.values()], "header": header}, appendmat=False)


def write_hdf5(path, channels):
    with h5py.File(path, "w") as file:
        file.create_dataset("x", data=[*channels.values()]).attrs.update(fs=FS, channels=[*channels])


@pytest.fixture(params=[write_edf, write_wfdb, write_text, write_matlab, write_hdf5])
def read(request, tmp_path):
    def write_and_open(channels, lead=None):
        request.param(tmp_path / "a", channels)
        return open_recording(tmp_path / "a", lead)

    return write_and_open


@pytest.mark.parametrize(
    ("channels", "expected"),
    [
        ({"D1": EEG, "D2": EEG + II / 5, "ECG": V1}, "ECG"),
        ({"D1": V1, "D2": II, "aVR": -II}, "D2"),
        ({"DI": 0 * II, "CH1": II}, "CH1"),
        ({"EMGBIT": V1, "RAW": V1, "ECGBIT": II}, "ECGBIT"),
        ({"Fp1": EEG + II / 5, "X1": II}, "X1"),
        ({"PPG": PULSE, "V1": V1, "II": II}, "II"),
        ({"II": np.r_[1e-3, np.zeros(N - 1)], "V5": V1}, "V5"),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, dict) else "",
)
def test_a_clear_choice_is_silent(read, channels, expected):
    assert read(channels).name == expected


@pytest.mark.parametrize(
    ("channels", "expected", "warning"),
    [
        ({"ain0": PULSE, "ain1": EEG, "ain2": II}, "ain2", "so 2 is read"),
        ({"V1": PULSE, "V2": EEG}, "V1", "may be a pulse wave, EEG"),
        ({"Resp": PULSE, "D2": EEG}, "D2", "may be a pulse wave, EEG"),
        ({"cardiac": PULSE, "trigger": EEG}, "cardiac", "may be a pulse wave"),
        ({"ECG": PULSE, "aux": II}, "ECG", "another channel looks more like ECG"),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, dict) else "",
)
def test_a_doubtful_choice_says_so(read, channels, expected, warning):
    with pytest.warns(InputWarning, match=warning):
        assert read(channels).name == expected


@pytest.mark.parametrize("write", [write_edf, write_wfdb, write_text, write_matlab, write_hdf5])
def test_a_bare_v_is_the_chest_lead_beside_a_lead_or_if_it_looks_so(tmp_path, write):
    def read(channels):
        write(path := tmp_path / f"a{len([*tmp_path.iterdir()])}", channels)
        return open_leads(path)

    limb, chest = read({"V": EEG, "II": II, "PLETH": PULSE})
    assert (limb.name, chest.name, chest.mv_per_unit) == ("II", "V", limb.mv_per_unit)
    assert [lead.name for lead in read({"ECG": II, "V": V1})] == ["ECG", "V"]
    assert [lead.name for lead in read({"ECG": II, "V": PULSE})] == ["ECG"]


@pytest.mark.parametrize("names", ["123", "321", "a1b"])
def test_advice_selects_the_channel_that_it_means_when_names_are_numbers(tmp_path, names):
    write_edf(tmp_path / "a", dict(zip(names, (II, EEG, PULSE), strict=True)))
    with pytest.warns(InputWarning, match=f"so {names[0]} is read; --lead chooses from '{names[0]}', '"):
        open_recording(tmp_path / "a")
    assert open_recording(tmp_path / "a", names[0]).name == names[0]


def test_other_signals_are_read_only_when_asked_for(read):
    channels = {"Fp1": EEG, "Cz": EEG, "C3": EEG + II / 5, "Pleth": PULSE}
    with pytest.raises(NoSignalError, match="--lead from 0 'Fp1'"):
        read(channels)
    assert read(channels, "pleth").name == "Pleth"


def test_channels_without_names_go_by_their_looks(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.c_[PULSE, II] / 4, FS)
    with pytest.warns(InputWarning, match="so 1 is read"):
        assert open_recording(tmp_path / "a.wav").name == "channel 2"
    np.save(tmp_path / "a.npy", PULSE)
    with pytest.warns(InputWarning, match="may be a pulse wave"):
        open_recording(tmp_path / "a.npy", fs=FS)


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ([*BANKS, "EXG1", "Status"], "EXG1"),
        (["EEG FP1-REF", "EEG EKG1-REF"], "EEG EKG1-REF"),
        (["Fc5.", "Cz..", "T7..", "A1", "M2", "aux"], "aux"),
        (["C3-A2", "Fp1-F7", "Cz-Pz", "Cz-ECG"], "Cz-ECG"),
        (["Fz", "A1"], "A1"),
    ],
)
def test_electrodes_are_no_candidates_even_with_the_hearts_spikes(names, expected):
    assert [names[index] for index in rank_leads(names, lambda _: Look.ECG)] == [expected]


def test_ranking_gives_every_lead_and_looks_only_as_far_as_it_goes():
    names, looked_at = ["V1", "Resp", "I", "II", "aux"], []
    assert list(rank_leads(names, [0, 3, 3, 3, 3].__getitem__)) == [3, 2, 0]
    assert choose_lead(names, None, lambda index: looked_at.append(index) or Look.ECG) == 3
    assert looked_at == [3]


@pytest.mark.parametrize("fs", [100, 250, 2000, 10_000])
def test_looks_hold_at_any_rate_scale_and_polarity_and_under_mains_hum(fs):
    hum = 0.3 * np.sin(2 * np.pi * 50 * np.arange(10 * fs) / fs + 1)
    looks = [look_of(9e5 - 700 * (resample_poly(signal, fs, FS) + hum), fs) for signal in (II, PULSE, EEG)]
    assert looks == [Look.ECG, Look.OTHER, Look.OTHER]


def test_a_late_start_hides_no_ecg():
    assert look_of(np.r_[np.zeros(3 * N), np.full(3 * N, np.nan), np.tile(II, 3)]) == Look.ECG
    assert look_of(np.zeros(9 * N)) == look_of(np.arange(N) // 100 % 2.0) == Look.FLAT


def test_real_ecg_looks_so_and_real_noise_does_not(real_data):
    def looks(database):
        leads = (open_lead(path.with_suffix(""), 0) for path in real_data(database).glob("*.hea"))
        return {judge_look(lead.read, lead.n_samples, lead.fs) for lead in leads}

    assert looks("mitdb") == looks("svdb") == {Look.ECG}
    assert max(looks("nstdb")) < Look.ECG


def test_a_fault_in_a_channels_range_matters_only_if_it_is_chosen(tmp_path):
    write_edf(path := tmp_path / "a.edf", {"aux": EEG, "ain": II})
    content = bytearray(path.read_bytes())
    content[464:472] = b"unknown "
    path.write_bytes(content)
    assert open_recording(path).name == "ain"
    with pytest.raises(InputError, match="'unknown' in place of a number"):
        open_recording(path, "aux")
