import importlib

import h5py
import pytest

from pvc_lightning.errors import InputError
from pvc_lightning.io import damage
from pvc_lightning.io.formats import hdf5
from pvc_lightning.io.recording import open_recording
from tests.io.signals import FS, II, check

LIBRARY = """
import os, threading
def crash(path): os._exit(139)
def hang(path): threading.Event().wait()
def fail(path): raise OSError(path)
"""


@pytest.fixture
def library(tmp_path, monkeypatch):
    (tmp_path / "frail_library.py").write_text(LIBRARY)
    monkeypatch.syspath_prepend(tmp_path)
    return importlib.import_module("frail_library")


def test_an_exception_is_survived_and_a_hang_is_not(library, tmp_path, monkeypatch):
    assert damage.survives(library.fail, tmp_path)
    monkeypatch.setattr(damage, "_TRIAL_S", 0.1)
    assert not damage.survives(library.hang, tmp_path)


def test_a_file_that_crashes_the_hdf5_library_gets_one_line(library, tmp_path, monkeypatch):
    monkeypatch.setattr(hdf5, "survives", damage.survives)
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        file["ecg"] = II
    check(open_recording(path, fs=FS), "ecg", II)
    monkeypatch.setattr(hdf5, "_walk", library.crash)
    with pytest.raises(InputError, match="damaged HDF5"):
        open_recording(path, fs=FS)
