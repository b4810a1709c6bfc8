"""Peak memory of ``pvc detect`` on a day of ECG in each format that a library can write."""

import argparse
import gzip
import sys
import tempfile
import zipfile
from pathlib import Path

import edfio
import h5py
import hdf5storage
import numpy as np
import pybv
import pydicom
import soundfile
from rich import box
from rich.console import Console
from rich.table import Table
from scipy.signal import resample_poly

from benchmarks.detect_scaling import measure
from pvc_lightning.ecg.simulator import simulate_ecg
from pvc_lightning.io.formats.wfdb_annotations import read_annotations

FS, WAV_FS, TILE_S = 500, 48_000, 60
LEADS = ("I", "II", "V1")


def write_edf_zip(folder: Path, counts: np.ndarray) -> Path:
    """An EDF file in a zip file."""
    signals = [
        edfio.EdfSignal.from_digital(x.copy(), FS, label=name)
        for name, x in zip(LEADS, counts.T, strict=True)
    ]
    edfio.Edf(signals).write(folder / "a.edf")
    with zipfile.ZipFile(folder / "a.zip", "w") as archive:
        archive.write(folder / "a.edf", "a.edf")
    return folder / "a.zip"


def write_text_gzip(folder: Path, counts: np.ndarray) -> Path:
    """One lead, as a gzipped table."""
    tile = gzip.compress("".join(f"{value}\n" for value in counts[: TILE_S * FS, 1]).encode())
    (folder / "a.csv.gz").write_bytes(
        gzip.compress(b"fs=%d\nII\n" % FS) + tile * (len(counts) // (TILE_S * FS))
    )
    return folder / "a.csv.gz"


def write_matlab(folder: Path, counts: np.ndarray) -> Path:
    """MATLAB 7.3."""
    variables = {"data": counts, "fs": float(FS), "leads": np.array(LEADS, object)}
    hdf5storage.savemat(str(folder / "a.mat"), variables, store_python_metadata=False, compress=False)
    return folder / "a.mat"


def write_hdf5(folder: Path, counts: np.ndarray) -> Path:
    """OpenSignals' layout, with its small chunks."""
    with h5py.File(folder / "a.h5", "w") as file:
        file.create_dataset("device/raw/channel_1", data=counts[:, 1:2], chunks=(1024, 1)).attrs["sensor"] = (
            "ECG"
        )
        file["device/raw/nSeq"] = (np.arange(len(counts), dtype=np.uint32) % 16).astype(np.uint16)
        file["device"].attrs["sampling rate"] = FS
    return folder / "a.h5"


def write_brainvision(folder: Path, counts: np.ndarray) -> Path:
    """Floats, multiplexed."""
    pybv.write_brainvision(
        data=counts.T / 1e6, sfreq=FS, ch_names=[*LEADS], fname_base="a", folder_out=folder
    )
    return folder / "a.vhdr"


def write_dicom(folder: Path, counts: np.ndarray) -> Path:
    """One multiplex group."""
    file, group = pydicom.Dataset(), pydicom.Dataset()
    group.ChannelDefinitionSequence = [pydicom.Dataset() for _ in LEADS]
    for channel, name in zip(group.ChannelDefinitionSequence, LEADS, strict=True):
        channel.ChannelLabel = name
    group.NumberOfWaveformSamples, group.NumberOfWaveformChannels = counts.shape
    group.SamplingFrequency, group.WaveformBitsAllocated, group.WaveformSampleInterpretation = FS, 16, "SS"
    group.WaveformData = counts.tobytes()
    file.SOPClassUID, file.SOPInstanceUID = pydicom.uid.AmbulatoryECGWaveformStorage, "1.2"
    file.WaveformSequence = [group]
    file.save_as(folder / "a.dcm", implicit_vr=True, enforce_file_format=True)
    return folder / "a.dcm"


def write_wav(folder: Path, counts: np.ndarray) -> Path:
    """One lead at the highest rate."""
    tile = resample_poly(counts[: TILE_S * FS, 1].astype(float), WAV_FS, FS).astype(np.int16)
    with soundfile.SoundFile(folder / "a.wav", "w", WAV_FS, 1, format="RF64") as file:
        for _ in range(len(counts) // (TILE_S * FS)):
            file.write(tile)
    return folder / "a.wav"


WRITERS = {
    "zip": write_edf_zip,
    "gzip": write_text_gzip,
    "matlab": write_matlab,
    "hdf5": write_hdf5,
    "brainvision": write_brainvision,
    "dicom": write_dicom,
    "wav": write_wav,
}


def main() -> None:
    """Run the benchmark."""
    parser = argparse.ArgumentParser(
        description=__doc__, epilog="A day of WAV takes 8 GB of temporary disk space."
    )
    parser.add_argument("--hours", type=float, default=24, help="default: 24")
    parser.add_argument("--formats", nargs="+", choices=WRITERS, default=[*WRITERS], help="default: all")
    arguments = parser.parse_args()

    tile = (simulate_ecg(TILE_S, FS, LEADS)[0].signal.T * 1000).astype(np.int16)
    counts = np.tile(tile, (max(round(arguments.hours * 3600 / TILE_S), 1), 1))
    table = Table("Format", "Beats", "CPU s", "Peak RSS, MB", box=box.MARKDOWN)
    for name in arguments.formats:
        with tempfile.TemporaryDirectory() as folder:
            path = WRITERS[name](Path(folder), counts)
            cost = measure([sys.executable, "-m", "pvc_lightning", "detect", str(path), "--out", folder])
            beats = read_annotations(Path(folder, "a"), "pvc").beats
            table.add_row(name, f"{len(beats):,}", f"{cost.cpu_s:.0f}", f"{cost.peak_mb:.0f}")
    Console(width=140).print(table)


if __name__ == "__main__":
    main()
