import pytest
import torch

from pvc_lightning.hardware._threads import leaving_cores_to


@pytest.mark.parametrize(
    ("workers", "chosen", "expected"), [(0, None, []), (1, None, [3, 4]), (9, None, [1, 4]), (1, "4", [])]
)
def test_workers_get_cores_unless_the_user_has_chosen_the_threads(workers, chosen, expected, monkeypatch):
    for name in ("OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)
    if chosen:
        monkeypatch.setenv("OMP_NUM_THREADS", chosen)
    settings = []
    monkeypatch.setattr(torch, "get_num_threads", lambda: 4)
    monkeypatch.setattr(torch, "set_num_threads", settings.append)
    with leaving_cores_to(workers):
        assert settings == expected[:1]
    assert settings == expected
