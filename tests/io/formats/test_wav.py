import numpy as np
import pytest
import soundfile
from scipy.io import wavfile

from pvc_lightning.errors import InputError, InputWarning
from pvc_lightning.io.formats import wav
from pvc_lightning.io.recording import open_recording
from tests.io.signals import FS, II, check


@pytest.mark.parametrize(("dtype", "full_scale"), [("i2", 2**15), ("i4", 2**31), ("f4", 1)])
def test_what_scipy_writes(tmp_path, monkeypatch, dtype, full_scale):
    monkeypatch.setattr(wav, "PIECE_BYTES", 1000)
    wavfile.write(path := tmp_path / "a.raw", FS, (np.c_[0 * II, II] / 4 * full_scale).astype(dtype))
    check(open_recording(path), "channel 2", II / 4, atol=1e-4)


@pytest.mark.parametrize("container", ["RF64", "W64", "WAVEX"])
def test_the_containers_of_long_recordings(tmp_path, container):
    soundfile.write(path := tmp_path / "a.wav", II / 4, FS, "PCM_24", format=container)
    check(open_recording(path), "channel 1", II / 4)


def test_a_short_file_is_not_silent(tmp_path):
    soundfile.write(path := tmp_path / "a.wav", II / 4, FS)
    path.write_bytes(path.read_bytes()[:-1000])
    with pytest.warns(InputWarning, match=r"cut off.* 8\.0 s"):
        open_recording(path)
    path.write_bytes(path.read_bytes()[:30])
    with pytest.raises(InputError, match="damaged or empty WAV"):
        open_recording(path)


def test_the_highest_rate(tmp_path):
    soundfile.write(path := tmp_path / "a.wav", II / 4, 96_000)
    with pytest.raises(InputError, match=r"96000 Hz.*48,000 Hz"):
        open_recording(path, 0)
