import pytest

from pvc_lightning.io.formats import hdf5


@pytest.fixture(autouse=True)
def no_trial_process(monkeypatch):
    """It takes a quarter of a second for each HDF5 file. test_damage.py has it."""
    monkeypatch.setattr(hdf5, "survives", lambda *_: True)
