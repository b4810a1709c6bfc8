import numpy as np
import pybv
import pytest

from pvc_lightning.errors import InputError, InputWarning
from pvc_lightning.io.inputs import find_inputs
from pvc_lightning.io.recording import open_recording
from tests.io.signals import EEG, FS, II, N, check, check_damage

UV = np.c_[EEG, II] * 1000
HEADER = """Brain Vision Data Exchange Header File Version 1.0
; DataFile=other.eeg

[Common Infos]
DataFile=$b.dat
NumberOfChannels=2
SamplingInterval=4000
{common}

[Binary Infos]
{binary}

[Channel Infos]
Ch1=Fp1,,
Ch2=EKG\\1 left,,{resolution}

[Coordinates]
Ch2=0,0,0

[Comment]
SamplingInterval=1
"""


def write(folder, fmt="binary_float32", fs=FS):
    options = {
        "sfreq": fs,
        "ch_names": ["Cz", "ECG"],
        "fmt": fmt,
        "resolution": 0.5,
        "meas_date": "20200101120000000000",
    }
    pybv.write_brainvision(data=UV.T / 1e6, fname_base="a", folder_out=folder, **options)
    return folder / "a.vhdr"


def write_by_hand(folder, content, common="", binary="", resolution="", encoding="utf-8"):
    (folder / "a.dat").write_bytes(content)
    header = HEADER.format(common=common, binary=binary, resolution=resolution)
    (folder / "a.vhdr").write_text(header, encoding, newline="\r\n")
    return folder / "a.vhdr"


@pytest.mark.parametrize(("fmt", "fs"), [("binary_float32", 360), ("binary_int16", 2048)])
def test_what_pybv_writes_goes_by_any_of_its_files(tmp_path, fmt, fs):
    header = write(tmp_path, fmt, fs)
    for suffix in (".vhdr", ".eeg", ".vmrk"):
        check(open_recording(header.with_suffix(suffix)), "ECG", II, fs, atol=6e-4)
    assert [item.path for item in find_inputs([tmp_path, tmp_path / "a.eeg"])] == [header]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (UV.round().astype("<i2").tobytes(), {}),
        (UV.round().astype(">i2").tobytes(), {"binary": "UseBigEndianOrder=YES", "encoding": "utf-16"}),
        (
            (UV.T * 10).round().astype("<i4").tobytes(),
            {
                "common": f"DataOrientation=VECTORIZED\nDataPoints={N}",
                "binary": "BinaryFormat=INT_32",
                "resolution": "0.1,µV",
                "encoding": "cp1252",
            },
        ),
        (
            b"head" + (UV / 1000).astype("<f4").tobytes() + bytes(16),
            {"binary": "BinaryFormat=IEEE_FLOAT_32\nDataOffset=4\nTrailerSize=16", "resolution": "1,mV"},
        ),
        (
            "".join(f"{a:.1f} {b:.1f}\n" for a, b in UV).replace(".", ",").encode(),
            {"common": "DataFormat=ASCII", "encoding": "utf-8-sig"},
        ),
    ],
    ids=["defaults", "big-endian", "vectorized", "offsets", "text"],
)
def test_the_older_layouts(tmp_path, content, options):
    check(open_recording(write_by_hand(tmp_path, content, **options)), "EKG, left", II)


def test_renamed_files_are_found_and_other_folders_are_not_looked_into(tmp_path):
    write(tmp_path)
    (tmp_path / "in").mkdir()
    header = tmp_path / "in" / "b.vhdr"
    header.write_bytes((tmp_path / "a.vhdr").read_bytes().replace(b"=a.eeg", b"=../a.eeg"))
    with pytest.raises(InputError, match=r"b\.eeg is missing"):
        open_recording(header)
    (tmp_path / "a.eeg").rename(header.with_suffix(".eeg"))
    check(open_recording(header), "ECG", II)


@pytest.mark.parametrize("suffix", [".ahdr", ".vhdr"])
def test_a_v_amp_stores_a_channel_more_than_it_counts(tmp_path, suffix):
    header = write_by_hand(tmp_path, np.c_[UV, EEG].round().astype("<i2").tobytes())
    header = header.rename(header.with_suffix(suffix))
    header.write_text(header.read_text().replace("Data Exchange", "V-Amp Data"))
    (item,) = find_inputs([tmp_path, tmp_path / "a.dat"])
    check(item.open(), "EKG, left", II)


@pytest.mark.parametrize("decimals", [1, 3])
def test_one_channel_of_text_with_decimal_commas(tmp_path, decimals):
    values = 2000 + 1000 * II + 0.125
    text = "".join(f"{value:.{decimals}f}\n" for value in values).replace(".", ",")
    common = "NumberOfChannels=1\nDataFormat=ASCII\n[ASCII Infos]\nDecimalSymbol=,"
    check(open_recording(write_by_hand(tmp_path, text.encode(), common), 0), "Fp1", values / 1000, atol=1e-4)


@pytest.mark.parametrize("mode", ["a", "w"], ids=["after the first", "alone"])
def test_a_pause_in_the_recording_is_not_silent(tmp_path, mode):
    header = write(tmp_path)
    with header.with_suffix(".vmrk").open(mode) as file:
        file.write("Mk2=New Segment,,900,1,0,20200101120500000000\n")
    with pytest.warns(InputWarning, match="2 segments"):
        open_recording(header)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"common": "DataType=FREQUENCYDOMAIN"}, "spectra"),
        ({"common": "SamplingInterval=fast"}, "SamplingInterval is 'fast'"),
        ({"common": "NumberOfChannels=99999999"}, "channels"),
        ({"common": "DataFormat=ASCII\nDataOrientation=VECTORIZED"}, "export it as binary"),
        ({"binary": "BinaryFormat=INT_12"}, "no binary format"),
    ],
)
def test_refusals(tmp_path, options, cause):
    with pytest.raises(InputError, match=cause):
        open_recording(write_by_hand(tmp_path, UV.astype("<i2").tobytes(), **options))


def test_damage_gives_a_lead_or_an_input_error(tmp_path):
    header = write_by_hand(tmp_path, UV.astype("<i2").tobytes(), f"DataPoints={N}", "DataOffset=0", "0.1")
    check_damage(
        header, 260, 150, [b"\n", b"=", b",", b"[", b"0", b"-", b"1e99", b"nan", b"\0", b"\xff", b"/"]
    )
