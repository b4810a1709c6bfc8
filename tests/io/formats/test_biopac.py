import struct
import zlib

import bioread
import numpy as np
import pytest

from pvc_lightning.errors import InputError
from pvc_lightning.io.recording import open_recording
from tests.io.signals import EEG, FS, II, PULSE, N, check


def write(path, is_compressed=False, first=None):
    """A file of AcqKnowledge 3.8 at twice the rate of its ECG, which bioread checks below."""
    channels = [
        first or ("EMG", 1, np.repeat(EEG, 2)),
        ("ECG100C", 2, (II * 2000 - 50).round().astype("<i2")),
    ]
    channels.append(("PPG", 4, PULSE[::2]))
    content = bytearray(struct.pack("<hii3hd", 0, 41, 2976, len(channels), 0, 0, 500 / FS).ljust(2976, b"\0"))
    content[1936] = is_compressed
    for name, divider, values in channels:
        fields = 256, 0, name.encode(), b"mV", len(values), 5e-4, 0.025, divider
        content += struct.pack("<ih40s22x20sidd142xh4x", *fields)
    content += struct.pack("<2h", 4, 0)
    content += b"".join(struct.pack("<2h", x.itemsize, 1 + (x.itemsize == 2)) for *_, x in channels)
    ticks = range(0 if is_compressed else 2 * N)
    content += b"".join(
        x[t // divider].tobytes() for t in ticks for _, divider, x in channels if t % divider == 0
    )
    # No markers, and an empty journal.
    content += struct.pack("<2i", 0, 0) + b"\x44\x33\x22\x11" + bytes(6)
    if is_compressed:
        content += bytes(38)
        for *_, values in channels:
            packed = zlib.compress(values.tobytes())
            content += struct.pack("<44x4i", 0, 0, values.nbytes, len(packed)) + packed
    path.write_bytes(content)
    return path


@pytest.mark.parametrize("is_compressed", [False, True])
def test_a_channel_keeps_its_own_rate_and_scale(tmp_path, is_compressed):
    path = write(tmp_path / "a.any", is_compressed)
    np.testing.assert_allclose(bioread.read(path).channels[1].data, II, atol=1e-9)
    check(open_recording(path), "ECG100C", II)
    check(open_recording(path, "PPG"), "PPG", PULSE[::2], FS / 2)


def test_a_real_file_equals_what_bioread_reads(real_data):
    path = real_data("cases") / "biopac.acq"
    check(open_recording(path), "ECG (.05 - 150 Hz)", bioread.read(path).channels[0].data, 1000)


def test_a_short_file_gets_one_line_and_no_log(tmp_path, caplog):
    path = write(tmp_path / "a.acq")
    path.write_bytes(path.read_bytes()[:3000])
    with pytest.raises(InputError, match="damaged BIOPAC"):
        open_recording(path)
    assert not caplog.records
