import os
import socket
from pathlib import Path

import pytest

# Read once, before any test points the variable at simulated data.
REAL_DATA = Path(os.environ["PVC_DATA"]).resolve() if os.environ.get("PVC_DATA") else None


@pytest.fixture(scope="session")
def real_data():
    """``real_data("mitdb")`` is the folder of that real database; the test is skipped without it."""

    def find(name):
        if REAL_DATA is None or not (REAL_DATA / name).is_dir():
            pytest.skip(f"PVC_DATA has no {name}")
        return REAL_DATA / name

    return find


@pytest.fixture(scope="session", autouse=True)
def isolated_environment(tmp_path_factory):
    """No test sees the user's folders, and the mirror is a loopback port of ours that refuses connections."""
    with pytest.MonkeyPatch.context() as patch, socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        patch.setenv("PVC_DATA", str(tmp_path_factory.mktemp("data")))
        patch.setenv("PVC_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("PVC_MIRROR", f"http://127.0.0.1:{closed.getsockname()[1]}")
        patch.setenv("WANDB_MODE", "offline")
        yield
